"""A station's own relation to its neighbours: a ridge regression (Hoerl and Kennard 1970) on their readings.

It is shrunk towards weights by inverse distance, as far as cross-validation asks. Amounts, such as rain, have no
intercept and no negative weights, so they are never negative, and are 0 where all the neighbours are.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.records.gaps.neighbours import FEWEST_SHARED, TINY, Neighbours, without_gaps
from shepgrid.records.gaps.persistence import carried

_FOLDS = 5
"""Each is one stretch of the station's readings, as a long gap would be."""
_PENALTIES = np.array([3.0, 15.0, 75.0, 400.0, 4000.0])
"""Each as the number of readings that the weights by distance are worth."""
_READINGS_TO_A_TRIAL = 10  # errors come in spells, so about this many count as one in judging a penalty
_LOPSIDED = 0.5  # readings whose mean phase is longer than this have not seen the whole of a cycle
_PRIOR_STEPS = 10.0


class Design(NamedTuple):
    """An estimate is `predictors @ coefficients`."""

    predictors: Floats
    prior: Floats
    """The coefficients of a station of which nothing is known."""
    scales: Floats
    """Of the penalty on each coefficient."""
    weights: Floats
    """Of each step."""


def related(own: Floats, around: Floats, neighbours: Neighbours, phases: Floats, are_amounts: bool) -> Floats:
    """An estimate for each step, or NaN. Where the station has a reading, it is made with that reading's fold hidden.

    `around` has a column for each neighbour, and `phases` one for each cycle, such as the year, in radians.
    """
    estimates = np.full(len(own), np.nan)
    steps = np.flatnonzero(~np.isnan(around).all(axis=1))
    readings = own[steps]
    is_known = ~np.isnan(readings)
    if is_known.sum() < FEWEST_SHARED:
        return estimates
    values = without_gaps(around[steps], neighbours.weights, are_amounts)
    level = values @ neighbours.weights
    is_next = np.diff(steps) == 1
    before = np.append(level[0], np.where(is_next, level[:-1], level[1:]))
    after = np.append(np.where(is_next, level[1:], level[:-1]), level[-1])
    cycles = [each for each in phases[steps].T if abs(np.exp(1j * each[is_known]).mean()) < _LOPSIDED]
    make = _design_for_amounts if are_amounts else _design_for_levels
    design = make(values, neighbours.weights, [before, after], cycles, readings)
    fitted, hidden = _fitted(design, readings, is_known, _not_negative if are_amounts else _free)
    estimates[steps] = fitted
    if not are_amounts:
        estimates += carried(own - estimates)
    estimates[steps[is_known]] = hidden
    return estimates


def _design_for_levels(
    values: Floats, weights: Floats, adjacent: list[Floats], cycles: list[Floats], readings: Floats
) -> Design:
    """The neighbours' level, each one's departure from it, and how both change with the season or the hour."""
    is_known = ~np.isnan(readings)
    level = values @ weights
    departures = values - level[:, None]
    departures -= departures[is_known].mean(axis=0)
    anomaly = level - level[is_known].mean()
    # A station that is read at another hour shares part of the step before or after.
    columns = [np.ones(len(level)), anomaly, *departures.T, *(other - level for other in adjacent)]
    noise = np.var((readings - level)[is_known]) + 1e-9 * np.var(level) + 1e-20 * np.mean(level**2) + TINY
    scales = [0.0, 2 * noise, *[noise] * len(weights), noise, noise]
    for phase in cycles:
        for wave in (np.cos(phase), np.sin(phase)):
            columns += [wave, *(wave * departures.T), wave * anomaly]
            scales += [0.3, *[6 * noise] * len(weights), 20 * noise]
        columns += [np.cos(2 * phase), np.sin(2 * phase)]
        scales += [1.0, 1.0]
    prior = np.zeros(len(columns))
    prior[1] = 1.0
    return Design(np.column_stack(columns), prior, np.array(scales), np.ones(len(level)))


def _design_for_amounts(
    values: Floats, weights: Floats, adjacent: list[Floats], cycles: list[Floats], readings: Floats
) -> Design:
    """Each neighbour's amount, and their level by season. The variance of an amount grows with its mean."""
    level = values @ weights
    usual = level.mean() + 1e-150
    is_wet = level / (level + 0.1 * usual)
    columns = [*values.T, *(is_wet * other for other in adjacent)]
    for phase in cycles:
        columns += [level * np.maximum(np.cos(phase - quarter * np.pi / 2), 0.0) ** 2 for quarter in range(4)]
    step_weights = usual / (level + 2 * usual)
    noise = np.nanmean(step_weights * np.square(readings - level)) + 1e-7 * usual**2 + TINY
    prior = np.append(weights, np.zeros(len(columns) - len(weights)))
    return Design(np.column_stack(columns), prior, np.full(len(columns), noise), step_weights)


class _Sums(NamedTuple):
    """All that a regression needs of some steps."""

    squares: Floats
    products: Floats
    predictors: Floats
    readings: float
    steps: int


def _free(sums: _Sums, design: Design) -> Floats:
    """The coefficients, with a row for each penalty."""
    systems = sums.squares + _PENALTIES[:, None, None] * np.diag(design.scales)
    misfit = sums.products - sums.squares @ design.prior
    return design.prior + np.linalg.solve(systems, misfit[None, :, None])[..., 0]


def _not_negative(sums: _Sums, design: Design) -> Floats:
    """As `_free`, by Lawson and Hanson (1974), and scaled so that the estimates add up to the station's total."""
    from scipy.optimize import nnls

    doubt = _PRIOR_STEPS * (sums.predictors @ design.prior + sums.readings) / (2 * sums.steps) + TINY
    prior = design.prior * (sums.readings + doubt) / (sums.predictors @ design.prior + doubt)
    ridges = _PENALTIES[:, None] * design.scales
    factors = np.linalg.cholesky((sums.squares + ridges[:, None] * np.eye(len(prior))) / design.scales[0])
    sides = np.linalg.solve(factors, (sums.products + ridges * prior)[..., None] / design.scales[0])[..., 0]
    found = np.array([nnls(factor.T, side, maxiter=1000)[0] for factor, side in zip(factors, sides, strict=True)])
    return found * ((sums.readings + doubt) / (found @ sums.predictors + doubt))[:, None]


def _fitted(
    design: Design, readings: Floats, is_known: Flags, solve: Callable[[_Sums, Design], Floats]
) -> tuple[Floats, Floats]:
    """The estimate at every step from all the readings, and at each reading from the other folds."""
    predictors, weights, truth = design.predictors[is_known], design.weights[is_known], readings[is_known]
    folds = [slice(*ends) for ends in pairwise(np.linspace(0, len(truth), _FOLDS + 1).astype(int))]
    parts = [_sums_of(predictors[fold], weights[fold], truth[fold]) for fold in folds]
    hidden = np.vstack(
        [predictors[fold] @ solve(_total(parts[:k] + parts[k + 1 :]), design).T for k, fold in enumerate(folds)]
    )
    errors = weights @ np.square(hidden - truth[:, None]) + TINY
    # The penalties are averaged by their likelihood, since to choose one would be to follow luck.
    beliefs = (errors.min() / errors) ** (len(truth) / _READINGS_TO_A_TRIAL / 2 + 1)
    beliefs /= beliefs.sum()
    return design.predictors @ (beliefs @ solve(_total(parts), design)), hidden @ beliefs


def _sums_of(predictors: Floats, weights: Floats, readings: Floats) -> _Sums:
    weighted = predictors.T * weights
    return _Sums(weighted @ predictors, weighted @ readings, predictors.sum(axis=0), readings.sum(), len(readings))


def _total(parts: list[_Sums]) -> _Sums:
    return _Sums._make(map(sum, zip(*parts, strict=True)))
