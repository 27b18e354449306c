"""The ways between pairs of vertices: straight on a plane, and along great circles in lon/lat."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shepgrid.arrays import Floats, Indices


@dataclass(frozen=True)
class Segments:
    ends: Floats
    """Shape (2, n, 2): x and y of the starts, and of the stops."""
    turn: float | None
    """Once around the globe in the units of x, or None on a plane."""

    def __len__(self) -> int:
        return self.ends.shape[1]

    @cached_property
    def vectors(self) -> Floats:
        """The ends as (x, y, 1), or on the unit sphere. Either way, a segment is where a plane through 0 cuts."""
        x, y = np.moveaxis(self.ends, -1, 0)
        if self.turn is None:
            return np.stack([x - x.min(), y - y.min(), np.ones_like(x)], axis=-1)
        lon, lat = x * (2 * np.pi / self.turn), y * (2 * np.pi / self.turn)
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)

    @cached_property
    def lengths(self) -> Floats:
        """In map units, or in radians."""
        chords = np.linalg.norm(self.vectors[1] - self.vectors[0], axis=1)
        # Both ends of a step from 180 to -180, or along a pole, are one place.
        return chords if self.turn is None else 2 * np.arcsin(np.minimum(chords / 2, 1)) * (chords > 1e-14)

    def vectors_at(self, which: Indices, shares: Floats) -> Floats:
        """The places that lie these shares of the way along these segments."""
        weights = np.stack([1 - shares, shares])
        if self.turn is not None:
            angles = self.lengths[which] / np.pi
            weights = weights * np.sinc(weights * angles) / np.sinc(angles)
        return (weights[..., None] * self.vectors[:, which]).sum(axis=0)

    def coordinates_at(self, which: Indices, shares: Floats) -> Floats:
        start, stop = self.ends[:, which]
        if self.turn is None:
            return start + shares[:, None] * (stop - start)
        x, y, z = self.vectors_at(which, shares).T
        lon, lat = np.array([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]) * (self.turn / (2 * np.pi))
        west, east = np.sort([start[:, 0], stop[:, 0]], axis=0)
        # Keep the file's own longitudes, from -180 or from 0, and let no rounding carry a point beyond its segment.
        half, middle = self.turn / 2, (west + east) / 2
        between = np.clip((lon - middle + half) % self.turn + middle - half, west, east)
        over_seam = np.where(east > half, lon % self.turn, lon)
        return np.column_stack([np.where(east - west > half, over_seam, between), lat])

    def frames_at(self, which: Indices, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Three vectors for each place. Their products with a point's say how far along, across and up that lies."""
        places, (start, stop) = self.vectors_at(which, shares), self.vectors[:, which]
        up = places if self.turn is not None else np.broadcast_to([0.0, 0.0, 1.0], places.shape)
        across = np.cross(up, stop - start)
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        along = np.cross(across, up)
        along, across = (axis - (axis * places).sum(axis=1, keepdims=True) * up for axis in (along, across))
        return along, across, up
