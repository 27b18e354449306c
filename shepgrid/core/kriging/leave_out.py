"""Ordinary kriging of many points, each from a few neighbours that do not include it.

In increments from the point itself, the system is positive definite: A_jk = g_j0 + g_k0 - g_jk - g_00, and the noise.
The weights are the solution of A x = 1, scaled to add up to 1, and the kriging variance is 1 / sum(x).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.blending.sweep import squares_between
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.jit import helper, kernel, scratch
from shepgrid.core.jit.lanes import LANES, least, load, spread, store
from shepgrid.core.kriging.cholesky import factorise, row_start, substitute
from shepgrid.core.kriging.variogram import Variogram, g_in_lanes, g_with_itself
from shepgrid.core.positions import AXES

_JITTER = 1e-12  # of the diagonal: above rounding error, so that no pivot comes out negative
_UNHEARD = 1e60  # times the nugget, which leaves a hidden neighbour no weight
_RADIUS = 2.0  # of a cluster, in root mean square distances from its centre
_SPREAD = AXES
_SHARE = AXES + 1  # of the nugget, that the mean of a cluster's readings keeps


class Neighbourhoods(NamedTuple):
    points: Floats
    spreads: Floats
    counts: Floats
    """Of the readings that each point is the mean of."""
    around: Indices
    """Each row has a point to predict, and then its neighbours."""
    is_hidden: NDArray[np.uint8] = np.zeros((0, 0), np.uint8)
    """If there are walls, which of the neighbours lie behind one. The first column marks the rows that see none."""

    @classmethod
    def of_readings(cls, points: Floats, around: Indices) -> "Neighbourhoods":
        """Where every point is a single reading."""
        return cls(points, np.zeros(len(points)), np.ones(len(points)), around)

    def compacted(self) -> tuple["Neighbourhoods", Indices]:
        """With only the points that some row has, and which those are."""
        used, around = np.unique(self.around, return_inverse=True)
        around = around.reshape(self.around.shape)
        return Neighbourhoods(self.points[used], self.spreads[used], self.counts[used], around, self.is_hidden), used

    def behind(self, walls: Walls | None) -> "Neighbourhoods":
        """With no weight for what the walls hide, or pass through. A point that sees nothing keeps all."""
        if walls is None:
            return self
        places = self.points[self.around]
        is_hidden = walls.hide(places[:, :1], places)
        if self.spreads.any():
            radii = _RADIUS * np.sqrt(self.spreads[self.around])
            is_hidden |= walls.pass_within(places.reshape(-1, AXES), radii.ravel()).reshape(radii.shape)
        is_hidden[:, 0] = is_hidden[:, 1:].all(axis=1)
        is_hidden[is_hidden[:, 0], 1:] = False
        return self._replace(is_hidden=is_hidden.view(np.uint8))

    def sighted(self) -> tuple["Neighbourhoods", Flags]:
        """Without the rows that see nothing, and which are kept."""
        if not len(self.is_hidden):
            return self, np.ones(len(self.around), bool)
        sees = self.is_hidden[:, 0] == 0
        return self._replace(around=self.around[sees], is_hidden=self.is_hidden[sees]), sees

    def krige(self, variogram: Variogram) -> tuple[Floats, Floats]:
        """The weights with which each row's neighbours predict its first point, and the variance for a new reading."""
        weights, variances = self.krige_with_each(variogram, np.array([variogram.nugget]))
        return weights[0], variances[0]

    def krige_with_each(self, variogram: Variogram, nuggets: Floats) -> tuple[Floats, Floats]:
        """The same with each of several nuggets, along a first axis. They share most of the work."""
        weights = np.empty((len(nuggets), *self.around.shape))
        variances = np.empty(weights.shape[:2])
        _solve(self, variogram, nuggets, weights, variances)
        return weights, variances


@kernel
def _solve(
    neighbourhoods: Neighbourhoods, variogram: Variogram, nuggets: Floats, weights: Floats, variances: Floats
) -> None:
    """Rows are lanes."""
    rows, size = neighbourhoods.around.shape
    places = scratch((size, AXES + 2, LANES), np.float64)
    vector = scratch((size, LANES), np.float64)
    noise = scratch((size, LANES), np.float64)
    system = scratch((size * (size + 1) // 2, LANES), np.float64)
    factor = scratch((size * (size + 1) // 2, LANES), np.float64)
    for first in range(0, rows, LANES):
        _gather(neighbourhoods, first, places)
        _fill(places, variogram, system)
        for trial in range(len(nuggets)):
            for j in range(1, size):
                store(vector[j], spread(1.0))
                store(noise[j], nuggets[trial] * load(places[j, _SHARE]) + _JITTER * load(system[row_start(j)]))
            factorise(system, nuggets[trial], noise, factor)
            substitute(factor, vector)
            total = spread(0.0)
            for j in range(1, size):
                total += load(vector[j])
            store(vector[0], 1.0 / total)
            for lane in range(min(LANES, rows - first)):
                variances[trial, first + lane] = vector[0, lane]
                row = weights[trial, first + lane]
                row[0] = 0.0
                for j in range(1, size):
                    row[j] = vector[j, lane] * vector[0, lane]


@helper
def _gather(neighbourhoods: Neighbourhoods, first: int, places: Floats) -> None:
    """The points of the rows from `first` on. The last row fills any lanes that are left."""
    rows, size = neighbourhoods.around.shape
    for lane in range(LANES):
        for j in range(size):
            row = min(first + lane, rows - 1)
            i = neighbourhoods.around[row, j]
            for axis in range(AXES):
                places[j, axis, lane] = neighbourhoods.points[i, axis]
            places[j, _SPREAD, lane] = neighbourhoods.spreads[i]
            places[j, _SHARE, lane] = 1 / neighbourhoods.counts[i]
            if len(neighbourhoods.is_hidden) and neighbourhoods.is_hidden[row, j]:
                places[j, _SHARE, lane] = _UNHEARD


@helper
def _fill(places: Floats, variogram: Variogram, system: Floats) -> None:
    """The lower triangle of A without the nugget. Column 0 holds g_j0 - g_00."""
    at_zero = g_in_lanes(spread(variogram.width**2), variogram.power)
    for j in range(1, len(places)):
        row = system[row_start(j) :]
        blur = load(places[j, _SPREAD]) + variogram.width**2
        for k in range(j):
            squares = squares_between(places[j], places[k]) + blur + load(places[k, _SPREAD])
            between = g_in_lanes(squares, variogram.power) - at_zero
            store(row[k], load(row[0]) + load(system[row_start(k)]) - between if k else between)
        store(row[j], 2.0 * load(row[0]))
        has_clusters = least(-load(places[j, _SPREAD])) < 0
        if has_clusters:
            store(row[j], load(row[j]) - (g_with_itself(load(places[j, _SPREAD]), variogram) - at_zero))
