"""Surfaces that blend nodal quadratics with the weights [(R - d)+ / (R d)]^2 (Brodlie et al. 2003, eq. 4)."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.blending.quadratics import in_plane, quadratic_slope, with_height, with_third
from shepgrid.core.blending.sweep import Discs, scatter, squares_from, sweep
from shepgrid.core.geometry.kdtree import distance_squared, touching
from shepgrid.core.geometry.metric import Metric
from shepgrid.core.jit import helper, kernel, scratch
from shepgrid.core.jit.lanes import if_less, larger, least, load, smaller, spread, sqrt
from shepgrid.core.positions import AXES, Sheet
from shepgrid.core.surface import Surface

AT_NODE = 1e-100  # a squared distance at which the weight's slope would soon overflow


class Nodes(NamedTuple):
    discs: Discs
    values: Floats
    coefficients: Floats


class QuadraticBlend(Surface):
    """NaN where no node reaches."""

    metric: Metric
    nodes: Nodes

    def on_sheet(self, sheet: Sheet, bounds: Bounds) -> Floats:
        values = np.full(sheet.shape, np.nan)
        _evaluate(self.nodes, self.metric, sheet, np.ones((1, 1)), self.nodes.discs.workspace(), values)
        return values

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        gradients = np.zeros(positions.shape)
        _gradients(self.nodes, self.metric.apply(positions), self.nodes.discs.workspace()[0], gradients)
        return gradients @ self.metric.matrix

    def around(self, sheet: Sheet) -> Self:
        part, (discs, chosen) = copy(self), self.nodes.discs.around(self.metric, sheet)
        part.nodes = Nodes(discs, self.nodes.values[chosen], self.nodes.coefficients[chosen])
        return part


@kernel
def _evaluate(nodes: Nodes, metric: Metric, sheet: Sheet, wanted: Floats, workspace: Indices, values: Floats) -> None:
    sweep(_blend_block, (nodes, values), nodes.discs, metric, sheet, wanted, workspace)


@helper
def _blend_block(state: tuple[Nodes, Floats], near: Indices, cells: Floats, top: int, left: int) -> None:
    nodes, values = state
    weights, sums = spread(0.0), spread(0.0)
    for i in near:
        point, value = nodes.discs.tree.points[i], spread(nodes.values[i])
        x, y = load(cells[0]) - point[0], load(cells[1]) - point[1]
        squares, value = x * x + y * y, value + in_plane(nodes.coefficients[i], x, y)
        if len(cells) > 2:
            z = load(cells[2]) - point[2]
            squares, value = squares + z * z, value + with_third(nodes.coefficients[i], x, y, z)
            if len(cells) > 3:
                h = load(cells[3]) - point[3]
                squares, value = squares + h * h, value + with_height(nodes.coefficients[i], x, y, z, h)
        closeness = larger(1.0 / sqrt(squares) - 1.0 / nodes.discs.reach[i], 0.0)
        weights += closeness * closeness
        sums += closeness * closeness * value
    blended = sums / weights
    if least(smaller(-weights, 0.0)) < -1 / AT_NODE:
        for i in near:
            blended = if_less(squares_from(nodes.discs.tree.points[i], cells), AT_NODE, nodes.values[i], blended)
    scatter(values, top, left, blended)


@helper
def _closest(nodes: Nodes, near: Indices, position: Floats) -> int:
    best, least = near[0], np.inf
    for i in near:
        square = distance_squared(nodes.discs.tree.points[i], position)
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
        count = touching(nodes.discs.tree, nodes.discs.reach, nodes.discs.widest_reach, position, position, near)
        # Values are taken relative to the closest node's function, or beside a node rounding would swamp Q - F.
        closest = _closest(nodes, near[:count], position) if count else 0
        reference = _nodal_function(nodes, closest, position, offset, slope)
        if distance_squared(nodes.discs.tree.points[closest], position) < AT_NODE:
            for a in range(AXES):
                gradient[a] = slope[a]
            continue
        total_weight = total = 0.0
        for a in range(AXES):
            weight_slope[a] = 0.0
        for i in near[:count]:
            excess = _nodal_function(nodes, i, position, offset, slope) - reference
            square = distance_squared(nodes.discs.tree.points[i], position)
            weight = max(1.0 / np.sqrt(square) - 1.0 / nodes.discs.reach[i], 0.0) ** 2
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
        offset[a] = position[a] - nodes.discs.tree.points[i, a]
    quadratic_slope(nodes.coefficients[i], offset, slope)
    c, x, y, z, h = nodes.coefficients[i], offset[0], offset[1], offset[2], offset[3]
    return nodes.values[i] + in_plane(c, x, y) + with_third(c, x, y, z) + with_height(c, x, y, z, h)
