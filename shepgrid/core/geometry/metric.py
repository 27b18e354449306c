"""Linear maps of positions, which make some directions count for more than others."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.positions import AXES, HEIGHT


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


def stretched(ratio: float, azimuth: float) -> Floats:
    """Keep areas, but make a step across the `azimuth` (degrees from north) count `ratio` times a step along it."""
    along = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0.0, 0.0])
    across = np.array([along[1], -along[0], 0.0, 0.0])
    return np.eye(AXES) + (ratio**-0.5 - 1) * np.outer(along, along) + (ratio**0.5 - 1) * np.outer(across, across)
