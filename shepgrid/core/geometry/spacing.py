"""How far apart the stations are."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import MAX_DEPTH, Tree, is_leaf, neighbours
from shepgrid.core.jit import kernel, scratch
from shepgrid.core.jit.lanes import LANES, larger, least, load, smaller, spread, store
from shepgrid.core.positions import AXES


def evenly(count: int, most: int) -> Indices:
    """Indices spread over a tree's points, and so over the network."""
    return np.arange(count) if count <= most else np.linspace(0, count - 1, most).astype(np.int64)


def spacings_of(squares: Floats) -> Floats:
    """Each node's mean distance to its three nearest, from the squared distances that `neighbours` gives."""
    return np.sqrt(squares[:, 1:4]).mean(axis=1) if squares.shape[1] > 1 else np.ones(len(squares))


def sampled_spacings(tree: Tree) -> Floats:
    count = len(tree.points)
    return spacings_of(neighbours(tree, evenly(count, 2048), min(3, count - 1))[1])


def nearest_squares(tree: Tree, start: int, stop: int, count: int) -> Floats:
    """The squared distances that `neighbours` gives, for a run of the tree's points, in a fraction of its time."""
    ranks = np.empty((-((start - stop) // LANES), count + 1, LANES))
    _rank_squares(tree, start, ranks)
    return ranks.transpose(1, 0, 2).reshape(count + 1, -1)[:, : stop - start].T


@kernel
def _rank_squares(tree: Tree, start: int, ranks: Floats) -> None:
    """Points that follow each other lie together, so they share one search, each in a lane."""
    places, stack = scratch((AXES, LANES), np.float64), scratch((MAX_DEPTH,), np.int64)
    rows = scratch(ranks.shape[1:], np.float64)
    for group in range(len(ranks)):
        first = start + group * LANES
        for k in range(len(rows)):
            store(rows[k], spread(np.inf))
        for lane in range(LANES):
            for axis in range(AXES):
                places[axis, lane] = tree.points[min(first + lane, len(tree.points) - 1), axis]
        stack[0], depth = 1, 1
        while depth:
            depth -= 1
            box, gaps = stack[depth], spread(0.0)
            for axis in range(AXES):
                along = load(places[axis])
                gap = larger(larger(tree.low[box, axis] - along, along - tree.high[box, axis]), 0.0)
                gaps += gap * gap
            if least(gaps - load(rows[-1])) >= 0:
                continue
            if is_leaf(tree, box):
                for i in range(tree.span[box, 0], tree.span[box, 1]):
                    squares = spread(0.0)
                    for axis in range(AXES):
                        offset = load(places[axis]) - tree.points[i, axis]
                        squares += offset * offset
                    for k in range(len(rows)):
                        held = load(rows[k])
                        store(rows[k], smaller(squares, held))
                        squares = larger(squares, held)
            else:
                is_left = first + LANES // 2 < tree.span[2 * box, 1]  # the run's own half first
                stack[depth], stack[depth + 1] = 2 * box + is_left, 2 * box + 1 - is_left
                depth += 2
        for k in range(len(rows)):
            store(ranks[group, k], load(rows[k]))
