"""The distributions of variables that each depend on several fields, whose errors are taken to be independent.

The fields' quantiles are combined in a Latin hypercube (McKay, Beckman and Conover 1979), the same one at every place,
so the maps are continuous. Every draw keeps the constraints, and so ordered variables have ordered percentiles.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.uncertainty.predictive import LEVELS, Predictive

Compose = Callable[[Sequence[Floats]], Sequence[Floats]]
"""From a value of each field to a value of each variable."""


class Joint:
    def __init__(self, fields: Sequence[Predictive], compose: Compose) -> None:
        self._fields = fields
        self._compose = compose
        self.estimates = compose([field.estimate for field in fields])

    def marginals(self, bounds: Sequence[Bounds]) -> list["Marginal"]:
        return [Marginal(self, variable, its) for variable, its in enumerate(bounds)]

    def of_readings(self, weights: Floats | float) -> "Joint":
        return Joint([field.of_readings(weights) for field in self._fields], self._compose)

    @cached_property
    def departures(self) -> NDArray[np.float32]:
        """For each variable, its draws less its estimate, in ascending order along the last axis."""
        departures = np.empty((len(self.estimates), *self.estimates[0].shape, len(LEVELS)), np.float32)
        for draw, ranks in enumerate(_hypercube(len(self._fields))):
            values = self._compose(
                [field.quantile(LEVELS[rank]) for field, rank in zip(self._fields, ranks, strict=True)]
            )
            for variable, estimate in enumerate(self.estimates):
                departures[variable, ..., draw] = values[variable] - estimate
        departures.sort()
        return departures


class Marginal(NamedTuple):
    joint: Joint
    variable: int
    bounds: Bounds

    @property
    def estimate(self) -> Floats:
        return self.joint.estimates[self.variable]

    def quantile(self, level: float) -> Floats:
        draws = self.joint.departures[self.variable]
        place = float(np.interp(level, LEVELS, np.arange(len(LEVELS))))
        below = min(int(place), len(LEVELS) - 2)
        return self.estimate + (draws[..., below] + (place - below) * (draws[..., below + 1] - draws[..., below]))

    def quantiles(self, levels: Floats) -> Floats:
        return np.array([self.quantile(level) for level in levels])

    def above(self, value: float) -> Floats:
        draws = self.joint.departures[self.variable]
        departure = (value - self.estimate).astype(np.float32)[..., None]
        count = np.count_nonzero(draws <= departure, axis=-1)[..., None]
        upper = np.clip(count, 1, len(LEVELS) - 1)
        low, high = (np.take_along_axis(draws, index, axis=-1) for index in (upper - 1, upper))
        with np.errstate(invalid="ignore", divide="ignore"):
            between = (upper - 1 + (departure - low) / (high - low)) / (len(LEVELS) - 1)
        below = np.where(count == 0, 0.0, np.where(count == len(LEVELS), 1.0, between))
        return (1 - below + 0 * low)[..., 0]  # NaN stays NaN

    def std(self) -> Floats:
        return self.joint.departures[self.variable].std(axis=-1).astype(np.float64)

    def of_readings(self, weights: Floats | float) -> "Marginal":
        return self._replace(joint=self.joint.of_readings(weights))


@cache
def _hypercube(fields: int) -> Indices:
    """A row of ranks for each draw: Korobov's (1959) lattice, with the step that leaves them least correlated."""
    count = len(LEVELS)

    def lattice(step: int) -> Indices:
        multiples = np.array([pow(step, field, count) for field in range(fields)])
        return (np.outer(np.arange(count) - count // 2, multiples) + count // 2) % count

    def correlation(ranks: Indices) -> float:
        logits = np.log(LEVELS / (1 - LEVELS))[ranks]
        return float(np.abs(np.atleast_2d(np.corrcoef(logits.T)) - np.eye(fields)).max())

    return min(map(lattice, range(2, count - 1)), key=correlation)
