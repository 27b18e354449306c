"""What predicts the size of the error at a place: the kriging variance, and a Shepard mean of the local errors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import Discs, enclosing_box, scatter, squares_to, sweep
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.metric import Metric
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, larger, least, load, smaller, spread, store
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.kriging.field import KrigedField
from shepgrid.core.kriging.patches import Shortlist, level_off, reaches, weight_of
from shepgrid.core.kriging.variance import TERMS, Systems, variance_from
from shepgrid.core.kriging.variogram import Variogram, g_in_lanes
from shepgrid.core.positions import AXES, Lattice, as_matrix
from shepgrid.core.selection.settings import Settings
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.square_root import SquareRoot
from shepgrid.core.uncertainty.local_errors import LocalErrors, Separation

_QUIET = 0.1
"""Under this damping the variance itself dips at a node, so the notch that takes it to zero narrows."""
_GRAINS = 3.0  # the least radius of the mean, so that pooled readings do not show
_RANGE = 4.0  # in the network's half widths: the distance beyond it over which the variance reaches its sill
_SPREAD, _RADIUS, _COUNT, _ERROR, _ON_BOUNDS = range(AXES, AXES + 5)


class Predictors(NamedTuple):
    """Arrays over some places."""

    estimate: Floats
    variance: Floats
    """Of the field, in the variogram's units."""
    local_error: Floats
    """The mean absolute error of the readings nearby, on the `SquareRoot` scale, for a variance of 1."""
    on_bounds: Floats
    """The share of them that lie on the lower bound, less that on the upper."""
    notch: Floats
    """0 at a node that the surface passes through, and soon 1."""
    noise: Floats
    """The variance of the noise of a reading of weight 1."""


class PredictorMaps(NamedTuple):
    boxes: BoxTree
    systems: Systems
    sources: Floats
    """For each cluster, its centre and the five numbers from `_SPREAD` on."""
    variogram: Variogram
    at_zero: float
    """g of no distance."""
    sharpening: float
    """Of the notch, over the node's bump."""
    mean_error: float
    mean_variance: float

    @classmethod
    def of(
        cls,
        field: KrigedField,
        settings: Settings,
        root: SquareRoot,
        separation: Separation,
        threads: Threads,
        boxes: BoxTree | None = None,
    ) -> "PredictorMaps":
        def lay_out() -> tuple[BoxTree, Systems]:
            its = boxes or field.boxes(TERMS, threads)
            return its, Systems.of(its, field.pooled, threads)

        laid_out, local = threads.both(lay_out, lambda: LocalErrors.of(field, settings.knee, root, separation))
        pooled = field.pooled
        return cls.laid_out(*laid_out, pooled.clusters, field.pooled_means, local, settings, pooled.variogram)

    @classmethod
    def laid_out(
        cls,
        boxes: BoxTree,
        systems: Systems,
        clusters: Clusters,
        means: Callable[[Floats], Floats],
        local: LocalErrors,
        settings: Settings,
        variogram: Variogram,
    ) -> "PredictorMaps":
        """`means` gives each cluster's, of a number that every node has."""
        radii = means(local.radii) + (_GRAINS * settings.grain) ** 2
        columns = [
            clusters.centres,
            clusters.spreads + variogram.width**2,
            radii - variogram.width**2,
            clusters.counts,
            means(local.errors),
            means(local.on_bounds),
        ]
        at_zero = float(variogram.at(np.array(variogram.width**2)))
        sharpening = 1 + _QUIET / max(settings.variogram.nugget, 1e-9)
        return cls(
            boxes,
            systems,
            np.column_stack(columns),
            variogram,
            at_zero,
            sharpening,
            local.mean_error,
            local.mean_variance,
        )

    def lifted(self, heights: Floats) -> "PredictorMaps":
        """With each source so far off the map."""
        sources = self.sources.copy()
        sources[:, _SPREAD] += np.square(heights)
        return self._replace(sources=sources)

    def around(self, metric: Metric, lattice: Lattice) -> "PredictorMaps":
        """Only what a lattice needs."""
        return self.take(*self.boxes.within(*enclosing_box(metric, lattice)))

    def take(self, boxes: BoxTree, leaves: Indices) -> "PredictorMaps":
        """Some of the leaves, as those of other boxes."""
        terms = self.systems.terms[leaves]
        used, numbers = np.unique(terms, return_inverse=True)
        terms[...] = numbers.reshape(terms.shape)
        systems = Systems(terms, self.systems.sizes[leaves], self.systems.factors[leaves])
        return self._replace(boxes=boxes, systems=systems, sources=self.sources[used])

    def at(self, metric: Metric, lattice: Lattice, discs: Discs, sharpness: Floats) -> Floats:
        """The variance, the local error, the share on the bounds and the notch, given the nodes' bumps."""
        maps = np.empty((4, *lattice.shape))
        state = _State(self, Shortlist.empty(len(self.systems.sizes)), discs, sharpness, maps)
        _map(state, metric, lattice, as_matrix(1.0), discs.workspace())
        return maps


def growth_beyond(squares: Floats | float, variogram: Variogram) -> Floats:
    """`_beyond`, from the squares of how far levelling off moved some places."""
    floor = np.array(variogram.width**2)
    return 2 * (variogram.at(squares / (1 + squares / _RANGE**2) + floor) - variogram.at(floor))


class _State(NamedTuple):
    predictors: PredictorMaps
    shortlist: Shortlist
    discs: Discs
    sharpness: Floats
    maps: Floats


@kernel
def _map(state: _State, metric: Metric, lattice: Lattice, wanted: Floats, workspace: Indices) -> None:
    sweep(_map_block, state, state.discs, metric, lattice, wanted, workspace)


@helper
def _map_block(state: _State, near: Indices, cells: Floats, top: int, left: int) -> None:
    its, shortlist, discs, sharpness, maps = state
    boxes = its.boxes
    levelled = scratch((len(cells), LANES), np.float64)
    block = scratch((2, AXES), np.float64)
    room = scratch((TERMS, LANES), np.float64)
    level_off(boxes, shortlist, cells, levelled, block)
    weights = spread(0.0)
    variance = spread(0.0)
    local_error = spread(0.0)
    on_bounds = spread(0.0)
    for box in shortlist.leaves[1 : shortlist.leaves[0] + 1]:
        if not reaches(boxes, box, block):
            continue
        weight = weight_of(levelled, boxes.centres[box], boxes.halves[box], boxes.reaches[box])
        if least(-weight) < 0:
            own = predictors_of(its, ~boxes.links[box], levelled, room)
            weights += weight
            variance += weight * own[0]
            local_error += weight * own[1]
            on_bounds += weight * own[2]
    inverse = 1.0 / weights
    scatter(maps[0], top, left, variance * inverse + _beyond(its, cells, levelled))
    scatter(maps[1], top, left, local_error * inverse)
    scatter(maps[2], top, left, on_bounds * inverse)
    scatter(maps[3], top, left, _notch(discs, sharpness, its.sharpening, near, cells))


@inlined
def predictors_of(its: PredictorMaps, leaf: int, cells: Floats, room: Floats) -> tuple[Lanes, Lanes, Lanes]:
    """The variance, the local error and the share on the bounds, by one patch."""
    size = its.systems.sizes[leaf]
    shares = spread(0.0)
    errors = spread(0.0)
    bounds = spread(0.0)
    for k in range(size):
        source = its.sources[its.systems.terms[leaf, k]]
        squares = squares_to(source, cells, source[_SPREAD])
        store(room[k], squares)
        squares += source[_RADIUS]
        share = source[_COUNT] / (squares * squares * squares)
        shares += share
        errors += share * source[_ERROR]
        bounds += share * source[_ON_BOUNDS]
    for k in range(size):
        store(room[k], g_in_lanes(load(room[k]), its.variogram.power))
    inverse = 1.0 / shares
    return variance_from(its.systems.factors[leaf], size, room, its.at_zero), errors * inverse, bounds * inverse


@inlined
def _beyond(its: PredictorMaps, cells: Floats, levelled: Floats) -> Lanes:
    """The field levels off outside the network, and its variance goes on growing, towards a sill."""
    squares = spread(0.0)
    for axis in range(len(cells)):
        offset = (load(cells[axis]) - load(levelled[axis])) * (1.0 if its.boxes.halves[0, axis] > 0 else 0.0)
        squares += offset * offset
    if least(smaller(-squares, 0.0)) == 0.0:
        return squares
    grown = g_in_lanes(
        _RANGE**2 * (1.0 - 1.0 / (1.0 + squares * _RANGE**-2)) + its.variogram.width**2, its.variogram.power
    )
    return 2.0 * (grown - g_in_lanes(spread(its.variogram.width**2), its.variogram.power))


@inlined
def _notch(discs: Discs, sharpness: Floats, sharpening: float, near: Indices, cells: Floats) -> Lanes:
    notch = spread(1.0)
    for i in near:
        squares = squares_to(discs.tree.points[i], cells, 0.0)
        bump = larger(1.0 - squares * (1.0 / discs.reach[i] ** 2), 0.0)
        bump = bump / (1.0 + sharpening * sharpness[i] * squares)
        bump *= bump
        notch *= 1.0 - bump * bump
    return notch
