"""The clues to the size of the error at each place: kriging's variance, and a Shepard mean of what is `nearby`."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import enclosing_box, scatter, squares_to, sweep
from shepgrid.core.distribution import Roots
from shepgrid.core.geometry.metric import Metric
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, larger, least, load, smaller, spread, store
from shepgrid.core.methods.adaptive import Adaptive
from shepgrid.core.methods.adaptive.boxes import BoxTree
from shepgrid.core.methods.adaptive.evaluation import Bumps
from shepgrid.core.methods.adaptive.patches import Shortlist, level_off, reaches, weight_of
from shepgrid.core.methods.adaptive.variogram import Variogram, raised, with_slope
from shepgrid.core.positions import AXES, Lattice, as_matrix
from shepgrid.core.threads import Threads
from shepgrid.core.uncertainty.nearby import Nearby, worth_of
from shepgrid.core.uncertainty.variance import TERMS, Systems, variance_from

_QUIET = 0.1
"""Under this damping the variance itself dips at a node, so the notch that takes it to zero narrows."""
_GRAINS = 3.0  # the least radius of the mean, so that pooled readings do not show
_FARTHEST = 1e6  # squared, in the network's size
_SPREAD, _RADIUS, _COUNT, _SURPRISE, _BOUNDED = range(AXES, AXES + 5)


class Clues(NamedTuple):
    """Arrays over some places."""

    estimate: Floats
    variance: Floats
    """Of the field, in the variogram's units."""
    surprise: Floats
    """The mean miss of the readings nearby, on the `Roots` scale, for a variance of 1."""
    bounded: Floats
    """The share of them that lie on the lower bound, less that on the upper."""
    notch: Floats
    """0 at a node that the surface passes through, and soon 1."""
    noise: Floats
    """The variance of the noise of a reading of weight 1."""


class Spread(NamedTuple):
    boxes: BoxTree
    systems: Systems
    sources: Floats
    """For each cluster, its centre and the five numbers from `_SPREAD` on."""
    variogram: Variogram
    at_zero: float
    """g of no distance."""
    sharpening: float
    """Of the notch, over the node's bump."""
    mean_surprise: float

    @classmethod
    def of(
        cls, surface: Adaptive, roots: Roots, aside: bool, gap: float, threads: Threads, boxes: BoxTree | None = None
    ) -> "Spread":
        basis, settings = surface.basis, surface.settings
        clusters, variogram = basis.pooled.clusters, basis.variogram

        def lay_out() -> tuple[BoxTree, Systems]:
            its = boxes or surface.boxes_for(basis, TERMS, threads)
            return its, Systems.of(its, basis.pooled, variogram, threads)

        laid_out, nearby = threads.both(lay_out, lambda: Nearby.of(surface, roots, aside, gap))
        radii = basis.pooled_means(nearby.radii) + (_GRAINS * settings.grain) ** 2
        columns = clusters.spreads + variogram.width**2, radii - variogram.width**2, clusters.counts
        sources = np.column_stack([clusters.centres, *columns, *map(basis.pooled_means, nearby[:2])])
        at_zero = float(with_slope(np.array(variogram.width**2), variogram.power)[0])
        sharpening = 1 + _QUIET / max(settings.variogram.nugget, 1e-9)
        return cls(*laid_out, sources, variogram, at_zero, sharpening, nearby.mean_surprise)

    def around(self, metric: Metric, lattice: Lattice) -> "Spread":
        """Only what a lattice needs."""
        boxes, leaves = self.boxes.within(*enclosing_box(metric, lattice))
        terms = self.systems.terms[leaves]
        used, numbers = np.unique(terms, return_inverse=True)
        terms[...] = numbers.reshape(terms.shape)
        systems = Systems(terms, self.systems.sizes[leaves], self.systems.factors[leaves])
        return self._replace(boxes=boxes, systems=systems, sources=self.sources[used])

    def clues(self, surface: Adaptive, roots: Roots, lattice: Lattice, estimate: Floats) -> Clues:
        maps, shortlist = np.empty((4, *lattice.shape)), Shortlist.empty(len(self.systems.sizes))
        state = _State(self, shortlist, surface.bumps, maps)
        _map(state, surface.settings.metric, lattice, as_matrix(1.0), surface.bumps.discs.workspace())
        variance, surprise, bounded, notch = maps
        worth = worth_of(surface.scale, roots)
        noise = np.broadcast_to(self.variogram.nugget * (worth if surface.sigma is None else 1.0), lattice.shape)
        return Clues(estimate, variance * worth, surprise, bounded, notch, noise)


class _State(NamedTuple):
    spread: Spread
    shortlist: Shortlist
    bumps: Bumps
    maps: Floats


@kernel
def _map(state: _State, metric: Metric, lattice: Lattice, wanted: Floats, workspace: Indices) -> None:
    sweep(_map_block, state, state.bumps.discs, metric, lattice, wanted, workspace)


@helper
def _map_block(state: _State, near: Indices, cells: Floats, top: int, left: int) -> None:
    its, shortlist, bumps, maps = state
    boxes, systems, power = its.boxes, its.systems, its.variogram.power
    levelled, block = scratch((len(cells), LANES), np.float64), scratch((2, AXES), np.float64)
    room = scratch((TERMS, LANES), np.float64)
    level_off(boxes, shortlist, cells, levelled, block)
    weights, variance, surprise, bounded = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    for box in shortlist.leaves[1 : shortlist.leaves[0] + 1]:
        if not reaches(boxes, box, block, len(cells)):
            continue
        weight = weight_of(levelled, boxes.centres[box], boxes.halves[box], boxes.reaches[box])
        if least(-weight) < 0:
            leaf = ~boxes.links[box]
            size, shares, surprises, bounds = systems.sizes[leaf], spread(0.0), spread(0.0), spread(0.0)
            for k in range(size):
                source = its.sources[systems.terms[leaf, k]]
                squares = squares_to(source, levelled, source[_SPREAD])
                store(room[k], squares)
                squares += source[_RADIUS]
                share = source[_COUNT] / (squares * squares * squares)
                shares += share
                surprises += share * source[_SURPRISE]
                bounds += share * source[_BOUNDED]
            for k in range(size):
                store(room[k], raised(load(room[k]), power))
            weights += weight
            variance += weight * variance_from(systems.factors[leaf], size, room, its.at_zero)
            surprise += weight / shares * surprises
            bounded += weight / shares * bounds
    inverse = 1.0 / weights
    scatter(maps[0], top, left, variance * inverse + _beyond(its, cells, levelled))
    scatter(maps[1], top, left, surprise * inverse)
    scatter(maps[2], top, left, bounded * inverse)
    scatter(maps[3], top, left, _notch(bumps, its.sharpening, near, cells))


@inlined
def _beyond(its: Spread, cells: Floats, levelled: Floats) -> Lanes:
    """The field levels off outside the network, and its variance goes on growing."""
    squares = spread(0.0)
    for axis in range(len(cells)):
        offset = (load(cells[axis]) - load(levelled[axis])) * (1.0 if its.boxes.halves[0, axis] > 0 else 0.0)
        squares += offset * offset
    if least(smaller(-squares, 0.0)) == 0.0:
        return squares
    grown = raised(smaller(squares, _FARTHEST) + its.variogram.width**2, its.variogram.power)
    return 2.0 * (grown - raised(spread(its.variogram.width**2), its.variogram.power))


@inlined
def _notch(bumps: Bumps, sharpening: float, near: Indices, cells: Floats) -> Lanes:
    notch = spread(1.0)
    for i in near:
        squares = squares_to(bumps.discs.tree.points[i], cells, 0.0)
        bump = larger(1.0 - squares * (1.0 / bumps.discs.reach[i] ** 2), 0.0)
        bump = bump / (1.0 + sharpening * bumps.sharpness[i] * squares)
        bump *= bump
        notch *= 1.0 - bump * bump
    return notch
