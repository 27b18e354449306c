"""The derivative of what `evaluation` computes, over all pairs of a position and a node that reaches it."""

from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.methods.adaptive.evaluation import Frame, Layer
from shepgrid.core.methods.adaptive.limiter import limited_slope
from shepgrid.core.positions import AXES

_CHUNK = 512


def layered_gradients(layers: Sequence[Layer], frame: Frame, points: Floats) -> tuple[Floats, Floats]:
    """The derivatives along the four axes, and with respect to the trend's base."""
    slopes = np.full((len(points), AXES + 1), np.nan)
    bases = np.broadcast_to(frame.base[0], len(points))
    finite = np.flatnonzero(np.isfinite(points).all(axis=1))
    for start in range(0, len(finite), _CHUNK):
        some = finite[start : start + _CHUNK]
        value, slope = np.zeros(len(some)), np.zeros((len(some), AXES + 1))
        for layer in reversed(layers):
            own, own_slope, cover, cover_slope = _blend(layer, frame, points[some], bases[some])
            cover = np.minimum(cover, 1.0)
            share, share_slope = cover * (2 - cover), (2 - 2 * cover)[:, None] * cover_slope
            slope += share[:, None] * (own_slope - slope) + (own - value)[:, None] * share_slope
            value += share * (own - value)
        slopes[some] = slope
    return slopes[:, :AXES], slopes[:, AXES]


def _blend(layer: Layer, frame: Frame, points: Floats, bases: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The layer's blend and its cover, each with its derivatives."""
    at, node = layer.discs.pairs(points)
    plane = frame.plane
    rises, tilts = limited_slope(points @ plane.slope, plane.lowest, plane.highest, plane.knee, np.zeros((1, 2)))
    offsets, spokes = points[at] - layer.discs.tree.points[node], points[at, None] - layer.sources[layer.around[node]]
    squares = np.maximum(np.square(offsets).sum(axis=1), frame.at_node)
    lengths = np.sqrt(np.square(spokes).sum(axis=2) + layer.width**2)
    bump = 1 / (1 + layer.sharpness[node] * squares)
    free = layer.constants[node] + (layer.coefficients[node] * lengths).sum(axis=1) + layer.misses[node] * bump**2
    free_slope = tilts[at, None] * plane.slope + np.einsum("pk,pka->pa", layer.coefficients[node] / lengths, spokes)
    free_slope -= (4 * layer.misses[node] * layer.sharpness[node] * bump**3)[:, None] * offsets
    free += bases[at] + rises[at]
    values, gain = limited_slope(free, frame.lower.item(), frame.upper.item(), frame.knee, layer.margins[node])
    slopes = gain[:, None] * np.column_stack([free_slope, np.ones(len(at))])

    offsets = np.pad(offsets, [(0, 0), (0, 1)])
    inside = 1 - squares / layer.discs.reach[node] ** 2
    cover_slopes = (-6 * inside**2 / layer.discs.reach[node] ** 2)[:, None] * offsets
    weights = inside**3 / squares
    weight_slopes = (cover_slopes - 2 * weights[:, None] * offsets) / squares[:, None]

    def summed(terms: Floats) -> Floats:
        totals = np.zeros((len(points), *terms.shape[1:]))
        np.add.at(totals, at, terms)
        return totals

    # Values are taken relative to the heaviest node's, or beside a node rounding would swamp their differences.
    reference, heaviest_last = np.zeros(len(points)), np.argsort(weights)
    reference[at[heaviest_last]] = values[heaviest_last]
    total = summed(weights)
    total[total == 0] = 1.0
    excess = values - reference[at]
    mean = summed(weights * excess) / total
    slope = summed(weights[:, None] * slopes + (excess - mean[at])[:, None] * weight_slopes) / total[:, None]
    return reference + mean, slope, summed(inside**3), summed(cover_slopes)
