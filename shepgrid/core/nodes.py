"""What every method takes."""

from dataclasses import dataclass, replace

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.positions import Geometry
from shepgrid.covariates import Covariates

_ARRAYS = "positions", "values", "bounds", "slopes", "covariates", "weights"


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

    def __len__(self) -> int:
        return len(self.values)

    def take(self, chosen: Flags | Indices) -> "Nodes":
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return replace(self, **{name: array[chosen] for name, array in arrays.items() if array is not None})
