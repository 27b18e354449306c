"""What the readings around each node show, which kriging's variance knows nothing of.

Their cross-validation errors tell a storm from a calm, and how many lie on a bound tells a dry area from a damp one.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import Tree, build_tree, neighbours
from shepgrid.core.geometry.spacing import spacings_of
from shepgrid.core.kriging.field import KrigedField
from shepgrid.core.kriging.leave_out import Neighbourhoods
from shepgrid.core.transforms.limiter import knees_between, limited, unlimited
from shepgrid.core.transforms.square_root import SquareRoot

_NEIGHBOURS = 16  # two rings, whose mean error is good to about a quarter
_THINNING = 3.0  # gaps, which is about as far as survey lines are apart
_CHUNK = 16384  # nodes at a time, to bound the memory


class Separation(NamedTuple):
    """How far a reading's neighbours are kept from it, so that its error is like a cell's."""

    by_profile: bool = False
    """Whether it is estimated only from other profiles than its own."""
    gap: float = 0.0
    """In a survey, the cells' mean distance from the data, in the metric's units."""


class LocalErrors(NamedTuple):
    """Weighted means around each node."""

    errors: Floats
    """The absolute cross-validation error, on the `SquareRoot` scale, for a kriging variance of 1."""
    on_bounds: Floats
    """The share of readings that lie on the lower bound, less that on the upper."""
    radii: Floats
    """The squares of those that they are averaged over."""
    mean_error: float
    """Over the whole network."""
    mean_variance: float
    """Kriging's, of those errors."""

    @classmethod
    def of(cls, field: KrigedField, knee: float, root: SquareRoot, separation: Separation) -> "LocalErrors":
        nodes = field.nodes
        tree, chosen, stand_ins = _thinned(field.tree, _THINNING * separation.gap)
        count = min(_NEIGHBOURS, len(chosen) - 1)
        around, squares = neighbours(tree, np.arange(len(chosen)), count, separation.by_profile)
        size = int(np.isfinite(squares).all(axis=0).sum())
        around = chosen[around[:, :size]]
        spacings = spacings_of(squares[:, :size])
        errors = np.zeros(len(nodes))
        errors[chosen], variances = _standardised_errors(field, knee, root, around)
        if (is_censored := nodes.is_censored[chosen]).any() and not is_censored.all():
            errors[chosen[is_censored]] = errors[chosen[~is_censored]].mean()  # an expected value has no noise
        on_bounds = (nodes.values <= nodes.bounds.lower) * 1.0 - (nodes.values >= nodes.bounds.upper)

        radii = ((spacings**2 + spacings.mean() ** 2) / 2)[stand_ins]
        means = np.empty((2, len(nodes)))
        for start in range(0, len(nodes), _CHUNK):
            some = slice(start, start + _CHUNK)
            rows = around[stand_ins[some]]
            if separation.gap:
                away = sum(np.square(axis[rows] - axis[some, None]) for axis in field.tree.points.T)
            else:
                away = squares[some, :size]
            weights = 1 / np.square(away + radii[some, None])
            means[:, some] = [np.einsum("nk,nk->n", weights, each[rows]) for each in (errors, on_bounds)]
            means[:, some] /= weights.sum(axis=1)
        return cls(means[0], means[1], radii, float(errors[chosen].mean()), float(variances.mean()))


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


def _standardised_errors(field: KrigedField, knee: float, root: SquareRoot, around: Indices) -> tuple[Floats, Floats]:
    """Of the first node in each row, given the others; and the variances that they are scaled by."""
    sources, variogram = field.model
    counts = sources.clusters.counts
    own = around[:, 0]
    neighbourhoods = Neighbourhoods(field.tree.points, np.zeros(len(field.order)), counts, around).behind(field.walls)
    weights, variances = neighbourhoods.krige(variogram)
    variances = np.maximum(variances - variogram.nugget, 0.0) + variogram.nugget / counts[own]

    values = field.given.values[field.order[own]]
    bounds = field.given.bounds[field.order[own]]
    scales = np.broadcast_to(field.scales, len(field.order))[own]
    changes = scales * np.einsum("nk,nk->n", weights, sources.values[around] - sources.values[own, None])
    free = unlimited(values, bounds, knee) + changes
    estimates = limited(free, bounds.lower, bounds.upper, *knees_between(knee, bounds.lower, bounds.upper))
    errors = np.abs(root.forward(values, bounds) - root.forward(estimates, bounds))
    return errors / np.sqrt(variances * root.variance_factor(scales)), variances
