"""Covariates at some places."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shepgrid.arrays import Floats


@dataclass(frozen=True)
class Covariates:
    """The arrays' first axis counts the covariates, and the others are the places'."""

    names: tuple[str, ...]
    values: Floats
    """In the rim of a void, a smooth continuation of the raster. NaN where `presence` is 0."""
    presence: Floats | None = None
    """1 where a covariate is known, falling smoothly to 0 across the rim of a void. None if it is 1 everywhere."""

    @classmethod
    def of(cls, names: tuple[str, ...], values: Floats) -> "Covariates":
        """From values that have no map, so that a void has no rim."""
        is_known = np.isfinite(values)
        return cls(names, np.where(is_known, values, np.nan), None if is_known.all() else is_known.astype(np.float64))

    def __getitem__(self, chosen: Any) -> "Covariates":
        """At some of a list of places."""
        presence = None if self.presence is None else self.presence[:, chosen]
        return Covariates(self.names, self.values[:, chosen], presence)
