"""From shapes as files have them to valid polygons."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from shepgrid.arrays import Floats, Indices
from shepgrid.core.threads import Threads
from shepgrid.readers.formats.shapes import are_of_kind

_BATCH = 100_000  # vertices that a thread checks at once


class Repaired(NamedTuple):
    shape: Any
    was_invalid: bool
    was_wrapped: bool
    """Whether an edge jumped from one side of a lon/lat map to the other."""


def polygons_in(shape: Any) -> Iterator[Any]:
    if shape is None or shape.is_empty:
        return
    if shape.geom_type == "Polygon":
        yield shape
    for part in getattr(shape, "geoms", ()):
        yield from polygons_in(part)


def polygons_of(shapes: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """The `polygons_in` many shapes at once, and the shape that each is of."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    is_polygon = are_of_kind(parts, "polygon")
    return parts[is_polygon], owners[is_polygon]


def repaired(shape: Any, turn: float | None) -> Repaired:
    """Part by part, or else what two parts share would become a hole. `turn` is 360 degrees, on a lon/lat map."""
    given = [shapely.force_2d(part) for part in polygons_in(shape)]
    parts = [_unwrapped(part, turn) if turn and _is_wrapped(part, turn) else part for part in given]
    was_wrapped = any(part is not own for part, own in zip(parts, given, strict=True))
    return Repaired(united(parts), not shapely.is_valid(parts).all(), was_wrapped)


def all_repaired(shapes: NDArray[Any], turn: float | None, threads: Threads | None = None) -> list[Repaired]:
    firsts = np.flatnonzero(np.diff(np.cumsum(shapely.get_num_coordinates(shapes)) // _BATCH)) + 1
    batches = (threads or Threads()).map(lambda some: _batch_repaired(some, turn), np.split(shapes, firsts))
    return [each for batch in batches for each in batch]


def _batch_repaired(shapes: NDArray[Any], turn: float | None) -> list[Repaired]:
    """Most shapes are sound, and those are found all at once."""
    west, _, east, _ = shapely.bounds(shapes).T
    is_sound = are_of_kind(shapes, "polygon") & shapely.is_valid(shapes)
    if turn:
        is_sound &= east - west <= turn / 2
    return [
        Repaired(shape, False, False) if sound else repaired(shape, turn)
        for shape, sound in zip(shapely.force_2d(shapes), is_sound, strict=True)
    ]


def united(shapes: list[Any]) -> Any:
    parts = [part for shape in shapes for part in polygons_in(shapely.make_valid(shape))]
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def in_every_turn(shape: Any, turn: float) -> Any:
    return united([translate(shape, shift) for shift in (-turn, 0, turn)])


def _is_wrapped(polygon: Any, turn: float) -> bool:
    """An edge goes the short way round, unless it spans the whole map, as those of a zone or a polar cap do."""
    jumps = np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))
    jumps = jumps[jumps > turn / 2]
    return bool(len(jumps)) and not (np.allclose(jumps, turn) and polygon.is_valid)


def _unwrapped(polygon: Any, turn: float) -> Any:
    shell, *holes = (_enclosed(shapely.get_coordinates(ring), turn) for ring in shapely.get_rings(polygon))
    return united([shell]).difference(in_every_turn(united(holes), turn)) if holes else shell


def _enclosed(ring: Floats, turn: float) -> Any:
    """A ring that goes once around the globe encloses the nearer pole."""
    x, y = np.unwrap(ring[:, 0], period=turn), ring[:, 1]
    if abs(x[-1] - x[0]) > turn / 2:
        pole = np.copysign(turn / 4, y.mean())
        x, y = np.append(x, [x[-1], x[0]]), np.append(y, [pole, pole])
    else:
        x[-1] = x[0]
    return shapely.Polygon(np.column_stack([x, y]))
