"""The targets: where a surface is to be evaluated."""

from collections.abc import Sequence
from dataclasses import dataclass

from shepgrid.arrays import Flags, Floats
from shepgrid.bounds import Bounds
from shepgrid.core.positions import Lattice
from shepgrid.covariates import Covariates


@dataclass(frozen=True)
class Targets:
    """All that is known of some places before a surface is fitted, and so serves every step of a series."""

    coordinates: Sequence[Floats]
    """x, y and z in the points' CRS. They broadcast to a list or to a tile."""
    bounds: Bounds
    """Those that come from rasters. The others are the model's."""
    unmasked: Flags | None = None
    lattice: Lattice | None = None
    """For a tile, its positions."""
    covariates: Covariates | None = None
