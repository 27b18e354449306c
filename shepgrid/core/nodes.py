"""What every method takes."""

from dataclasses import dataclass, replace

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.positions import Geometry
from shepgrid.covariates import Covariates

_ARRAYS = "positions", "values", "bounds", "slopes", "covariates", "weights", "limits"
_FEWEST_MEASURED = 10


@dataclass(frozen=True)
class Nodes:
    """Values at distinct positions, shape (n, 4), with the bounds there."""

    geometry: Geometry
    positions: Floats
    values: Floats
    bounds: Bounds
    slopes: Floats | None = None
    """Measured gradients, shape (n, 4)."""
    covariates: Covariates | None = None
    weights: Floats | None = None
    """For smoothing, how many readings each value is worth."""
    sigma: float | None = None
    """The standard deviation of a reading of weight 1, if it is known."""
    limits: Bounds | None = None
    """Where a reading says only that the value lies between two limits, those. They are NaN for any other."""
    barriers: "Barriers | None" = None
    is_fold: bool = False
    """Whether some data are held out, so that where a contour is absent, the ground may still pass its level."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_censored(self) -> Flags:
        return np.zeros(len(self), bool) if self.limits is None else ~np.isnan(self.limits.lower)

    @property
    def measured(self) -> "Nodes":
        """Those to tune on. What stands for a limit has no noise, and would pass for a smooth field."""
        if self.limits is None or np.count_nonzero(~self.is_censored) < _FEWEST_MEASURED:
            return self
        return self.take(~self.is_censored)

    @property
    def known(self) -> "Nodes | None":
        """The vertices of the breaklines, if there are any."""
        return None if self.barriers is None else self.barriers.known

    def with_known(self, known: "Nodes") -> "Nodes":
        """With other values, bounds or covariates at the same vertices."""
        assert self.barriers is not None
        return replace(self, barriers=replace(self.barriers, known=known))

    def take(self, chosen: Flags | Indices) -> "Nodes":
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return replace(self, **{name: array[chosen] for name, array in arrays.items() if array is not None})


@dataclass(frozen=True)
class Barriers:
    """Lines on the map that nothing is felt across. Those along which the value is known are breaklines."""

    vertices: Floats
    """The positions along all the lines, breaklines too, shape (m, 4). Heights do not count."""
    is_joined: Flags
    """Whether a segment runs from each vertex to the next."""
    known: Nodes | None = None
    """The vertices of the breaklines again, each with its value and all that a station has. They may coincide."""
    is_known_joined: Flags | None = None
