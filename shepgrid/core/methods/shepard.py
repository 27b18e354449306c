"""Shepard's original method: the mean of all the values, weighted by 1 / d^2 (Brodlie et al. 2003, eq. 1).

A mean lies between the least and the greatest value, so it keeps any constant bounds that the data keep.
"""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.blending.quadratic_blend import AT_NODE, Nodes, QuadraticBlend
from shepgrid.core.blending.quadratics import TERMS
from shepgrid.core.blending.sweep import COLUMNS, ROWS, Discs, gather, scatter, squares_from
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import heights_times, plain_metric
from shepgrid.core.jit import kernel, scratch
from shepgrid.core.jit.lanes import LANES, larger, store
from shepgrid.core.nodes import Samples
from shepgrid.core.positions import HEIGHT, Sheet
from shepgrid.core.threads import Threads
from shepgrid.options import FitOptions

_NODES_AT_ONCE = 4096  # a signal is heard only between kernels


class Shepard(QuadraticBlend):
    """The blend of level nodal functions with endless reach, which needs no search and no square root."""

    def __init__(self, samples: Samples, options: FitOptions, threads: Threads) -> None:
        z_scale = options.number("z_scale") or 0.0
        self.parameters = {"z_scale": z_scale} if samples.geometry.dims == 3 else {}
        self.metric = plain_metric().then(heights_times(z_scale))
        tree, order = build_tree(self.metric.apply(samples.positions))
        discs = Discs.of(tree, np.full(len(order), np.inf), samples.geometry.axes_needed(z_scale))
        self.nodes = Nodes(discs, samples.values[order], np.zeros((len(order), TERMS)))

    def on_sheet(self, sheet: Sheet, bounds: Bounds) -> Floats:
        sheet = Sheet.of([*sheet.axes[:HEIGHT], sheet.axes[HEIGHT] * self.metric.matrix[HEIGHT, HEIGHT]])
        discs, (weights, sums) = self.nodes.discs, np.zeros((2, *sheet.shape))
        least = self.nodes.values.min()  # summing the excess over it keeps constant data exact
        for start in range(0, len(self.nodes.values), _NODES_AT_ONCE):
            some = slice(start, start + _NODES_AT_ONCE)
            _accumulate(discs.tree.points[some], self.nodes.values[some] - least, sheet, discs.axes, weights, sums)
        return least + sums / weights


@kernel
def _accumulate(points: Floats, values: Floats, sheet: Sheet, axes: int, weights: Floats, sums: Floats) -> None:
    cells = scratch((axes, LANES), np.float64)
    for top in range(0, sheet.rows, ROWS):
        for left in range(0, sheet.columns, COLUMNS):
            for axis in range(axes):
                store(cells[axis], gather(sheet.axes[axis], top, left))
            total_weight, total = gather(weights, top, left), gather(sums, top, left)
            for i in range(len(values)):
                weight = 1.0 / larger(AT_NODE, squares_from(points[i], cells))
                total_weight += weight
                total += weight * values[i]
            scatter(weights, top, left, total_weight)
            scatter(sums, top, left, total)
