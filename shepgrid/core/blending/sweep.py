"""The loop of every Shepard blend: which nodes reach which cells (Brodlie et al. 2003, eqs. 3 and 4).

Nothing is searched for cell by cell. Cells are taken in blocks of 4 x 4, one to a lane, and each node that reaches a
block adds its weight and its weighted value to all 16 at once. Nodes always add in the same order, and out of reach
they add exactly zero, so a value does not depend on which block it falls in.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import Tree, build_tree, touching, widest_radii
from shepgrid.core.geometry.metric import Metric
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, if_less, larger, least, load, smaller, spread, store, total
from shepgrid.core.positions import AXES, Lattice

ROWS = COLUMNS = 4
_ACROSS = 4
"""A patch of 4 x 4 blocks shares one search of the tree. Its blocks' boxes are tested at once, one to a lane."""


class Discs(NamedTuple):
    """The nodes, in the metric's space, and how far each reaches."""

    tree: Tree
    reach: Floats
    widest_reach: Floats
    axes: int
    """Past this many, 2 or more, the axes are zero for nodes and cells alike, and are skipped."""

    @classmethod
    def of(cls, tree: Tree, reach: Floats, axes: int = AXES) -> "Discs":
        return cls(tree, reach, widest_radii(tree, reach), axes)

    def workspace(self) -> Indices:
        return np.empty((3, len(self.reach)), np.int64)

    def around(self, metric: Metric, lattice: Lattice) -> tuple["Discs", Indices]:
        """The discs that may reach a lattice, in the same order so that sums round alike, and which those are."""
        (low, high), found, count = enclosing_box(metric, lattice), self.workspace()[0], np.zeros(1, np.int64)
        if np.isfinite([low, high]).all():
            _list_in_box(self, low, high, found, count)
        chosen = found[: count[0]].copy() if count[0] else np.zeros(1, np.int64)  # a tree cannot be empty
        return Discs.of(build_tree(self.tree.points[chosen], keep_order=True)[0], self.reach[chosen], self.axes), chosen

    def pairs(self, points: Floats) -> tuple[Indices, Indices]:
        """Every point and node such that the node reaches the point."""
        return self.reaching(points, points)

    def reaching(self, low: Floats, high: Floats) -> tuple[Indices, Indices]:
        """Every box and node such that the node reaches the box, which lies between a row of each."""
        ends = np.zeros(len(low) + 1, np.int64)
        _list_pairs(self, low, high, ends, self.workspace()[0], np.empty(0, np.int64))
        nodes = np.empty(ends[-1], np.int64)
        _list_pairs(self, low, high, ends, self.workspace()[0], nodes)
        return np.repeat(np.arange(len(low)), np.diff(ends)), nodes


def enclosing_box(metric: Metric, lattice: Lattice) -> tuple[Floats, Floats]:
    """Two corners in the metric's space; NaN if no cell has a position."""
    ends = np.array([(np.fmin.reduce(axis, None), np.fmax.reduce(axis, None)) for axis in lattice.axes])
    terms = metric.matrix[:, :, None] * (ends - metric.origin[:, None])
    slack = 1e-12 * np.abs(terms).sum(axis=(1, 2))
    return terms.min(axis=2).sum(axis=1) - slack, terms.max(axis=2).sum(axis=1) + slack


@kernel
def _list_in_box(discs: Discs, low: Floats, high: Floats, found: Indices, count: Indices) -> None:
    count[0] = touching(discs.tree, discs.reach, discs.widest_reach, low, high, found)


@kernel
def _list_pairs(discs: Discs, low: Floats, high: Floats, ends: Indices, near: Indices, nodes: Indices) -> None:
    """With no room for the `nodes`, only count them."""
    for p in range(len(low)):
        found = nodes[ends[p] :] if len(nodes) else near
        ends[p + 1] = ends[p] + touching(discs.tree, discs.reach, discs.widest_reach, low[p], high[p], found)


@inlined
def sweep(
    blend_block: Callable[..., None],
    state: Any,
    discs: Discs,
    metric: Metric,
    lattice: Lattice,
    wanted: Floats,
    workspace: Indices,
) -> None:
    """Call `blend_block(state, nodes, cells, top, left)` for each block that has a cell with `wanted` above 0."""
    cells, corners = scratch((LANES, AXES, LANES), np.float64), scratch((LANES, 2), np.int64)
    boxes, whole = scratch((2, AXES, LANES), np.float64), scratch((2, AXES), np.float64)
    near, reached, nodes = workspace[0], workspace[1], workspace[2]
    for top in range(0, lattice.rows, _patch_rows(lattice)):
        for left in range(0, lattice.columns, _ACROSS * COLUMNS):
            blocks = _open_patch(metric, lattice, wanted, top, left, discs.axes, cells, corners, boxes, whole)
            found = touching(discs.tree, discs.reach, discs.widest_reach, whole[0], whole[1], near)
            _mark_reached(discs.tree.points, discs.reach, near[:found], boxes, reached)
            for block in range(blocks):
                count = 0
                for k in range(found):
                    nodes[count] = near[k]
                    count += reached[k] >> block & 1
                blend_block(state, nodes[:count], cells[block][: discs.axes], corners[block, 0], corners[block, 1])


@inlined
def _patch_rows(lattice: Lattice) -> int:
    """Scattered points come in a lattice one block wide, where a patch has all its blocks in a column."""
    return ROWS * (LANES if lattice.columns <= COLUMNS else _ACROSS)


@helper
def _open_patch(
    metric: Metric,
    lattice: Lattice,
    wanted: Floats,
    top: int,
    left: int,
    axes: int,
    cells: Floats,
    corners: Indices,
    boxes: Floats,
    whole: Floats,
) -> int:
    """Place the cells of the wanted blocks and return their number. The `whole` box encloses all the `boxes`."""
    for axis in range(AXES):
        store(boxes[0, axis], spread(np.inf if axis < axes else 0.0))
        store(boxes[1, axis], spread(-np.inf if axis < axes else 0.0))
    block = 0
    for row in range(top, min(top + _patch_rows(lattice), lattice.rows), ROWS):
        for column in range(left, min(left + _ACROSS * COLUMNS, lattice.columns), COLUMNS):
            if least(smaller(-gather(wanted, row, column), 0.0)) == 0.0:
                continue
            corners[block, 0], corners[block, 1] = row, column
            x, y = (
                gather(lattice.axes[0], row, column) - metric.origin[0],
                gather(lattice.axes[1], row, column) - metric.origin[1],
            )
            z, h = (
                gather(lattice.axes[2], row, column) - metric.origin[2],
                gather(lattice.axes[3], row, column) - metric.origin[3],
            )
            for axis in range(axes):
                along = metric.matrix[axis]
                coordinate = along[0] * x + along[1] * y + along[2] * z + along[3] * h
                store(cells[block, axis], coordinate)
                boxes[0, axis, block] = least(smaller(coordinate, np.inf))
                boxes[1, axis, block] = -least(smaller(-coordinate, np.inf))
            block += 1
    for axis in range(AXES):
        whole[0, axis], whole[1, axis] = least(load(boxes[0, axis])), -least(-load(boxes[1, axis]))
    return block


@helper
def _mark_reached(points: Floats, reach: Floats, near: Indices, boxes: Floats, reached: Indices) -> None:
    """For each of the `near` nodes, set a bit for every box that it reaches."""
    bits = scratch((LANES,), np.float64)
    for block in range(LANES):
        bits[block] = 1 << block
    for k in range(len(near)):
        point, squares = points[near[k]], spread(0.0)
        for axis in range(AXES):
            gap = larger(larger(load(boxes[0, axis]) - point[axis], point[axis] - load(boxes[1, axis])), 0.0)
            squares += gap * gap
        reached[k] = int(total(if_less(squares, reach[near[k]] ** 2, load(bits), 0.0)))


@helper
def gather(array: Floats, top: int, left: int) -> Lanes:
    """A block of an array. Past its edges the last row and column repeat, which also broadcasts a single one."""
    if array.size == 1:
        return spread(array[0, 0])
    block = scratch((LANES,), np.float64)
    rows, columns = array.shape
    for r in range(ROWS):
        row, k = array[min(top + r, rows - 1)], r * COLUMNS
        if left + COLUMNS <= columns:
            part = row[left:]
            block[k], block[k + 1], block[k + 2], block[k + 3] = part[0], part[1], part[2], part[3]
        elif columns == 1:
            block[k] = block[k + 1] = block[k + 2] = block[k + 3] = row[0]
        else:
            for c in range(COLUMNS):
                block[k + c] = row[min(left + c, columns - 1)]
    return load(block)


@helper
def scatter(array: Floats, top: int, left: int, lanes: Lanes) -> None:
    """Write as much of a block as the array has room for."""
    block = scratch((LANES,), np.float64)
    store(block, lanes)
    for r in range(min(ROWS, array.shape[0] - top)):
        row = array[top + r][left:]
        if len(row) >= COLUMNS:
            for c in range(COLUMNS):
                row[c] = block[r * COLUMNS + c]
        else:
            for c in range(len(row)):
                row[c] = block[r * COLUMNS + c]


@inlined
def squares_from(node: Floats, cells: Floats) -> Lanes:
    squares = spread(0.0)
    for axis in range(len(cells)):
        offset = load(cells[axis]) - node[axis]
        squares += offset * offset
    return squares


@inlined
def squares_to(place: NDArray[Any], cells: NDArray[Any], start: float) -> Lanes:
    """`start` and the squared distances, with no loop over the axes to wait on."""
    x, y = load(cells[0]) - place[0], load(cells[1]) - place[1]
    squares = start + x * x + y * y
    if len(cells) > 2:
        z = load(cells[2]) - place[2]
        squares += z * z
        if len(cells) > 3:
            h = load(cells[3]) - place[3]
            squares += h * h
    return squares


@inlined
def squares_between(these: Floats, those: Floats) -> Lanes:
    x, y = load(these[0]) - load(those[0]), load(these[1]) - load(those[1])
    z, h = load(these[2]) - load(those[2]), load(these[3]) - load(those[3])
    return x * x + y * y + z * z + h * h
