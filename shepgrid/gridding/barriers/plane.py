"""The points' own map, on which the lines are straight, and what counts as being on one."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.errors import ShepgridError
from shepgrid.gridding.notices.overshoots import place_in_words
from shepgrid.points import Dataset
from shepgrid.projection.crs import full_turn, unit_size
from shepgrid.projection.space import Space, longitude_span
from shepgrid.readers.formats.edges import chained, lengths_of
from shepgrid.readers.placing import Box, middle_longitude

_ON_LINE = 1e-7  # of the network's size
_ROUNDING = 1e-14  # of the coordinates
_WIDEST = 100.0
"""Degrees from the network's centre. The core's chart is stereographic, and stretches without end beyond."""
_FIRST_SQUARES = 16  # along each side, in the search for the place that is farthest from a line
_CELLS = 1024  # along each side of the sieve


class Touches(NamedTuple):
    """Places that are on edges. A place may be on several."""

    places: Indices
    edges: Indices
    shares: Floats
    """How far along the edge."""

    def take(self, chosen: Indices) -> "Touches":
        return Touches(self.places[chosen], self.edges[chosen], self.shares[chosen])


class Plane:
    def __init__(self, dataset: Dataset) -> None:
        self.crs = dataset.variables[0].crs
        self.turn = full_turn(self.crs)
        self.space = Space(self.crs, 2)
        self.stations = dataset.distinct_stations()
        (west, south), (east, north) = self.stations.min(axis=0), self.stations.max(axis=0)
        self.middle = 0.0
        if self.turn:
            self._check_chart(dataset.variables[0].source)
            west, east = longitude_span(self.stations[:, 0], self.turn)
            self.middle = middle_longitude((west, south, east, north), self.turn)
            shift = self.turn * round(((west + east) / 2 - self.middle) / self.turn)
            west, east = west - shift, east - shift
        self.box: Box = float(west), float(south), float(east), float(north)
        self.size = float(max(east - west, north - south))
        self.tolerance = _ON_LINE * self.size + _ROUNDING * (float(np.abs(self.box).max()) or 1.0)

    def _check_chart(self, source: str) -> None:
        directions = self.space.positions(self.stations)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        centre = directions.mean(axis=0)
        if (directions @ centre).min() <= np.cos(np.radians(_WIDEST)) * np.linalg.norm(centre):
            raise ShepgridError(
                f"The stations of {source} reach over {_WIDEST:g}° from their centre, the limit for --barrier and "
                "--breakline. Grid each ocean or continent in a run of its own."
            )

    def places(self, coordinates: Floats) -> Floats:
        """Longitudes are taken to the turn that the lines are on."""
        places = coordinates[:, :2].copy()
        if self.turn:
            places[:, 0] -= self.turn * np.round((places[:, 0] - self.middle) / self.turn)
        return places

    def around(self, margin: float) -> Any:
        """The stations' box, grown by this share of its size on each side."""
        room = margin * self.size + self.tolerance
        return shapely.box(*np.add(self.box, [-room, -room, room, room]))

    def widths(self, edges: Floats) -> Floats:
        """How near to each edge a place is on it. In lon/lat that covers its bend on the core's chart."""
        bends = 0.0 if self.turn is None else np.square(lengths_of(edges)) * np.pi / 2 / self.turn
        return np.broadcast_to(self.tolerance + bends, len(edges))

    def touches(self, places: Floats, edges: Floats) -> Touches:
        widths = self.widths(edges)
        near = _sifted(places, edges, widths)
        if not len(near):
            return Touches(near, near, np.empty(0))
        edge, index = shapely.STRtree(shapely.points(places[near])).query(segments(edges), "dwithin", widths)
        order = np.lexsort((edge, index))
        edge, place = edge[order], near[index[order]]
        return Touches(place, edge, shares_along(edges[edge], places[place]))

    def are_on(self, places: Floats, edges: Floats) -> Flags:
        return np.bincount(self.touches(places, edges).places, minlength=len(places)) > 0

    def in_words(self, place: Floats) -> str:
        return place_in_words(place[:2].tolist(), self.crs, ())

    def greatest_distance(self, places: Floats, edges: Floats) -> str:
        """From any of the places to its nearest edge, with its unit."""
        tree = shapely.STRtree(segments(edges))
        places = _maybe_farthest(places, tree)
        index, edge = tree.query_nearest(shapely.points(places), all_matches=False)
        feet = along(edges[edge], shares_along(edges[edge], places[index]))[:, :2]
        distance = np.linalg.norm(self.space.positions(feet) - self.space.positions(places[index]), axis=1).max()
        if self.crs is None:
            return f"{distance:.3g}"
        metres = distance if self.turn else distance * unit_size(self.crs)
        return f"{metres:.3g} m" if metres < 999 else f"{metres / 1000:,.1f} km"


def segments(edges: Floats) -> NDArray[Any]:
    return shapely.linestrings(edges[..., :2]) if len(edges) else np.empty(0, object)


def polylines(edges: Floats) -> NDArray[Any]:
    """As few shapes as will hold the edges."""
    vertices, is_joined = chained(edges[..., :2])
    return (
        shapely.linestrings(vertices, indices=np.cumsum(~is_joined) - ~is_joined) if len(edges) else np.empty(0, object)
    )


def shares_along(edges: Floats, places: Floats) -> Floats:
    """How far along each edge its place is nearest."""
    course = edges[:, 1, :2] - edges[:, 0, :2]
    return np.clip(((places - edges[:, 0, :2]) * course).sum(axis=1) / np.square(course).sum(axis=1), 0, 1)


def along(edges: Floats, shares: Floats) -> Floats:
    return edges[:, 0] + shares[:, None] * (edges[:, 1] - edges[:, 0])


def nearest_places(ones: NDArray[Any], others: NDArray[Any]) -> Floats:
    """On each of the first shapes, the place that is nearest to the other."""
    return shapely.get_coordinates(shapely.shortest_line(ones, others))[::2]


def are_inside(places: Floats, polygons: NDArray[Any]) -> Flags:
    if not len(polygons):
        return np.zeros(len(places), bool)
    return shapely.contains_xy(shapely.multipolygons(polygons), *places.T)


def _maybe_farthest(places: Floats, tree: Any) -> Floats:
    """One place speaks for each square of a grid. No other there is farther out by more than the diagonal."""
    side = float(np.ptp(places, axis=0).max()) / _FIRST_SQUARES
    while len(places) > _FIRST_SQUARES**2 and side > 0:
        _, leaders, squares = np.unique(np.floor(places / side) @ [1, 1j], return_index=True, return_inverse=True)
        distances = tree.query_nearest(shapely.points(places[leaders]), return_distance=True, all_matches=False)[1]
        is_hopeful = distances[squares] + np.sqrt(2) * side >= distances.max()
        if 2 * len(leaders) > len(places):
            return places[is_hopeful]
        places, side = places[is_hopeful], side / 2
    return places


def _sifted(places: Floats, edges: Floats, widths: Floats) -> Indices:
    """The places in those cells of a grid that an edge's box meets. Most are in none, and need no shape made."""
    if not len(places) or not len(edges):
        return np.empty(0, np.int64)
    count = int(min(_CELLS, 2 * np.sqrt(len(places))))
    corner = places.min(axis=0)
    cell = (np.ptp(places, axis=0) + widths.max()) / count

    def cells_of(coordinates: Floats) -> Indices:
        return np.clip(np.floor((coordinates - corner) / cell) + 1, 0, count + 1).astype(np.int64).T

    west, south = cells_of(np.minimum(edges[:, 0, :2], edges[:, 1, :2]) - widths[:, None])
    east, north = cells_of(np.maximum(edges[:, 0, :2], edges[:, 1, :2]) + widths[:, None]) + 1
    changes = np.zeros((count + 3, count + 3), np.int32)
    for columns, rows, sign in ((west, south, 1), (east, south, -1), (west, north, -1), (east, north, 1)):
        np.add.at(changes, (columns, rows), sign)
    boxes = changes.cumsum(axis=0).cumsum(axis=1)
    return np.flatnonzero(boxes[tuple(cells_of(places))])
