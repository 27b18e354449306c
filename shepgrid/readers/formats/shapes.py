"""Points and lines, from WKB or WKT to a table with a row for each vertex."""

import re
import struct
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags
from shepgrid.errors import ShepgridError
from shepgrid.readers.cells.numbers import is_missing
from shepgrid.readers.cells.wkt import LINE_START
from shepgrid.readers.formats.structure import MOST_COLUMNS
from shepgrid.readers.table import Column, Table

MOST_CELLS = 200_000_000
_KINDS = {"point": (0, 4), "line": (1, 2, 5), "polygon": (3, 6)}
_WKB_LINE, _WKB_LINES = 2, 5
_LONE_VERTEX = re.compile(r"\(([^(),]+)\)")
_MEASURED = re.compile(r"\s*\w+?(?<!Z) ?M ?\(", re.I)


def are_of_kind(shapes: NDArray[Any], kind: str) -> Flags:
    return np.isin(shapely.get_type_id(shapes), _KINDS[kind]) & ~shapely.is_empty(shapes)


def check_kinds(shapes: NDArray[Any], table: Table, kinds: tuple[str, ...], fix: str) -> None:
    is_right = np.any([are_of_kind(shapes, kind) for kind in kinds], axis=0)
    if (wrong := np.flatnonzero(~(is_right | shapely.is_empty(shapes) | shapely.is_missing(shapes)))).size:
        kind = shapes[wrong[0]].geom_type.lower()
        raise ShepgridError(f"{table.source}, {table.row_word} {table.rows[wrong[0]]} is a {kind}. {fix}")


def check_field_count(source: str, features: int, fields: int) -> None:
    if fields > MOST_COLUMNS or fields * features > MOST_CELLS:
        raise ShepgridError(
            f"{source}: {features:,} features with {fields:,} fields are over the limit of "
            f"{MOST_COLUMNS:,} fields or {MOST_CELLS:,} cells. Drop the fields that are not needed."
        )


def from_wkb(blobs: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(invalid="ignore"):  # a vertex may be NaN
        shapes = shapely.from_wkb(blobs, on_invalid="ignore")
    for index in np.flatnonzero(shapely.is_missing(shapes)):
        if blobs[index] is not None:
            shapes[index] = shapely.from_wkb(_mended(blobs[index], 0)[0])
    return shapes


def _mended(wkb: bytes, start: int) -> tuple[bytes, int]:
    """The shape at `start`, and where it ends. A line's only vertex is doubled, as GEOS refuses it otherwise."""
    order = "<" if wkb[start] else ">"
    code, count = struct.unpack_from(f"{order}II", wkb, start + 1)
    kind, has_z, end = (code & 0xFFFF) % 1000, code > 1000, start + 9
    if kind == _WKB_LINES:
        parts = [wkb[start:end]]
        for _ in range(count):
            part, end = _mended(wkb, end)
            parts.append(part)
        return b"".join(parts), end
    if kind != _WKB_LINE:
        return wkb[start:], len(wkb)
    stop = end + 8 * (2 + has_z) * count
    if count == 1:
        return wkb[start : start + 5] + struct.pack(f"{order}I", 2) + wkb[end:stop] * 2, stop
    return wkb[start:stop], stop


def from_wkt(table: Table, column: Column) -> NDArray[Any]:
    texts = [_LONE_VERTEX.sub(r"(\1,\1)", cell) if LINE_START.match(cell) else cell for cell in column.cells]
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(np.array([text.strip() for text in texts], object), on_invalid="ignore")
    for index, cell in enumerate(column.cells):
        if shapes[index] is None and not is_missing(cell):
            raise ShepgridError(
                f"{table.place(index, column)}: {cell[:40]!r} is not whole WKT. Correct it, or export the file again."
            )
        if _MEASURED.match(cell):  # before 3.12, GEOS takes a measure for Z
            shapes[index] = shapely.force_2d(shapes[index])
    return shapes


def with_vertices(table: Table, shapes: NDArray[Any], values_needed: bool) -> Table:
    """From a row for each shape to a row for each vertex, with its coordinates as the last columns."""
    if values_needed:
        check_kinds(shapes, table, ("point", "line"), "Give points or lines; polygons can be a --mask.")
    else:
        advice = " For sections along the lines of --at, add --step LENGTH." * bool(are_of_kind(shapes, "line").any())
        check_kinds(shapes, table, ("point",), f"--at and --stations take points only.{advice}")
    has_lines = are_of_kind(shapes, "line").any()
    parts, features = shapely.get_parts(shapes, return_index=True) if has_lines else (shapes, np.arange(len(shapes)))
    coordinates, part_of = shapely.get_coordinates(parts, include_z=True, return_index=True)
    if has_lines and len(coordinates) * len(table.columns) > MOST_CELLS:
        raise ShepgridError(
            f"{table.source}: {len(coordinates):,} vertices with {len(table.columns):,} fields each are over the "
            f"limit of {MOST_CELLS:,} cells. Drop the fields that are not needed."
        )
    # A feature with no geometry is still a row, to be counted as skipped.
    absent = np.setdiff1d(np.arange(len(shapes)), features[part_of])
    owners = np.append(features[part_of], absent)
    order = np.argsort(owners, kind="stable")
    owners, coordinates = owners[order], np.vstack([coordinates, np.full((len(absent), 3), np.nan)])[order]
    lines = np.append(np.where(are_of_kind(parts, "line")[part_of], part_of, -1), np.full(len(absent), -1))[order]

    axes = "xyz" if np.nan_to_num(coordinates[:, 2]).any() else "xy"
    taken = {column.name.casefold() for column in table.columns}
    geometry = [
        Column(f"geometry_{axis}" if axis in taken else axis, coordinates[:, index].copy(), declared_role=axis)
        for index, axis in enumerate(axes)
    ]
    return replace(
        table,
        columns=[*(replace(column, cells=column.cells[owners]) for column in table.columns), *geometry],
        rows=table.rows[owners],
        geometry=geometry[:2],
        lines=lines if has_lines else None,
    )
