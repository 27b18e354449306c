"""The metric space in which a network is interpolated."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.positions import Geometry, Lattice
from shepgrid.projection.crs import is_geographic, unit_size

if TYPE_CHECKING:
    from pyproj import CRS


class Space:
    """Plane coordinates stand as they are. Lon/lat become earth-centred metres, which have no seam and no pole."""

    def __init__(self, crs: "CRS | None", dims: int) -> None:
        self.geometry = Geometry(dims, globe=dims > 1 and is_geographic(crs))
        if crs is not None and crs.ellipsoid is not None and self.geometry.globe:
            self._degrees = unit_size(crs)
            self._radius = crs.ellipsoid.semi_major_metre
            self._eccentricity_squared = 1 - (crs.ellipsoid.semi_minor_metre / self._radius) ** 2
            self.geometry = Geometry(dims, True, (self._radius, crs.ellipsoid.semi_minor_metre))

    def positions(self, coordinates: Floats) -> Floats:
        """Positions of shape (n, 4) for coordinates of shape (n, dims)."""
        return self.geometry.positions(self._cartesian(list(coordinates.T)))

    def lattice(self, coordinates: Sequence[Floats]) -> Lattice:
        """For x, y and z that broadcast. Given a row and a column, the trigonometry is done once for each."""
        return Lattice.of(self.geometry.pad(self._cartesian(coordinates)))

    def gradients(self, coordinates: Floats, slopes: Floats) -> Floats:
        """Gradients of shape (n, 4), from the derivatives along the map's x and y."""
        if not self.geometry.globe:
            return np.pad(slopes, [(0, 0), (0, 2)])
        gradients = np.zeros((len(slopes), 4))
        for step, slope in zip(1e-5 * np.eye(2), slopes.T, strict=True):
            along = np.nan_to_num(self.positions(coordinates + step) - self.positions(coordinates - step)) / 2e-5
            gradients += along * (slope / np.maximum(np.square(along).sum(axis=1), 1e-6))[:, None]
        return gradients

    def _cartesian(self, coordinates: Sequence[Floats]) -> Sequence[Floats]:
        if not self.geometry.globe:
            return coordinates
        x, y, *height = coordinates
        with np.errstate(invalid="ignore"):
            lon, lat = np.radians(x * self._degrees % 360), np.radians(y * self._degrees)
            sin_lat = np.where(np.abs(lat) <= np.pi / 2 + 1e-12, np.sin(lat), np.nan)
            normal = self._radius / np.sqrt(1 - self._eccentricity_squared * sin_lat**2)
            from_axis = normal * np.cos(lat)
        along_axis = normal * (1 - self._eccentricity_squared) * sin_lat
        return [from_axis * np.cos(lon), from_axis * np.sin(lon), along_axis, *height]


def longitude_span(longitudes: Floats, turn: float = 360.0) -> tuple[float, float]:
    """The shortest arc, west to east, that holds all the longitudes.

    >>> longitude_span(np.array([358.0, 0.0, 2.0])), longitude_span(np.array([179.0, -178.0]))
    ((-2.0, 2.0), (179.0, 182.0))
    """
    west, east = float(longitudes.min()), float(longitudes.max())
    if east - west <= turn / 2:
        return west, east
    ring = np.sort((longitudes + turn / 2) % turn - turn / 2)
    gaps = np.diff(ring, append=ring[0] + turn)
    widest = int(gaps.argmax())
    if gaps[widest] < turn / 4:  # all around the world
        return (0.0, turn) if east > turn / 2 and west >= 0 else (-turn / 2, turn / 2)
    west = float(ring[(widest + 1) % len(ring)])
    return west, west + turn - float(gaps[widest])
