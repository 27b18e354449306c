"""Blending the limited nodal functions, with the weights (1 - d^2 / R^2)+^3 / d^2.

The weights are positive and add up to 1, so the blend keeps any bound that every nodal function keeps, as in Brodlie,
Asim and Unsworth (2003).

A node's function is the kriged field, and a narrow bump that takes it through the node. The nodes have all of a cell's
value where their cover, the sum of the weights' numerators, is 1 or more, as it is at every node. Further out their
share falls smoothly, and the rest is the limited field's.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import Discs, gather, scatter, squares_to, sweep
from shepgrid.core.drift.trend import Plane
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import Metric
from shepgrid.core.jit import inlined, kernel
from shepgrid.core.jit.lanes import Lanes, if_less, larger, least, load, smaller, spread
from shepgrid.core.kriging.patches import Patches, Shortlist, kriged
from shepgrid.core.kriging.polynomials import Polynomials
from shepgrid.core.kriging.singles import Singles
from shepgrid.core.positions import AXES, HEIGHT, Lattice, as_matrix
from shepgrid.core.transforms.limiter import kept_off, knees_between, limited
from shepgrid.core.transforms.settling import Settling, settled


class Bumps(NamedTuple):
    """Node i adds misses[i] / (1 + sharpness[i] d^2)^2 to the kriged field."""

    discs: Discs
    misses: Floats
    sharpness: Floats
    margins: Floats
    """Shape (n, 2): how far to keep off the lower and the upper bound."""
    measured: Floats

    @classmethod
    def none(cls, axes: int) -> "Bumps":
        """One that reaches nowhere, as a tree cannot be empty."""
        nothing = np.zeros(1)
        discs = Discs.of(build_tree(np.zeros((1, AXES)))[0], nothing, axes)
        return cls(discs, nothing, nothing, np.zeros((1, 2)), nothing)

    def near(self, metric: Metric, lattice: Lattice) -> "Bumps":
        """Only the nodes that reach a lattice."""
        return self.take(*self.discs.around(metric, lattice))

    def take(self, discs: Discs, chosen: Indices) -> "Bumps":
        return Bumps(discs, self.misses[chosen], self.sharpness[chosen], self.margins[chosen], self.measured[chosen])


class Frame(NamedTuple):
    """What the nodal functions are set in. The arrays broadcast over a lattice."""

    base: Floats
    plane: Plane
    settling: Settling
    scale: Floats
    """The field is base + scale * settled(plane + kriged)."""
    lower: Floats
    upper: Floats
    knee: float
    strict: bool
    margins: Floats
    """Those of the places that no node reaches."""
    at_node: float
    """A squared distance that is only rounding error."""

    def unbounded(self) -> "Frame":
        return self._replace(lower=as_matrix(-np.inf), upper=as_matrix(np.inf), knee=0.0, strict=False)


def blend(
    patches: Patches, bumps: Bumps, frame: Frame, metric: Metric, lattice: Lattice, wanted: Floats | float = 1.0
) -> Floats:
    """A block of cells is NaN if `wanted` is 0 throughout it."""
    values = np.empty(lattice.shape) if np.all(wanted) else np.full(lattice.shape, np.nan)
    shortlist = Shortlist.empty(len(patches.functions.sizes))
    singles = Singles.empty(patches.functions, lattice.is_single)
    is_plane = bumps.discs.axes == 2 and bool(patches.boxes.margins[:2].all())
    state = _State(patches, shortlist, singles, Polynomials.empty(lattice.is_single and is_plane), bumps, frame, values)
    _blend(state, metric, lattice, as_matrix(wanted), bumps.discs.workspace())
    return values


class _State(NamedTuple):
    patches: Patches
    shortlist: Shortlist
    singles: Singles
    polynomials: Polynomials
    bumps: Bumps
    frame: Frame
    values: Floats


@kernel
def _blend(state: _State, metric: Metric, lattice: Lattice, wanted: Floats, workspace: Indices) -> None:
    sweep(_blend_block, state, state.bumps.discs, metric, lattice, wanted, workspace)


@inlined
def _blend_block(state: _State, near: Indices, cells: Floats, top: int, left: int) -> None:
    patches, shortlist, singles, polynomials, bumps, frame, values = state
    points = bumps.discs.tree.points
    plane = frame.plane
    trend = spread(0.0)
    if plane.lowest or plane.highest:
        for axis in range(len(cells)):
            trend += plane.slope[axis] * load(cells[axis])
        knees, factors = knees_between(plane.knee, spread(plane.lowest), spread(plane.highest))
        trend = limited(trend, spread(plane.lowest), spread(plane.highest), knees, factors)
    from_centre = spread(0.0)
    for axis in range(min(len(cells), HEIGHT)):
        from_centre += load(cells[axis]) * load(cells[axis])
    field = settled(trend + kriged(patches, shortlist, singles, polynomials, cells), from_centre, frame.settling)
    field = gather(frame.base, top, left) + gather(frame.scale, top, left) * field
    lower, upper = gather(frame.lower, top, left), gather(frame.upper, top, left)
    knees, factors = knees_between(frame.knee, lower, upper)
    between = limited(field, lower, upper, knees, factors)
    largest = 0.0
    is_level = not frame.strict
    for i in near:
        largest = max(largest, abs(bumps.misses[i]))
        is_level = is_level & (bumps.measured[i] == 0.0)
    is_level &= largest == 0.0
    # Well within the bounds the limiter is the identity, to the last bit.
    is_free = least(smaller(smaller(field - lower, upper - field) - 2.0 * knees, np.inf)) > 2.0 * largest
    if is_level and least(-abs(between)) == 0.0:  # as in a dry area, where the nodes would add only zeros
        scatter(values, top, left, 0.0 * abs(field))
        return
    if frame.strict:
        between = kept_off(between, lower, upper, frame.margins)
    if not len(near):
        scatter(values, top, left, between + 0.0 * field)
        return

    cover = spread(0.0)
    weights = spread(0.0)
    sums = spread(0.0)
    for i in near:
        inside, weight, bump = nodal_weights(bumps, i, cells, frame.at_node)
        value = field + bumps.misses[i] * bump * bump
        if not is_free:
            value = limited(value, lower, upper, knees, factors)
        if frame.strict:
            value = kept_off(value, lower, upper, bumps.margins[i])
        cover += inside
        weights += weight
        sums += weight * value

    blended = if_less(0.0, cover, sums / weights, 0.0)
    if least(smaller(-weights, 0.0)) * frame.at_node < -0.5:  # some cell may be at a node
        for i in near:
            blended = if_less(squares_to(points[i], cells, 0.0), frame.at_node, bumps.measured[i], blended)
    scatter(values, top, left, handed_over(blended, between, cover) + 0.0 * field)  # NaN stays NaN


@inlined
def nodal_weights(bumps: Bumps, i: int, cells: Floats, at_node: float) -> tuple[Lanes, Lanes, Lanes]:
    """Node i's part in the cover, its weight, and the root of its bump."""
    squares = squares_to(bumps.discs.tree.points[i], cells, 0.0)
    inside = larger(1.0 - squares * (1.0 / bumps.discs.reach[i] ** 2), 0.0)
    inside = inside * inside * inside
    denominator = 1.0 + bumps.sharpness[i] * squares
    squares = larger(squares, at_node)
    inverse = 1.0 / (squares * denominator)  # one division serves both the weight and the bump
    return inside, inside * inverse * denominator, inverse * squares


@inlined
def handed_over(blended: Lanes, between: Lanes, cover: Lanes) -> Lanes:
    """From the nodes' blend to the field between them, as their cover falls from 1 to 0."""
    bare = larger(1.0 - cover, 0.0)
    return blended + bare * bare * (between - blended)
