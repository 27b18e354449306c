"""What every method takes."""

from dataclasses import dataclass

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.positions import Geometry
from shepgrid.covariates import Covariates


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

    def __len__(self) -> int:
        return len(self.values)

    def take(self, chosen: Flags | Indices) -> "Nodes":
        slopes = None if self.slopes is None else self.slopes[chosen]
        covariates = None if self.covariates is None else self.covariates[chosen]
        return Nodes(
            self.geometry, self.positions[chosen], self.values[chosen], self.bounds[chosen], slopes, covariates
        )
