"""--barrier and --breakline: a file's lines and polygons, on the map of something else.

What comes out depends on neither the order of the features nor the direction of the lines.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.options import ReadOptions
from shepgrid.options.barriers import Breakline, LineSource
from shepgrid.readers.formats.edges import are_first, edges_of, lengths_of, lines_in, single_parts
from shepgrid.readers.formats.linework import MOST_VERTICES, Linework, read_linework, too_many_vertices
from shepgrid.readers.formats.repair import all_repaired
from shepgrid.readers.formats.shapes import are_of_kind
from shepgrid.readers.placing import Box, Placing
from shepgrid.readers.tables.columns.numeric import read_numbers

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Walls:
    """What some files of --barrier hold."""

    name: str
    lines: Floats
    """The edges of the lines, shape (n, 2, 2): each one's start and end, in order along its line."""
    land: NDArray[Any]
    """Valid polygons that do not overlap."""

    @cached_property
    def edges(self) -> Floats:
        """Of the lines and of the polygons' rings."""
        return _distinct(np.concatenate([self.lines, edges_of(shapely.get_rings(self.land))]))


def read_barriers(files: Iterable[LineSource], crs: "CRS | None", box: Box) -> Walls:
    """In this CRS. `box` is the west, south, east and north of where they are needed."""
    return joined([read_barrier(given, crs, box) for given in files])


def read_barrier(given: LineSource, crs: "CRS | None", box: Box) -> Walls:
    work = read_linework(given, "--barrier")
    placing = Placing(work, crs, box)
    is_line = are_of_kind(work.parts, "line")
    lines = placing.edges(edges_of(_in_order(shapely.force_2d(work.parts[is_line]))))
    polygons, _ = _sound(work, placing.own_turn)
    land = dissolved(placing.polygons(dissolved(polygons)))
    if not (len(polygons) or shapely.length(work.parts[is_line]).any()):
        raise ShepgridError(f"{work.name} has no line with a length, and no polygon with an area. Export it again.")
    return Walls(work.name, _distinct(lines), land)


def joined(each: Sequence[Walls]) -> Walls:
    if len(each) == 1:
        return each[0]
    name = " and ".join(walls.name for walls in each)
    lines = np.concatenate([np.empty((0, 2, 2)), *sorted((walls.lines for walls in each), key=np.ndarray.tobytes)])
    land = np.concatenate([np.empty(0, object), *(walls.land for walls in each)])
    if len(lines) + shapely.get_num_coordinates(land).sum() > MOST_VERTICES:
        raise too_many_vertices(name)
    return Walls(name, _distinct(lines), dissolved(land))


class Valued(NamedTuple):
    """What a file of --breakline holds."""

    name: str
    edges: Floats
    """Shape (n, 2, 3): x, y and the value at each edge's start and end."""
    are_heights: bool
    """Whether the values are the vertices' Z."""


def read_breakline(given: Breakline, crs: "CRS | None", box: Box) -> Valued:
    work = read_linework(given.lines, "--breakline", needs_fields=isinstance(given.value, str))
    placing = Placing(work, crs, box)
    if are_heights := _means_heights(work, given.value):
        edges = edges_of(_in_order(lines_in(work.parts)), include_z=True)
    else:
        edges = edges_of(_in_order(_level_lines(work, _values(work, given.value), placing.own_turn)), include_z=True)
    if not lengths_of(edges).any():
        raise ShepgridError(f"{work.name} has no line with a length, and no polygon with an area. Export it again.")
    if not (is_sound := np.abs(edges[..., 2]) <= 1e30).all():
        x, y, z = edges[~is_sound][0]
        raise ShepgridError(f"{work.name} has the value {z:g} at x = {x:.9g}, y = {y:.9g}. Give that line a true one.")
    return Valued(work.name, _distinct(placing.edges(edges)), are_heights)


def dissolved(polygons: NDArray[Any]) -> NDArray[Any]:
    """Those that meet become one. Most of a coast's islands meet nothing, and are spared the overlay."""
    polygons = _in_order(polygons)
    one, other = shapely.STRtree(polygons).query(polygons)
    one, other = one[one < other], other[one < other]
    # The one with more vertices is prepared, or else a mainland would be searched for each island.
    is_smaller = shapely.get_num_coordinates(polygons[one]) < shapely.get_num_coordinates(polygons[other])
    larger, smaller = np.where(is_smaller, [other, one], [one, other])
    shapely.prepare(polygons[larger])
    do_meet = shapely.intersects(polygons[larger], polygons[smaller])
    meets = np.isin(np.arange(len(polygons)), [one[do_meet], other[do_meet]])
    if not meets.any():
        return polygons
    return _in_order(np.concatenate([polygons[~meets], shapely.get_parts(shapely.union_all(polygons[meets]))]))


def _in_order(shapes: NDArray[Any]) -> NDArray[Any]:
    shapes = shapely.normalize(shapes)
    return shapes[np.unique(shapely.to_wkb(shapes), return_index=True)[1]]


def _distinct(edges: Floats) -> Floats:
    edges = edges[lengths_of(edges) > 0]
    return edges[are_first(edges)]


def _sound(work: Linework, turn: float | None) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """The polygons, made valid, and the part that each is of."""
    chosen = np.flatnonzero(are_of_kind(work.parts, "polygon"))
    mended = all_repaired(work.parts[chosen], turn)
    faults = {
        "Repaired %s of %s (%s), whose outline crosses itself.": [each.was_invalid for each in mended],
        "Took %s of %s (%s) to cross the antimeridian, as an edge spans over 180°.": [
            each.was_wrapped for each in mended
        ],
    }
    for notice, flags in faults.items():
        if len(rows := work.table.rows[np.unique(work.features[chosen[np.array(flags, bool)]])]):
            log.warning(notice, counted(len(rows), "polygon"), work.name, work.table.name_rows(rows))
    polygons, owners = single_parts(np.array([each.shape for each in mended], object))
    has_area = are_of_kind(polygons, "polygon")
    return polygons[has_area], chosen[owners[has_area]]


def _means_heights(work: Linework, value: float | str) -> bool:
    """Many programs write a Z of 0 for lines that have none."""
    if not isinstance(value, str) or value.strip().lower() != "z":
        return False
    heights = shapely.get_coordinates(work.parts, include_z=True)[:, 2]
    if work.table.has(value) and not np.nan_to_num(heights).any():
        return False
    if np.isnan(heights).all():
        fields = f", or one of its fields: {work.table.names()}" if work.table.columns else ""
        raise ShepgridError(f"{work.name} has no Z, and no field of that name. Give a number{fields}.")
    if not heights.any():
        log.warning(
            "The Z of %s is 0 everywhere. If that is not the lines' value, give a number or a field.", work.name
        )
    return True


def _values(work: Linework, value: float | str) -> Floats:
    """For each part."""
    if not isinstance(value, str):
        return np.full(len(work.parts), value)
    table = work.table
    if not table.columns:
        raise ShepgridError(f"{work.name} has no fields, so none is named {value!r}. Give a number, or z.")
    values = read_numbers(table, column := table.find(value, "--breakline"), ReadOptions())[work.features]
    if (is_blank := np.isnan(values)).any():
        raise ShepgridError(
            f"{work.name} has no {column.name!r} in {table.name_rows(table.rows[np.unique(work.features[is_blank])])}. "
            "Give each line its value, or move those that have none to a --barrier."
        )
    return values


def _level_lines(work: Linework, values: Floats, turn: float | None) -> NDArray[Any]:
    """The lines and the outlines, each with its value as Z."""
    is_line = are_of_kind(work.parts, "line")
    lines = [shapely.force_3d(shapely.force_2d(work.parts[is_line]), values[is_line])]
    polygons, owners = _sound(work, turn)
    order = np.argsort(values[owners], kind="stable")
    levels, starts = np.unique(values[owners][order], return_index=True)
    for level, group in zip(levels, np.split(polygons[order], starts[1:]), strict=False):
        lines.append(shapely.force_3d(_shores(group), level))
    return np.concatenate(lines)


def _shores(polygons: NDArray[Any]) -> NDArray[Any]:
    """A lake in several sheets has one shore. An island keeps its own, whether it is a hole or a polygon within."""
    if len(polygons) == 1:
        return shapely.get_rings(polygons)
    filled = shapely.polygons(shapely.get_exterior_ring(polygons))
    is_island = np.isin(np.arange(len(polygons)), shapely.STRtree(polygons).query(filled, "contains_properly")[1])
    outer = shapely.get_rings(dissolved(polygons[~is_island]))
    return np.concatenate([outer, _shores(polygons[is_island])]) if is_island.any() else outer
