"""Where a table's rows are: their coordinates, and the CRS that these are in."""

import logging
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.projection.crs import is_geographic, lon_lat, parse_crs, unit_size
from shepgrid.readers.angles import parse_angle
from shepgrid.readers.numbers import read_numbers
from shepgrid.readers.roles import angle_parts
from shepgrid.readers.sentinels import declared_codes, is_usual_code, without_codes
from shepgrid.readers.table import Column, Table

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_HEMISPHERES = "EW", "NS"
_BACKWARD = re.compile(r"(?<![a-z])(w|west)\W*$", re.I), re.compile(r"(?<![a-z'’])(s|south)[)\]]*$", re.I)
_LIMITS = 360.0, 90.0


class Locations(NamedTuple):
    coordinates: Floats
    """Shape (rows, dims), NaN where missing."""
    crs: "CRS | None"


def named_lon_lat(columns: Sequence[Column]) -> bool:
    return [column.role for column in columns[:2]] == ["lon", "lat"]


def read_locations(table: Table, columns: Sequence[Column], options: ReadOptions) -> Locations:
    if len(columns) == 1:
        return Locations(read_numbers(table, columns[0], options)[:, None], None)
    is_plain = isinstance(options.src_crs, str) and options.src_crs.lower() == "none"
    crs = None if options.src_crs is None or is_plain else parse_crs(options.src_crs, "--src-crs")
    if crs is None and not is_plain and (not table.geometry or set(columns[:2]) == set(table.geometry)):
        crs = table.crs
    (x, x_is_angle), (y, y_is_angle) = (_read_axis(table, columns[axis], axis, options) for axis in (0, 1))
    roles = [column.role for column in columns[:2]]
    if roles == ["lat", "lon"] and options.src_crs is None and not (np.abs(x) > 90).any():
        raise ShepgridError(f"{table.source}: --x is {columns[0].name!r}, but x is east and y north. Swap --x and --y.")
    if crs is None and not is_plain and (set(roles) == {"lon", "lat"} or x_is_angle or y_is_angle):
        crs = lon_lat() if set(columns[:2]) == set(table.geometry) or not is_geographic(table.crs) else table.crs
    elif crs is None and not is_plain and table.geometry and table.crs is not None:
        log.warning("%s: its CRS is that of its geometry, and may not be that of --x and --y.", table.source)

    declared, parts = declared_codes(options), []
    for axis, numbers in enumerate((x, y)):
        limit = _LIMITS[axis if is_geographic(crs) else 0]
        codes = declared[is_usual_code(declared) & (np.abs(declared) > limit)]
        place = lambda index, column=columns[axis]: table.place(index, column)  # noqa: E731
        parts.append(without_codes(numbers, codes, options, place, beyond=limit))
    coordinates = np.column_stack(parts + [read_heights(table, column, options) for column in columns[2:]])
    if crs is not None and crs.is_geographic:
        _check_degrees(table, columns, np.abs(coordinates[:, :2]) * unit_size(crs))
    elif crs is not None and named_lon_lat(columns) and (np.abs(coordinates[:, :2]) <= _LIMITS).all():
        log.warning("%s looks like lon/lat, but is read as %s. Is --dst-crs meant?", table.source, crs.name)
    return Locations(coordinates, crs)


def read_heights(table: Table, column: Column, options: ReadOptions) -> Floats:
    declared = declared_codes(options)
    numbers = read_numbers(table, column, options)
    return without_codes(numbers, declared[is_usual_code(declared)], options, lambda index: table.place(index, column))


def _read_axis(table: Table, column: Column, axis: int, options: ReadOptions) -> tuple[Floats, bool]:
    """The coordinate, and whether it was written as an angle."""
    angles = []

    def angle(cell: str) -> float | None:
        parsed = parse_angle(cell)
        if parsed and parsed.hemisphere and parsed.hemisphere not in _HEMISPHERES[axis]:
            place = table.place(int(np.argmax(column.cells == cell)), column)
            raise ShepgridError(f"{place}: {cell!r} cannot be {'xy'[axis]}. Choose the columns with --x and --y.")
        angles.append(parsed)
        return parsed.degrees if parsed else None

    numbers = read_numbers(table, column, options, angle)
    sixtieths, hemisphere = angle_parts(table, column)
    for place, part in enumerate(sixtieths, 1):
        numbers += np.copysign(read_numbers(table, part, options) / 60**place, numbers)
    if hemisphere is not None:
        is_backward = np.array([cell.strip().upper() in ("W", "S") for cell in hemisphere.cells])
        numbers = np.where(is_backward, -np.abs(numbers), numbers)
    elif _counts_backward(column, axis) and not (numbers < 0).any():
        log.warning("%s: %r counts %s, so it is negated.", table.source, column.name, ("west", "south")[axis])
        numbers = -numbers
    return numbers, bool(angles)


def _counts_backward(column: Column, axis: int) -> bool:
    """Whether the column is named like "Longitude (W)", as opposed to "Longitude (E/W)"."""
    label = f"{column.name} {column.units or ''}".strip()
    names_both = re.search(r"(?<![a-z])(e|n|east|north)\W+(w|s|west|south)(?![a-z])", label, re.I)
    return column.role in ("lon", "lat") and bool(_BACKWARD[axis].search(label)) and not names_both


def _check_degrees(table: Table, columns: Sequence[Column], degrees: Floats) -> None:
    outside = degrees > _LIMITS
    if outside.any():
        index, axis = np.argwhere(outside)[0]
        fix = "If the columns are not degrees, name their CRS with --src-crs, or give --src-crs none."
        if not (degrees > _LIMITS[::-1]).any():
            fix = f"Are the columns swapped? Choose them with --x and --y. {fix}"
        raise ShepgridError(
            f"{table.place(index, columns[axis])}: {str(columns[axis].cells[index]).strip()} is not a "
            f"{('longitude', 'latitude')[axis]}. {fix}"
        )
    sizes = np.maximum(degrees[:, 0], degrees[:, 1])
    if (at_zero := sizes == 0).any() and not ((sizes < 20) & ~at_zero).any() and not at_zero.all():
        where = f"{counted(at_zero.sum(), 'row')} at exactly 0, 0 ({table.row_word} {listed(table.rows[at_zero])})"
        log.warning("%s has %s, far from the rest. If that means unknown, leave it blank.", table.source, where)
