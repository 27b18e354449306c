"""Pooling the errors of trials as the map's cells would, and turning them into the probability of each setting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from shepgrid.arrays import Floats
from shepgrid.core.crossval.holes import Holes
from shepgrid.core.crossval.trials import Readings, Trials
from shepgrid.core.kriging.variogram import Variogram
from shepgrid.core.threads import Threads

PLAIN = Variogram(1.0, 0.5, 0.1)
"""A variogram that is never far wrong."""
CORRELATED = 4.0
"""Neighbouring stations' errors are not independent: about this many count as one."""
_EXACT = 1e-12  # of the data's range: a floor that makes all exact trials equal
_LEAST_NEAR = 0.05  # of the pooled error. Across a gap the nugget hardly matters, so near trials must have a say


@dataclass(frozen=True)
class CrossValidation:
    """Trials near the data and, in a survey, across holes."""

    trials: Sequence[Trials]
    weights: Floats
    """Of each kind's mean error."""
    shares: Floats
    """Of the pooled error, under a plain variogram."""
    threads: Threads
    """On which to try the candidates."""
    on_contours: float = 0.0
    """The share of points that merely repeat their neighbours' value."""
    gap: float = 0.0
    """The radius of a wide hole, in spacings."""

    @classmethod
    def of(
        cls, near: Trials, readings: Readings, holes: Holes | None, on_contours: float, threads: Threads
    ) -> "CrossValidation":
        far = None if holes is None else Trials.across_holes(readings, holes, near.spacing, threads)
        if far is None or holes is None:
            return cls([near], np.ones(1), np.ones(1), threads, on_contours)
        errors = np.array(
            [mean_errors(trials.errors(PLAIN.power, PLAIN.width, [PLAIN.nugget]))[0] for trials in (near, far)]
        )
        least = _LEAST_NEAR * holes.weight * errors[1] / max(errors[0], _LEAST_NEAR * errors[1])
        weights = np.array([max(1 - holes.share, least) * (1 - on_contours), holes.weight])
        gap = float(np.quantile(holes.radii, 0.9)) / near.spacing
        shares = weights * errors / (weights @ errors)
        return cls([near, far], weights / weights.sum(), shares, threads, on_contours, gap)

    @property
    def far_share(self) -> float:
        """Of the map's error, how much lies in gaps."""
        return float(self.shares[1:].sum())

    def mapped(self, matrix: Floats) -> "CrossValidation":
        return replace(self, trials=[trials.mapped(matrix) for trials in self.trials])

    def score(self, variogram: Variogram) -> float:
        """The pooled mean absolute error, in units of the data's range."""
        return float(mean_errors(self.errors(variogram.power, variogram.width, [variogram.nugget]))[0])

    def errors(self, power: float, width: float, dampings: Sequence[float]) -> Floats:
        """Each trial's part in the score, for each damping."""
        kinds = zip(self.weights, self.trials, strict=True)
        return np.hstack([weight * trials.errors(power, width, dampings) for weight, trials in kinds])

    def effective_count(self, near_correlated: float = CORRELATED, far_correlated: float = 1.0) -> float:
        """How many independent trials would give a mean as sure as the pooled one, if so many of each count as one."""
        correlated = near_correlated, far_correlated
        counts = [trials.independent / each for trials, each in zip(self.trials, correlated, strict=False)]
        return float(1 / (self.shares**2 / counts).sum())


def mean_errors(parts: Floats) -> Floats:
    """From each trial's part in them, along the last axis."""
    return parts.sum(axis=-1) + _EXACT


def posterior(errors: ArrayLike, count: float, penalties: ArrayLike) -> Floats:
    """The probability of each setting, from its mean error in `count` independent trials and -log of its prior.

    For Laplace or normal errors of unknown size, the greatest likelihood goes as the mean error to the power -count.
    """
    log_odds = -count * np.log(errors) - np.asarray(penalties)
    odds = np.exp(log_odds - log_odds.max())
    return odds / odds.sum()
