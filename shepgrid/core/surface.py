"""What every method returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.positions import Lattice
from shepgrid.covariates import Covariates

if TYPE_CHECKING:
    from shepgrid.core.distribution import Distribution

TOO_FEW = "too few for a spread"
"""The kind of caveat with which a distribution has no value."""


class Surface(ABC):
    """A fitted interpolant. It keeps its bounds up to rounding error, and is NaN where it has no value."""

    parameters: dict[str, Any]
    """The choices that would repeat the fit."""
    caveats: Mapping[str, str] = MappingProxyType({})
    """What the user should know of its `distribution`, by kind."""

    @abstractmethod
    def on_lattice(self, lattice: Lattice, bounds: Bounds) -> Floats:
        """Values on a lattice. It is fast if neighbours in the lattice are near in space."""

    @abstractmethod
    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        """Gradients at positions of shape (n, 4), under constant bounds."""

    def distribution(self, lattice: Lattice, bounds: Bounds) -> "Distribution":
        """Only for a surface that `registry.with_uncertainty` has made."""
        raise NotImplementedError

    def given(self, covariates: Covariates | None) -> "Surface":
        """The surface for one lattice, at whose places the covariates are these."""
        return self

    def around(self, lattice: Lattice) -> Self:
        """A surface with the same values on the lattice, and as little else as may be."""
        return self
