"""Readings that disagree with those right beside them, as where two ship tracks cross.

A smooth fit would take the difference for a steep slope, and carry it far into a gap. They are damped instead.
"""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.kdtree import Tree, neighbours
from shepgrid.core.methods.adaptive.leave_out import Neighbourhoods, leave_out_weights
from shepgrid.core.methods.adaptive.variogram import Variogram
from shepgrid.core.threads import Threads

_NEIGHBOURS = 8
_USUAL = 12.0
"""Up to this many times its variance, a squared residual is no conflict."""


def conflict_noise(tree: Tree, values: Floats, variogram: Variogram, sill: float, threads: Threads) -> Floats:
    """The variance to add to each reading's, in the variogram's units. `sill` converts those to the values'."""
    n = len(values)
    noise, spreads, counts = np.zeros(n), np.zeros(n), np.ones(n)

    def measure(start: int, stop: int) -> None:
        around = neighbours(tree, np.arange(start, stop), _NEIGHBOURS)[0]
        neighbourhoods = Neighbourhoods(tree.points, spreads, counts, around)
        (weights,), (variances,) = leave_out_weights(neighbourhoods, variogram, np.array([variogram.nugget]))
        residuals = np.einsum("nk,nk->n", weights, values[around]) - values[start:stop]
        noise[start:stop] = np.maximum(residuals**2 / sill - _USUAL * variances, 0.0)

    if 0 < sill < np.inf and n > _NEIGHBOURS:
        threads.over(n, measure)
    return noise
