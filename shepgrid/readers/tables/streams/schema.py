"""Which columns a stream's points come from, if its rows can be taken one by one as they stand."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shepgrid.options import ReadOptions
from shepgrid.points import Dataset, Points
from shepgrid.readers.table import IrregularError, Table
from shepgrid.readers.tables.columns.calms import possible_speeds
from shepgrid.readers.tables.columns.groups import group_column
from shepgrid.readers.tables.columns.sentinels import keeps_codes
from shepgrid.readers.tables.dataset import dataset_of
from shepgrid.readers.tables.qualifiers.codes import is_chosen
from shepgrid.readers.tables.qualifiers.filled import FILLED
from shepgrid.readers.tables.qualifiers.labels import label_columns
from shepgrid.readers.tables.qualifiers.mixtures import may_label
from shepgrid.readers.tables.qualifiers.quality import quality_columns
from shepgrid.readers.tables.qualifiers.zones import zone_columns
from shepgrid.readers.tables.reshaping import with_coordinate_columns
from shepgrid.readers.tables.sigmas import sigma_factor
from shepgrid.readers.tables.streams.roster import Roster, check_list

if TYPE_CHECKING:
    from pyproj import CRS

_NO_COLUMNS = "it does not have a column each for x, y and the value"


class Schema(NamedTuple):
    """Columns by their index, in a block with the columns that any `Roster` adds."""

    axes: list[int]
    values: list[int]
    time: int | None
    crs: "CRS | None"
    group: int | None
    sigma: int | None
    sigma_factors: list[float]
    """For each value, what turns the sigmas into its unit."""
    station: int | None
    """The ids that --stations is joined by."""
    speeds: list[int]
    """With --angle, those whose 0 may mark a calm."""


def check_options(options: ReadOptions) -> None:
    needs_all = {
        "--exclude": options.exclude,
        "--gradient": options.gradient or None,
        "--below-limit": options.below_limit,
    }
    if flag := next((flag for flag, given in needs_all.items() if given is not None), None):
        raise IrregularError(f"{flag} is given")
    if options.stations is not None:
        check_list(options.stations)


def schema_of(
    rows: Table, options: ReadOptions, merges_heights: bool, roster: Roster | None
) -> tuple[Schema, Roster | None]:
    """From a trial on some rows, which may fail with a ShepgridError where others would not.

    With --stations, a roster is made if none is given.
    """
    with unheard():
        table = with_coordinate_columns(rows, options, values_needed=True)
        dataset = dataset_of(table, replace(options, date=None))
        if len(table.columns) != len(rows.columns):
            raise IrregularError(_NO_COLUMNS)
        if options.stations is not None and roster is None:
            roster = Roster(table, dataset, options)
        schema = _columns_of(table, dataset, options, roster)
    wide = table if roster is None else roster.joined(table).table
    for number, points in enumerate(dataset.variables):
        _check_unchanged(points, wide, schema, number)
    _check_other_columns(table, schema, options, merges_heights)
    return schema, roster


def _columns_of(table: Table, dataset: Dataset, options: ReadOptions, roster: Roster | None) -> Schema:
    names, taken = [column.name for column in table.columns], dataset.columns
    listed = {} if roster is None else roster.indices

    def index_of(name: str | None) -> int:
        if name is None or names.count(name) != 1:
            raise IrregularError(_NO_COLUMNS)
        return names.index(name)

    axes = [listed.get(axis) or index_of(taken.get(axis)) for axis in ("xyz" if "z" in taken else "xy")]
    values = [index_of(name) for name in taken["value"]]
    time = None if taken["time"] is None else index_of(taken["time"])
    if time is not None and options.time is None:
        raise IrregularError(f"only all its rows can tell if {taken['time']!r} makes steps (see --time)")
    group, sigma, factors = listed.get("group"), listed.get("sigma"), [1.0] * len(values)
    if group is None and (labels := group_column(table, options)) is not None:
        group = table.columns.index(labels)
    if sigma is None and options.sigma_column is not None:
        column, every = table.find(options.sigma_column, "--sigma"), np.ones(len(table), bool)
        sigma = table.columns.index(column)
        factors = [sigma_factor(table, column, every, points.quantity, options) for points in dataset.variables]
    directions = values if options.angle and not keeps_codes(options) else []
    speeds = {table.columns.index(c) for i in directions for c in possible_speeds(table, table.columns[i], options)}
    station = None if roster is None else roster.id
    return Schema(axes, values, time, dataset.variables[0].crs, group, sigma, factors, station, sorted(speeds))


def _check_unchanged(points: Points, table: Table, schema: Schema, variable: int) -> None:
    """Hemispheres, radians, minutes and traces make other numbers of the cells."""
    rows = np.searchsorted(table.rows, points.rows)
    found = [(index, numbers, 1.0) for index, numbers in zip(schema.axes, points.coordinates.T, strict=True)]
    found.append((schema.values[variable], points.values, 1.0))
    if schema.sigma is not None:
        found.append((schema.sigma, points.sigmas, schema.sigma_factors[variable]))
    for index, numbers, factor in found:
        column = table.columns[index]
        if column.is_text or not np.array_equal(column.cells[rows] * factor, numbers, equal_nan=True):
            raise IrregularError(f"{column.name or '--stations'!r} does not hold plain numbers")


def _check_other_columns(table: Table, schema: Schema, options: ReadOptions, merges_heights: bool) -> None:
    """Some are judged by how they vary over all the rows, which a digest does not show."""
    qualifiers = [*label_columns(table), *(c for i in schema.values for c in quality_columns(table, table.columns[i]))]
    zones = zone_columns(table)
    used = *schema.axes, *schema.values, schema.time, schema.sigma, schema.station
    for index, column in enumerate(table.columns):
        if index in used or is_chosen(table, column, options):
            continue
        if column.role == FILLED:
            raise IrregularError(f"{column.name!r} marks the values that were not measured")
        if column.role == "time" and options.time is None:
            raise IrregularError(f"only all its rows can tell if {column.name!r} makes steps (see --time)")
        if column.role in ("z", "depth") and (not merges_heights or options.dem is not None):
            raise IrregularError(f"{column.name!r} may tell apart the rows of a profile (see --duplicates)")
        is_known = index == schema.group or column.role in ("id", "name", "time")
        if column in qualifiers or column in zones or (column.is_text and not is_known):
            raise IrregularError(f"{column.name!r} may qualify the other columns (see --where)")
        if index != schema.group and may_be_mixed(table, schema) and may_label(column) and schema.station is None:
            raise IrregularError(f"{column.name!r} may name wells, whose groups are different things")


def may_be_mixed(table: Table, schema: Schema) -> bool:
    """Whether the table's own groups are labels that `find_mixture` would look at."""
    return schema.group is not None and schema.group < len(table.columns) and may_label(table.columns[schema.group])


@contextmanager
def unheard() -> Iterator[None]:
    """Drop the readers' notices, but not those of another thread."""
    thread = threading.get_ident()

    def is_from_elsewhere(_: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith("shepgrid.readers.")]
    for name in names:
        logging.getLogger(name).addFilter(is_from_elsewhere)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(is_from_elsewhere)
