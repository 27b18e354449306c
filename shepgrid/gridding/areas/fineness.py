"""How small the pieces of an area must be, for a few points in each to follow the surface."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import build_tree, neighbours
from shepgrid.core.geometry.spacing import spacings_of
from shepgrid.core.geometry.voronoi import owners
from shepgrid.gridding.areas.cutting import MOST_PIECES
from shepgrid.gridding.areas.outlines import Areas
from shepgrid.points import Dataset
from shepgrid.projection.locations import Locations
from shepgrid.projection.space import Space
from shepgrid.readers.rasters.raster import Raster

if TYPE_CHECKING:
    from pyproj import CRS

_SPACINGS = 0.1, 0.25
"""A piece's longest side, in local spacings. The default surface's bumps are about 0.3 wide."""
_SMOOTH_SCALE = 2.0, 0.75
"""What the distance to the nearest station, and the spacing there, count for if the surface has no edges. It bends most
at the stations, so this gives the same accuracy as counting both alike, with a sixth fewer pieces."""
_CHEAP_PIECES = 10_000
"""A small network can afford finer pieces: those of which its own area would hold about so many."""
_RASTER_CELLS = 1.0
_LEAST_PIECES = 16
_LEAST_WITH_EDGES = 1024
_LEAST_SIDE = 1e-3  # of the perimeter, or a sliver would take all the pieces
_BEND, _FLAT_BEND = 0.02, 0.002
"""How far from straight a side may be on the ground, over its length: in general, and if it is taken to be flat."""
_PROBES = np.array([[0.5, 0.5], [0, 0.5], [0.5, 0], [1, 0.5], [0.5, 1]])
"""In a box: its centre, then the middles of its lower sides, and of its upper ones."""


class Network:
    """Every station of a series, without heights."""

    def __init__(self, dataset: Dataset) -> None:
        self._crs = dataset.variables[0].crs
        self._space = Space(self._crs, 2)
        self.tree = build_tree(self._space.positions(dataset.distinct_stations()))[0]
        self.count = count = len(self.tree.points)
        squares = neighbours(self.tree, np.arange(count), min(3, count - 1))[1]
        self._spacings = spacings_of(squares) if count > 1 else np.full(1, np.inf)
        self.width = float(np.linalg.norm(np.ptp(self.tree.points, axis=0)))

    def positions(self, places: Floats, crs: "CRS | None") -> Floats:
        """From shape (..., 2) to (..., 4)."""
        coordinates = np.column_stack(Locations.of(places.reshape(-1, 2), crs).in_crs(self._crs))
        return self._space.positions(coordinates).reshape(*places.shape[:-1], 4)

    def nearest(self, positions: Floats) -> tuple[Floats, Floats]:
        """The distance to the nearest station, and the spacing there."""
        found = owners(self.tree, positions)
        return np.linalg.norm(positions - self.tree.points[found], axis=1), self._spacings[found]


class Fineness:
    def __init__(
        self, areas: Areas, network: Network, rasters: Sequence[Raster], has_edges: bool, is_flat: bool
    ) -> None:
        """A surface that `has_edges` may end or jump anywhere. A piece that `is_flat` is taken for a plane figure."""
        self._crs, self._network, self._rasters = areas.crs, network, rasters
        self._bend = _FLAT_BEND if is_flat else _BEND
        self._by_distance, self._by_spacing = (1.0, 1.0) if has_edges or is_flat else _SMOOTH_SCALE
        self._spacings = np.clip(np.sqrt(network.count / _CHEAP_PIECES), *_SPACINGS)
        least = min(_LEAST_WITH_EDGES if has_edges else _LEAST_PIECES, MOST_PIECES / 4 / len(areas.shapes))
        self._sides = np.fmax(np.sqrt(shapely.area(areas.shapes) / least), _LEAST_SIDE * shapely.length(areas.shapes))

    def __call__(self, low: Floats, high: Floats, areas: Indices) -> Floats:
        """How many times too long each box is, along x and along y."""
        probes = low + _PROBES[:, None] * (high - low)
        positions = self._network.positions(probes, self._crs)
        back, forth = positions[0] - positions[1:3], positions[3:] - positions[0]
        lengths = np.linalg.norm(back, axis=2) + np.linalg.norm(forth, axis=2)
        distances, spacings = self._network.nearest(positions[0])
        scale = self._spacings * np.hypot(self._by_distance * distances, self._by_spacing * spacings)
        # Rounding alone bends a side that is very short.
        straight = self._bend * lengths + 1e-9 * np.abs(positions[0]).max(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            demands = [
                (high - low).T / self._sides[areas],
                lengths / scale,
                np.linalg.norm(forth - back, axis=2) / straight,
                *(self._cells_across(raster, probes) / _RASTER_CELLS for raster in self._rasters),
            ]
        return np.fmax.reduce(demands).T

    def _cells_across(self, raster: Raster, probes: Floats) -> Floats:
        locations = Locations.of(probes.reshape(-1, 2), self._crs)
        indices = np.reshape(raster.indices(*locations.in_crs(raster.crs)), (2, len(_PROBES), -1))
        # Of a box's two halves, one may span the seam of a lon/lat raster.
        halves = np.hypot(*(indices[:, 1:] - indices[:, :1]))
        is_on = (indices.max(axis=1) >= 0) & (indices.min(axis=1) <= np.array(raster.shape)[:, None])
        return 2 * np.fmin(halves[:2], halves[2:]) * is_on.all(axis=0)
