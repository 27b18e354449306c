"""The loop of every Shepard blend: which nodes reach which cells (Brodlie et al. 2003, eqs. 3 and 4).

Nothing is searched for cell by cell. Cells are taken in blocks of 8 x 8, one to a lane, and each node that reaches a
block adds its weight and its weighted value to all 64 at once. Nodes always add in the same order, and out of reach
they add exactly zero, so a value does not depend on which block it falls in.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, least, load, smaller, spread, store
from shepgrid.core.kdtree import Tree, build_tree, gap_squared, touching, widest_radii
from shepgrid.core.metric import Metric
from shepgrid.core.samples import AXES, Sheet

SIDE = 8
_ACROSS = 4  # blocks share one search of the tree, four by four
_BLOCKS = _ACROSS * _ACROSS


class Discs(NamedTuple):
    """The nodes, in the metric's space, and how far each reaches."""

    tree: Tree
    reach: Floats
    widest_reach: Floats

    @classmethod
    def of(cls, tree: Tree, reach: Floats) -> "Discs":
        return cls(tree, reach, widest_radii(tree, reach))

    def workspace(self) -> Indices:
        return np.empty((2, len(self.reach)), np.int64)

    def around(self, metric: Metric, sheet: Sheet) -> tuple["Discs", Indices]:
        """The discs that may reach a sheet, in the same order so that sums round alike, and which those are."""
        ends = np.array([(np.fmin.reduce(axis, None), np.fmax.reduce(axis, None)) for axis in sheet.axes])
        terms = metric.matrix[:, :, None] * (ends - metric.origin[:, None])
        slack = 1e-12 * np.abs(terms).sum(axis=(1, 2))
        found, count = self.workspace()[0], np.zeros(1, np.int64)
        if np.isfinite(terms).all():
            _list_in_box(
                self, terms.min(axis=2).sum(axis=1) - slack, terms.max(axis=2).sum(axis=1) + slack, found, count
            )
        chosen = found[: count[0]].copy() if count[0] else np.zeros(1, np.int64)  # a tree cannot be empty
        return Discs.of(build_tree(self.tree.points[chosen], keep_order=True)[0], self.reach[chosen]), chosen

    def pairs(self, points: Floats) -> tuple[Indices, Indices]:
        """Every point and node such that the node reaches the point."""
        ends = np.zeros(len(points) + 1, np.int64)
        _list_pairs(self, points, ends, self.workspace()[0], np.empty(0, np.int64))
        nodes = np.empty(ends[-1], np.int64)
        _list_pairs(self, points, ends, self.workspace()[0], nodes)
        return np.repeat(np.arange(len(points)), np.diff(ends)), nodes


@kernel
def _list_in_box(discs: Discs, low: Floats, high: Floats, found: Indices, count: Indices) -> None:
    count[0] = touching(discs.tree, discs.reach, discs.widest_reach, low, high, found)


@kernel
def _list_pairs(discs: Discs, points: Floats, ends: Indices, near: Indices, nodes: Indices) -> None:
    """With no room for the `nodes`, only count them."""
    for p in range(len(points)):
        found = nodes[ends[p] :] if len(nodes) else near
        ends[p + 1] = ends[p] + touching(discs.tree, discs.reach, discs.widest_reach, points[p], points[p], found)


@inlined
def sweep(
    blend_block: Callable[..., None],
    state: Any,
    discs: Discs,
    metric: Metric,
    sheet: Sheet,
    wanted: Floats,
    workspace: Indices,
) -> None:
    """Call `blend_block(state, nodes, cells, top, left)` for each block that has a cell with `wanted` above 0."""
    cells = scratch((_BLOCKS, AXES, LANES), np.float64)
    corners, boxes = scratch((_BLOCKS, 2), np.int64), scratch((_BLOCKS + 1, 2, AXES), np.float64)
    near, nodes = workspace[0], workspace[1]
    for top in range(0, sheet.rows, _ACROSS * SIDE):
        for left in range(0, sheet.columns, _ACROSS * SIDE):
            blocks = _open_patch(metric, sheet, wanted, top, left, cells, corners, boxes)
            found = touching(discs.tree, discs.reach, discs.widest_reach, boxes[_BLOCKS, 0], boxes[_BLOCKS, 1], near)
            for block in range(blocks):
                count = _reaching(discs, near[:found], boxes[block], nodes)
                blend_block(state, nodes[:count], cells[block], corners[block, 0], corners[block, 1])


@helper
def _open_patch(
    metric: Metric, sheet: Sheet, wanted: Floats, top: int, left: int, cells: Floats, corners: Indices, boxes: Floats
) -> int:
    """Place the cells of the wanted blocks and return their number. The last box encloses all the others."""
    offsets = scratch((AXES, LANES), np.float64)
    whole = boxes[_BLOCKS]
    for axis in range(AXES):
        whole[0, axis], whole[1, axis] = np.inf, -np.inf
    block = 0
    for row in range(top, min(top + _ACROSS * SIDE, sheet.rows), SIDE):
        for column in range(left, min(left + _ACROSS * SIDE, sheet.columns), SIDE):
            if least(smaller(-gather(wanted, row, column), 0.0)) == 0.0:
                continue
            corners[block, 0], corners[block, 1] = row, column
            for axis in range(AXES):
                store(offsets[axis], gather(sheet.axes[axis], row, column) - metric.origin[axis])
            for axis in range(AXES):
                coordinate = spread(0.0)
                for other in range(AXES):
                    coordinate += metric.matrix[axis, other] * load(offsets[other])
                store(cells[block, axis], coordinate)
                low, high = least(smaller(coordinate, np.inf)), -least(smaller(-coordinate, np.inf))
                boxes[block, 0, axis], boxes[block, 1, axis] = low, high
                whole[0, axis], whole[1, axis] = min(whole[0, axis], low), max(whole[1, axis], high)
            block += 1
    return block


@helper
def _reaching(discs: Discs, near: Indices, box: Floats, nodes: Indices) -> int:
    count = 0
    for i in near:
        nodes[count] = i
        count += gap_squared(discs.tree.points[i], discs.tree.points[i], box[0], box[1]) < discs.reach[i] ** 2
    return count


@helper
def gather(array: Floats, top: int, left: int) -> Lanes:
    """A block of an array. Past its edges the last row and column repeat, which also broadcasts a single one."""
    rows, columns = array.shape
    if rows == 1 and columns == 1:
        return spread(array[0, 0])
    block = scratch((LANES,), np.float64)
    for r in range(SIDE):
        row = array[min(top + r, rows - 1)]
        if left + SIDE <= columns:
            part = row[left:]
            for c in range(SIDE):
                block[r * SIDE + c] = part[c]
        else:
            for c in range(SIDE):
                block[r * SIDE + c] = row[min(left + c, columns - 1)]
    return load(block)


@helper
def scatter(array: Floats, top: int, left: int, lanes: Lanes) -> None:
    """Write as much of a block as the array has room for."""
    block = scratch((LANES,), np.float64)
    store(block, lanes)
    for r in range(min(SIDE, array.shape[0] - top)):
        row = array[top + r][left:]
        if len(row) >= SIDE:
            for c in range(SIDE):
                row[c] = block[r * SIDE + c]
        else:
            for c in range(len(row)):
                row[c] = block[r * SIDE + c]


@inlined
def offsets_from(node: Floats, cells: Floats) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return load(cells[0]) - node[0], load(cells[1]) - node[1], load(cells[2]) - node[2], load(cells[3]) - node[3]


@inlined
def squares_from(node: Floats, cells: Floats) -> Lanes:
    x, y, z, h = offsets_from(node, cells)
    return x * x + y * y + z * z + h * h


@inlined
def squares_between(these: Floats, those: Floats) -> Lanes:
    x, y = load(these[0]) - load(those[0]), load(these[1]) - load(those[1])
    z, h = load(these[2]) - load(those[2]), load(these[3]) - load(those[3])
    return x * x + y * y + z * z + h * h
