"""Which columns a stream's points come from, if its rows can be taken one by one as they stand."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shepgrid.options import ReadOptions
from shepgrid.points import Points
from shepgrid.readers.table import Column, IrregularError, Table
from shepgrid.readers.tables.dataset import dataset_of
from shepgrid.readers.tables.qualifiers.codes import is_chosen
from shepgrid.readers.tables.qualifiers.filled import FILLED
from shepgrid.readers.tables.qualifiers.labels import label_columns
from shepgrid.readers.tables.qualifiers.quality import quality_columns
from shepgrid.readers.tables.qualifiers.zones import zone_columns
from shepgrid.readers.tables.reshaping import with_coordinate_columns

if TYPE_CHECKING:
    from pyproj import CRS


class Schema(NamedTuple):
    """Columns by their index."""

    axes: list[int]
    values: list[int]
    time: int | None
    crs: "CRS | None"


def check_options(options: ReadOptions) -> None:
    needs_all = {
        "--stations": options.stations,
        "--exclude": options.exclude,
        "--group": options.group,
        "--sigma COLUMN": options.sigma_column,
        "--gradient": options.gradient or None,
        "--below-limit": options.below_limit,
    }
    if flag := next((flag for flag, given in needs_all.items() if given is not None), None):
        raise IrregularError(f"{flag} is given")


def schema_of(rows: Table, options: ReadOptions, merges_heights: bool) -> Schema:
    """From a trial on some rows, which may fail with a ShepgridError where others would not."""
    with _unheard():
        table = with_coordinate_columns(rows, options, values_needed=True)
        dataset = dataset_of(table, replace(options, date=None))
    names, taken = [column.name for column in rows.columns], dataset.columns
    wanted = [*(taken[axis] for axis in "xyz" if axis in taken), *taken["value"], *filter(None, [taken["time"]])]
    if "y" not in taken or len(table.columns) != len(names) or any(names.count(name) != 1 for name in wanted):
        raise IrregularError("it does not have a column each for x, y and the value")
    if taken["time"] is not None and options.time is None:
        raise IrregularError(f"only all its rows can tell if {taken['time']!r} makes steps (see --time)")
    axes = [names.index(taken[axis]) for axis in "xyz" if axis in taken]
    time = None if taken["time"] is None else names.index(taken["time"])
    schema = Schema(axes, [names.index(name) for name in taken["value"]], time, dataset.variables[0].crs)
    for points, value in zip(dataset.variables, schema.values, strict=True):
        _check_unchanged(points, table, [table.columns[index] for index in (*axes, value)])
    _check_other_columns(table, schema, options, merges_heights)
    return schema


def _check_unchanged(points: Points, table: Table, columns: Sequence[Column]) -> None:
    """Hemispheres, radians, minutes and traces make other numbers of the cells."""
    rows = np.searchsorted(table.rows, points.rows)
    for column, numbers in zip(columns, [*points.coordinates.T, points.values], strict=True):
        if column.is_text or not np.array_equal(column.cells[rows], numbers, equal_nan=True):
            raise IrregularError(f"{column.name!r} does not hold plain numbers")


def _check_other_columns(table: Table, schema: Schema, options: ReadOptions, merges_heights: bool) -> None:
    """Some are judged by how they vary over all the rows, which a digest does not show."""
    qualifiers = [*label_columns(table), *(c for i in schema.values for c in quality_columns(table, table.columns[i]))]
    zones = zone_columns(table)
    for index, column in enumerate(table.columns):
        if index in (*schema.axes, *schema.values, schema.time) or is_chosen(table, column, options):
            continue
        if column.role == FILLED:
            raise IrregularError(f"{column.name!r} marks the values that were not measured")
        if column.role == "time" and options.time is None:
            raise IrregularError(f"only all its rows can tell if {column.name!r} makes steps (see --time)")
        if column.role in ("z", "depth") and (not merges_heights or options.dem is not None):
            raise IrregularError(f"{column.name!r} may tell apart the rows of a profile (see --duplicates)")
        if column in qualifiers or column in zones or (column.is_text and column.role not in ("id", "name", "time")):
            raise IrregularError(f"{column.name!r} may qualify the other columns (see --where)")


@contextmanager
def _unheard() -> Iterator[None]:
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
