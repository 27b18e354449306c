"""Matching the station ids in a table of readings to the rows of a station list."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.origins import named_rows
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.roles import named

_PADDED_NUMBER = re.compile(r"x?0*(\d+)(\.0)?")


def loosely(key: str) -> str:
    """Spreadsheets drop an id's leading zeros, and R puts an X before one that is all digits."""
    key = key.strip().casefold()
    return number[1] if (number := _PADDED_NUMBER.fullmatch(key)) else key


def key_columns(table: Table, options: ReadOptions) -> list[Column]:
    """The columns that could identify a station."""
    if options.id is not None and (table.has(options.id) or str(options.id).isdecimal()):
        return [table.find(options.id, "--id")]
    # A delimiter at the end of each line makes a column with no name and no cells.
    columns = [column for column in table.columns if column.name.strip() or any(map(str.strip, column.text()))]
    return named(columns, "id") + named(columns, "name") + named(columns[:3], None)


def with_station_columns(table: Table, stations: Table, is_alone: bool) -> Table:
    """Add what the file's own list says of each row's station. One station's file, alone, is left to be a curve."""
    ids = stations.columns[0]
    own = next((column for column in table.columns if column.name.casefold() == ids.name.casefold()), None)
    if own is None:
        return table
    keys, codes = factorised(own.text())
    if len(set(map(loosely, keys))) < 2 and is_alone:
        return table
    places: dict[str, int] = {}
    for row, key in enumerate(map(loosely, ids.cells)):
        if any(column.cells[places.setdefault(key, row)] != column.cells[row] for column in stations.columns[1:]):
            raise ShepgridError(
                f"{table.source}, line {stations.rows[row]}: station {ids.cells[row]!r} is listed twice. Keep one."
            )
    if absent := [key.strip() for key in keys if key.strip() and loosely(key) not in places]:
        raise ShepgridError(
            f"{table.source} has {counted(len(absent), 'station')} that the list above its rows lacks: "
            f"{listed(absent)}. Give a whole list to --stations."
        )
    rows = np.array([places.get(loosely(key), -1) for key in keys])[codes]
    # What describes a station is not one of the readings.
    added = [
        Column(column.name, np.append(column.cells, "")[rows], declared_role=None if column.role else "name")
        for column in stations.columns
        if not table.has(column.name)
    ]
    return replace(table, columns=[*table.columns, *added])


def best_match(stations: Table, keys: Sequence[str], options: ReadOptions) -> tuple[int, Column | None]:
    """The station list's column that holds most of the keys, and how many."""
    wanted = set(map(loosely, keys)) - {""}
    counts = {column: len(wanted & set(map(loosely, column.text()))) for column in key_columns(stations, options)}
    best = max(counts, key=counts.__getitem__, default=None)
    return (counts[best], best) if best else (0, None)


def look_up(
    stations: Table, ids: Column, coordinates: Floats, groups: Indices | None, keys: Sequence[str], source: str
) -> Indices:
    """Each key's row in the station list, or -1 if the key is blank."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for row, key in enumerate(ids.text()):
        exact.setdefault(key.strip(), []).append(row)
        loose.setdefault(loosely(key), []).append(row)
    matches = [(exact.get(key.strip()) or loose.get(loosely(key), [])) if key.strip() else [-1] for key in keys]
    if absent := [key.strip() for key, rows in zip(keys, matches, strict=True) if not rows]:
        raise ShepgridError(
            f"{source} has {counted(len(absent), 'station')} that {stations.source} lacks in its column {ids.name!r}: "
            f"{listed(absent)}. Add them to --stations, leave them out with --skip-unlisted, or choose the id "
            "column with --id."
        )
    for key, rows in zip(keys, matches, strict=True):
        has_moved = len(rows) > 1 and np.nan_to_num(np.ptp(coordinates[rows], axis=0), nan=1).any()
        if has_moved or (groups is not None and np.ptp(groups[rows])):
            where = named_rows(stations.rows[rows], f"{stations.row_word}s", stations.files)
            raise ShepgridError(
                f"{stations.source}, {where}: station {key.strip()!r} is "
                f"listed {'at different places' if has_moved else 'in different groups'}. Keep one of them."
            )
    return np.array([rows[0] for rows in matches], np.int64)
