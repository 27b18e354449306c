"""The squares of --bin. They are counted from the origin of the points' CRS, whatever the points and the grid."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import UsageError
from shepgrid.options import Request
from shepgrid.options.durations import DAY, parse_duration, spell_duration
from shepgrid.projection.crs import full_turn, parse_crs, unit_size
from shepgrid.projection.lengths import METRES, METRES_PER_DEGREE, Length
from shepgrid.projection.space import longitude_span
from shepgrid.time_axis import TimeAxis

if TYPE_CHECKING:
    from pyproj import CRS

_ROUNDING = 2e-15
"""0.3 / 0.1 is a hair below 3. A point that is this near an edge, for its size, is on it."""
_FINENESS = 30  # bits
_SYMBOLS = {"metre": "m", "degree": "deg"}


def check_size(given: float | str) -> None:
    """Before anything is read. Only the points can tell whether it must be a length or a span of time."""
    with suppress(UsageError):
        parse_duration(given, "--bin")
        return
    Length.parse(given, "--bin")


class Squares:
    """Each has its west and south edges. On a curve they are intervals."""

    def __init__(self, request: Request, crs: "CRS | None", dims: int, dates: TimeAxis | None = None) -> None:
        assert request.reading.bin is not None
        self._given, self._dates = request.reading.bin, dates
        self.noun, self.turn = "interval" if dims == 1 else "square", full_turn(crs)
        self._is_on_ground = self._is_in_bare_degrees = False
        if dates is not None:
            self._size = parse_duration(self._given, "--bin", plain=dates.unit)
            self.label = spell_duration(self._size)
            return
        length = _in_output_units(Length.parse(self._given, "--bin"), crs, request)
        self._size = length.in_map_units(crs)[1]
        unit = length.unit or (crs.axis_info[0].unit_name if crs else "")
        self.label = f"{length.amount:.6g} {_SYMBOLS.get(unit, unit)}".strip()
        if self.turn:
            self._is_on_ground, self._is_in_bare_degrees = length.unit in METRES, length.unit is None
            if self._size > self.turn / 4:
                raise self._in_degrees() if length.unit is None else UsageError("--bin can be 90 degrees at most.")

    @property
    def quantum(self) -> float:
        """About a billionth of the size. Its multiples add up exactly, and so alike in any order.

        The last digit of a position matters, since on a lattice it decides between neighbours that are equally far.
        """
        size = self._size if self._dates is None else self._size / self._dates.unit
        return math.ldexp(1.0, max(math.frexp(size)[1] - _FINENESS, -1000))

    def snapped(self, along: Floats) -> Floats:
        with np.errstate(over="ignore"):  # `of` refuses such a size
            return np.rint(along / self.quantum) * self.quantum

    def check_against(self, coordinates: Floats) -> None:
        """A bare number that spans all the lon/lat points was meant as metres."""
        if self.turn and self._is_in_bare_degrees:
            west, east = longitude_span(coordinates[:, 0], self.turn)
            if self._size > max(east - west, np.ptp(coordinates[:, 1])) > 0:
                raise self._in_degrees()

    def of(self, axes: Sequence[Floats]) -> list[Floats]:
        """Each point's column and row."""
        if self._dates is not None:
            return [self._counted(self._dates.seconds(axes[0]) + DAY * self._dates.epoch.toordinal(), self._size)]
        if not self.turn:
            return [self._counted(along, self._size) for along in axes[:2]]
        rows, width = self._counted(axes[1], self._size), np.array(self._size)
        if self._is_on_ground:  # each row's squares span the longitude that makes them square at its own latitude
            shrinking = np.cos((rows + 0.5) * self._size / self.turn * 2 * np.pi)
            width = self._size / np.maximum(shrinking, 4 * self._size / self.turn)
        longitudes = axes[0] - self.turn * np.floor(axes[0] / self.turn + 0.5)
        return [self._counted(longitudes, width, self.turn), rows]

    def _counted(self, along: Floats, size: float | Floats, magnitude: float | None = None) -> Floats:
        with np.errstate(over="ignore"):
            slack = np.abs(along if magnitude is None else magnitude) / size * _ROUNDING
        if np.max(slack) > 0.1:
            raise UsageError(
                f"--bin {self._given} is too small to tell from the rounding of coordinates such as "
                f"{np.abs(along).max():.10g}. Give a larger size, such as that of a cell."
            )
        return np.floor(along / size + slack) + 0.0  # no -0

    def _in_degrees(self) -> UsageError:
        return UsageError(
            f"--bin {self._given} is in degrees, as the points are in lon/lat, and is too large for them. "
            f"Add the unit, as in {self._given}m, {self._given}km or {self._given}deg."
        )


def _in_output_units(length: Length, crs: "CRS | None", request: Request) -> Length:
    """A bare number is in the units of --dst-crs, as it is for --res."""
    if length.unit is not None or crs is None or request.grid.dst_crs is None:
        return length
    output = parse_crs(request.grid.dst_crs, "--dst-crs")
    amount = length.amount * unit_size(output)
    if output.is_geographic and crs.is_geographic:
        return length
    return Length(amount * (METRES_PER_DEGREE if output.is_geographic else 1), "m", length.flag)
