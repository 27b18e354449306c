"""Covariates at some places."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats


class Background(NamedTuple):
    """The raster of --background, at some places."""

    values: Floats
    presence: Floats
    cell: Floats
    spread: Floats
    """At the stations only: the size of its cells on the ground, and its standard deviation on the map at that step."""


@dataclass(frozen=True)
class Covariates:
    """The arrays' first axis counts the covariates, and the others are the places'."""

    names: tuple[str, ...]
    values: Floats
    """In the rim of a void, a smooth continuation of the raster. NaN where `presence` is 0."""
    presence: Floats | None = None
    """1 where a covariate is known, falling smoothly to 0 across the rim of a void. None if it is 1 everywhere."""
    has_background: bool = False
    """Whether the last is no covariate, but the background."""
    scales: Floats | None = None
    """At the stations, the background's `cell` and `spread`."""

    @classmethod
    def of(cls, names: tuple[str, ...], values: Floats) -> "Covariates":
        """From values that have no map, so that a void has no rim."""
        is_known = np.isfinite(values)
        return cls(names, np.where(is_known, values, np.nan), None if is_known.all() else is_known.astype(np.float64))

    def __getitem__(self, chosen: Any) -> "Covariates":
        """At some of a list of places."""
        presence = None if self.presence is None else self.presence[:, chosen]
        scales = None if self.scales is None else self.scales[:, chosen]
        return Covariates(self.names, self.values[:, chosen], presence, self.has_background, scales)

    @classmethod
    def joined(cls, parts: Sequence["Covariates"]) -> "Covariates":
        """At the places of one list after another."""
        presence = np.hstack([np.ones(each.values.shape) if each.presence is None else each.presence for each in parts])
        return cls(
            parts[0].names, np.hstack([each.values for each in parts]), None if (presence == 1).all() else presence
        )

    def without_background(self) -> tuple["Covariates | None", Background]:
        presence = None if self.presence is None else self.presence[:-1]
        others = Covariates(self.names[:-1], self.values[:-1], presence) if self.names[1:] else None
        cell, spread = np.full(2, np.nan) if self.scales is None else self.scales
        return others, Background(
            self.values[-1], np.ones(()) if self.presence is None else self.presence[-1], cell, spread
        )
