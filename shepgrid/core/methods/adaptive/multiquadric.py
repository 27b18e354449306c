"""Local fits of c + sum(a_j g(x - x_j)) with g(d) = sqrt(d^2 + width^2) and sum(a_j) = 0.

This is ordinary kriging with the variogram g and a nugget. Written in increments from the neighbourhood's own centre,
its system is positive definite: A_jk = G_j0 + G_k0 - G_jk + nugget (1 + [j = k]), with G = g - width.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import squares_between
from shepgrid.core.jit import helper, kernel, scratch
from shepgrid.core.jit.lanes import LANES, larger, load, sqrt, store
from shepgrid.core.positions import AXES

MOST_NEIGHBOURS = 60  # the system lives on the stack
_JITTER = 1e-12  # of the diagonal: above rounding error, so that no pivot comes out negative


class Variogram(NamedTuple):
    width: float
    nugget: float


def fit_functions(
    points: Floats, values: Floats, around: Indices, squares: Floats, variogram: Variogram
) -> tuple[Floats, Floats, Floats]:
    """For each row of neighbours `around`: the a_j, c, and by how much the function misses the row's centre."""
    near = values[around]
    pulls = near - near[:, :1]
    varied = pulls.any(axis=1)
    pulls[varied] = _solved(points, around[varied], variogram.width, np.array([variogram.nugget]), pulls[None, varied])[
        0
    ]
    pulls[:, 0] = -pulls.sum(axis=1)
    misses = variogram.nugget * pulls[:, 0]
    constants = near[:, 0] - misses + np.einsum("nk,nk->n", pulls, np.sqrt(squares + variogram.width**2))
    return -pulls, constants, misses


def fit_all(points: Floats, values: Floats, variogram: Variogram) -> tuple[Floats, float]:
    """The a_j and c of one function for all the points."""
    squares = sum(np.square(column - column[:, None]) for column in points.T)
    system = np.pad(
        np.sqrt(squares + variogram.width**2) - variogram.nugget * np.eye(len(points)), (0, 1), constant_values=1
    )
    system[-1, -1] = 0.0
    solution = np.linalg.solve(system, np.append(values - values[0], 0.0))
    return solution[:-1], float(values[0] + solution[-1])


def leave_out_weights(points: Floats, around: Indices, width: float, nuggets: Floats) -> Floats:
    """For each nugget, the weights with which each row's neighbours predict its centre."""
    weights = _solved(points, around, width, nuggets, np.ones((len(nuggets), *around.shape)))
    return weights / weights.sum(axis=2, keepdims=True)


def _solved(points: Floats, around: Indices, width: float, nuggets: Floats, sides: Floats) -> Floats:
    sides[:, :, 0] = 0.0
    _solve(points, around, float(width), nuggets, sides)
    return sides


@kernel
def _solve(points: Floats, around: Indices, width: float, nuggets: Floats, sides: Floats) -> None:
    """For each nugget, overwrite each row of `sides`, from its second entry on, with the solution. Rows are lanes."""
    rows, size = around.shape
    places, vector = scratch((size, AXES, LANES), np.float64), scratch((size, LANES), np.float64)
    system = scratch((size * (size + 1) // 2, LANES), np.float64)
    factor = scratch((size * (size + 1) // 2, LANES), np.float64)
    for first in range(0, rows, LANES):
        for lane in range(LANES):
            for j in range(size):
                point = points[around[min(first + lane, rows - 1), j]]
                for axis in range(AXES):
                    places[j, axis, lane] = point[axis]
        _fill(places, width, system)
        for trial in range(len(nuggets)):
            for lane in range(LANES):
                for j in range(size):
                    vector[j, lane] = sides[trial, min(first + lane, rows - 1), j]
            _factorise(system, size, nuggets[trial], factor)
            _substitute(factor, vector)
            for lane in range(min(LANES, rows - first)):
                for j in range(1, size):
                    sides[trial, first + lane, j] = vector[j, lane]


@helper
def _fill(places: Floats, width: float, system: Floats) -> None:
    """The lower triangle of A without the nugget, row after row. Column 0 holds G_j0 instead."""
    for j in range(1, len(places)):
        row = system[j * (j + 1) // 2 :]
        for k in range(j):
            between = sqrt(squares_between(places[j], places[k]) + width * width) - width
            store(row[k], load(row[0]) + load(system[k * (k + 1) // 2]) - between if k else between)
        store(row[j], 2.0 * load(row[0]))


@helper
def _factorise(system: Floats, size: int, nugget: float, factor: Floats) -> None:
    """Cholesky's L, with reciprocals on the diagonal."""
    for j in range(1, size):
        given, row = system[j * (j + 1) // 2 :], factor[j * (j + 1) // 2 :]
        for k in range(1, j + 1):
            other, entry = factor[k * (k + 1) // 2 :], load(given[k]) + nugget
            for m in range(1, k):
                entry -= load(row[m]) * load(other[m])
            if k < j:
                store(row[k], entry * load(other[k]))
            else:
                store(row[j], 1.0 / sqrt(larger(entry, 0.0) + nugget + _JITTER * load(given[0])))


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
