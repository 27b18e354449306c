"""The targets: where a surface is to be evaluated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.positions import Lattice
from shepgrid.covariates import Covariates


class Overlaid(NamedTuple):
    """The part of the targets that rasters with time change from step to step."""

    bounds: Bounds
    unmasked: Flags | None
    covariates: Covariates | None


@dataclass(frozen=True)
class MapTargets:
    """All that is known of some places before a surface is fitted. It serves every step, unless a raster has time."""

    coordinates: Sequence[Floats]
    """x, y and z in the points' CRS. They broadcast to a list or to a tile."""
    bounds: Bounds
    """Those that come from rasters. The others are the model's."""
    unmasked: Flags | None = None
    lattice: Lattice | None = None
    """For a tile, its positions."""
    covariates: Covariates | None = None

    def under(self, overlaid: Overlaid) -> "MapTargets":
        return replace(self, **overlaid._asdict())

    def take(self, cells: Indices) -> "MapTargets":
        """A tile of some of this tile's cells, by their flat indices."""
        assert self.lattice is not None
        shape = self.lattice.shape

        def some(array: Any) -> Any:
            if np.size(array) == 1:
                return array
            return np.broadcast_to(array, (*array.shape[:-2], *shape)).reshape(*array.shape[:-2], -1).take(cells, -1)

        lattice = Lattice(tuple(map(some, self.lattice.axes)), len(cells), cells.shape[1], self.lattice.is_single)
        covariates = self.covariates
        if covariates is not None:
            covariates = replace(covariates, values=some(covariates.values), presence=some(covariates.presence))
        bounds = Bounds(some(self.bounds.lower), some(self.bounds.upper))
        return MapTargets(list(map(some, self.coordinates)), bounds, some(self.unmasked), lattice, covariates)

    def stored_as(self, dtype: str) -> "MapTargets":
        return self.in_single() if dtype == "float32" else self

    def in_single(self) -> "MapTargets":
        """For values that may be off by a few millionths of the data's range."""
        return replace(self, lattice=self.lattice and self.lattice._replace(is_single=True))


class Site(NamedTuple):
    """Some places through a whole series."""

    targets: MapTargets
    """All that the steps share."""
    overlaid: Callable[[int], Overlaid] | None = None
    """By step, if they differ."""

    def at(self, step: int) -> MapTargets:
        return self.targets if self.overlaid is None else self.targets.under(self.overlaid(step))
