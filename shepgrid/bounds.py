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

    def __getitem__(self, chosen: Any) -> "Bounds":
        return Bounds(*(side[chosen] if isinstance(side, np.ndarray) else side for side in (self.lower, self.upper)))

    def store(self, values: Floats, dtype: str = "float64") -> NDArray[Any]:
        """Convert values that keep the bounds up to rounding error into numbers that keep them exactly.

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
        return np.clip(stored, lower, upper, out=stored)


def _round_up(bound: float | Floats, dtype: str) -> NDArray[Any]:
    exact = np.asarray(bound, dtype=np.float64)
    nearest = exact.astype(dtype)
    return np.where(nearest < exact, np.nextafter(nearest, np.array(np.inf, dtype)), nearest)
