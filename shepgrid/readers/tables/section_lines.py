"""The lines of `sample --at`, along which sections run."""

import logging
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.wkt import LINE_START, with_short_lines
from shepgrid.readers.formats.dataframe import read_frame
from shepgrid.readers.formats.detection import read_file
from shepgrid.readers.formats.foreign import refuse_foreign
from shepgrid.readers.formats.opened import Opened, is_markup, start_of
from shepgrid.readers.formats.shapes import are_of_kind, from_wkt
from shepgrid.readers.formats.stated_crs import stated_crs
from shepgrid.readers.formats.text.reader import text_in
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.reshaping import line_column, with_roles
from shepgrid.readers.tables.several.listing import Files, listed_files, opened_part

log = logging.getLogger(__name__)

Features = tuple[Table, NDArray[Any]]
"""The fields, and a shape for each row."""


@dataclass(frozen=True)
class SectionLines:
    fields: Table
    """A row for each line. Its CRS is the lines'."""
    shapes: NDArray[Any]
    wkt_column: str | None = None
    """The column that the shapes were read from. It is no field."""

    def parts(self, line: int) -> list[Floats]:
        """Each part's vertices as x, y and z. z is NaN if the line has none."""
        return [shapely.get_coordinates(part, include_z=True) for part in shapely.get_parts(self.shapes[line])]

    def place(self, line: int) -> str:
        return f"{self.fields.source}, {self.fields.row_word} {self.fields.rows[line]}"


def read_section_lines(source: Any, encoding: str | None) -> SectionLines:
    """From a file, a frame or shapely geometries. Features that are not lines are left out, with a notice."""
    table, shapes = _features(source, ReadOptions(encoding=encoding))
    wkt = line_column(table) if shapes is None else None
    if wkt is not None:
        shapes = from_wkt(table, wkt)
        table = replace(table, columns=[column for column in table.columns if column is not wkt])
        if (other := line_column(table)) is not None:
            raise ShepgridError(f"{table.source} has lines in both {wkt.name!r} and {other.name!r}. Keep one column.")
    if shapes is None or not (is_line := are_of_kind(shapes, "line")).any():
        raise _no_lines(table.source, shapes)
    if not is_line.all():
        log.warning(
            "%s: left out %s with no line (%s).",
            table.source,
            counted((~is_line).sum(), "feature"),
            table.name_rows(table.rows[~is_line]),
        )
    fields = with_roles(table.only(is_line), ReadOptions())
    return SectionLines(fields, shapes[is_line], None if wkt is None else wkt.name)


def geometry_column(frame: Any) -> Any:
    """The label of a frame's column of shapes, if it has one; of several, the active one."""
    names = (name for name, series in frame.items() if series.dtype.name == "geometry")
    return getattr(frame, "active_geometry_name", None) or next(names, None)


def _no_lines(source: str, shapes: NDArray[Any] | None) -> ShepgridError:
    if shapes is not None and are_of_kind(shapes, "polygon").any():
        return ShepgridError(f"{source} has polygons, and --step needs lines. Convert their outlines to lines.")
    return ShepgridError(
        f"{source} has no lines for --step. Give a vector file of lines, or a table with a column such as "
        '"LINESTRING (0 0, 900 400)". For values at points, drop --step.'
    )


def _features(source: Any, options: ReadOptions) -> tuple[Table, NDArray[Any] | None]:
    if hasattr(source, "iloc"):
        return _of_frame(source if source.ndim == 2 else source.to_frame("geometry"))
    if not isinstance(source, str | os.PathLike):
        return _of_geometries(source)
    if isinstance(found := listed_files(source), Files):
        raise UsageError(f"--at {source} is a folder of several files, and --step takes one. Name it, or merge them.")
    with opened_part(found, options) as (file, own):
        assert isinstance(file, Opened)
        refuse_foreign(file)
        if file.format == "vector":
            return _of_vector_file(file, own.layer)
        if file.format not in ("text", "workbook"):
            raise _no_lines(file.name, None)
        bare = _bare_wkt(file, own) if file.format == "text" else None
        return read_file(file, own, values_needed=False) if bare is None else bare, None


def _bare_wkt(file: Opened, options: ReadOptions) -> Table | None:
    """A file of lines alone, perhaps under a heading. As a table, it would be split at their spaces or commas."""
    if not any(map(LINE_START.match, start_of(file.path).splitlines()[:2])):
        return None
    rows = {number: text for number, text in enumerate(text_in(file, options).split("\n"), 1) if text.strip()}
    first = next(iter(rows))
    name = "wkt" if LINE_START.search(rows[first]) else rows.pop(first).strip()
    if not all(with_short_lines(text).strip() == "LINESTRING()" for text in rows.values()):
        return None
    return Table(file.name, [Column(name, np.array(list(rows.values()), object))], np.array(list(rows)), "line")


def _of_frame(frame: Any) -> tuple[Table, NDArray[Any] | None]:
    names = [name for name, series in frame.items() if series.dtype.name == "geometry"]
    table = read_frame(frame.drop(columns=names), values_needed=False)
    if (name := geometry_column(frame)) is None:
        return table, None
    shapes = frame[name].array
    return replace(table, crs=stated_crs(shapes.crs, table.source)), np.array(shapes, object)


def _of_geometries(given: Any) -> Features:
    items = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    if not all(isinstance(item, shapely.Geometry | None) for item in items):
        raise UsageError(f"With step, at takes one path, one frame, or shapely lines, and not {given!r:.60}.")
    return Table("the geometry", [], np.arange(1, len(items) + 1), "item"), np.array(items, object)


def _of_vector_file(file: Opened, layer: str | int | None) -> Features:
    from shepgrid.readers.formats.vector import read_features

    if not is_markup(start_of(file.path)):
        return read_features(file, layer, ("LineString",), needs_fields=False)
    # KML and GPX have a layer for each kind of shape, and pins often mark the ends of a path.
    for name in ("lines", "routes", "tracks") if layer is None else ():
        with suppress(ShepgridError):
            return _with_joined_tracks(*read_features(file, name, ("LineString",), needs_fields=False))
    return _with_joined_tracks(*read_features(file, layer, ("LineString",), needs_fields=False))


def _with_joined_tracks(table: Table, shapes: NDArray[Any]) -> Features:
    """The points of a GPX track or route are read one by one. In their order, they make a line."""
    labels = [column for column in table.columns if column.name in ("track", "route") and column.declared_role == "id"]
    if not labels or not (is_placed := are_of_kind(shapes, "point")).any():
        return table, shapes
    table = replace(table, columns=labels).only(is_placed)
    names = table.columns[0].cells
    is_first = np.append(True, names[1:] != names[:-1])
    tracks = np.split(shapely.get_coordinates(shapes[is_placed]), np.flatnonzero(is_first)[1:])
    lines = [shapely.LineString(track if len(track) > 1 else track[[0, 0]]) for track in tracks]
    return table.only(is_first), np.array(lines, object)
