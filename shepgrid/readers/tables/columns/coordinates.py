"""The coordinates of a table's rows, and the CRS that these are in."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.options import ReadOptions
from shepgrid.projection.crs import is_geographic, lon_lat, parse_crs, unit_size
from shepgrid.readers.cells.angles import parse_angle, unpacked_angle
from shepgrid.readers.cells.column_names import may_point_north
from shepgrid.readers.cells.gap_codes import is_usual_code
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.columns.heights import check_comparable
from shepgrid.readers.tables.columns.hemispheres import LETTERS, backward_rows, named_backward, says_backward
from shepgrid.readers.tables.columns.numeric import read_numbers
from shepgrid.readers.tables.columns.sentinels import declared_codes, without_codes
from shepgrid.readers.tables.qualifiers.zones import check_one_zone
from shepgrid.readers.tables.roles import angle_parts

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_LIMITS = 360.0, 90.0


def named_lon_lat(columns: Sequence[Column]) -> bool:
    return [column.role for column in columns[:2]] == ["lon", "lat"]


def read_coordinates(
    table: Table, columns: Sequence[Column], options: ReadOptions, is_selectable: bool = False
) -> tuple[Floats, "CRS | None"]:
    """An array of shape (rows, dims), NaN where a coordinate is missing, and its CRS.

    `is_selectable` says whether --where applies to the table.
    """
    if len(columns) == 1:
        return read_numbers(table, columns[0], options)[:, None], None
    is_plain = isinstance(options.src_crs, str) and options.src_crs.lower() == "none"
    crs = None if options.src_crs is None or is_plain else parse_crs(options.src_crs, "--src-crs")
    if crs is None and not is_plain and (not table.geometry or set(columns[:2]) == set(table.geometry)):
        crs = table.crs
    (x, x_is_angle), (y, y_is_angle) = (_read_axis(table, columns[axis], axis, options) for axis in (0, 1))
    roles = [column.role for column in columns[:2]]
    if roles == ["lat", "lon"] and options.src_crs is None and not (np.abs(x) > 90).any():
        raise ShepgridError(f"{table.source}: --x is {columns[0].name!r}, but x is east and y north. Swap --x and --y.")
    if options.x is None and not table.geometry and may_point_north(columns[0].name):
        log.warning(
            "%s: %r is taken to point east, but surveys in East Asia and Russia often have it north. If this one does, "
            "give --x %r --y %r.",
            *(table.source, columns[0].name, columns[1].name, columns[0].name),
        )
    if crs is None and not is_plain and (set(roles) == {"lon", "lat"} or x_is_angle or y_is_angle):
        crs = lon_lat() if set(columns[:2]) == set(table.geometry) or not is_geographic(table.crs) else table.crs
    elif crs is None and not is_plain and table.geometry and table.crs is not None:
        log.warning("%s: its CRS is that of its geometry, and may not be that of --x and --y.", table.source)

    declared, parts = declared_codes(options), []
    for axis, numbers in enumerate((x, y)):
        limit = _LIMITS[axis if is_geographic(crs) else 0]
        codes = declared[(is_usual_code(declared) | is_geographic(crs)) & (np.abs(declared) > limit)]
        place = lambda index, column=columns[axis]: table.place(index, column)  # noqa: E731
        parts.append(without_codes(numbers, codes, options, place, beyond=limit, beside=(y, x)[axis]))
    coordinates = np.column_stack(parts + [read_heights(table, column, options, x) for column in columns[2:]])
    if not is_geographic(crs) and not table.geometry:
        check_one_zone(table, coordinates[:, 0], options, is_selectable)
    if crs is not None and crs.is_geographic:
        _check_degrees(table, columns, coordinates[:, :2], unit_size(crs))
    elif crs is not None and named_lon_lat(columns) and (np.abs(coordinates[:, :2]) <= _LIMITS).all():
        log.warning("%s looks like lon/lat, but is read as %s. Is --dst-crs meant?", table.source, crs.name)
    return coordinates, crs


def read_heights(table: Table, column: Column, options: ReadOptions, x: Floats | None = None) -> Floats:
    check_comparable(table, column, options)
    declared = declared_codes(options)
    numbers = read_numbers(table, column, options)
    codes = declared[is_usual_code(declared)]
    return without_codes(numbers, codes, options, lambda index: table.place(index, column), beside=x)


def _read_axis(table: Table, column: Column, axis: int, options: ReadOptions) -> tuple[Floats, bool]:
    """The coordinate, and whether it was written as an angle."""
    letters: dict[str, str] = {}

    def angle(cell: str) -> float | None:
        if (parsed := parse_angle(unpacked_angle(cell) if column.role in LETTERS else cell)) is None:
            return None
        if parsed.hemisphere not in LETTERS[("lon", "lat")[axis]]:
            place = table.place(int(np.argmax(column.cells == cell)), column)
            raise ShepgridError(f"{place}: {cell!r} cannot be {'xy'[axis]}. Choose the columns with --x and --y.")
        letters[cell] = parsed.hemisphere
        return parsed.degrees

    numbers, sixtieths = read_numbers(table, column, options, angle), angle_parts(table, column)
    if column.role in LETTERS and (column.quantity.units or "").startswith("rad"):
        numbers = np.degrees(numbers)
    for place, part in enumerate(sixtieths, 1):
        numbers += np.copysign(read_numbers(table, part, options) / 60**place, numbers)
    if any(letters.values()):
        backward = says_backward(table, column, set(letters.values()))
        numbers = np.where([letters.get(cell) in backward for cell in column.cells], -np.abs(numbers), numbers)
    elif (is_backward := backward_rows(table, column, len(sixtieths))) is not None:
        numbers = np.where(is_backward, -np.abs(numbers), numbers)
    elif not (numbers < 0).any() and named_backward(table, column):
        log.warning("%s: %r counts %s, so it is negated.", table.source, column.name, ("west", "south")[axis])
        numbers = -numbers
    return numbers, bool(letters)


def _check_degrees(table: Table, columns: Sequence[Column], angles: Floats, unit: float) -> None:
    degrees = np.abs(angles) * unit
    if not (outside := degrees > _LIMITS).any():
        return
    index, axis = np.argwhere(outside)[0]
    rows, wrong = outside.any(axis=1), np.unique(angles[outside])
    total = table.count(np.ones(len(angles), bool))
    which, share = f"{counted(rows.sum(), 'such row')} of {total:,}", rows.sum() / total
    fix = "If the columns are not degrees, name their CRS with --src-crs, or give --src-crs none."
    if len(wrong) <= 3 and share <= 0.25:
        fix = f"Correct it ({which}), or skip it with {' '.join(f'--missing {_spelled(code)}' for code in wrong)}."
    elif share <= 0.05:
        fix = f"Correct or remove it ({which}: {table.name_rows(table.rows[rows])})."
    if not (degrees > _LIMITS[::-1]).any() and (share > 0.25 or len(wrong) > 1):
        fix = f"Are the columns swapped? Choose them with --x and --y. {fix}"
    cell = columns[axis].cells[index]
    raise ShepgridError(
        f"{table.place(index, columns[axis])}: {cell.strip() if isinstance(cell, str) else _spelled(cell)} is not a "
        f"{('longitude', 'latitude')[axis]}. {fix}"
    )


def _spelled(number: float) -> str:
    """Without the digits that storing it as a float32 has added."""
    is_single = abs(number) < 1e5 and float(np.float32(number)) == number
    return str(np.float32(number) if is_single else float(number)).removesuffix(".0")
