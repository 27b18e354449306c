"""The features of a file of lines and polygons, as they stand in it."""

import logging
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError, counted
from shepgrid.options import ReadOptions
from shepgrid.options.barriers import LineSource, Shapes
from shepgrid.paths import file_and_part
from shepgrid.projection.crs import full_turn
from shepgrid.readers.cells.numbers import is_missing
from shepgrid.readers.formats.blanking import read_blanking
from shepgrid.readers.formats.detection import opened, read_file
from shepgrid.readers.formats.edges import single_parts
from shepgrid.readers.formats.encodings import decode
from shepgrid.readers.formats.foreign import refuse_foreign
from shepgrid.readers.formats.opened import Opened, is_markup, start_of
from shepgrid.readers.formats.shapes import are_of_kind, from_wkt
from shepgrid.readers.table import Column, Table, pick_layer

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

MOST_VERTICES = 5_000_000
_MOST_BYTES = 200 * MOST_VERTICES
"""No format spends this much on a vertex, so a larger file is refused unread, unless it has layers to choose from."""
_WKT = re.compile(
    r"GEOMETRYCOLLECTION *Z?M? *\([-+.,()\w ]*\)|(?:MULTI)?(?:POINT|LINESTRING|POLYGON) *Z?M? *\([-+.,()\dE ]*\)", re.I
)
_PLACEHOLDER = "LINESTRING({})"


class Linework(NamedTuple):
    name: str
    """The flag with its file."""
    table: Table
    parts: NDArray[Any]
    """Single lines and polygons."""
    features: NDArray[np.int64]
    """The table's row for each part."""


def too_many_vertices(name: str) -> ShepgridError:
    return ShepgridError(
        f"{name} has over the limit of {MOST_VERTICES:,} vertices. Clip the lines to the region, or simplify them, "
        "as with `ogr2ogr -clipsrc` or `-simplify`."
    )


def read_linework(given: LineSource, flag: str, needs_fields: bool = False) -> Linework:
    name = f"{flag} {given}"
    table, shapes = _of_objects(given) if isinstance(given, Shapes) else _of_file(given, name, needs_fields)
    if shapely.get_num_coordinates(shapes).sum() > MOST_VERTICES:
        raise too_many_vertices(name)
    parts, features = single_parts(shapes)
    is_wanted = are_of_kind(parts, "line") | are_of_kind(parts, "polygon")
    if (is_point := are_of_kind(parts, "point")).any():
        raise ShepgridError(
            f"{name} has {counted(is_point.sum(), 'point')} ({table.name_rows(table.rows[features[is_point]])}), "
            f"and {flag} takes only lines and polygons. Join the points into lines, or remove them."
        )
    if not is_wanted.any():
        raise ShepgridError(f"{name} has no lines or polygons. Export it again.")
    if len(lacking := np.setdiff1d(np.arange(len(shapes)), features[is_wanted])):
        where = table.name_rows(table.rows[lacking])
        log.warning(
            "Skipped %s of %s (%s), whose geometry is null or malformed.", counted(len(lacking), "feature"), name, where
        )
    return Linework(name, table, parts[is_wanted], features[is_wanted])


def fitting_crs(crs: "CRS | None", shapes: NDArray[Any], name: str, may_have_none: bool) -> "CRS | None":
    """The CRS that a file states, if its vertices can be in it."""
    vertices = shapely.get_coordinates(shapes)
    if not np.isfinite(vertices).all():
        raise ShepgridError(f"{name} has a vertex that is not a number. Export it again.")
    if (turn := full_turn(crs)) and (np.abs(vertices) > (1.5 * turn, turn / 4 * (1 + 1e-9))).any():
        if may_have_none:
            return None  # GeoJSON that names no CRS claims lon/lat
        raise ShepgridError(
            f"{name} has no CRS that fits: it is read as lon/lat, but reaches x = {np.abs(vertices[:, 0]).max():.7g}, "
            f"y = {np.abs(vertices[:, 1]).max():.7g}. Check the order of x and y, or set it with `ogr2ogr -a_srs`."
        )
    return crs


def _of_objects(given: Shapes) -> tuple[Table, NDArray[Any]]:
    if isinstance(given.content, list):
        return Table(repr(given), [], np.arange(len(given.content)), "index"), np.array(given.content, object)
    from shepgrid.readers.formats.polygons import frame_features

    return frame_features(given.content, repr(given))


def _of_file(given: Any, name: str, needs_fields: bool) -> tuple[Table, NDArray[Any]]:
    path, layer = file_and_part(given)
    with opened("-" if given == "-" else path) as file:
        refuse_foreign(file, but_rasters=True)
        start = start_of(file.path)
        if file.path.stat().st_size > _MOST_BYTES and not start.startswith("SQLite"):
            raise too_many_vertices(name)
        if file.format == "vector":
            from shepgrid.readers.formats.vector import read_features

            if layer is None and len(layers := _layers_of_lines(file, start)) > 1:
                pick_layer(layers, None, file.name)
            return read_features(file, layer, ("Polygon", "LineString"), needs_fields)
        if file.format == "workbook":
            return _of_table(read_file(file, ReadOptions(layer=layer), values_needed=False), name)
        if file.format == "text" and ".bln" in [suffix.lower() for suffix in (*path.suffixes, file.path.suffix)]:
            return read_blanking(decode(file.path.read_bytes(), file.name, None), file.name)
        if file.format == "text" and re.search("POINT|LINESTRING|POLYGON", start, re.I):
            return _of_wkt(decode(file.path.read_bytes(), file.name, None), file.name, name)
    raise _no_shapes(name)


def _no_shapes(name: str) -> ShepgridError:
    return ShepgridError(
        f"{name} has no lines or polygons. Give a vector file (shapefile, GeoPackage, GeoJSON, KML, DXF), "
        "a table with a column of WKT, or Surfer's .bln."
    )


def _layers_of_lines(file: Opened, start: str) -> list[str]:
    """Both lines and polygons count, so neither may be taken in the other's place. A fault is left to the reader."""
    with suppress(RuntimeError, ValueError), warnings.catch_warnings(action="ignore"):
        if start.startswith("SQLite"):
            import pyogrio

            layers = pyogrio.list_layers(file.path if file.path.suffix == ".gpkg" else file.path.read_bytes())
            return [name for name, kind in layers if kind and "Point" not in kind]
        if is_markup(start):
            from shepgrid.readers.formats.vector.markup.tree import parse

            tags = {element.tag for element in parse(file, None).iter()}
            return [name for name, tag in (("lines", "LineString"), ("polygons", "Polygon")) if tag in tags]
    return []


def _of_wkt(text: str, source: str, name: str) -> tuple[Table, NDArray[Any]]:
    """The shapes are set aside while the table is split, so their commas need no quotes and their length no limit."""
    from shepgrid.readers.formats.text.reader import parse_text

    texts: dict[str, str] = {}

    def set_aside(match: re.Match[str]) -> str:
        texts[key := _PLACEHOLDER.format(len(texts))] = match[0]
        return key

    text = _WKT.sub(set_aside, text)
    if not texts:
        raise _no_shapes(name)
    table = parse_text(text, source)
    columns = [
        replace(column, cells=np.array([texts.pop(cell.strip(), cell) for cell in column.text()], object))
        for column in table.columns
    ]
    if texts:
        raise ShepgridError(
            f"{name}: {next(iter(texts.values()))[:40]!r} is not alone in a cell of the table. Give each row one shape."
        )
    return _of_table(replace(table, columns=columns), name)


def _of_table(table: Table, name: str) -> tuple[Table, NDArray[Any]]:
    def holds_shapes(column: Column) -> bool:
        return column.is_text and any(_WKT.match(cell.strip()) for cell in column.cells)

    def holds_points(column: Column) -> bool:
        return all(is_missing(cell) or cell.strip().upper().startswith("POINT") for cell in column.cells)

    columns = sorted(filter(holds_shapes, table.columns), key=holds_points)
    if not columns:
        raise _no_shapes(name)
    if columns[1:] and not holds_points(columns[1]):
        raise ShepgridError(f"{name} has shapes in both {columns[0].name!r} and {columns[1].name!r}. Keep one column.")
    fields = [column for column in table.columns if column is not columns[0]]
    return replace(table, columns=fields), from_wkt(table, columns[0])
