"""The stations that have no side of a barrier to be on, and the polygons that prove to be the water."""

import logging
from collections.abc import Sequence

import numpy as np
import shapely

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.barriers.plane import Plane, are_inside
from shepgrid.gridding.lines import index_among, place_keys
from shepgrid.points import Dataset, Points
from shepgrid.readers.barriers import Walls
from shepgrid.readers.formats.edges import edges_of, on_globe

log = logging.getLogger(__name__)

_IN_WATER = 0.9  # of the stations


def with_water_outlined(walls: Walls, plane: Plane) -> Walls:
    """Polygons that hold nearly all the stations are no land."""
    count = int(are_inside(plane.places(plane.stations), walls.land).sum())
    if count <= _IN_WATER * len(plane.stations):
        return walls
    log.warning(
        "The polygons of %s hold %s of the %s, so they are taken for the water, and their outlines for the barrier.",
        *(walls.name, f"{count:,}", counted(len(plane.stations), "station")),
    )
    shores = edges_of(shapely.get_rings(walls.land))
    shores = on_globe(shores, plane.turn, plane.middle) if plane.turn else shores
    return Walls(walls.name, np.concatenate([walls.lines, shores]), walls.land[:0])


def off_barriers(variables: Sequence[Points], walls: Walls, breaklines: Floats, plane: Plane) -> list[Points]:
    """Without those on a barrier or on land. One on a breakline has its value, even where that is a coast too."""
    stations = Dataset(variables, None, {}).distinct_stations()
    places, edges = plane.places(stations), walls.edges
    is_on = plane.are_on(places, edges)
    is_inside = are_inside(places, walls.land) & ~is_on
    is_on[is_on] = ~plane.are_on(places[is_on], breaklines)
    if not (is_out := is_on | is_inside).any():
        return list(variables)
    keys = place_keys(stations[is_out])
    indices = [index_among(keys, points.coordinates) for points in variables]

    def named(chosen: Flags) -> str:
        rows = [np.append(chosen[is_out], False)[index] for index in indices]
        points, own = max(zip(variables, rows, strict=True), key=lambda each: each[1].sum())
        return points.name_rows(own)

    what = []
    if is_on.any():
        what.append(f"{counted(is_on.sum(), 'station')} exactly on a line ({named(is_on)})")
    if is_inside.any():
        distance = plane.greatest_distance(places[is_inside], edges_of(shapely.get_rings(walls.land)))
        up_to = "up to " * int(is_inside.sum() > 1)
        what.append(f"{counted(is_inside.sum(), 'station')} {up_to}{distance} inside a polygon ({named(is_inside)})")
    where = f"{' and '.join(what)} of {walls.name}"
    kept = [points.take(index < 0) for points, index in zip(variables, indices, strict=True)]
    for points in kept:
        if not len(points):
            raise ShepgridError(
                f"{points.source} has {where}, and no other reading of {points.quantity.name!r}. Check the files and "
                "their CRS. Lines along which the value is known are a --breakline."
            )
    log.warning("%s: left out %s. To keep one, move it to the side that it belongs to.", variables[0].source, where)
    return kept
