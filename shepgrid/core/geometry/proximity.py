"""How far places are from the stations."""

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.core.geometry.kdtree import MAX_DEPTH, Tree, distance_squared, gap_squared, is_leaf
from shepgrid.core.jit import helper, kernel, scratch
from shepgrid.core.positions import AXES


def within(tree: Tree, positions: Floats, distance: float) -> Flags:
    near = np.zeros(len(positions), np.uint8)
    _mark(tree, positions, float(distance) ** 2, near)
    return near.view(bool)


def distances(tree: Tree, positions: Floats, values: Floats | None = None, unlike: Floats | None = None) -> Floats:
    """From each position to the nearest point, or to the nearest whose value is `unlike` the position's."""
    if values is None or unlike is None:
        values, unlike = np.zeros(len(tree.points)), np.ones(len(positions))
    squares = np.full(len(positions), np.inf)
    _nearest_squares(tree, np.ascontiguousarray(positions), values, unlike, squares)
    return np.sqrt(squares)


@kernel
def _nearest_squares(tree: Tree, positions: Floats, values: Floats, unlike: Floats, squares: Floats) -> None:
    stack = scratch((MAX_DEPTH,), np.int64)
    for p in range(len(positions)):
        target, stack[0], depth = positions[p], 1, 1
        while depth:
            depth -= 1
            box = stack[depth]
            if gap_squared(tree.low[box], tree.high[box], target, target) >= squares[p]:
                continue
            if is_leaf(tree, box):
                for i in range(tree.span[box, 0], tree.span[box, 1]):
                    if values[i] != unlike[p]:
                        squares[p] = min(squares[p], distance_squared(tree.points[i], target))
            else:
                left = gap_squared(tree.low[2 * box], tree.high[2 * box], target, target)
                is_left = left <= gap_squared(tree.low[2 * box + 1], tree.high[2 * box + 1], target, target)
                stack[depth], stack[depth + 1] = 2 * box + is_left, 2 * box + 1 - is_left
                depth += 2


@kernel
def _mark(tree: Tree, positions: Floats, square: float, near: NDArray[np.uint8]) -> None:
    last = 0
    for p in range(len(positions)):
        # The station that served the last place mostly serves this one.
        gap = distance_squared(tree.points[last], positions[p])
        found = last if gap <= square else _any_within(tree, positions[p], square) if gap > square else -1
        if found >= 0:
            near[p], last = 1, found


@helper
def _any_within(tree: Tree, target: Floats, square: float) -> int:
    stack = scratch((MAX_DEPTH,), np.int64)
    stack[0], depth = 1, 1
    while depth:
        depth -= 1
        box = stack[depth]
        if gap_squared(tree.low[box], tree.high[box], target, target) > square:
            continue
        if not is_leaf(tree, box):
            stack[depth], stack[depth + 1] = 2 * box, 2 * box + 1
            depth += 2
            continue
        for i in range(tree.span[box, 0], tree.span[box, 1]):
            if distance_squared(tree.points[i], target) <= square:
                return i
    return -1


@helper
def count_in_box(tree: Tree, centre: Floats, half: Floats, scale: float, most: int) -> int:
    """How many points lie within `scale` times the half sides from a centre. Counting stops past `most`."""
    stack, count = scratch((MAX_DEPTH,), np.int64), 0
    stack[0], depth = 1, 1
    while depth and count <= most:
        depth -= 1
        box, is_touched, is_held = stack[depth], True, True
        for axis in range(AXES):
            below, above = centre[axis] - tree.low[box, axis], tree.high[box, axis] - centre[axis]
            is_touched &= -min(below, above) <= scale * half[axis]
            is_held &= max(below, above) <= scale * half[axis]
        if is_held:
            count += tree.span[box, 1] - tree.span[box, 0]
        elif is_touched and is_leaf(tree, box):
            for i in range(tree.span[box, 0], tree.span[box, 1]):
                is_inside = True
                for axis in range(AXES):
                    is_inside &= abs(tree.points[i, axis] - centre[axis]) <= scale * half[axis]
                count += is_inside
        elif is_touched:
            stack[depth], stack[depth + 1] = 2 * box, 2 * box + 1
            depth += 2
    return count
