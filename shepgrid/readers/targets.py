"""Tables of places at which to estimate."""

from typing import Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.points import Points
from shepgrid.projection.crs import is_geographic, reprojection
from shepgrid.readers.formats import read_table
from shepgrid.readers.locations import named_lon_lat, read_locations
from shepgrid.readers.roles import coordinate_columns
from shepgrid.readers.table import Column, Table


def read_targets(source: Any, points: Points) -> tuple[Table, Floats]:
    """The table as it stands, and its rows' coordinates in the CRS of `points`."""
    table = read_table(source)
    columns, as_in_points = _coordinate_columns(table, points)
    is_lon_lat = named_lon_lat(columns) and not as_in_points
    if is_lon_lat and points.crs is None:
        raise ShepgridError(f"{table.source} is in lon/lat, but {points.source} has no CRS. Name it with --src-crs.")
    has_own_crs = table.crs is not None or (is_lon_lat and not is_geographic(points.crs))
    coordinates, crs = read_locations(table, columns, None if has_own_crs else points.crs)
    if points.dims > 1:
        coordinates[:, :2] = np.column_stack(reprojection(crs, points.crs)(coordinates[:, 0], coordinates[:, 1]))
    return table, coordinates


def _coordinate_columns(table: Table, points: Points) -> tuple[list[Column], bool]:
    """The columns named as in `points` where there are such, and whether x is one of them."""
    names = {column.name.casefold() for column in table.columns}
    shared = {role: axis.name for role, axis in zip("xyz", points.axes, strict=False) if axis.name.casefold() in names}
    if not table.has_header and len(table.columns) == points.dims:
        return list(table.columns), True
    try:
        return coordinate_columns(table, ReadOptions.pick({**shared, "dims": points.dims})), "x" in shared
    except ShepgridError:
        wanted = ", ".join(axis.name for axis in points.axes)
        raise ShepgridError(
            f"{table.source}: cannot tell the coordinates among {table.names()}. Name them as in {points.source}: "
            f"{wanted}."
        ) from None
