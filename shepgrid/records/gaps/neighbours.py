"""Which stations a station is estimated from, and what stands in for their own gaps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices

FEWEST_SHARED = 6
"""Steps at which two stations must both have reported, for one to be the other's neighbour."""
_USUAL = 20
_MOST = 32
_CANDIDATES = 128
_ENOUGH_REPORTING = 4
_ROUNDS = 2
_SWEEPS = 2
_PRIOR_STEPS = 10.0  # what the belief that two stations are alike is worth
TINY = 1e-300


class Neighbours(NamedTuple):
    stations: Indices
    weights: Floats
    """By inverse distance, adding up to 1."""


Sight = Callable[[int, Indices], Flags]
"""Whether no barrier stands between a station and each of some others."""


def neighbours_of(
    station: int, positions: Floats, reported: Flags, is_gap: Flags, sight: Sight | None = None
) -> Neighbours:
    """The nearest that overlap its record, and further ones for the gaps that those leave. `reported` is by station."""
    distances = np.linalg.norm(positions - positions[station], axis=1)
    nearest = np.argsort(distances, kind="stable")[:_CANDIDATES]
    nearest = nearest[nearest != station]
    nearest = nearest if sight is None else nearest[sight(station, nearest)]
    nearest = nearest[np.count_nonzero(reported[nearest] & reported[station], axis=1) >= FEWEST_SHARED]
    in_gaps = reported[nearest][:, is_gap]
    if is_gap.any():
        nearest, in_gaps = nearest[in_gaps.any(axis=1)], in_gaps[in_gaps.any(axis=1)]
    chosen = list(nearest[:_USUAL])
    reporting = in_gaps[:_USUAL].sum(axis=0)
    for other, reports in zip(nearest[_USUAL:], in_gaps[_USUAL:], strict=True):
        is_thin = reporting < _ENOUGH_REPORTING
        if len(chosen) == _MOST or not is_thin.any():
            break
        if reports[is_thin].mean() >= 0.1:
            chosen.append(other)
            reporting += reports
    if not chosen:
        return Neighbours(np.zeros(0, np.int64), np.zeros(0))
    apart = distances[chosen]
    # A twin at the same place is only the best of the neighbours: it has errors of its own.
    weights = 1 / (np.square(apart / (np.median(apart) or 1.0)) + 0.02)
    return Neighbours(np.array(chosen), weights / weights.sum())


def without_gaps(readings: Floats, weights: Floats, are_amounts: bool) -> Floats:
    """The neighbours' readings, each gap estimated from the rest. Every step must have a reading.

    This is regularised expectation maximisation (Schneider 2001). The station that is to be filled takes no part, or
    its own readings would come back to it as a neighbour's.
    """
    is_missing = np.isnan(readings)
    if not is_missing.any():
        return readings
    values = _first_guess(readings, is_missing, weights, are_amounts)
    if readings.shape[1] == 1:
        return values
    gaps = [(column, np.flatnonzero(own)) for column, own in enumerate(is_missing.T) if own.any()]
    count, size = values.shape
    unexplained = np.zeros(size)
    for _ in range(_ROUNDS):
        centre = np.zeros(size) if are_amounts else values.mean(axis=0)
        values -= centre
        scatter = values.T @ values
        spread = np.mean(values.var(axis=1)) + 1e-9 * scatter.trace() / values.size
        if spread < TINY:
            return values + centre
        ridge = (_PRIOR_STEPS + 0.05 * count * are_amounts) * spread
        precision = np.linalg.inv(scatter + np.diag(ridge + unexplained))
        for _ in range(_SWEEPS):  # Gauss-Seidel, towards the mean given the readings
            for column, rows in gaps:
                values[rows, column] -= values[rows] @ precision[column] / precision[column, column]
        unexplained = is_missing.mean(axis=0) / precision.diagonal()
        values += centre
    return np.where(is_missing, np.maximum(values, 0.0) if are_amounts else values, readings)


def _first_guess(readings: Floats, is_missing: Flags, weights: Floats, are_amounts: bool) -> Floats:
    """A level for each step, and an offset from it, or for amounts a ratio, for each station."""
    known = np.where(is_missing, 0.0, readings)
    present = (~is_missing).astype(float)
    counts = np.maximum(present.sum(axis=0), 1)
    weights = np.sqrt(weights)
    offsets = np.zeros(len(weights))
    ratios = np.ones(len(weights))
    for _ in range(4):
        levels = (known @ weights - present @ (weights * offsets)) / (present @ (weights * ratios))
        if are_amounts:
            prior = _PRIOR_STEPS * levels.mean() + TINY
            ratios = (known.sum(axis=0) + prior) / (levels @ present + prior)
        else:
            offsets = (known.sum(axis=0) - levels @ present) / counts
    return np.where(is_missing, levels[:, None] * ratios + offsets, readings)
