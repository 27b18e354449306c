"""A k-d tree that kernels can search.

scipy's cannot be called from compiled code, and takes longer to import than most runs take to compute.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.positions import AXES
from shepgrid.core.threads import Threads

_LEAF_SIZE = 12
_WORTH_A_THREAD = 10_000  # points
MAX_DEPTH = 64


class Tree(NamedTuple):
    """A complete binary tree of boxes: the root is 1, and the children of box b are 2b and 2b + 1."""

    points: Floats
    """Shape (n, 4), ordered so that box b holds `points[span[b, 0]:span[b, 1]]`."""
    span: Indices
    low: Floats
    high: Floats


def build_tree(positions: Floats, keep_order: bool = False, threads: Threads | None = None) -> tuple[Tree, Indices]:
    """Return the tree, and for each of its points the index in `positions`.

    With `keep_order` no point moves, which gives a good tree only if they were taken in order from another.
    """
    boxes = 2 << ((max(len(positions), 1) - 1) // _LEAF_SIZE).bit_length()
    points = np.array(positions, dtype=np.float64, order="C")
    tree = Tree(points, np.zeros((boxes, 2), np.int64), np.zeros((boxes, AXES)), np.zeros((boxes, AXES)))
    order, width = np.arange(len(points), dtype=np.int64), 1
    tree.span[1, 1], threads = len(points), threads or Threads()
    while width < threads.count and len(points) > width * _WORTH_A_THREAD:
        threads.over(width, _split_boxes, width, tree, order, keep_order, False, chunk=1)
        width *= 2
    threads.over(width, _split_boxes, width, tree, order, keep_order, True, chunk=1)
    return tree, order


@kernel
def _split_boxes(first: int, last: int, width: int, tree: Tree, order: Indices, keep_order: bool, deep: bool) -> None:
    """Some boxes of the level that is `width` wide, and if `deep`, all within them. Depth first, to stay in cache."""
    points, span, stack = tree.points, tree.span, scratch((MAX_DEPTH,), np.int64)
    low, high = scratch((AXES,), np.float64), scratch((AXES,), np.float64)
    for top in range(width + first, width + last):
        stack[0], depth = top, 1
        while depth:
            depth -= 1
            box = stack[depth]
            start, stop = span[box, 0], span[box, 1]
            enclose(points[start:stop], low, high)
            widest = 0
            for axis in range(AXES):
                tree.low[box, axis], tree.high[box, axis] = low[axis], high[axis]
                if high[axis] - low[axis] > tree.high[box, widest] - tree.low[box, widest]:
                    widest = axis
            if not is_leaf(tree, box):
                middle = (start + stop) // 2
                if not keep_order:
                    _partition(points, order, widest, start, middle, stop - 1)
                span[2 * box, 0], span[2 * box, 1] = start, middle
                span[2 * box + 1, 0], span[2 * box + 1, 1] = middle, stop
                stack[depth], stack[depth + 1] = 2 * box + 1, 2 * box
                depth += 2 * deep


@inlined
def enclose(points: Floats, low: Floats, high: Floats) -> None:
    """Set the corners of the least box that holds the points."""
    for axis in range(AXES):
        low[axis], high[axis] = np.inf, -np.inf
    for i in range(len(points)):
        for axis in range(AXES):
            low[axis], high[axis] = min(low[axis], points[i, axis]), max(high[axis], points[i, axis])


@helper
def _partition(points: Floats, order: Indices, axis: int, first: int, middle: int, last: int) -> None:
    """Hoare's selection: put the point of rank `middle` in its place, with none greater before it."""
    while first < last:
        pivot = points[middle, axis]
        i, j = first, last
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                for a in range(AXES):
                    points[i, a], points[j, a] = points[j, a], points[i, a]
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        if j < middle:
            first = i
        if middle < i:
            last = j


@inlined
def is_leaf(tree: Tree, box: int) -> bool:
    return 2 * box >= len(tree.span)


@inlined
def distance_squared(a: Floats, b: Floats) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2 + (a[3] - b[3]) ** 2


@inlined
def gap_squared(low: Floats, high: Floats, other_low: Floats, other_high: Floats) -> float:
    """The squared distance between two boxes. A point is a box with no size."""
    total = 0.0
    for axis in range(AXES):
        total += max(low[axis] - other_high[axis], other_low[axis] - high[axis], 0.0) ** 2
    return total


@inlined
def push_children(tree: Tree, box: int, target: Floats, stack: Indices, gaps: Floats) -> None:
    """Put a box's two halves on a stack, with the nearer on top."""
    left = gap_squared(tree.low[2 * box], tree.high[2 * box], target, target)
    right = gap_squared(tree.low[2 * box + 1], tree.high[2 * box + 1], target, target)
    stack[0], gaps[0] = 2 * box + (left <= right), max(left, right)
    stack[1], gaps[1] = 2 * box + (left > right), min(left, right)


@helper
def nearest(tree: Tree, centre: int, aside: bool, found: Indices, squares: Floats) -> None:
    """Fill `found` with the other points nearest to `centre`, nearest first, and `squares` with squared distances.

    With `aside`, those straight above and below it do not count. Where points run out, the squares are infinite.
    """
    target = tree.points[centre]
    last = len(found) - 1
    for k in range(last + 1):
        squares[k] = np.inf
    filled = 0
    stack, gaps = scratch((MAX_DEPTH,), np.int64), scratch((MAX_DEPTH,), np.float64)
    stack[0], gaps[0], depth = 1, 0.0, 1
    while depth:
        depth -= 1
        box = stack[depth]
        if gaps[depth] >= squares[last]:
            continue
        if is_leaf(tree, box):
            for i in range(tree.span[box, 0], tree.span[box, 1]):
                point = tree.points[i]
                square = distance_squared(point, target)
                if square < squares[last] and i != centre:
                    if aside and point[0] == target[0] and point[1] == target[1] and point[2] == target[2]:
                        continue
                    k, filled = filled, min(filled + 1, last)
                    while k and squares[k - 1] > square:
                        found[k], squares[k] = found[k - 1], squares[k - 1]
                        k -= 1
                    found[k], squares[k] = i, square
        else:
            push_children(tree, box, target, stack[depth:], gaps[depth:])
            depth += 2


def neighbours(tree: Tree, centres: Indices, count: int, aside: bool = False) -> tuple[Indices, Floats]:
    """For each centre a row: itself, then its `count` nearest. Also their squared distances from it."""
    found, squares = np.empty((len(centres), count + 1), np.int64), np.zeros((len(centres), count + 1))
    found[:] = centres[:, None]
    if count:
        _neighbours(tree, aside, found, squares)
    return found, squares


@kernel
def _neighbours(tree: Tree, aside: bool, found: Indices, squares: Floats) -> None:
    for row in range(len(found)):
        nearest(tree, found[row, 0], aside, found[row, 1:], squares[row, 1:])


def widest_radii(tree: Tree, radii: Floats) -> Floats:
    """For each box, the largest radius among its points."""
    leaves = len(tree.span) // 2
    levels = [np.maximum.reduceat(radii, tree.span[leaves:, 0])]
    while len(levels[0]) > 1:
        levels.insert(0, np.maximum(levels[0][::2], levels[0][1::2]))
    return np.concatenate([[0.0], *levels])


@helper
def touching(tree: Tree, radii: Floats, widest: Floats, low: Floats, high: Floats, found: Indices) -> int:
    """List, in ascending order, the points whose balls reach into a box, and return their number."""
    count = 0
    stack = scratch((MAX_DEPTH,), np.int64)
    stack[0], depth = 1, 1
    while depth:
        depth -= 1
        box = stack[depth]
        if gap_squared(tree.low[box], tree.high[box], low, high) >= widest[box] ** 2:
            continue
        if is_leaf(tree, box):
            for i in range(tree.span[box, 0], tree.span[box, 1]):
                if gap_squared(tree.points[i], tree.points[i], low, high) < radii[i] ** 2:
                    found[count] = i
                    count += 1
        else:
            stack[depth], stack[depth + 1] = 2 * box + 1, 2 * box
            depth += 2
    return count


def diameter(tree: Tree) -> float:
    """The greatest distance between two points."""
    result = np.empty(1)
    _diameter(tree, result)
    return float(result[0])


@kernel
def _diameter(tree: Tree, result: Floats) -> None:
    best = 0.0
    stack = scratch((MAX_DEPTH,), np.int64)
    for i in range(len(tree.points)):
        target = tree.points[i]
        stack[0], depth = 1, 1
        while depth:
            depth -= 1
            box = stack[depth]
            farthest = 0.0
            for axis in range(AXES):
                farthest += max(target[axis] - tree.low[box, axis], tree.high[box, axis] - target[axis]) ** 2
            if farthest <= best:
                continue
            if is_leaf(tree, box):
                for j in range(tree.span[box, 0], tree.span[box, 1]):
                    best = max(best, distance_squared(tree.points[j], target))
            else:
                stack[depth], stack[depth + 1] = 2 * box, 2 * box + 1
                depth += 2
    result[0] = np.sqrt(best)
