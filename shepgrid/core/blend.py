"""The Shepard blend: a weighted mean of the nodal functions that reach a point (Brodlie et al. 2003, eqs. 3 and 4).

Nothing is searched for cell by cell. Cells are taken in blocks of 8 x 8, and each node that reaches a block adds its
weight and its weighted value to all 64 in a loop with no branch. Nodes always add in the same order, and out of reach
they add exactly zero, so a value does not depend on which block it falls in.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.compiled import helper, inlined, kernel, scratch
from shepgrid.core.kdtree import Tree, distance_squared, gap_squared, touching
from shepgrid.core.quadratics import quadratic, quadratic_slope
from shepgrid.core.samples import AXES

SIDE = 8
_BLOCK = SIDE * SIDE
_PATCH = 4 * SIDE  # blocks share one search of the tree, four by four


class Nodes(NamedTuple):
    tree: Tree
    reach: Floats
    widest_reach: Floats
    values: Floats
    coefficients: Floats


def blend(nodes: Nodes, positions: Floats) -> Floats:
    """Values at positions of shape (4, rows, columns); NaN where no node reaches."""
    values = np.empty(positions.shape[1:])
    _blend(nodes, positions, np.empty(len(nodes.values), np.int64), values)
    return values


def blend_gradients(nodes: Nodes, positions: Floats) -> Floats:
    """Gradients at positions of shape (n, 4)."""
    gradients = np.zeros(positions.shape)
    _gradients(nodes, positions, np.empty(len(nodes.values), np.int64), gradients)
    return gradients


@inlined
def _weight(square: float, inverse_reach: float) -> float:
    """[(R - d)+ / (R d)]^2."""
    return max(1.0 / np.sqrt(square) - inverse_reach, 0.0) ** 2


@kernel
def _blend(nodes: Nodes, positions: Floats, near: Indices, values: Floats) -> None:
    rows, columns = values.shape
    low, high = scratch((AXES,), np.float64), scratch((AXES,), np.float64)
    for top in range(0, rows, _PATCH):
        for left in range(0, columns, _PATCH):
            bottom, right = min(top + _PATCH, rows), min(left + _PATCH, columns)
            _enclose(positions, top, bottom, left, right, low, high)
            count = touching(nodes.tree, nodes.reach, nodes.widest_reach, low, high, near)
            for row in range(top, bottom, SIDE):
                for column in range(left, right, SIDE):
                    _blend_block(nodes, near[:count], positions, row, column, values)


@helper
def _enclose(positions: Floats, top: int, bottom: int, left: int, right: int, low: Floats, high: Floats) -> None:
    """The box around some positions, leaving out any NaN."""
    for axis in range(AXES):
        least, most = np.inf, -np.inf
        for row in range(top, bottom):
            for coordinate in positions[axis, row, left:right]:
                least = coordinate if coordinate < least else least
                most = coordinate if coordinate > most else most
        low[axis], high[axis] = least, most


@helper
def _blend_block(nodes: Nodes, near: Indices, positions: Floats, top: int, left: int, values: Floats) -> None:
    bottom, right = min(top + SIDE, values.shape[0]), min(left + SIDE, values.shape[1])
    low, high = scratch((AXES,), np.float64), scratch((AXES,), np.float64)
    _enclose(positions, top, bottom, left, right, low, high)
    cells = scratch((AXES, _BLOCK), np.float64)
    for axis in range(AXES):
        for r in range(SIDE):
            for c in range(SIDE):
                cells[axis, r * SIDE + c] = positions[axis, min(top + r, bottom - 1), min(left + c, right - 1)]
    weights, sums = scratch((_BLOCK,), np.float64), scratch((_BLOCK,), np.float64)
    for k in range(_BLOCK):
        weights[k] = sums[k] = 0.0

    for i in near:
        node = nodes.tree.points[i]
        if gap_squared(node, node, low, high) >= nodes.reach[i] ** 2:
            continue
        value, coefficients, inverse_reach = nodes.values[i], nodes.coefficients[i], 1.0 / nodes.reach[i]
        for k in range(_BLOCK):
            x, y, z, h = cells[0, k] - node[0], cells[1, k] - node[1], cells[2, k] - node[2], cells[3, k] - node[3]
            weight = _weight(x * x + y * y + z * z + h * h, inverse_reach)
            weights[k] += weight
            sums[k] += weight * (value + quadratic(coefficients, x, y, z, h))

    for r in range(bottom - top):
        for c in range(right - left):
            k = r * SIDE + c
            if weights[k] == np.inf:
                values[top + r, left + c] = nodes.values[_closest(nodes, near, cells[:, k])]
            else:
                values[top + r, left + c] = sums[k] / weights[k]


@helper
def _closest(nodes: Nodes, near: Indices, position: Floats) -> int:
    best, least = near[0], np.inf
    for i in near:
        square = distance_squared(nodes.tree.points[i], position)
        if square < least:
            best, least = i, square
    return best


@kernel
def _gradients(nodes: Nodes, positions: Floats, near: Indices, gradients: Floats) -> None:
    """grad F = sum(w grad Q + (Q - F) grad w) / sum(w)."""
    offset, slope = scratch((AXES,), np.float64), scratch((AXES,), np.float64)
    weight_slope = scratch((AXES,), np.float64)
    for p in range(len(positions)):
        position, gradient = positions[p], gradients[p]
        count = touching(nodes.tree, nodes.reach, nodes.widest_reach, position, position, near)
        # Values are taken relative to the closest node's function, or beside a node rounding would swamp Q - F.
        closest = _closest(nodes, near[:count], position) if count else 0
        reference = _nodal_function(nodes, closest, position, offset, slope)
        if distance_squared(nodes.tree.points[closest], position) < 1e-60 * nodes.reach[closest] ** 2:
            for a in range(AXES):
                gradient[a] = slope[a]
            continue
        total_weight = total = 0.0
        for a in range(AXES):
            weight_slope[a] = 0.0
        for i in near[:count]:
            excess = _nodal_function(nodes, i, position, offset, slope) - reference
            square = distance_squared(nodes.tree.points[i], position)
            weight = _weight(square, 1.0 / nodes.reach[i])
            falloff = -2.0 * np.sqrt(weight) / (square * np.sqrt(square))
            total_weight += weight
            total += weight * excess
            for a in range(AXES):
                weight_slope[a] += falloff * offset[a]
                gradient[a] += weight * slope[a] + excess * falloff * offset[a]
        for a in range(AXES):
            gradient[a] = (gradient[a] - total / total_weight * weight_slope[a]) / total_weight


@helper
def _nodal_function(nodes: Nodes, i: int, position: Floats, offset: Floats, slope: Floats) -> float:
    for a in range(AXES):
        offset[a] = position[a] - nodes.tree.points[i, a]
    quadratic_slope(nodes.coefficients[i], offset, slope)
    return nodes.values[i] + quadratic(nodes.coefficients[i], offset[0], offset[1], offset[2], offset[3])
