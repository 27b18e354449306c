"""Readings that disagree with those right beside them, as where two ship tracks cross.

A smooth fit would take the difference for a steep slope, and carry it far into a gap. They are damped instead.
"""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.kdtree import Tree, neighbours
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.leave_out import Neighbourhoods
from shepgrid.core.kriging.variogram import Variogram
from shepgrid.core.threads import Threads

_NEIGHBOURS = 8  # at a crossing, the two on each of its four arms
_USUAL = 12.0
"""Up to this many times its variance, which is 3.5 standard deviations, a squared residual is no conflict."""


def conflict_noise(
    tree: Tree, values: Floats, variogram: Variogram, sill: float, threads: Threads, walls: Walls | None = None
) -> Floats:
    """The variance to add to each reading's, in the variogram's units. `sill` converts those to the values'."""
    n = len(values)
    noise = np.zeros(n)
    spreads = np.zeros(n)
    counts = np.ones(n)

    def measure(start: int, stop: int) -> None:
        around = neighbours(tree, np.arange(start, stop), _NEIGHBOURS)[0]
        neighbourhoods = Neighbourhoods(tree.points, spreads, counts, around).behind(walls)
        weights, variances = neighbourhoods.krige(variogram)
        residuals = np.einsum("nk,nk->n", weights, values[around]) - values[start:stop]
        noise[start:stop] = np.maximum(residuals**2 / sill - _USUAL * variances, 0.0)

    if 0 < sill < np.inf and n > _NEIGHBOURS:
        threads.over(n, measure)
    return noise
