"""Areas cut by the polygons of --mask.

An overlay costs as much as both of its shapes. So only the areas that the mask's outline meets are overlaid, and each
with only the part of the mask that is near it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.threads import Threads
from shepgrid.gridding.areas.route import route_through
from shepgrid.readers.formats.repair import polygons_of

_FEW_AREAS = 16
_WINDOWS = 16
"""How many a part of the mask is divided into, if more than a few areas cross it."""
_MARGIN = 0.01  # of a window, so that its sides touch none of its areas


def inside_and_outside(shapes: NDArray[Any], mask: Any, threads: Threads) -> tuple[NDArray[Any], NDArray[Any]]:
    """What each shape has within the mask, and beyond it. Either may be None, or have lines and points too."""
    shapely.prepare(mask)
    is_met, is_within = shapely.intersects(mask, shapes), shapely.contains_properly(mask, shapes)
    inside, outside = np.where(is_within, shapes, np.array(None)), np.where(is_met, np.array(None), shapes)

    def overlaid(group: tuple[Indices, Any]) -> tuple[Indices, NDArray[Any], NDArray[Any]]:
        chosen, near = group
        return chosen, shapely.intersection(shapes[chosen], near), shapely.difference(shapes[chosen], near)

    if (crossed := np.flatnonzero(is_met & ~is_within)).size:
        for chosen, within, beyond in threads.map(overlaid, _groups(shapely.bounds(shapes), crossed, mask)):
            inside[chosen], outside[chosen] = within, beyond
    return inside, outside


def _groups(bounds: Floats, chosen: Indices, mask: Any) -> Iterator[tuple[Indices, Any]]:
    """The chosen areas, a few neighbours at a time, each time with a part of the mask that no other thread has."""
    if len(chosen) <= _FEW_AREAS:
        yield chosen, mask
        return
    neighbours = chosen[route_through(bounds[chosen, :2] + bounds[chosen, 2:])]
    for some in np.array_split(neighbours, _WINDOWS):
        low, high = bounds[some, :2].min(axis=0), bounds[some, 2:].max(axis=0)
        margin = _MARGIN * (high - low)
        near = shapely.intersection(mask, shapely.box(*(low - margin), *(high + margin)))
        yield from _groups(bounds, some, shapely.MultiPolygon(list(polygons_of(np.array([near]))[0])))
