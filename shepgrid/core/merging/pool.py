"""What a series' steps teach each other. Ten gauges say little of a radar's bias in an hour, and much in a month."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.merging.calibration import Calibrator, Experience
from shepgrid.core.merging.screening import is_constant, screened_out
from shepgrid.core.merging.slopes import Prior
from shepgrid.core.nodes import Nodes

_DOUBT = 6.0
_LEAST_SPREAD = 0.1
"""Of the typical slope. A step that happens to fit exactly must not outvote all the others."""
_USUAL_SPREAD = 0.5
"""Of the mean slope. Many noisy steps cannot show that their slopes vary, but they do."""
_MEDIAN_SQUARE = 0.455  # of a standard normal variate
_TAILS, _ROUNDS = 4, 10
_MOST_LENT = 3.0  # the log odds that other steps may give a scale's power


class Lesson(NamedTuple):
    """What one step shows of one covariate."""

    covariate: int
    slope: float
    variance: float
    covariate_range: tuple[float, float]
    value_range: tuple[float, float]
    squared_errors: Floats
    """With each power of the scale."""


def lessons_of(nodes: Nodes, z_scale: float | None) -> list[Lesson]:
    if nodes.covariates is None or is_constant(nodes.values):
        return []
    is_known = np.isfinite(nodes.covariates.values)
    chosen = np.flatnonzero(2 * is_known.sum(axis=1) >= is_known.sum(axis=1).max()).tolist()
    kept = np.flatnonzero(is_known[chosen].all(axis=0))
    names, covariates, nodes = nodes.covariates.names, nodes.covariates.values[:, kept], nodes.take(kept)
    if not (chosen := sorted(set(chosen) - set(screened_out(nodes.values, covariates, names, chosen)))):
        return []
    calibrator = Calibrator(nodes, covariates, z_scale)
    fitted, variances = calibrator.fitted_freely([calibrator.straight(each) for each in chosen])
    squares, value_range = calibrator.power_errors(fitted) ** 2, (nodes.values.min(), nodes.values.max())
    return [
        Lesson(covariate, rise / span, variance / span**2, (lowest, lowest + span), value_range, squares)
        for (covariate, lowest, span, _, rise, _), variance in zip(fitted, variances, strict=True)
        if np.isfinite(variance)
    ]


def experiences_of(lessons: Iterable[Lesson]) -> dict[int, Experience]:
    """By covariate."""
    taught: dict[int, list[Lesson]] = {}
    for lesson in lessons:
        taught.setdefault(lesson.covariate, []).append(lesson)
    pooled = {covariate: _pooled(its) for covariate, its in taught.items() if len(its) > 1}
    return {covariate: experience for covariate, experience in pooled.items() if experience is not None}


def _pooled(lessons: list[Lesson]) -> Experience | None:
    """None unless the slopes' mean is clearly not 0."""
    _, slopes, variances, covariates, values, squares = map(np.array, zip(*lessons, strict=True))
    variances = variances + (_LEAST_SPREAD * np.median(np.abs(slopes))) ** 2
    spread, weights = _random_effects(slopes, variances)
    mean, variance = np.average(slopes, weights=weights), 1 / weights.sum()
    if mean**2 <= _DOUBT * variance:
        return None
    totals = squares.sum(axis=0) + 1e-300
    penalties = np.minimum(len(slopes) * np.log(totals / totals.min()), _MOST_LENT)
    # The storms make the map's error, and a drizzle's slope is low, as its readings are mostly rounding.
    in_storms = np.average(slopes, weights=weights * (np.sqrt(squares.min(axis=1) / totals.min()) + 1e-3))
    prior = Prior(float(in_storms * (1 - (_DOUBT * variance / mean**2) ** 2)), float(spread + variance))
    return Experience(prior, (covariates.min(), covariates.max()), (values.min(), values.max()), penalties)


def _random_effects(slopes: Floats, variances: Floats) -> tuple[float, Floats]:
    """The variance of the true slopes, and each one's weight.

    A few gauges can show a wild slope with great confidence. Hence a median for the one, and Student's t for the other.
    """
    mean = float(np.median(slopes))
    for _ in range(_ROUNDS):
        squares = np.square(slopes - mean)
        spread = max(float(np.median(squares / _MEDIAN_SQUARE - variances)), (_USUAL_SPREAD * mean) ** 2)
        weights = (_TAILS + 1) / (_TAILS * (variances + spread) + squares)
        mean = float(np.average(slopes, weights=weights))
    return spread, weights
