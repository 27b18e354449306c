"""The points and lines of a drawing, or its outlines, as fields and shapes."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.shapes import are_of_kind, check_field_count, from_wkb
from shepgrid.readers.formats.vector.cad.entities import FLAGS, LAYER, NAME, TEXT, Drawing, Entity, read_drawing
from shepgrid.readers.table import Column, Table, pick_layer

MOST_DEPTH = 50
_LINES = "LINE", "LWPOLYLINE", "POLYLINE", "SPLINE", "ARC", "CIRCLE", "ELLIPSE"
_ELEVATION = 38
_HEIGHTS = 30, 31, 32, 33, _ELEVATION
_PLACING = 10, 20, 30, 41, 42, 43, 50, 210, 220, 230
"""The codes that say where an insert is, and not how often it repeats."""
_ON_PAPER = 67
_CLOSED, _IN_3D, _MESH, _MESH_VERTEX = 1, 8, 16 | 64, 64
_MARK = "0\nBLOCK\n2\nmark\n0\nPOINT\n8\n0\n10\n0\n20\n0\n30\n0\n0\nENDBLK\n"
_SETTINGS = {"DXF_INLINE_BLOCKS": True, "DXF_MERGE_BLOCK_GEOMETRIES": False, "DXF_FEATURE_LIMIT_PER_BLOCK": -1}


class _Item(NamedTuple):
    line: int
    fields: dict[str, str]


class _Digest:
    """A drawing with only the wanted entities, and only their numbers. Each one's layer is its place among `items`."""

    def __init__(self, drawing: Drawing, source: str, wants_outlines: bool) -> None:
        self._drawing, self._source, self._wants_outlines = drawing, source, wants_outlines
        every = (*drawing.entities, *(each for block in drawing.blocks.values() for each in block.parts))
        self._uses = Counter(each.name for each in every if each.kind == "INSERT")
        self._blocks = [_MARK]
        self._corners: set[tuple[Any, ...]] = set()
        self.items: list[_Item] = []
        self.skipped: dict[str, list[int]] = {}
        entities = "".join(self._written(drawing.entities, "0", 0))
        sections = {"HEADER": "", "BLOCKS": "".join(self._blocks), "ENTITIES": entities}
        self.text = (
            "".join(f"  0\nSECTION\n2\n{name}\n{body}0\nENDSEC\n" for name, body in sections.items()) + "0\nEOF\n"
        )

    def _written(self, entities: list[Entity], outer_layer: str, depth: int) -> Iterator[str]:
        if depth > MOST_DEPTH:
            raise ShepgridError(f"{self._source} has blocks nested over the limit of {MOST_DEPTH} deep. Explode them.")
        for entity in entities:
            own_layer = entity.texts.get(LAYER, "0")
            layer = outer_layer if own_layer == "0" else own_layer
            placing = [pair for pair in entity.numbers if pair[0] in _PLACING]
            if entity.number(_ON_PAPER):
                self.skipped.setdefault("paper-space object", []).append(entity.line)
            elif block := self._group_in(entity):
                body = "".join(self._written(block.parts, layer, depth + 1))
                name = f"group{len(self._blocks)}"
                self._blocks.append(f"{_record('BLOCK', '0', block.numbers, name)}{body}0\nENDBLK\n")
                yield _record("INSERT", "0", placing, name)
            elif entity.kind == "SPLINE" and 10 not in dict(entity.numbers):
                # GDAL needs control points. Without them, the curve is known only where it was fitted.
                yield _record("POLYLINE", self._label(entity, layer), [(FLAGS, _IN_3D | _has_flag(entity, _CLOSED))])
                fitted = ([number for own, number in entity.numbers if own == code] for code in (11, 21, 31))
                for place in zip_longest(*fitted, fillvalue=0.0):
                    yield _record("VERTEX", "0", zip((10, 20, 30), place, strict=True))
                yield "0\nSEQEND\n"
            elif entity.kind in _LINES and not _is_mesh(entity):
                yield _record(entity.kind, self._label(entity, layer), _elevation_first(entity))
                # A 2D polyline has one elevation, in its head, which GDAL does not apply to the vertices.
                level = {30: entity.number(30)} if entity.number(30) and not _has_flag(entity, _IN_3D) else {}
                yield from (_record("VERTEX", "0", (dict(each.numbers) | level).items()) for each in entity.parts)
                yield "0\nSEQEND\n" * (entity.kind == "POLYLINE")
            elif self._wants_outlines or not (entity.kind in ("POINT", "INSERT", "3DFACE") or _is_mesh(entity)):
                self.skipped.setdefault(f"{entity.kind[:40]} object", []).append(entity.line)
            elif entity.kind == "INSERT":
                yield _record("INSERT", self._label(entity, layer), placing, "mark")
            elif entity.kind == "POINT":
                yield _record("POINT", self._label(entity, layer), [pair for pair in placing if pair[0] <= 30])
            else:
                for corner in _corners(entity):
                    if (layer, depth, corner) not in self._corners:  # faces share them
                        self._corners.add((layer, depth, corner))
                        yield _record("POINT", self._label(entity, layer), zip((10, 20, 30), corner, strict=True))

    def _group_in(self, entity: Entity) -> Entity | None:
        """The block that it inserts, if that is a part of the drawing. A symbol is flat, or is used again and again."""
        block = self._drawing.blocks.get(entity.name)
        if entity.kind != "INSERT" or block is None or self._uses[entity.name] > 1:
            return None
        records = (record for each in block.parts for record in (each, *each.parts))
        has_heights = any(number for record in records for code, number in record.numbers if code in _HEIGHTS)
        has_inserts = any(each.kind == "INSERT" for each in block.parts)
        return block if self._wants_outlines or has_heights or has_inserts else None

    def _label(self, entity: Entity, layer: str) -> str:
        fields = {"Layer": layer, "Entity": entity.kind}
        if entity.kind == "INSERT":
            attributes = {each.texts.get(NAME, ""): each.texts.get(TEXT, "") for each in entity.parts}
            fields |= {"Block": entity.texts.get(NAME, "")}
            fields |= {name: text for name, text in attributes.items() if name not in fields}
        self.items.append(_Item(entity.line, fields))
        return str(len(self.items))


def _record(kind: str, layer: str, numbers: Iterable[tuple[int, float]], name: str | None = None) -> str:
    pairs = "".join(f"{code}\n{number:.17g}\n" for code, number in numbers)
    return f"0\n{kind}\n8\n{layer}\n" + (f"2\n{name}\n" if name else "") + pairs


def _elevation_first(entity: Entity) -> list[tuple[int, float]]:
    """GDAL gives it only to the vertices that follow it."""
    return sorted(entity.numbers, key=lambda pair: pair[0] != _ELEVATION)


def _is_mesh(entity: Entity) -> bool:
    return entity.kind == "POLYLINE" and _has_flag(entity, _MESH)


def _has_flag(entity: Entity, bits: int) -> bool:
    return math.isfinite(flags := entity.number(FLAGS)) and bool(int(flags) & bits)


def _corners(entity: Entity) -> list[tuple[float, ...]]:
    """Of a face, which may have three, or of a mesh, which also lists its faces as vertices."""
    if entity.kind == "3DFACE":
        places = [(entity, code) for code, _ in entity.numbers if 10 <= code <= 13]
    else:
        places = [(vertex, 10) for vertex in entity.parts if _has_flag(vertex, _MESH_VERTEX)]
    return [tuple(record.number(code + axis) for axis in (0, 10, 20)) for record, code in places]


def read_cad(file: Opened, options: ReadOptions, kinds: tuple[str, ...]) -> tuple[Table, NDArray[Any]]:
    """All the drawing's layers, unless one is named. Where polygons are wanted, a closed line is one."""
    digest = _Digest(read_drawing(file, options.encoding), file.name, wants_outlines="Polygon" in kinds)
    if not digest.items:
        others = f", only {listed(digest.skipped)}" if digest.skipped else ""
        wanted = "lines" if "Polygon" in kinds else "points or lines"
        raise ShepgridError(f"{file.name} has no {wanted}{others}. Export them as plain points and polylines.")
    labels, shapes = _shapes(digest.text, file.name)
    items = [digest.items[label - 1] for label in labels]
    kept = np.ones(len(items), bool)
    if options.layer is not None:
        layers = [item.fields["Layer"] for item in items]
        kept = np.array(layers) == pick_layer(list(dict.fromkeys(layers)), options.layer, file.name)
    if kinds == ("Polygon",):
        is_closed = are_of_kind(shapes, "line") & _ends_meet(shapes)
        if not (kept & is_closed).any():
            raise ShepgridError(f"{file.name} has no closed polyline. Close the outline, or join its pieces into one.")
        kept &= is_closed
        shapes[kept] = [shapely.Polygon(shapely.get_coordinates(line)) for line in shapes[kept]]
    items = [item for item, is_kept in zip(items, kept, strict=True) if is_kept]
    names = list(dict.fromkeys(name for item in items for name in item.fields))
    check_field_count(file.name, len(items), len(names))
    roles = dict.fromkeys(("Layer", "Entity", "Block"), "flag")
    columns = [
        Column(name, np.array([item.fields.get(name, "") for item in items], object), None, roles.get(name))
        for name in names
    ]
    rows = np.array([item.line for item in items])
    return Table(file.name, columns, rows, "line", skipped=digest.skipped), shapes[kept]


def _ends_meet(lines: NDArray[Any]) -> NDArray[Any]:
    """GDAL's circles close only to within rounding."""
    gaps = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    return (gaps <= 1e-9 * shapely.length(lines)) & (shapely.get_num_points(lines) > 3)


def _shapes(text: str, source: str) -> tuple[list[int], NDArray[Any]]:
    before = {name: pyogrio.get_gdal_config_option(name) for name in _SETTINGS}
    pyogrio.set_gdal_config_options(_SETTINGS)
    try:
        with warnings.catch_warnings(action="ignore"):
            _, _, geometry, (labels,) = pyogrio.raw.read(text.encode(), columns=["Layer"])
        return list(map(int, labels)), shapely.force_3d(from_wkb(geometry))
    except (RuntimeError, ValueError, shapely.errors.ShapelyError):
        raise ShepgridError(
            f"{source} has a line or a curve whose numbers do not fit together. Export it again."
        ) from None
    finally:
        pyogrio.set_gdal_config_options(before)
