"""What every method returns, and where it is evaluated."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.positions import Lattice
from shepgrid.core.threads import Threads
from shepgrid.covariates import Covariates

if TYPE_CHECKING:
    from shepgrid.core.ensembles.texture import Texture
    from shepgrid.core.uncertainty.distribution import Distribution

TOO_FEW = "too few for a spread"
"""The kind of caveat with which a distribution has no value."""


class Targets(NamedTuple):
    """Some places, with all that is known there. The arrays broadcast over the lattice."""

    lattice: Lattice
    bounds: Bounds
    covariates: Covariates | None = None


class Surface(ABC):
    """A fitted interpolant. It keeps its bounds up to rounding error, and is NaN where it has no value."""

    parameters: dict[str, Any]
    """The choices that would repeat the fit."""
    caveats: Mapping[str, str] = MappingProxyType({})
    """What the user should know of its `distribution`, by kind."""

    @abstractmethod
    def values(self, targets: Targets) -> Floats:
        """It is fast if neighbours in the lattice are near in space."""

    @abstractmethod
    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        """Gradients at positions of shape (n, 4), under constant bounds."""

    def with_uncertainty(self, threads: Threads, like: Self | None = None, only_at: Lattice | None = None) -> Self:
        """The same surface with a `distribution`, if its method is statistical.

        `like` is the result for nearly the same nodes. Its calibration serves, which saves most of the work. If the
        distribution is wanted `only_at` some positions, it may be of no use at others.
        """
        raise NotImplementedError

    def distribution(self, targets: Targets) -> "Distribution":
        """Only for a surface that `with_uncertainty` has made."""
        raise NotImplementedError

    def texture(self) -> "Texture":
        """How rough its errors are, if its method is statistical."""
        raise NotImplementedError

    def around(self, targets: Targets) -> Self:
        """A surface with the same values at the targets, and as little else as may be."""
        return self
