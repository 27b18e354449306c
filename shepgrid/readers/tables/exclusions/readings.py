"""The readings that a flag file lists."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Indices
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.exclusions.periods import covered_steps, dated_cells
from shepgrid.readers.tables.exclusions.stations import StationIndex
from shepgrid.readers.tables.long_table import LongTable, read_stations
from shepgrid.readers.tables.qualifiers.labels import label_columns
from shepgrid.readers.tables.sources import read_table
from shepgrid.readers.tables.station_choice import id_columns, ids_in_header
from shepgrid.readers.tables.times.steps import Steps, read_steps, time_columns


class Uncut(NamedTuple):
    """The input before --where and --skip-unlisted. A flag for what they leave out is no mistake."""

    table: Table
    station_list: Table | None


class _Periods(NamedTuple):
    step_of: Indices
    """For each reading."""
    first: Indices
    stop: Indices
    is_beyond: Flags
    """For each flag: its steps, and whether it lies wholly before or after the input."""


def excluded_readings(readings: LongTable, table: Table, uncut: Uncut, options: ReadOptions) -> list[Flags]:
    """For each variable. `table` is the one that the `readings` are of."""
    assert options.exclude is not None
    flags = read_table(options.exclude, ReadOptions(), values_needed=False)
    flags = replace(flags, source=f"--exclude {flags.source}")
    ids, start, end = (_column(flags, name) for name in ("id", "start", "end"))
    excluded = [np.zeros(len(readings.rows), bool) for _ in readings.values]
    if not len(flags):
        return excluded
    periods = _periods(flags, start, end, readings, table, options)
    variables = list(_variables(flags, readings, uncut.table))
    index = StationIndex(readings.stations.ids, readings.stations.coordinates)
    index.add_ids(_all_ids(uncut, readings, options))
    unknown = {}
    for row, name in enumerate(map(str.strip, ids.text())):
        if not name:
            raise ShepgridError(f"{flags.place(row, ids)} is blank. Name the station, or delete the row.")
        if (own := index.readings_of(name, flags.place(row, ids))) is not None:
            steps = periods.step_of[own]
            for variable in variables[row]:
                excluded[variable][own[(periods.first[row] <= steps) & (steps < periods.stop[row])]] = True
        elif variables[row] and not periods.is_beyond[row]:
            unknown[name] = row
    _check_known(unknown, flags, readings, uncut, options)
    return excluded


def _column(flags: Table, name: str) -> Column:
    if not flags.has(name):
        raise ShepgridError(
            f"{flags.source} has no column {name!r}, only {flags.names()}. It needs id, start and end, as "
            "`shepgrid check` writes them. The dates may be blank."
        )
    return flags.find(name, "--exclude")


def _periods(
    flags: Table, start: Column, end: Column, readings: LongTable, table: Table, options: ReadOptions
) -> _Periods:
    if not dated_cells([start, end]):
        zeros = np.zeros(len(flags), np.int64)
        return _Periods(np.zeros(len(readings.rows), np.int64), zeros, zeros + 1, zeros > 0)
    if (steps := readings.steps or _own_dates(table, options)) is None:
        raise ShepgridError(
            f"{flags.source} has periods, but {table.source} has no dates. Name their column with --time, or leave "
            "start and end blank."
        )
    first, stop = covered_steps(flags, start, end, steps.timeline, options.date_format)
    is_beyond = (stop == 0) | (first == len(steps.timeline))
    # A reading with no date is in no period, but it is of a station that is flagged throughout.
    is_throughout = np.array([not (a.strip() or b.strip()) for a, b in zip(start.text(), end.text(), strict=True)])
    return _Periods(steps.of_rows, np.where(is_throughout, -1, first), stop, is_beyond)


def _own_dates(table: Table, options: ReadOptions) -> Steps | None:
    """A single field may have dates too: one day's file, or wells that were each read once."""
    options = replace(options, time=None)
    columns = time_columns(table, options)
    return read_steps(table, columns[0], options) if len(columns) == 1 else None


def _variables(flags: Table, readings: LongTable, whole: Table) -> Iterator[list[int]]:
    """For each flag, the variables of this run that it is about."""
    names = [quantity.name for quantity, _ in readings.values]
    if not flags.has("variable"):
        yield from [list(range(len(names)))] * len(flags)
        return
    column = flags.find("variable", "--exclude")
    others = {each.name.strip().casefold() for each in whole.columns}
    others.update(cell.strip().casefold() for each in label_columns(whole) for cell in set(each.text()))
    chosen = {cell.strip().casefold() for each in label_columns(whole) for cell in _labels_left(each, whole, readings)}
    for row, name in enumerate(map(str.strip, column.text())):
        own = [number for number, each in enumerate(names) if each == name or not name]
        own = own or [number for number, each in enumerate(names) if each.casefold() == name.casefold()]
        if not own and name.casefold() not in others:
            raise ShepgridError(
                f"{flags.place(row, column)}: {whole.source} has no {name!r}. Write one of {listed(names)}, or "
                "leave it blank for all."
            )
        yield own or ([0] if len(names) == 1 and name.casefold() in chosen else [])


def _labels_left(labels: Column, whole: Table, readings: LongTable) -> set[str]:
    """With --where element=Fe the readings are of Fe, whatever their column is called."""
    left = set(labels.text()[np.isin(whole.rows, readings.rows)])
    return left if len(left) == 1 else set()


def _all_ids(uncut: Uncut, readings: LongTable, options: ReadOptions) -> set[str]:
    table, station_list = uncut
    holder = table if station_list is None else station_list
    columns = [column for column in holder.columns if column.name == readings.stations.id_name]
    is_cut = station_list is not None or bool(options.where)
    return set(columns[0].text()) if columns and is_cut else set()


def _check_known(
    unknown: dict[str, int], flags: Table, readings: LongTable, uncut: Uncut, options: ReadOptions
) -> None:
    """`unknown` has the names that no reading bears, each with a row of the flags."""
    if unknown and (left_out := _left_out(uncut, options)) is not None:
        unknown = {name: row for name, row in unknown.items() if left_out.readings_of(name, flags.source) is None}
    if unknown:
        column = readings.stations.id_name
        how = "its coordinates, with a space between them" if column is None else f"its {column!r}"
        raise ShepgridError(
            f"{flags.source} has {counted(len(unknown), 'station')} that {uncut.table.source} lacks "
            f"({flags.name_rows(flags.rows[list(unknown.values())])}): {listed(unknown)}. Name each by {how}, or "
            "delete its row."
        )


def _left_out(uncut: Uncut, options: ReadOptions) -> StationIndex | None:
    """The stations that --skip-unlisted may have dropped, or those without ids that --where may have."""
    table, station_list = uncut
    if station_list is not None and options.skip_unlisted:
        if ids_in_header(table, station_list, options) is None:
            ids = id_columns(table, station_list, options)[0].text()
        else:
            ids = np.array([column.name for column in table.columns], object)
        return StationIndex(ids, np.full((len(ids), 2), np.nan))
    if station_list is None and options.where:
        with suppress(ShepgridError):  # the other rows need not be legible
            stations = read_stations(table, replace(options, value=(), group=None))
            return StationIndex(stations.ids, stations.coordinates)
    return None
