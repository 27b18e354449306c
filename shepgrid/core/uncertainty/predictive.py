"""What any predictive distribution can tell, whichever way it was made."""

from typing import Protocol

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.options.uncertainty import Statistic

LEVELS = (np.arange(101) + 0.5) / 101
"""Equally likely quantiles, which stand for a whole distribution. Their number is prime, as `joint` needs."""
_AT_ONCE = 1 << 16  # quantiles, over all the places


class Predictive(Protocol):
    """Of one variable, at some places. It is NaN where there is none."""

    @property
    def estimate(self) -> Floats: ...

    @property
    def bounds(self) -> Bounds: ...

    def quantile(self, level: float) -> Floats: ...

    def quantiles(self, levels: Floats) -> Floats:
        """Along a new first axis. At a few places, it is far quicker than a `quantile` for each."""

    def above(self, value: float) -> Floats: ...

    def std(self) -> Floats: ...

    def of_readings(self, weights: Floats | float) -> "Predictive":
        """That of new readings, where this is that of the field beneath their noise."""


def statistic_of(distribution: Predictive, statistic: Statistic) -> Floats:
    kind, number = statistic
    if kind == "std":
        return distribution.std()
    return distribution.above(number) if kind == "above" else distribution.quantile(number / 100)


def crps(distribution: Predictive, truths: Floats) -> Floats:
    """The continuous ranked probability score, as twice the quantiles' mean loss (Gneiting and Ranjan 2011)."""
    total = np.zeros_like(truths)
    for levels in np.array_split(LEVELS, min(1 + len(LEVELS) * truths.size // _AT_ONCE, len(LEVELS))):
        misses = (truths - distribution.quantiles(levels)).T
        total += (misses * (levels - (misses < 0))).sum(axis=-1).T
    return 2 * total / len(LEVELS)
