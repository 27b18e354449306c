"""The notices of lines that change nothing, and of the parts of the map that they leave without data."""

import logging
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import counted
from shepgrid.gridding.barriers.plane import Plane, are_inside, polylines
from shepgrid.readers.barriers import Walls

log = logging.getLogger(__name__)

_NEAR, _WITHIN_SIGHT = 0.1, 1.0
"""Beyond the stations' box, as shares of its size."""
_SLIVER = 1e-4  # of the network's size: the side of a square that no grid would show
_FIRST_TRIED = 32  # stations. One of them is mostly in the compartment, and then the rest need not be tried


def note_if_far(name: str, edges: Floats, plane: Plane) -> None:
    if not plane.size or _are_within_sight(edges, plane).any():
        return
    where = "no part of it is on their map"
    if len(edges):
        where = "it covers x {:.7g} to {:.7g}, y {:.7g} to {:.7g}".format(*_spans(edges[..., :2].reshape(-1, 2)))
    log.warning(
        "No line of %s is near the stations: %s, and they cover x %.7g to %.7g, y %.7g to %.7g. Check the CRS of each.",
        *(name, where, *_spans(plane.stations)),
    )


def note_empty_compartments(walls: Walls, breaklines: Floats, stations: Floats, plane: Plane) -> None:
    near = plane.around(_NEAR)
    faces = _faces(walls, breaklines, plane)
    faces = faces[shapely.intersects(faces, near) & (shapely.area(faces) > (_SLIVER * plane.size) ** 2)]
    faces = faces[~are_inside(shapely.get_coordinates(shapely.point_on_surface(faces)), walls.land)]
    if len(faces) and len(breaklines):
        middles = shapely.STRtree(shapely.points(breaklines[..., :2].mean(axis=1)))
        faces = np.delete(faces, middles.query(faces, "dwithin", plane.tolerance)[0])
    places = plane.places(stations)
    places = places[np.argsort(places[:, 0], kind="stable")]
    empty = [face for face in faces if not _holds_any(face, places)]
    what = []
    if empty:
        largest = shapely.get_coordinates(shapely.point_on_surface(max(empty, key=shapely.area)))[0]
        where = f"{'the largest ' * (len(empty) > 1)}at {plane.in_words(largest)}"
        what.append(f"{counted(len(empty), 'compartment')} with no station ({where})")
    if polygons := int(shapely.intersects(walls.land, near).sum()):
        what.append(f"the inside of {counted(polygons, 'polygon')}")
    if what:
        log.log(
            logging.WARNING if empty else logging.INFO,
            "Near the data, %s leaves as nodata %s.",
            walls.name,
            " and ".join(what),
        )


def _faces(walls: Walls, breaklines: Floats, plane: Plane) -> NDArray[Any]:
    """What the lines enclose. An island that meets no line and has no lake parts nothing from anything."""
    lines = np.concatenate([polylines(edges[_are_within_sight(edges, plane)]) for edges in (walls.lines, breaklines)])
    land = walls.land[shapely.intersects(walls.land, plane.around(_WITHIN_SIGHT))]
    does_part = shapely.get_num_interior_rings(land) > 0
    does_part[shapely.STRtree(lines).query(land, "intersects")[0]] = True
    noded = shapely.union_all(np.concatenate([lines, shapely.get_rings(land[does_part])]))
    return shapely.get_parts(shapely.polygonize([noded]))


def _are_within_sight(edges: Floats, plane: Plane) -> Flags:
    low, high = np.reshape(plane.around(_WITHIN_SIGHT).bounds, (2, 2))
    start, end = edges[:, 0, :2], edges[:, 1, :2]
    return np.all((np.maximum(start, end) >= low) & (np.minimum(start, end) <= high), axis=1)


def _holds_any(face: Any, places: Floats) -> bool:
    """The places are sorted by x."""
    west, south, east, north = face.bounds
    places = places[np.searchsorted(places[:, 0], west) : np.searchsorted(places[:, 0], east)]
    places = places[(places[:, 1] > south) & (places[:, 1] < north)]
    return any(
        shapely.contains_xy(face, *some.T).any() for some in (places[:: len(places) // _FIRST_TRIED + 1], places)
    )


def _spans(places: Floats) -> list[float]:
    return [float(end) for axis in places.T for end in (axis.min(), axis.max())]
