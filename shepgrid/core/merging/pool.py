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
    """The slopes as random effects (DerSimonian and Laird 1986). None unless their mean is clearly not 0."""
    _, slopes, variances, covariates, values, squares = map(np.array, zip(*lessons, strict=True))
    variances = variances + (_LEAST_SPREAD * np.median(np.abs(slopes))) ** 2
    weights = variances.min() / variances
    excess = (np.square(slopes - np.average(slopes, weights=weights)) / variances).sum() - (len(slopes) - 1)
    spread = max(excess, 0.0) * variances.min() / max(weights.sum() - weights @ weights / weights.sum(), 1e-12)
    weights = 1 / (variances + spread)
    mean, variance = np.average(slopes, weights=weights), 1 / weights.sum()
    if mean**2 <= _DOUBT * variance:
        return None
    totals = squares.sum(axis=0) + 1e-300
    penalties = np.minimum(len(slopes) * np.log(totals / totals.min()), _MOST_LENT)
    prior = Prior(float(mean - _DOUBT * variance / mean), float(spread + variance))
    return Experience(prior, (covariates.min(), covariates.max()), (values.min(), values.max()), penalties)
