"""The kriged field, as a partition of unity (Wendland 2002): overlapping boxes, each with a function of its own.

Neighbours all approximate the one kriging of all the data, so they agree where they overlap.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.blending.sweep import squares_to
from shepgrid.core.jit import helper, inlined, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, larger, least, load, smaller, spread, store
from shepgrid.core.kriging.boxes import MOST_LEVELS, NARROW, BoxTree
from shepgrid.core.kriging.model import KrigingModel
from shepgrid.core.kriging.neighbours import Areas, Functions, krige_areas
from shepgrid.core.kriging.polynomials import (
    BLOCKS,
    SMOOTH,
    Polynomials,
    fit_polynomial,
    place_block,
    polynomial_at,
)
from shepgrid.core.kriging.singles import SLOTS, Singles, function_in_single, is_restated, is_sound, restate
from shepgrid.core.kriging.variogram import Variogram, add_terms, g_in_lanes
from shepgrid.core.positions import AXES
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.limiter import knees_between, limited

RAMP = 0.5 / (NARROW - 1)  # the slope of a narrow weight, which falls from 1 to 0 across the overlap
_CANDIDATES = 5 / 3, 4.0
"""For each neighbour that a narrow box may take, and a wide one, which has all sides of a gap to choose from."""
_FEWEST_NEIGHBOURS = 24  # that the candidates are counted from, so that a small --nq still has a choice
_TOLERANCES = 7e-4, 1e-4
"""For a narrow box and a wide one. Across a gap the surface is so smooth that less disagreement shows as a seam."""
_WIDE_AREA = 2.0  # half sides, within which a wide box has most of its weight
_PROBE = 1.15  # half sides: in the overlap, where a function is least sure and still has weight
_BLOCKS_AROUND = 4.0  # a sweep goes through this many in a row
_MOST_BLOCKS = 4 * (1 + 2 * _BLOCKS_AROUND)
"""Across a shortlist's region. A wider one was made for far-flung cells, and lists too many leaves for close ones."""


class Patches(NamedTuple):
    boxes: BoxTree
    functions: Functions
    """One for each leaf."""
    sources: Floats
    spreads: Floats
    variogram: Variogram

    @classmethod
    def fit(cls, boxes: BoxTree, model: KrigingModel, neighbours: int, threads: Threads) -> "Patches":
        areas = areas_of(boxes, neighbours)
        clusters = model.clusters
        functions = Functions.empty(len(areas.centres), min(neighbours + 1, len(clusters.points)))
        threads.over(len(areas.centres), krige_areas, model.sources, areas, model.variogram, functions, chunk=256)
        return cls(boxes, functions, clusters.centres, clusters.spreads, model.variogram)

    def within(self, low: Floats, high: Floats) -> "Patches":
        """Only what the positions between two corners need."""
        return self.take(*self.boxes.within(low, high))

    def take(self, boxes: BoxTree, leaves: Indices) -> "Patches":
        """Some of the leaves, as those of other boxes."""
        functions = self.functions.take(leaves)
        used, terms = np.unique(functions.terms, return_inverse=True)
        functions = functions._replace(terms=terms.reshape(functions.terms.shape).astype(np.int32))
        return Patches(boxes, functions, self.sources[used], self.spreads[used], self.variogram)


def areas_of(boxes: BoxTree, neighbours: int) -> Areas:
    leaves = boxes.leaves
    is_wide = boxes.reaches[leaves] > NARROW
    return Areas(
        centres=boxes.centres[leaves],
        halves=np.where(is_wide, _WIDE_AREA, NARROW)[:, None] * boxes.halves[leaves],
        holes=np.zeros(len(leaves)),
        candidates=(np.take(_CANDIDATES, is_wide) * max(neighbours, _FEWEST_NEIGHBOURS)).astype(np.int64),
        tolerances=np.take(_TOLERANCES, is_wide),
        probes=_probes(boxes.margins > 0) / NARROW,
    )


def _probes(is_spanned: Flags) -> Floats:
    """Just beyond the middle of each face, and at up to eight corners."""
    axes = np.eye(AXES)[is_spanned]
    corners = np.array([signs for signs in product((-1, 1), repeat=len(axes)) if len(axes) < 4 or np.prod(signs) > 0])
    return np.vstack([_PROBE * axes, -_PROBE * axes, corners @ axes])


class Shortlist(NamedTuple):
    """The leaves that reach a region around the last block, which mostly holds the next block too."""

    region: Floats
    leaves: Indices
    """The first entry is how many follow."""

    @classmethod
    def empty(cls, leaves: int) -> "Shortlist":
        return cls(np.full((2, AXES), np.nan), np.empty(leaves + 1, np.int64))


@inlined
def kriged(patches: Patches, shortlist: Shortlist, singles: Singles, polynomials: Polynomials, cells: Floats) -> Lanes:
    """The field at a block of cells. Boxes always add in the same order, and exactly zero where they do not reach."""
    boxes = patches.boxes
    levelled = scratch((len(cells), LANES), np.float64)
    block = scratch((2, AXES), np.float64)
    radii = scratch((2,), np.float64)
    small_room = scratch((AXES + patches.functions.terms.shape[1], LANES), np.float32)
    level_off(boxes, shortlist, cells, levelled, block)
    weights = spread(0.0)
    sums = spread(0.0)
    for box in shortlist.leaves[1 : shortlist.leaves[0] + 1]:
        if reaches(boxes, box, block):
            weight = weight_of(levelled, boxes.centres[box], boxes.halves[box], boxes.reaches[box])
            if least(-weight) < 0:
                own = function_of(patches, singles, polynomials, box, levelled, radii, small_room)
                weights += weight
                sums += weight * own
    return sums / weights


@inlined
def function_of(
    patches: Patches,
    singles: Singles,
    polynomials: Polynomials,
    box: int,
    cells: Floats,
    radii: Floats,
    small_room: NDArray[np.float32],
) -> Lanes:
    """A box's own function, in its quickest form. The last two are room to work in."""
    boxes = patches.boxes
    leaf = ~boxes.links[box]
    size = patches.functions.sizes[leaf]
    if size and len(polynomials.leaves) and _may_be_polynomial(patches, polynomials, box, radii):
        coefficients = polynomials.coefficients[leaf % SLOTS]
        order = polynomials.orders[leaf % SLOTS]
        own = polynomial_at(coefficients, order, boxes.centres[box], radii, cells)
    elif size and len(singles.leaves) and _may_be_single(patches, singles, box):
        own = function_in_single(singles, leaf, size, patches.variogram.power, boxes.centres[box], cells, small_room)
    elif size:
        own = _function(patches, leaf, cells)
    else:
        own = spread(patches.functions.constants[leaf])
    return own


@inlined
def _may_be_polynomial(patches: Patches, polynomials: Polynomials, box: int, radii: Floats) -> bool:
    """Also set the `radii`, which are how far the box reaches along x and y."""
    boxes = patches.boxes
    radii[0] = boxes.spans[box, 0]
    radii[1] = boxes.spans[box, 1]
    if patches.variogram.width < SMOOTH * max(radii[0], radii[1]):
        return False
    leaf = ~boxes.links[box]
    slot = leaf % SLOTS
    if polynomials.leaves[slot] != leaf:
        cells = scratch((2, LANES), np.float64)
        values = scratch((BLOCKS * LANES,), np.float64)
        for block in range(BLOCKS):
            place_block(block, boxes.centres[box], radii, cells)
            store(values[block * LANES :], _function(patches, leaf, cells))
        span = patches.functions.ranges[leaf]
        coefficients = polynomials.coefficients[slot]
        polynomials.leaves[slot] = leaf
        polynomials.orders[slot] = fit_polynomial(values, span, polynomials.transforms, coefficients)
    return bool(polynomials.orders[slot] > 0)


@inlined
def _may_be_single(patches: Patches, singles: Singles, box: int) -> bool:
    boxes, functions, places, spreads, variogram = patches
    leaf = ~boxes.links[box]
    halves = boxes.halves[box]
    if not is_restated(singles, leaf):
        radius = boxes.reaches[box] * max(halves[0], halves[1], halves[2], halves[3])
        restate(singles, functions, leaf, places, spreads, variogram, boxes.centres[box], radius)
    return is_sound(singles, leaf)


@inlined
def level_off(boxes: BoxTree, shortlist: Shortlist, cells: Floats, levelled: Floats, block: Floats) -> None:
    """Bring the cells into the root box, enclose them in `block`, and make the shortlist hold that."""
    region = shortlist.region
    is_listed, is_tight = True, False
    for axis in range(AXES):
        block[0, axis] = block[1, axis] = 0.0
    for axis in range(len(cells)):
        centre = boxes.centres[0, axis]
        half = boxes.halves[0, axis]
        along = load(cells[axis])
        if least(smaller(half - abs(along - centre), np.inf)) <= 1.01 * boxes.margins[axis]:
            lower, upper = spread(centre - half), spread(centre + half)
            knees, factors = knees_between(boxes.margins[axis], lower, upper)
            along = limited(along, lower, upper, knees, factors) + 0.0 * along  # NaN stays NaN
        store(levelled[axis], along)
        block[0, axis] = least(smaller(along, np.inf))
        block[1, axis] = -least(smaller(-along, np.inf))
        is_listed &= (region[0, axis] <= block[0, axis]) & (block[1, axis] <= region[1, axis])
        is_tight |= region[1, axis] - region[0, axis] <= _MOST_BLOCKS * (block[1, axis] - block[0, axis])
    if not (is_listed & is_tight):
        _list_leaves(boxes, block, shortlist)


@inlined
def _list_leaves(boxes: BoxTree, block: Floats, shortlist: Shortlist) -> None:
    region = shortlist.region
    leaves = shortlist.leaves
    stack = scratch((MOST_LEVELS + 2,), np.int64)
    for axis in range(AXES):
        margin = _BLOCKS_AROUND * max(block[1, axis] - block[0, axis], 0.0)
        region[0, axis] = block[0, axis] - margin
        region[1, axis] = block[1, axis] + margin
    leaves[0] = 0
    stack[0] = 0
    depth = 1
    while depth:
        depth -= 1
        box = stack[depth]
        link = boxes.links[box] * reaches(boxes, box, region)
        if link > 0:
            stack[depth] = link + 1
            stack[depth + 1] = link
            depth += 2
        elif link < 0:
            leaves[0] += 1
            leaves[leaves[0]] = box


@inlined
def reaches(boxes: BoxTree, box: int, region: Floats) -> bool:
    is_near = True
    for axis in range(AXES):
        centre = boxes.centres[box, axis]
        is_near &= max(region[0, axis] - centre, centre - region[1, axis]) <= boxes.spans[box, axis]
    return is_near


@inlined
def weight_of(cells: Floats, centre: Floats, halves: Floats, reach: float) -> Lanes:
    """Narrow weights are square, and add up to 1 on a lattice. Wide ones are round, so that no direction shows.

    They grow with the area reached, or the rim of a small box would show on a large one beside it.
    """
    weight = spread(1.0)
    for axis in range(len(cells)):
        if halves[axis] > 0:
            away = (load(cells[axis]) - centre[axis]) * (1.0 / (reach * halves[axis]))
            if reach == NARROW:
                inside = smaller(larger(NARROW * RAMP - NARROW * RAMP * abs(away), 0.0), 1.0)
                weight *= inside * inside * (3.0 - 2.0 * inside)
            else:
                weight -= away * away
    if reach != NARROW:
        weight = larger(weight, 0.0)
        weight *= weight * weight
    size = reach * (halves[0] + halves[1] + halves[2] + halves[3])
    return weight * (size * size if size else 1.0)


@helper
def _function(patches: Patches, i: int, cells: Floats) -> Lanes:
    """Function i at a block of cells."""
    functions = patches.functions
    size = functions.sizes[i]
    terms = functions.terms[i]
    coefficients = functions.coefficients[i]
    floor = patches.variogram.width**2
    total = spread(functions.constants[i])
    if patches.variogram.power == 1.0:
        for k in range(size):
            squares = squares_to(patches.sources[terms[k]], cells, patches.spreads[terms[k]] + floor)
            total += coefficients[k] * g_in_lanes(squares, 1.0)
        return total
    room = scratch((size, 3, LANES), np.float64)
    for k in range(size):
        store(room[k, 0], squares_to(patches.sources[terms[k]], cells, patches.spreads[terms[k]] + floor))
    return add_terms(total, coefficients, room, patches.variogram.power)
