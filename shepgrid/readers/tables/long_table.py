"""Bringing long tables, wide tables and tables with a separate station list into one shape: a row a reading."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError, UsageError, listed
from shepgrid.options import ColumnKey, ReadOptions
from shepgrid.points import Quantity
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.cells.units import units_of
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.columns.coordinates import read_coordinates, read_heights
from shepgrid.readers.tables.columns.curves import curve_axis
from shepgrid.readers.tables.columns.groups import group_column, holder_of, read_groups
from shepgrid.readers.tables.columns.heights import check_comparable
from shepgrid.readers.tables.columns.measurements import Measurements, read_measurements
from shepgrid.readers.tables.columns.numeric import holds_numbers
from shepgrid.readers.tables.joins import look_up, loosely
from shepgrid.readers.tables.qualifiers.codes import is_chosen, present
from shepgrid.readers.tables.qualifiers.labels import check_one_quantity, label_columns
from shepgrid.readers.tables.qualifiers.quality import check_quality, quality_columns
from shepgrid.readers.tables.qualifiers.units import one_unit, unit_columns
from shepgrid.readers.tables.roles import coordinate_columns, id_column, named, only, value_columns
from shepgrid.readers.tables.station_choice import id_columns, ids_in_header
from shepgrid.readers.tables.times.steps import Steps, find_steps, parse_steps, read_steps, time_columns

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_DATED_NAME = re.compile(r"(\D*?)[_ ]?(\d[-\d/._:T ]*\d)(\D*)")


@dataclass(frozen=True)
class Stations:
    coordinates: Floats
    crs: "CRS | None"
    axes: Sequence[Column]
    ids: NDArray[Any] | None
    id_name: str | None
    groups: Indices | None
    rows: Indices
    """Where each stands in the table that placed it, from 0."""
    origins: Sequence[Column] = ()
    """The table's own columns behind the axes, which for a curve's dates are not the axes themselves."""

    def take(self, rows: Indices) -> "Stations":
        """Row -1 is nowhere."""
        coordinates = np.where(rows[:, None] < 0, np.nan, self.coordinates[rows])
        ids, groups = (None if array is None else array[rows] for array in (self.ids, self.groups))
        return replace(self, coordinates=coordinates, ids=ids, groups=groups, rows=self.rows[rows])


@dataclass(frozen=True)
class LongTable:
    stations: Stations
    rows: Indices
    values: Sequence[tuple[Quantity, Measurements]]
    steps: Steps | None
    noun: str = "row"
    slopes: Floats | None = None
    lines: Indices | None = None
    """As in a `Table`."""
    depths: Sequence[Column] = ()
    """The columns of depths or heights that were not used, with a cell for each reading."""


def read_long_table(table: Table, station_list: Table | None, options: ReadOptions) -> LongTable:
    if station_list is None:
        stations = read_stations(table, options)
    else:
        if (ids := ids_in_header(table, station_list, options)) is not None:
            return _column_per_station(table, station_list, ids, options)
        if holder_of(options.group, table, station_list) is table:
            stations = replace(_join(table, station_list, options, None), groups=read_groups(table, options))
        else:
            stations = _join(table, station_list, replace(options, group=None), options.group)
            options = replace(options, group=None)
    if not options.value and not options.gradient and len(dated := _dated_columns(table, stations.axes, options)) > 1:
        return _column_per_date(table, stations, dated, options)
    gradient = [table.find(key, "--gradient") for key in options.gradient]
    columns = value_columns(
        table,
        replace(options, id=options.id if table.has(options.id) else None),
        stations.axes,
        [*gradient, *stations.origins],
    )
    for column in columns:
        check_comparable(table, column, options)
    quantities = [_qualified(table, column, [column], stations, options) for column in columns]
    for heights in stations.axes[2:]:
        one_unit(table, heights, ~np.isnan(stations.coordinates[:, 2]), options)
    if gradient and len(columns) > 1:
        raise UsageError("--gradient belongs to one variable. Give --value once.")
    slopes = (
        np.column_stack([read_measurements(table, [column], options).values for column in gradient])
        if gradient
        else None
    )
    values = [
        (quantity, read_measurements(table, [c], options)) for quantity, c in zip(quantities, columns, strict=True)
    ]
    may_be_series = len(stations.axes) > 1 or options.time is not None
    used = [*stations.axes, *stations.origins, *columns]
    steps = find_steps(table, options, [*used, *gradient], stations.coordinates[:, :2]) if may_be_series else None
    lines = table.lines if station_list is None else None
    depths = _unused_depths(table, used, options)
    return LongTable(stations, table.rows, values, steps, "row" if lines is None else "point", slopes, lines, depths)


def read_stations(table: Table, options: ReadOptions) -> Stations:
    origins, ids = coordinate_columns(table, options), id_column(table, options)
    axes = [curve_axis(table, origins[0], options)] if len(origins) == 1 else origins
    coordinates, crs = read_coordinates(table, axes, options, is_selectable=True)
    texts, name = (None, None) if ids is None else (ids.text(), ids.name)
    return Stations(coordinates, crs, axes, texts, name, read_groups(table, options), np.arange(len(table)), origins)


def _qualified(
    table: Table, value: Column, cells: Sequence[Column], stations: Stations, options: ReadOptions
) -> Quantity:
    """The value's quantity, once it is clear that all its rows are alike. `cells` are the columns that hold it."""
    quantity = value.quantity
    if not (label_columns(table) or unit_columns(table, value) or quality_columns(table, value)):
        return quantity
    rows = np.logical_or.reduce([present(column, options) for column in cells]) & ~np.isnan(
        stations.coordinates[:, :2]
    ).any(axis=1)
    check_one_quantity(table, value, rows, stations.coordinates, options)
    units = one_unit(table, value, rows, options)
    check_quality(table, value, rows, options)
    return replace(quantity, units=quantity.units or units)


def _unused_depths(table: Table, used: Sequence[Column], options: ReadOptions) -> list[Column]:
    if table.lines is not None:
        return []
    columns = named(table.columns, "depth") + named(table.columns, "z")
    return [c for c in columns if c not in used and not is_chosen(table, c, options) and holds_numbers(c)]


def _listed_stations(station_list: Table, ids: Column, options: ReadOptions) -> Stations:
    number = station_list.columns.index(ids) + 1
    return read_stations(
        station_list,
        replace(options, value=(), time=None, id=number, dims=options.dims or (None if options.is_3d else 2)),
    )


def _join(table: Table, station_list: Table, options: ReadOptions, listed_group: ColumnKey | None) -> Stations:
    """Each row's station, by its id. Heights come from the table if it has them, as a table of profiles does."""
    values = [table.find(key, "--value") for key in options.value]
    own, ids = id_columns(table, station_list, options)
    heights = [table.find(options.z, "--z")] if options.z is not None and table.has(options.z) else []
    if options.z is None and options.is_3d:
        taken = *values, group_column(table, options)
        heights = [column for column in named(table.columns, "z", "depth") if column not in taken]
    for_list = replace(options, group=listed_group)
    stations = _listed_stations(
        station_list, ids, replace(for_list, z=None, dem=None, levels=None, dims=2) if heights else for_list
    )
    keys, codes = factorised(own.text())
    stations = stations.take(
        look_up(station_list, ids, stations.coordinates, stations.groups, keys, table.source)[codes]
    )
    if not heights:
        return stations
    z = only(table, heights, "z", "--z")
    coordinates = np.column_stack([stations.coordinates, read_heights(table, z, options)])
    return replace(stations, coordinates=coordinates, axes=[*stations.axes, z])


def _column_per_station(table: Table, station_list: Table, ids: Column, options: ReadOptions) -> LongTable:
    listed_ids = set(map(loosely, ids.text())) - {""}
    known = dict.fromkeys(column for column in table.columns if loosely(column.name) in listed_ids)
    group = group_column(table, options) if holder_of(options.group, station_list, table) is table else None
    first = [column for column in table.columns if column is not group and column.role != "sigma"][:1]
    time = only(table, time_columns(table, options, known) or [c for c in first if c not in known], "time", "--time")
    columns = [c for c in table.columns if c in known or (c is not time and c.role != "time" and c.name.strip())]
    columns = [column for column in columns if column is not group and column.role != "sigma"]
    stations = _listed_stations(station_list, ids, replace(options, group=None) if group else options)
    names = [column.name for column in columns]
    station_rows = look_up(station_list, ids, stations.coordinates, stations.groups, names, table.source)
    stations = stations.take(np.repeat(station_rows, len(table)))
    if group is not None and (groups := read_groups(table, options)) is not None:
        stations = replace(stations, groups=np.tile(groups, len(columns)))
    steps = read_steps(table, time, options)
    if options.value and (len(options.value) > 1 or table.has(options.value[0])):
        raise ShepgridError(f"{table.source} has a column for each station, so --value can only name its quantity.")
    quantity = _wide_quantity(table, columns, str(options.value[0]) if options.value else "")
    return LongTable(
        stations,
        np.tile(table.rows, len(columns)),
        [(quantity, read_measurements(table, columns, options))],
        steps._replace(of_rows=np.tile(steps.of_rows, len(columns))),
        "cell",
    )


def _dated_columns(table: Table, axes: Sequence[Column], options: ReadOptions) -> dict[Column, tuple[str, str]]:
    """The columns that are named for a date, each with that date and the rest of its name."""
    dated, group = {}, group_column(table, options)
    for column in table.columns if table.has_header and options.time is None else ():
        name, match = column.name.strip(), _DATED_NAME.fullmatch(column.name.strip())
        if column in axes or column is group or column.role is not None:
            continue
        if is_date(name) or (options.date_format and match and not (match[1] or match[3])):
            dated[column] = name, ""
        elif match and is_date(match[2]) and (len(match[2]) > 4 or "1700" < match[2] < "2200"):
            dated[column] = match[2], (match[1] + match[3]).strip("_ ").removeprefix("X")
    return dated if len({rest for _, rest in dated.values()}) == 1 else {}


def _column_per_date(
    table: Table, stations: Stations, dated: dict[Column, tuple[str, str]], options: ReadOptions
) -> LongTable:
    columns, (dates, names) = list(dated), zip(*dated.values(), strict=True)
    timeline, steps = parse_steps(dates, options, lambda index: f"{table.source}, column {columns[index].name!r}")
    used = {*dated, *stations.axes, group_column(table, options)}
    if others := [column.name for column in named(table.columns, None) if column not in used]:
        log.info("Not named for a date, and so not used: %s.", listed(others))
    quantity = _wide_quantity(table, columns, names[0])
    whole = Column(quantity.name, columns[0].cells, quantity.units)
    quantity = replace(quantity, units=_qualified(table, whole, columns, stations, options).units)
    depths = [replace(c, cells=np.tile(c.cells, len(columns))) for c in _unused_depths(table, stations.axes, options)]
    return LongTable(
        stations.take(np.tile(np.arange(len(table)), len(columns))),
        np.tile(table.rows, len(columns)),
        [(quantity, read_measurements(table, columns, options))],
        Steps(timeline, np.repeat(steps, len(table)), "the header"),
        "cell",
        lines=None if table.lines is None else np.tile(table.lines, len(columns)),
        depths=depths,
    )


def _wide_quantity(table: Table, columns: Sequence[Column], name: str) -> Quantity:
    """A wide table has nowhere to name its quantity, so the file's name serves."""
    stems = {PurePath(file).name.partition(".")[0] for file in table.files or [table.source] if "." in file}
    stems = stems if len(stems) == 1 else {stem.rstrip("0123456789_- ") for stem in stems}  # a file for each year
    name = name or (stems.pop() if len(stems) == 1 else "") or "value"
    return Quantity(name, columns[0].units or units_of(name))
