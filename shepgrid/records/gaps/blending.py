"""The map's share in each station's estimates: the one that best recovers hidden readings (Bates and Granger 1969)."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices

_PRIOR_TRIALS = 100.0
"""What the share of stations with records as long is worth, beside a station's own hidden readings."""
_FIRST_TRIALS = 10.0  # and likewise for those, the share that is best if the two err independently
_LEAST_GAIN = 0.02  # of the squared error. A map that gains less is not worth its fit
_SHORT = 30  # readings
_TINY = 1e-300


class Trials(NamedTuple):
    """Hidden readings, and what each estimate missed them by."""

    steps: Indices
    stations: Indices
    by_relation: Floats
    """NaN where it has no estimate."""
    by_map: Floats

    def by_blend(self, shares: Floats) -> Floats:
        own = shares[self.stations]
        return np.where(np.isnan(self.by_relation), self.by_map, (1 - own) * self.by_relation + own * self.by_map)


def shares_of_map(trials: Trials, lengths: Indices) -> Floats:
    """For each station, from 0 to 1. `lengths` are the numbers of their readings."""
    is_paired = ~np.isnan(trials.by_relation)
    steps, stations = trials.steps[is_paired], trials.stations[is_paired]
    by_relation, by_map = trials.by_relation[is_paired], trials.by_map[is_paired]
    if not len(steps):
        return np.ones(len(lengths))
    # So that one storm, or one wild reading, does not decide for all.
    sizes = by_relation**2 + by_map**2
    of_step = np.bincount(steps, sizes)[steps] / np.bincount(steps)[steps]
    weights = 1 / (of_step + sizes.mean() + 0.05 * sizes + _TINY)
    apart = by_relation - by_map

    def summed(terms: Floats) -> Floats:
        return np.bincount(stations, weights * terms, len(lengths)).astype(float)

    gains, squares, errors = summed(by_relation * apart), summed(apart**2), summed(by_relation**2)
    counts = np.bincount(stations, minlength=len(lengths))
    distinct, kinds = np.unique(lengths, return_inverse=True)
    logarithms = np.log(np.maximum(distinct, 1))
    likeness = np.exp(-2 * np.square(logarithms[:, None] - logarithms)) + 1e-6

    def pooled(each: Floats | Indices) -> Floats:
        """Over the stations whose records are about as long."""
        return np.asarray(likeness @ np.bincount(kinds, each))[kinds]

    usual_square = pooled(squares) / pooled(counts) + _TINY
    first = pooled(errors) / (pooled(errors + summed(by_map**2)) + _TINY)
    usual = (pooled(gains) + first * _FIRST_TRIALS * usual_square) / (pooled(squares) + _FIRST_TRIALS * usual_square)
    shares = (gains + usual * _PRIOR_TRIALS * usual_square) / (squares + _PRIOR_TRIALS * usual_square)
    is_worth_it = np.maximum(usual, 0.0) ** 2 * pooled(squares) >= _LEAST_GAIN * pooled(errors)
    shares = np.where(is_worth_it, np.clip(shares, 0.0, 1.0), 0.0)
    # Few of a short record's readings are hidden, so among long ones its relation has hardly been tried.
    untried = _FIRST_TRIALS / (_FIRST_TRIALS + pooled(counts))
    return np.asarray(shares + (1 - shares) * untried * np.maximum(1 - lengths / _SHORT, 0.0))
