"""From a source to the points that can be gridded."""

import logging
from typing import Any

import numpy as np

from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.points import Points, Quantity
from shepgrid.projection.crs import crs_label, parse_crs
from shepgrid.readers.formats import read_table
from shepgrid.readers.locations import read_locations
from shepgrid.readers.names import units_of
from shepgrid.readers.numbers import read_numbers
from shepgrid.readers.roles import coordinate_columns, value_column

log = logging.getLogger(__name__)


def read_points(source: Any, options: ReadOptions) -> Points:
    declared = None if options.src_crs is None else parse_crs(options.src_crs, "--src-crs")
    table = read_table(source)
    if not len(table):
        raise ShepgridError(f"{table.source} has a header and 0 rows. It needs a row for each station.")
    axes = coordinate_columns(table, options)
    measured = value_column(table, options, axes)
    coordinates, crs = read_locations(table, axes, declared)
    values = read_numbers(table, measured)

    usable = np.ones(len(table), bool)
    skipped = []
    for column, numbers in zip([*axes, measured], [*coordinates.T, values], strict=True):
        if (infinite := np.flatnonzero(np.isinf(numbers))).size:
            raise ShepgridError(f"{table.place(infinite[0], column)} is infinite. Correct it or leave it blank.")
        if (missing := usable & np.isnan(numbers)).any():
            rows = f"{table.row_word} {listed(table.rows[missing])}"
            skipped.append(f"{counted(missing.sum(), 'row')} with no {column.name} ({rows})")
            usable &= ~missing
    if not usable.any():
        raise ShepgridError(
            f"{table.source} has 0 usable rows of {len(table):,}: {'; '.join(skipped)}. Check --x, --y and --value."
        )

    roles = ", ".join(f"{axis} = {column.name}" for axis, column in zip("xyz", axes, strict=False))
    where = "a curve" if len(axes) == 1 else crs_label(crs) if crs else "no CRS: taken as they stand (see --src-crs)"
    log.info("%s: %s; %s, value = %s; %s", table.source, counted(usable.sum(), "point"), roles, measured.name, where)
    if skipped:
        log.warning("Skipped %s.", "; ".join(skipped))
    *axis_names, quantity = (Quantity(c.name, c.units or units_of(c.name)) for c in [*axes, measured])
    points = Points(coordinates, values, table.rows, table.source, table.row_word, crs, tuple(axis_names), quantity)
    return points.take(usable)
