"""Taking lines and polygons to another map, on which they must keep their course, and their inside."""

import logging
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.projection.crs import crs_label, full_turn, reprojection, same_crs, unit_size
from shepgrid.projection.lengths import METRES_PER_DEGREE
from shepgrid.readers.formats.edges import are_whole, divided, edges_of, lengths_of, lines_in, on_globe, single_parts
from shepgrid.readers.formats.linework import Linework, fitting_crs
from shepgrid.readers.formats.repair import all_repaired, in_every_turn, repaired
from shepgrid.readers.formats.shapes import are_of_kind

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

Box = tuple[float, float, float, float]
"""West, south, east and north."""

_LONGEST = 0.02
"""Degrees, or as long on the ground. Such an edge is straight to a decimetre or so on any map."""
_MOST_ADDED = 500_000  # vertices
_RADII = 80, 60, 45, 30, 20, 12, 8, 4, 2, 1
"""Degrees about the box, to the widest of which the world's coasts are cut if the map cannot hold them all."""


def middle_longitude(box: Box, turn: float) -> float:
    """That of the lon/lat map on which the box is whole: 0, or half a turn. What is placed lies on that map."""
    west, _, east, _ = box
    is_near_seam = np.floor((west - turn / 72) / turn + 0.5) != np.floor((east + turn / 72) / turn + 0.5)
    return turn / 2 if is_near_seam and east - west < turn * 0.75 else 0.0


class Placing:
    def __init__(self, work: Linework, crs: "CRS | None", box: Box) -> None:
        own = fitting_crs(work.table.crs or crs, work.parts, work.name, may_have_none=crs is None)
        if crs is not None and work.table.crs is None:
            log.warning("%s has no CRS, so it is taken to be in the map's, %s.", work.name, crs_label(crs))
        elif crs is None and own is not None:
            log.warning("The map has no CRS, so the coordinates of %s are taken as they stand.", work.name)
        own = None if crs is None else own
        self._name, self._own, self._crs = work.name, own, crs
        self.own_turn, self._turn = full_turn(own), full_turn(crs)
        self._middle = middle_longitude(box, self._turn) if self._turn else 0.0
        self._is_moved = not same_crs(own, crs)
        self._convert = reprojection(own, crs)
        self._longest = np.inf
        self._window = None
        if own is not None and (self._is_moved or self._turn):
            longest = _LONGEST * (1 if own.is_geographic else METRES_PER_DEGREE) / unit_size(own)
            self._longest = max(longest, shapely.length(work.parts).sum() / _MOST_ADDED)
        if self._is_moved and not self._fits(edges_of(lines_in(work.parts))):
            self._window = self._widest_window(box)

    def edges(self, edges: Floats) -> Floats:
        if np.isinf(self._longest):
            return edges
        edges = self._short(on_globe(edges, self.own_turn) if self.own_turn else edges)
        if self._window is not None:
            edges = edges[shapely.intersects_xy(self._window, *edges[:, 0, :2].T)]
        edges[..., :2] = self._moved(edges[..., :2])
        if self._turn:
            x = edges[..., 0]
            x[:, 1] -= self._turn * np.round((x[:, 1] - x[:, 0]) / self._turn)
            x -= self._turn * np.round((x.mean(axis=1, keepdims=True) - self._middle) / self._turn)
        return edges

    def polygons(self, polygons: NDArray[Any]) -> NDArray[Any]:
        """Valid ones, which may meet."""
        if np.isinf(self._longest) or not len(polygons):
            return polygons
        if self._window is not None:
            polygons = polygons[shapely.intersects(self._window, polygons)]
            is_cut = ~shapely.covers(self._window, polygons)
            polygons[is_cut] = shapely.intersection(polygons[is_cut], self._window)
        polygons = shapely.segmentize(_polygons_in(polygons), self._longest)
        if self._is_moved:
            moved = all_repaired(shapely.transform(polygons, self._moved), self._turn)
            polygons = np.array([each.shape for each in moved], object)
        polygons = _polygons_in(polygons)
        if self._turn is None:
            return polygons
        return shapely.segmentize(self._on_one_turn(polygons, self._turn), self._longest_degrees(self._turn))

    def _longest_degrees(self, turn: float) -> float:
        """Of the edges that cutting at the seam adds, which are within land, and need only keep to their meridian."""
        return max(turn / 360, self._longest if self.own_turn else 0.0)

    def _on_one_turn(self, polygons: NDArray[Any], turn: float) -> NDArray[Any]:
        west, _, east, _ = shapely.bounds(polygons).T
        is_on = (west >= self._middle - turn / 2) & (east <= self._middle + turn / 2)
        frame = shapely.box(self._middle - turn / 2, -turn, self._middle + turn / 2, turn)
        others = [translate(polygon, shift) for polygon in polygons[~is_on] for shift in (-turn, 0, turn)]
        return np.concatenate([polygons[is_on], _polygons_in(shapely.intersection(np.array(others, object), frame))])

    def _short(self, edges: Floats) -> Floats:
        return divided(edges, np.ceil(lengths_of(edges) / self._longest).astype(np.int64))

    def _moved(self, places: Floats) -> Floats:
        return np.stack(self._convert(places[..., 0], places[..., 1]), axis=-1)

    def _fits(self, edges: Floats) -> bool:
        """Whether each edge has an image that is in one piece, and from which it comes back."""
        edges = self._short(edges[lengths_of(edges) > 1e-3 * self._longest])
        middles = edges.mean(axis=1)
        start, middle, end = self._moved(np.stack([edges[:, 0], middles, edges[:, 1]]))
        if self._turn:  # the globe has room for anything
            return bool(np.isfinite([start, middle, end]).all())
        misses = np.column_stack(reprojection(self._crs, self._own)(*middle.T)) - middles
        if self.own_turn:
            misses[:, 0] -= self.own_turn * np.round(misses[:, 0] / self.own_turn)
        return bool((are_whole(start, middle, end) & (np.hypot(*misses.T) < self._longest)).all())

    def _widest_window(self, box: Box) -> Any:
        """A disc about the box, on the file's own map, that the wanted map can hold."""
        from pyproj import Geod

        west, south, east, north = box
        x = np.array([(west + east) / 2, west, east, east, west])
        y = np.array([(south + north) / 2, south, south, north, north])
        x, y = reprojection(self._crs, self._own)(x, y)
        for radius in _RADII if np.isfinite([x, y]).all() else ():
            if turn := self.own_turn:
                starts = np.full(360, x[0] * 360 / turn), np.full(360, y[0] * 360 / turn)
                ring = Geod(ellps="WGS84").fwd(*starts, np.arange(360.0), np.full(360, radius * METRES_PER_DEGREE))[:2]
                disc = shapely.Polygon(np.column_stack(ring) * turn / 360)
                window = in_every_turn(repaired(disc, turn).shape, turn)
                rim = on_globe(edges_of(disc.exterior), turn)
            else:
                window = shapely.Point(x[0], y[0]).buffer(radius / _LONGEST * self._longest)
                rim = edges_of(window.exterior)
            if not shapely.intersects_xy(window, x, y).all():
                break
            if self._fits(rim):
                shapely.prepare(window)
                return window
        raise ShepgridError(
            f"{self._name} has lines with no place on the map, {crs_label(self._crs)}. Check the CRS of each, or clip "
            "the lines to the region, as with `ogr2ogr -clipsrc`."
        )


def _polygons_in(shapes: NDArray[Any]) -> NDArray[Any]:
    parts, _ = single_parts(shapes)
    return parts[are_of_kind(parts, "polygon")]
