"""What any predictive distribution can tell, whichever way it was made."""

from typing import Protocol

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.options.uncertainty import Statistic

LEVELS = (np.arange(101) + 0.5) / 101
"""Equally likely quantiles, which stand for a whole distribution. Their number is prime, as `joint` needs."""


class Predictive(Protocol):
    """Of one variable, at some places. It is NaN where there is none."""

    @property
    def estimate(self) -> Floats: ...

    @property
    def bounds(self) -> Bounds: ...

    def quantile(self, level: float) -> Floats: ...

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
    for level in LEVELS:
        misses = truths - distribution.quantile(level)
        total += misses * (level - (misses < 0))
    return 2 * total / len(LEVELS)
