"""What the readings around each node show, which kriging's variance knows nothing of.

How far each missed its neighbours' estimate of it tells a storm from a calm, and how many lie on a bound tells a dry
area from a damp one.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.distribution import Roots
from shepgrid.core.geometry.kdtree import Tree, build_tree, neighbours
from shepgrid.core.geometry.spacing import spacings_of
from shepgrid.core.methods.adaptive import Adaptive
from shepgrid.core.methods.adaptive.leave_out import Neighbourhoods, leave_out_weights
from shepgrid.core.methods.adaptive.limiter import knees_between, limited, unlimited

_NEIGHBOURS = 16
_THINNING = 3.0  # gaps
_CHUNK = 16384


class Nearby(NamedTuple):
    surprise: Floats
    """The mean miss, on the `Roots` scale, for a variance of 1."""
    bounded: Floats
    """The share that lie on the lower bound, less that on the upper."""
    radii: Floats
    """The squares of those that they are averaged over."""
    mean_surprise: float

    @classmethod
    def of(cls, surface: Adaptive, roots: Roots, aside: bool, gap: float) -> "Nearby":
        """With `aside`, a reading is estimated from other profiles than its own."""
        nodes, points = surface.basis.nodes, surface.basis.tree.points
        tree, chosen, stand_ins = _thinned(surface.basis.tree, _THINNING * gap)
        around, squares = neighbours(tree, np.arange(len(chosen)), min(_NEIGHBOURS, len(chosen) - 1), aside)
        size = int(np.isfinite(squares).all(axis=0).sum())
        around, spacings = chosen[around[:, :size]], spacings_of(squares[:, :size])
        surprises = np.zeros(len(nodes))
        surprises[chosen] = _surprises(surface, roots, around)
        bounded = (nodes.values <= nodes.bounds.lower) * 1.0 - (nodes.values >= nodes.bounds.upper)

        radii, means = ((spacings**2 + spacings.mean() ** 2) / 2)[stand_ins], np.empty((2, len(nodes)))
        for some in (slice(start, start + _CHUNK) for start in range(0, len(nodes), _CHUNK)):
            rows = around[stand_ins[some]]
            away = sum(np.square(axis[rows] - axis[some, None]) for axis in points.T) if gap else squares[some, :size]
            weights = 1 / np.square(away + radii[some, None])
            means[:, some] = [np.einsum("nk,nk->n", weights, each[rows]) for each in (surprises, bounded)]
            means[:, some] /= weights.sum(axis=1)
        return cls(means[0], means[1], radii, float(surprises[chosen].mean()))


def worth_of(scale: Floats | float, roots: Roots) -> Floats | float:
    """What a drift's scale does to a variance. Roots grow with the values by themselves."""
    return 1.0 if any(roots) else scale**2


def _thinned(tree: Tree, side: float) -> tuple[Tree, Indices, Indices]:
    """One point to a box, which they are, and each point's. The next reading along a line says nothing of a gap."""
    if side:
        boxes = ((tree.points - tree.low[1]) / side + 0.37).astype(np.int64)
        keys = np.einsum("na,a->n", boxes, np.cumprod([1, *(boxes.max(axis=0)[:-1] + 1)]))
        _, chosen, stand_ins = np.unique(keys, return_index=True, return_inverse=True)
        if len(chosen) > _NEIGHBOURS:
            thin, order = build_tree(tree.points[chosen])
            return thin, chosen[order], np.argsort(order)[stand_ins]
    return tree, np.arange(len(tree.points)), np.arange(len(tree.points))


def _surprises(surface: Adaptive, roots: Roots, around: Indices) -> Floats:
    """Of the first node in each row, given the others."""
    nodes, order, tree, sources, scales, variogram, *_ = surface.basis
    own, counts, knee = around[:, 0], sources.clusters.counts, surface.settings.knee
    neighbourhoods = Neighbourhoods(tree.points, np.zeros(len(nodes)), counts, around)
    (weights,), (variances,) = leave_out_weights(neighbourhoods, variogram, np.array([variogram.nugget]))
    variances = np.maximum(variances - variogram.nugget, 0.0) + variogram.nugget / counts[own]
    values, bounds, scales = (
        nodes.values[order[own]],
        nodes.bounds[order[own]],
        np.broadcast_to(scales, len(nodes))[own],
    )
    changes = scales * np.einsum("nk,nk->n", weights, sources.values[around] - sources.values[own, None])
    free = unlimited(values, bounds, knee) + changes
    estimates = limited(free, bounds.lower, bounds.upper, *knees_between(knee, bounds.lower, bounds.upper))
    return np.abs(roots.of(values, bounds) - roots.of(estimates, bounds)) / np.sqrt(variances * worth_of(scales, roots))
