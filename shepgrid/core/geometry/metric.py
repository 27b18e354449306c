"""Linear maps of positions, which make some directions count for more than others."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.positions import AXES, HEIGHT
from shepgrid.core.recall import recalled


class Metric(NamedTuple):
    """A position p becomes `matrix @ (p - origin)`."""

    origin: Floats
    matrix: Floats

    def apply(self, positions: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            # Not BLAS, whose rounding depends on its threads and on where in the array a row stands.
            return np.einsum("na,ba->nb", positions - self.origin, self.matrix, order="C")

    def then(self, matrix: Floats) -> "Metric":
        return Metric(self.origin, matrix @ self.matrix)


class Globe(NamedTuple):
    """The ellipsoid in a metric's space, on whose first three axes `matrix @ p + offset` is of length 1."""

    matrix: Floats
    offset: Floats

    @classmethod
    def of(cls, metric: Metric, equator: float, pole: float) -> "Globe":
        radii = np.array([equator, equator, pole])
        return cls(np.linalg.inv(metric.matrix[:HEIGHT, :HEIGHT]) / radii[:, None], metric.origin[:HEIGHT] / radii)

    def _radially(self, points: Floats) -> tuple[Floats, Floats]:
        """The way up at each point, and how far above the ellipsoid it is."""
        vectors = np.einsum("na,ba->nb", points[:, :HEIGHT], self.matrix) + self.offset
        lengths = np.maximum(np.sqrt(np.square(vectors).sum(axis=1)), 1e-9)
        return vectors / lengths[:, None], lengths - 1

    def onto(self, points: Floats) -> Floats:
        up, above = self._radially(points)
        drops = np.einsum("na,ba->nb", up * above[:, None], np.linalg.inv(self.matrix))
        return points - np.pad(drops, [(0, 0), (0, 1)])

    def touches(self, centres: Floats, half: Floats) -> Flags:
        """Whether each box may hold some of the ellipsoid."""
        (up, above), edges = self._radially(centres), self.matrix * half[:HEIGHT]
        curving = float(np.linalg.norm(edges, axis=0).sum()) ** 2
        return np.abs(above) <= np.abs(np.einsum("nb,ba->na", up, edges)).sum(axis=1) + curving + 1e-14


def plain_metric() -> Metric:
    return Metric(np.zeros(AXES), np.eye(AXES))


def local_metric(positions: Floats, globe: bool) -> Metric:
    """Offsets from the network's centre. On the globe the axes turn to point east, north and up there."""
    centre, matrix = positions.mean(axis=0), np.eye(AXES)
    if globe:
        lon, lat = np.arctan2(centre[1], centre[0]), np.arctan2(centre[2], np.hypot(*centre[:2]))
        east = [-np.sin(lon), np.cos(lon), 0.0]
        up = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        matrix[:3, :3] = east, np.cross(up, east), up
    return Metric(centre, matrix)


def heights_times(z_scale: float) -> Floats:
    matrix = np.eye(AXES)
    matrix[HEIGHT, HEIGHT] = z_scale
    return matrix


@recalled
def stretched(ratio: float, azimuth: float) -> Floats:
    """Keep areas, but make a step across the `azimuth` (degrees from north) count `ratio` times a step along it."""
    along = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0.0, 0.0])
    across = np.array([along[1], -along[0], 0.0, 0.0])
    return np.eye(AXES) + (ratio**-0.5 - 1) * np.outer(along, along) + (ratio**0.5 - 1) * np.outer(across, across)


def stretch_of(matrix: Floats) -> tuple[float, float]:
    """The ratio and the azimuth of the `stretched` that gives the same distances on the map.

    >>> np.round(stretch_of(stretched(2.0, 30.0)), 9)
    array([ 2., 30.])
    """
    _, sizes, directions = np.linalg.svd(matrix[:2, :2])
    return float(sizes[0] / sizes[1]), float(np.degrees(np.arctan2(*directions[1])) % 180)
