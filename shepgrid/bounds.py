"""The bounds at some set of points, and the guard that makes them hold exactly in a stored number."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError


@dataclass(frozen=True)
class Bounds:
    """Each side is a constant, infinite if absent, or an array with a value for each point."""

    lower: float | Floats = -math.inf
    upper: float | Floats = math.inf

    @property
    def is_constant(self) -> bool:
        return np.ndim(self.lower) == np.ndim(self.upper) == 0

    @property
    def sides(self) -> tuple[bool, bool]:
        """Whether there is a lower bound, and whether there is an upper one."""
        lower, upper = (np.ndim(side) > 0 or math.isfinite(side) for side in (self.lower, self.upper))
        return lower, upper

    def __getitem__(self, chosen: Any) -> "Bounds":
        return Bounds(*(side[chosen] if isinstance(side, np.ndarray) else side for side in (self.lower, self.upper)))

    def within(self, constants: "Bounds") -> "Bounds":
        """These bounds, with any that `constants` has in their place."""
        has_lower, has_upper = constants.sides
        bounds = Bounds(constants.lower if has_lower else self.lower, constants.upper if has_upper else self.upper)
        if (has_lower or has_upper) and np.any(bounds.lower > bounds.upper):
            raise ShepgridError(
                "The bounds cross: a raster passes the data's extreme. Give a number in place of 'data'."
            )
        return bounds

    def store(self, values: Floats, dtype: str = "float64", strict: bool = False) -> NDArray[Any]:
        """Convert values that keep the bounds up to rounding error into numbers that keep them exactly.

        If `strict`, a value that is off a bound is not rounded onto it.

        >>> stored = Bounds(lower=0.7).store(np.array([0.7]), "float32")
        >>> float(np.float32(0.7)) >= 0.7, float(stored[0]) >= 0.7
        (False, True)
        """
        with np.errstate(over="ignore"):
            stored = values.astype(dtype)
            lower, upper = _round_up(self.lower, dtype), -_round_up(-self.upper, dtype)
        if np.isinf(stored).any():
            raise ShepgridError(f"The surface has values too large for {dtype}; use --dtype float64, or other units.")
        if np.any(lower > upper):
            raise ShepgridError(f"No {dtype} number lies between the bounds; use --dtype float64.")
        np.clip(stored, lower, upper, out=stored)
        if strict:
            for bound, inward in ((self.lower, upper), (self.upper, lower)):
                np.nextafter(stored, inward, out=stored, where=(stored == np.asarray(bound)) & ~_is_on(values, bound))
        return stored


def _is_on(values: Floats, bound: float | Floats) -> NDArray[np.bool_]:
    return np.abs(values - bound) <= 1e-15 * np.abs(bound)


def _round_up(bound: float | Floats, dtype: str) -> NDArray[Any]:
    exact = np.asarray(bound, dtype=np.float64)
    nearest = exact.astype(dtype)
    return np.where(nearest < exact, np.nextafter(nearest, np.array(np.inf, dtype)), nearest)
