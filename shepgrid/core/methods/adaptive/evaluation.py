"""Blending one layer's limited nodal functions, with the weights (1 - d^2 / R^2)+^3 / d^2.

A layer takes all of a cell's value where its cover, the sum of the weights' numerators, is 1 or more, as it is at every
node. Further out its share falls smoothly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import Discs, gather, scatter, squares_from, sweep
from shepgrid.core.geometry.metric import Metric
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, if_less, larger, least, load, smaller, spread, sqrt, store
from shepgrid.core.methods.adaptive.limiter import kept_off, knees_between, limited
from shepgrid.core.methods.adaptive.trend import Plane
from shepgrid.core.positions import AXES, Lattice, as_matrix

_SLOTS = 192
_BUCKETS = 2048


class Layer(NamedTuple):
    """Node i's function is constants[i] + sum(coefficients[i] * g(x - sources[around[i]])) + misses[i] * bump."""

    discs: Discs
    sources: Floats
    around: NDArray[np.int32]
    coefficients: Floats
    constants: Floats
    misses: Floats
    sharpness: Floats
    """The bump is 1 / (1 + sharpness d^2)^2. It takes a damped fit through its own node."""
    margins: Floats
    width: float
    measured: Floats
    """The value at each node, as it was given. Only stations have one."""

    def near(self, metric: Metric, lattice: Lattice) -> "Layer":
        """Only the nodes that reach a lattice."""
        discs, chosen = self.discs.around(metric, lattice)
        used, around = np.unique(self.around[chosen], return_inverse=True)
        own = ["coefficients", "constants", "misses", "sharpness", "margins", *["measured"] * bool(len(self.measured))]
        parts = {name: getattr(self, name)[chosen] for name in own}
        parts["around"] = around.reshape(len(chosen), -1).astype(np.int32)
        return self._replace(discs=discs, sources=self.sources[used], **parts)


class Frame(NamedTuple):
    """What the nodal functions are set in. The arrays broadcast over a lattice."""

    base: Floats
    plane: Plane
    """The trend is their sum."""
    lower: Floats
    upper: Floats
    knee: float
    strict: bool
    at_node: float
    """A squared distance that is only rounding error."""

    @classmethod
    def free(cls) -> "Frame":
        """No trend and no bounds."""
        level = Plane(np.zeros(AXES), 0.0, 0.0, 0.0)
        return cls(as_matrix(0.0), level, as_matrix(-np.inf), as_matrix(np.inf), 0.0, False, 1e-30)


class Memo(NamedTuple):
    """The multiquadrics on the present block. Neighbouring nodes' functions share most of theirs."""

    slot_of: Indices
    owners: Indices
    multiquadrics: Floats


def blend_layers(layers: Sequence[Layer], frame: Frame, metric: Metric, lattice: Lattice) -> Floats:
    values, unfilled = np.zeros(lattice.shape), np.ones(lattice.shape)
    for layer in layers:
        _add_layer(layer, frame, metric, lattice, layer.discs.workspace(), unfilled, values)
        if not unfilled.max() > 0:
            return values
    return np.where(unfilled > 0, np.nan, values)


@kernel
def _add_layer(
    layer: Layer, frame: Frame, metric: Metric, lattice: Lattice, workspace: Indices, unfilled: Floats, values: Floats
) -> None:
    """Add the layer's share to `values`, and take it from the share that is `unfilled`."""
    memo = Memo(scratch((_BUCKETS,), np.int64), scratch((_SLOTS,), np.int64), scratch((_SLOTS, LANES), np.float64))
    for bucket in range(_BUCKETS):
        memo.slot_of[bucket] = _SLOTS
    sweep(_blend_block, (layer, frame, memo, unfilled, values), layer.discs, metric, lattice, unfilled, workspace)


@helper
def _blend_block(
    state: tuple[Layer, Frame, Memo, Floats, Floats], near: Indices, cells: Floats, top: int, left: int
) -> None:
    layer, frame, memo, unfilled, values = state
    if not len(near):
        return
    points = layer.discs.tree.points
    plane, trend = frame.plane, spread(0.0)
    for axis in range(len(cells)):
        trend += plane.slope[axis] * load(cells[axis])
    knees, factors = knees_between(plane.knee, spread(plane.lowest), spread(plane.highest))
    trend = limited(trend, spread(plane.lowest), spread(plane.highest), knees, factors) + gather(frame.base, top, left)
    lower, upper = gather(frame.lower, top, left), gather(frame.upper, top, left)
    knees, factors = knees_between(frame.knee, lower, upper)

    cover, weights, sums, nearest, filled = spread(0.0), spread(0.0), spread(0.0), spread(np.inf), 0
    for i in near:
        free, filled = _multiquadrics(layer, i, cells, memo, filled)
        squares = squares_from(points[i], cells)
        nearest = smaller(squares, nearest)
        inside = larger(1.0 - squares * (1.0 / layer.discs.reach[i] ** 2), 0.0)
        inside = inside * inside * inside
        # One division serves both the weight and the bump.
        squares, bump = larger(squares, frame.at_node), 1.0 + layer.sharpness[i] * squares
        inverse = 1.0 / (squares * bump)
        weight, bump = inside * inverse * bump, inverse * squares
        value = limited(trend + (free + layer.misses[i] * bump * bump), lower, upper, knees, factors)
        if frame.strict:
            value = kept_off(value, lower, upper, layer.margins[i])
        cover += inside
        weights += weight
        sums += weight * value

    blended = if_less(0.0, cover, sums / weights, 0.0)
    if len(layer.measured) and least(nearest) < frame.at_node:
        for i in near:
            blended = if_less(squares_from(points[i], cells), frame.at_node, layer.measured[i], blended)
    cover = smaller(cover, 1.0)
    left_over = gather(unfilled, top, left)
    share = left_over * cover * (2.0 - cover)
    scatter(values, top, left, gather(values, top, left) + share * blended)
    scatter(unfilled, top, left, left_over - share)


@inlined
def _multiquadrics(layer: Layer, i: int, cells: Floats, memo: Memo, filled: int) -> tuple[Lanes, int]:
    """Node i's function without its bump, and how many of the memo's slots are then filled."""
    total, around, coefficients = spread(layer.constants[i]), layer.around[i], layer.coefficients[i]
    if not coefficients[0] and _are_all_zero(coefficients):  # as in a dry area
        return total, filled
    for term in range(len(around)):
        j = around[term]
        slot = memo.slot_of[j & (_BUCKETS - 1)]
        if slot >= filled or memo.owners[slot] != j:
            slot = filled if filled < _SLOTS else 0
            memo.slot_of[j & (_BUCKETS - 1)], memo.owners[slot], filled = slot, j, slot + 1
            store(memo.multiquadrics[slot], sqrt(squares_from(layer.sources[j], cells) + layer.width**2))
        total += coefficients[term] * load(memo.multiquadrics[slot])
    return total, filled


@inlined
def _are_all_zero(numbers: Floats) -> bool:
    count = 0
    for number in numbers:
        count += number != 0.0
    return count == 0
