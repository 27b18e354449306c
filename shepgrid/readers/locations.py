"""Where a table's rows are: their coordinates, and the CRS that these are in."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.projection.crs import lon_lat, unit_size
from shepgrid.readers.names import role_of
from shepgrid.readers.numbers import read_numbers
from shepgrid.readers.table import Column, Table

if TYPE_CHECKING:
    from pyproj import CRS


def named_lon_lat(columns: Sequence[Column]) -> bool:
    return [role_of(column.name) for column in columns[:2]] == ["lon", "lat"]


def read_locations(table: Table, columns: Sequence[Column], crs: "CRS | None") -> tuple[Floats, "CRS | None"]:
    """Coordinates of shape (rows, dims), NaN where missing, and their CRS: `crs`, or else what the table implies."""
    coordinates = np.column_stack([read_numbers(table, column) for column in columns])
    if len(columns) == 1:
        return coordinates, None
    if [role_of(column.name) for column in columns[:2]] == ["lat", "lon"] and crs is None:
        raise ShepgridError(f"{table.source}: --x is {columns[0].name!r}, but x is east and y north. Swap --x and --y.")
    crs = crs or table.crs or (lon_lat() if named_lon_lat(columns) else None)
    if crs is not None and crs.is_geographic:
        _check_degrees(table, columns, np.abs(coordinates[:, :2]) * unit_size(crs))
    return coordinates, crs


def _check_degrees(table: Table, columns: Sequence[Column], degrees: Floats) -> None:
    outside = degrees > (360, 90)
    if not outside.any():
        return
    index, axis = np.argwhere(outside)[0]
    fix = "If the columns are projected, name their CRS with --src-crs."
    if not (degrees > (90, 360)).any():
        fix = f"Are the columns swapped? Choose them with --x and --y. {fix}"
    raise ShepgridError(
        f"{table.place(index, columns[axis])}: {columns[axis].cells[index]} is not a "
        f"{('longitude', 'latitude')[axis]}. {fix}"
    )
