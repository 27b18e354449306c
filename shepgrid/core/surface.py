"""What every method returns."""

from abc import ABC, abstractmethod
from typing import Any, Self

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.positions import Lattice
from shepgrid.covariates import Covariates


class Surface(ABC):
    """A fitted interpolant. It keeps its bounds up to rounding error, and is NaN where it has no value."""

    parameters: dict[str, Any]
    """The choices that would repeat the fit."""

    @abstractmethod
    def on_lattice(self, lattice: Lattice, bounds: Bounds) -> Floats:
        """Values on a lattice. It is fast if neighbours in the lattice are near in space."""

    @abstractmethod
    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        """Gradients at positions of shape (n, 4), under constant bounds."""

    def given(self, covariates: Covariates | None) -> "Surface":
        """The surface for one lattice, at whose places the covariates are these."""
        return self

    def around(self, lattice: Lattice) -> Self:
        """A surface with the same values on the lattice, and as little else as may be."""
        return self
