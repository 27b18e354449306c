"""Tables of targets: the places at which to estimate, and held-out points."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions, Source
from shepgrid.points import Dataset, Points, Quantity
from shepgrid.projection.crs import is_geographic, reprojection
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.columns.coordinates import named_lon_lat, read_coordinates
from shepgrid.readers.tables.columns.curves import curve_axis
from shepgrid.readers.tables.columns.numeric import read_numbers
from shepgrid.readers.tables.dataset import dataset_of
from shepgrid.readers.tables.qualifiers.conditions import rows_where
from shepgrid.readers.tables.reshaping import line_column, with_value_columns
from shepgrid.readers.tables.roles import coordinate_columns, only
from shepgrid.readers.tables.sources import read_table
from shepgrid.readers.tables.times.steps import read_steps, time_columns
from shepgrid.time_axis import TimeAxis

log = logging.getLogger(__name__)


def read_targets(source: Source, points: Points, options: ReadOptions) -> tuple[Table, Floats]:
    """The table as it stands, and its rows' coordinates in the CRS of `points`. With --dem, z may be absent."""
    own = ReadOptions(missing=options.missing, dem=options.dem, dims=points.dims, encoding=options.encoding)
    table = read_table(source, own, values_needed=False)
    columns = _coordinate_columns(table, points, own)
    if _dates_of(points.axes[0]) is not None and points.dims == 1:
        date_format = options.date_format if options.time in (None, "none") else None
        column = curve_axis(table, columns[0], replace(own, date_format=date_format))
        return table, _on_axis_of(points, read_numbers(table, column, own)[:, None], column.quantity, table.source)
    coordinates, crs = read_coordinates(table, columns, replace(own, src_crs=_companion_crs(table, columns, points)))
    return table, _in_crs_of(points, coordinates, crs)


def target_steps(table: Table, dataset: Dataset, options: ReadOptions) -> Indices | None:
    """If the input is a series and the table has times, each row's step in the series, or -1."""
    time = options.time if table.has(options.time) else None
    own = ReadOptions(time=time, date_format=options.date_format, round_time=options.round_time)
    columns = time_columns(table, own) if dataset.timeline and len(table) else []
    if (
        dataset.timeline is None
        or not columns
        or (own.time is None and len(columns) == 1 and columns[0].role != "time")
    ):
        return None
    steps = read_steps(table, only(table, columns, "time", "--time"), own)
    return np.append(dataset.timeline.find(steps.timeline), -1)[steps.of_rows]


def read_held_out(source: Source, dataset: Dataset, options: ReadOptions) -> list[Points]:
    """Another file of the dataset's variables, in the dataset's CRS and steps."""
    points, options = dataset.variables[0], replace(options, group=None, skip_rows=None, exclude=None)
    table = read_table(source, options)
    options = replace(options, where=_conditions_on(table, options))
    table = with_value_columns(rows_where(table, options), options)
    names = [each.quantity.name for each in dataset.variables]
    own = replace(options, value=tuple(names) if all(map(table.has, names)) else (), date=None, dims=points.dims)
    is_dated_curve = points.dims == 1 and _dates_of(points.axes[0]) is not None
    time = None if dataset.timeline or is_dated_curve else "none"
    own = replace(own, time=options.time if table.has(options.time) else time)
    if options.stations is None or any(column.role in ("lon", "x") for column in table.columns):
        own = replace(own, stations=None, id=options.id if table.has(options.id) else None)
        if table.has_header:
            own = _with_shared_names(own, table, points)
            own = replace(own, src_crs=_companion_crs(table, coordinate_columns(table, own), points))
        else:
            own = replace(own, value=options.value)
    held_out = dataset_of(replace(table, is_series=dataset.timeline is not None), own)
    if len(held_out.variables) != len(names) or (dataset.steps > 1 and held_out.timeline is None):
        raise ShepgridError(f"{table.source} needs the columns of {points.source}: {listed(names)}, and any times.")
    steps = None if dataset.timeline is None or held_out.timeline is None else dataset.timeline.find(held_out.timeline)
    moved = [_moved(each, points) for each in held_out.variables]
    if steps is None:
        return [replace(each, steps=None) for each in moved]
    return [replace(each, steps=steps[each.steps]).take(steps[each.steps] >= 0) for each in moved]


def _conditions_on(table: Table, options: ReadOptions) -> tuple[str, ...]:
    """Those of --where that are about a column of this table, or of the station list that places its rows."""
    tables = [table]
    if options.where and options.stations is not None and not any(c.role in ("lon", "x") for c in table.columns):
        tables.append(read_table(options.stations, ReadOptions(encoding=options.encoding), values_needed=False))

    def is_held(key: str) -> bool:
        return any(own.has(key) for own in tables) or (key.isdecimal() and int(key) <= len(table.columns))

    return tuple(condition for condition in options.where if is_held(condition.partition("=")[0].strip()))


def _dates_of(axis: Quantity) -> TimeAxis | None:
    return TimeAxis.of(axis.units, axis.attributes)


def _moved(held_out: Points, points: Points) -> Points:
    if points.dims > 1:
        return replace(held_out, coordinates=_in_crs_of(points, held_out.coordinates, held_out.crs), crs=points.crs)
    x = _on_axis_of(points, held_out.coordinates, held_out.axes[0], held_out.source)
    if (unnamed := np.isnan(x[:, 0])).any():
        where = held_out.name_rows(unnamed)
        log.warning("Skipped dates of %s that the calendar of %s lacks (%s).", held_out.source, points.source, where)
    return replace(held_out, coordinates=x, axes=points.axes).take(~unnamed)


def _on_axis_of(points: Points, x: Floats, axis: Quantity, source: str) -> Floats:
    """Each table counts its dates from an epoch of its own."""
    dates, own = _dates_of(points.axes[0]), _dates_of(axis)
    if dates is not None and own is not None:
        return dates.converted(x[:, 0], own)[:, None]
    if own is not None:
        raise ShepgridError(
            f"{source} has dates in {axis.name!r}, but {points.source} has numbers in {points.axes[0].name!r}. "
            "Write both in one way, or say what the numbers stand for with --date-format."
        )
    if dates is not None and len(x):
        is_near = (points.coordinates.min() <= x) & (x <= points.coordinates.max())
        if axis.name.casefold() != points.axes[0].name.casefold() or not is_near.any():
            raise ShepgridError(
                f"{source} has numbers in {axis.name!r}, but {points.source} has dates. Write them as in 2020-02-09."
            )
        log.warning("%s: the numbers in %r are taken as %s.", source, axis.name, points.axes[0].units)
    return x


def _companion_crs(table: Table, columns: list[Column], points: Points) -> Any:
    """The --src-crs for a second table: that of the points, unless the table tells its own."""
    is_lon_lat = named_lon_lat(columns) and columns[0].name.casefold() != points.axes[0].name.casefold()
    if is_lon_lat and points.crs is None:
        raise ShepgridError(f"{table.source} is in lon/lat, but {points.source} has no CRS. Name it with --src-crs.")
    if table.crs is not None or (is_lon_lat and not is_geographic(points.crs)):
        return None
    return points.crs or "none"


def _in_crs_of(points: Points, coordinates: Floats, crs: Any) -> Floats:
    if points.dims == 1:
        return coordinates
    return np.column_stack([*reprojection(crs, points.crs)(coordinates[:, 0], coordinates[:, 1]), coordinates[:, 2:]])


def _with_shared_names(options: ReadOptions, table: Table, points: Points) -> ReadOptions:
    """Choose the coordinates that the table names as the points do, and leave the others to be found."""
    axes = {role: axis.name for role, axis in zip("xyz", points.axes, strict=False) if table.has(axis.name)}
    x, y = (None, None) if table.geometry else (axes.get("x"), axes.get("y"))
    return replace(options, x=x, y=y, z=axes.get("z"))


def _coordinate_columns(table: Table, points: Points, options: ReadOptions) -> list[Column]:
    if not table.has_header and len(table.columns) == points.dims:
        return list(table.columns)
    if points.dims == 1 and _dates_of(points.axes[0]) is not None and not table.has(points.axes[0].name):
        times = time_columns(table, options)
        if len(times) == 1:
            return times
    try:
        return coordinate_columns(table, _with_shared_names(options, table, points))
    except ShepgridError:
        if lines := line_column(table):
            raise ShepgridError(
                f"{table.source} has lines in its column {lines.name!r}. --at takes points only, unless --step LENGTH "
                "asks for sections along them."
            ) from None
        wanted = ", ".join(axis.name for axis in points.axes)
        raise ShepgridError(
            f"{table.source}: cannot tell the coordinates among {table.names()}. Name them as in {points.source}: "
            f"{wanted}."
        ) from None
