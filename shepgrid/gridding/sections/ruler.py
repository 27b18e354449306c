"""The way between two places: straight on a map, and along the ellipsoid's geodesic in lon/lat (Karney 2013)."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.projection.crs import is_geographic, unit_size

if TYPE_CHECKING:
    from pyproj import CRS

_UNIT_NAMES = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "ft"}


class Ruler:
    """Places are rows that start with x and y. Lengths are in the CRS's unit, or for lon/lat in metres."""

    def __init__(self, crs: "CRS | None") -> None:
        self.crs = crs
        self._geod = crs.get_geod() if crs is not None and crs.is_geographic else None
        self._degrees = unit_size(crs) if crs is not None and crs.is_geographic else 1.0

    @property
    def metres(self) -> float:
        """In one unit of length. Without a CRS, it is a guess."""
        return 1.0 if self.crs is None or self.crs.is_geographic else unit_size(self.crs)

    @property
    def unit(self) -> str | None:
        if self.crs is None:
            return None
        name = "metre" if is_geographic(self.crs) else self.crs.axis_info[0].unit_name
        return _UNIT_NAMES.get(name, name)

    def measure(self, starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
        """Each way's length, and its first bearing in degrees from north."""
        if self._geod is None:
            east, north = (stops[:, :2] - starts[:, :2]).T
            return np.hypot(east, north), np.degrees(np.arctan2(east, north))
        bearings, _, lengths = _solved(self._geod.inv, *self._in_degrees(starts), *self._in_degrees(stops))
        return lengths, bearings

    def between(self, starts: Floats, stops: Floats, shares: Floats) -> Floats:
        """The places that lie these shares of the way along. Any z changes evenly, and the ends are exact."""
        places = starts + shares[:, None] * (stops - starts)
        if self._geod is not None:
            lengths, bearings = self.measure(starts, stops)
            lon, lat, _ = _solved(self._geod.fwd, *self._in_degrees(starts), bearings, shares * lengths)
            places[:, 0] = _spelled_like(lon, starts[:, 0] * self._degrees, stops[:, 0] * self._degrees)
            places[:, 1] = lat
            places[:, :2] /= self._degrees
        return np.where(shares[:, None] <= 0, starts, np.where(shares[:, None] >= 1, stops, places))

    def _in_degrees(self, places: Floats) -> Floats:
        return places[:, :2].T * self._degrees


def _solved(problem: Callable[..., Any], *given: Floats) -> list[Floats]:
    """pyproj takes an array of one item for a number, but leaves a list a list."""
    return [np.asarray(part) for part in problem(*(each.tolist() if len(each) == 1 else each for each in given))]


def _spelled_like(lon: Floats, start: Floats, stop: Floats) -> Floats:
    """Longitudes as the ends of their segments count them: from -180, from 0, or on past either."""
    middle = (start + stop) / 2
    between_the_ends = lon - 360 * np.round((lon - middle) / 360)
    over_the_seam = np.where(np.maximum(start, stop) > 180, lon % 360, lon)
    return np.where(np.abs(stop - start) > 180, over_the_seam, between_the_ends)
