"""--max-distance and --hull: masks that follow the stations, and so may change from step to step."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.proximity import within
from shepgrid.errors import ShepgridError, UsageError
from shepgrid.gridding.overlays.masks import inside
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn, unit_size
from shepgrid.projection.lengths import METRES, METRES_PER_DEGREE, Length
from shepgrid.projection.space import Space, longitude_span

if TYPE_CHECKING:
    from pyproj import CRS

_EARTH_RADIUS = METRES_PER_DEGREE * 180 / math.pi


def parse_distance(given: float | str, points_crs: "CRS | None", output_crs: "CRS | None") -> float:
    """The distance in the points' metric space. A bare number is in the output's units, as --res is."""
    length = Length.parse(given, "--max-distance")
    amount = length.in_map_units(output_crs)[1]
    if points_crs is None or output_crs is None:
        return amount
    if output_crs.is_geographic and length.unit is None and amount > 90:
        raise UsageError(f"--max-distance {given} is in degrees here. Add the unit, as in {given}m or {given}km.")
    metres = amount * unit_size(output_crs) * (METRES_PER_DEGREE if output_crs.is_geographic else METRES["m"])
    if not points_crs.is_geographic:
        return metres / unit_size(points_crs)
    return 2 * _EARTH_RADIUS * math.sin(metres / _EARTH_RADIUS / 2) if metres < math.pi * _EARTH_RADIUS else math.inf


class Vicinity:
    """Heights do not count."""

    def __init__(self, points: Points, distance: float | None, hull: bool) -> None:
        self._dims = min(points.dims, 2)
        self._space, self._distance = Space(points.crs, self._dims), distance
        coordinates = points.coordinates[:, : self._dims]
        self._tree = None if distance is None else build_tree(self._space.positions(coordinates))[0]
        self._hull = _Hull(coordinates, points.crs) if hull else None

    def keeps(self, coordinates: Sequence[Floats]) -> Flags:
        parts = np.broadcast_arrays(*coordinates[: self._dims])
        kept = np.ones(parts[0].shape, bool) if self._hull is None else self._hull.holds(parts)
        if self._tree is not None and self._distance is not None:
            positions = self._space.positions(np.column_stack([part[kept] for part in parts]))
            kept[kept] = within(self._tree, positions, self._distance * (1 + 1e-12))
        return kept


class _Hull:
    """The convex hull on the input's own map; around a pole, on a map centred there."""

    def __init__(self, coordinates: Floats, crs: "CRS | None") -> None:
        import shapely

        self._turn = full_turn(crs)
        self._west = self._pole = 0.0
        if self._turn is not None:
            self._west, east = longitude_span(coordinates[:, 0], self._turn)
            if east - self._west == self._turn:
                self._pole = float(np.sign(coordinates[0, 1]))
                if not (coordinates[:, 1] * self._pole > 0).all():
                    raise ShepgridError("The stations go all around the globe and so have no hull. Use --max-distance.")
        hull = shapely.convex_hull(shapely.multipoints(np.column_stack(self._mapped(list(coordinates.T)))))
        # A station on the edge must not fall out by rounding.
        self._shape: Any = hull.buffer(1e-9 * hull.length + 1e-13 * np.abs(hull.bounds).max(), quad_segs=1)

    def holds(self, coordinates: Sequence[Floats]) -> Flags:
        return inside(self._shape, *self._mapped(coordinates))

    def _mapped(self, coordinates: Sequence[Floats]) -> tuple[Floats, Floats]:
        x, y = coordinates[0], coordinates[1] if len(coordinates) > 1 else np.zeros_like(coordinates[0])
        if self._turn is None:
            return x, y
        if not self._pole:
            return (x - self._west + 1e-6) % self._turn, y
        from_pole, angle = self._turn / 4 - self._pole * y, 2 * np.pi * x / self._turn
        return from_pole * np.cos(angle), from_pole * np.sin(angle)
