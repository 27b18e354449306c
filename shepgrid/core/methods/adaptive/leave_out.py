"""Ordinary kriging of many points, each from a few neighbours that do not include it.

In increments from the point itself, the system is positive definite: A_jk = g_j0 + g_k0 - g_jk - g_00, and the noise.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import squares_between
from shepgrid.core.jit import helper, kernel, scratch
from shepgrid.core.jit.lanes import LANES, larger, least, load, spread, sqrt, store
from shepgrid.core.methods.adaptive.variogram import Variogram, raised, with_itself
from shepgrid.core.positions import AXES

_JITTER = 1e-12  # of the diagonal: above rounding error, so that no pivot comes out negative
_SPREAD, _SHARE = AXES, AXES + 1


class Neighbourhoods(NamedTuple):
    points: Floats
    spreads: Floats
    counts: Floats
    """Of the readings that each point is the mean of."""
    around: Indices
    """Each row has a point to predict, and then its neighbours."""


def leave_out_weights(neighbourhoods: Neighbourhoods, variogram: Variogram, nuggets: Floats) -> tuple[Floats, Floats]:
    """For each nugget, the weights with which each row's neighbours predict its first point, and the variances."""
    weights = np.empty((len(nuggets), *neighbourhoods.around.shape))
    variances = np.empty(weights.shape[:2])
    _solve(neighbourhoods, variogram, nuggets, weights, variances)
    return weights, variances


@kernel
def _solve(
    neighbourhoods: Neighbourhoods, variogram: Variogram, nuggets: Floats, weights: Floats, variances: Floats
) -> None:
    """Solve A x = 1 for each nugget and row, and scale x to add up to 1. Rows are lanes."""
    around = neighbourhoods.around
    rows, size = around.shape
    places, vector = scratch((size, AXES + 2, LANES), np.float64), scratch((size, LANES), np.float64)
    system = scratch((size * (size + 1) // 2, LANES), np.float64)
    factor = scratch((size * (size + 1) // 2, LANES), np.float64)
    for first in range(0, rows, LANES):
        for lane in range(LANES):
            for j in range(size):
                i = around[min(first + lane, rows - 1), j]
                for axis in range(AXES):
                    places[j, axis, lane] = neighbourhoods.points[i, axis]
                places[j, _SPREAD, lane], places[j, _SHARE, lane] = (
                    neighbourhoods.spreads[i],
                    1 / neighbourhoods.counts[i],
                )
        _fill(places, variogram, system)
        for trial in range(len(nuggets)):
            for j in range(size):
                store(vector[j], spread(1.0))
            _factorise(system, places, nuggets[trial], factor)
            _substitute(factor, vector)
            total = spread(0.0)
            for j in range(1, size):
                total += load(vector[j])
            store(vector[0], 1.0 / total)
            for lane in range(min(LANES, rows - first)):
                variances[trial, first + lane], its = vector[0, lane], weights[trial, first + lane]
                its[0] = 0.0
                for j in range(1, size):
                    its[j] = vector[j, lane] * vector[0, lane]


@helper
def _fill(places: Floats, variogram: Variogram, system: Floats) -> None:
    """The lower triangle of A without the nugget, row after row. Column 0 holds g_j0 - g_00 instead."""
    own = raised(spread(variogram.width**2), variogram.power)
    for j in range(1, len(places)):
        row, blur = system[j * (j + 1) // 2 :], load(places[j, _SPREAD]) + variogram.width**2
        for k in range(j):
            squares = squares_between(places[j], places[k]) + blur + load(places[k, _SPREAD])
            between = raised(squares, variogram.power) - own
            store(row[k], load(row[0]) + load(system[k * (k + 1) // 2]) - between if k else between)
        store(row[j], 2.0 * load(row[0]))
        if least(-load(places[j, _SPREAD])) < 0:
            store(row[j], load(row[j]) - (with_itself(load(places[j, _SPREAD]), variogram) - own))


@helper
def _factorise(system: Floats, places: Floats, nugget: float, factor: Floats) -> None:
    """Cholesky's L, with reciprocals on the diagonal."""
    for j in range(1, len(places)):
        given, row = system[j * (j + 1) // 2 :], factor[j * (j + 1) // 2 :]
        for k in range(1, j + 1):
            other, entry = factor[k * (k + 1) // 2 :], load(given[k]) + nugget
            for m in range(1, k):
                entry -= load(row[m]) * load(other[m])
            if k < j:
                store(row[k], entry * load(other[k]))
            else:
                noise = nugget * load(places[j, _SHARE]) + _JITTER * load(given[0])
                store(row[j], 1.0 / sqrt(larger(entry, 0.0) + noise))


@helper
def _substitute(factor: Floats, vector: Floats) -> None:
    for j in range(1, len(vector)):
        row, entry = factor[j * (j + 1) // 2 :], load(vector[j])
        for k in range(1, j):
            entry -= load(row[k]) * load(vector[k])
        store(vector[j], entry * load(row[j]))
    for j in range(len(vector) - 1, 0, -1):
        row = factor[j * (j + 1) // 2 :]
        entry = load(vector[j]) * load(row[j])
        store(vector[j], entry)
        for k in range(1, j):
            store(vector[k], load(vector[k]) - load(row[k]) * entry)
