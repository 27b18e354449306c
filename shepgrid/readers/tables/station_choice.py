"""How a table names the stations of --stations, and which of them are kept."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.columns.numeric import holds_numbers
from shepgrid.readers.tables.joins import best_match, key_columns, loosely
from shepgrid.readers.tables.qualifiers.conditions import rows_where
from shepgrid.readers.tables.roles import named
from shepgrid.readers.tables.several.alignment import is_named
from shepgrid.readers.tables.times.columns import time_columns

log = logging.getLogger(__name__)


def ids_in_header(table: Table, station_list: Table, options: ReadOptions) -> Column | None:
    """The list's column of ids, if the table has a column for each station."""
    columns = [column for column in table.columns if column.role != "sigma"]
    matched, ids = best_match(station_list, [column.name for column in columns if table.has_header], options)
    is_alone = len(columns) == 2 or len(named(columns, "time")) == len(columns) - 1
    return ids if matched and not options.gradient and (matched > 1 or is_alone) else None


def id_columns(table: Table, station_list: Table, options: ReadOptions) -> tuple[Column, Column]:
    """The columns of the table and of the list that share most ids."""
    values = [table.find(key, "--value") for key in options.value if table.has(key) or str(key).isdecimal()]
    candidates = [column for column in key_columns(table, options) if column not in values]
    candidates = named(candidates, "id", "name") or _unknown_keys(table, station_list, candidates[:1], values)
    matches = {column: best_match(station_list, factorised(column.text())[0], options) for column in candidates}
    own = max(matches, key=lambda column: matches[column][0], default=None)
    if own is None or not matches[own][0] or (ids := matches[own][1]) is None:
        raise ShepgridError(
            f"{table.source} ({table.names()}) shares no station ids with "
            f"{station_list.source} ({station_list.names()}). "
            "Check --stations, or name the id column with --id."
        )
    return own, ids


def _unknown_keys(table: Table, station_list: Table, first: Sequence[Column], values: Sequence[Column]) -> list[Column]:
    """Whose headings say nothing: the `first`, or one that the list has too. Readings may match ids by chance."""
    shared = [c for c in named(table.columns, None) if c not in values and station_list.has(c.name)]
    numbers = [column for column in named(table.columns, None, "z", "depth") if holds_numbers(column)]
    return [column for column in (*first, *shared) if values or numbers != [column]]


def with_chosen_stations(table: Table, station_list: Table, options: ReadOptions) -> tuple[Table, Table]:
    """Both tables, without the stations that --where leaves out of the list."""
    chosen = rows_where(station_list, options, besides=table)
    if len(chosen) == len(station_list):
        return table, station_list
    reason = next(what for what in chosen.skipped if what not in station_list.skipped)

    def left_out(ids: Column) -> set[str]:
        return _keys_of(ids) - _keys_of(chosen.columns[station_list.columns.index(ids)])

    if (ids := ids_in_header(table, station_list, options)) is not None:
        table = _without_columns(table, left_out(ids), reason)
        is_any_left = ids_in_header(table, chosen, options) is not None
    else:
        own, ids = id_columns(table, station_list, options)
        table = _without_rows(table, own, left_out(ids), reason)
        is_any_left = len(table) > 0
    if not is_any_left:
        raise ShepgridError(f"{table.source} has none of the stations that --where picks from {station_list.source}.")
    return table, chosen


def with_listed_stations(table: Table, station_list: Table, options: ReadOptions) -> Table:
    """For --skip-unlisted: without the readings of the stations that the list lacks."""
    reason = "unlisted station's row"
    if (ids := ids_in_header(table, station_list, options)) is not None:
        known = _keys_of(ids)
        others = [column for column in table.columns if loosely(column.name) not in known]
        times = time_columns(table, options, set(table.columns) - set(others)) or table.columns[:1]
        stations = [c for c in others if c not in times and c.role not in ("time", "sigma")]
        names = [column.name for column in stations if column.name.strip() and not is_named(column, table, options)]
        table = _without_columns(table, set(map(loosely, names)), reason)
    else:
        own, ids = id_columns(table, station_list, options)
        known = _keys_of(ids) | {""}
        names = [key.strip() for key in factorised(own.text())[0] if loosely(key) not in known]
        table = _without_rows(table, own, set(map(loosely, names)), reason)
    if names:
        log.warning(
            "Left out %s that %s lacks: %s.", counted(len(names), "station"), station_list.source, listed(names)
        )
    return table


def _keys_of(ids: Column) -> set[str]:
    return set(map(loosely, ids.text())) - {""}


def _without_columns(table: Table, unwanted: Collection[str], reason: str) -> Table:
    columns = [column for column in table.columns if loosely(column.name) not in unwanted]
    cells = table.rows.tolist() * (len(table.columns) - len(columns))
    skipped = {**table.skipped, f"{reason.removesuffix('row')}cell": cells} if cells else table.skipped
    return replace(table, columns=columns, skipped=skipped)


def _without_rows(table: Table, ids: Column, unwanted: Collection[str], reason: str) -> Table:
    keys, codes = factorised(ids.text())
    return table.take(np.array([loosely(key) not in unwanted for key in keys])[codes], reason)
