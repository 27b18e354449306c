"""Tracing the lines of a survey from its points alone."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import Tree, neighbours

_NEAREST = 6
_STRAIGHT = -0.7  # the cosine between the ways on from a point


def strands_of(tree: Tree, side: float) -> tuple[Indices, Floats]:
    """Each point's stretch of line, and the length of each stretch. They end at the edges of squares of that side.

    A point chooses its nearest, and the nearest on its other side. Two that choose each other are on one line.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    points, own = tree.points, np.arange(len(tree.points))
    around, squares = (each[:, 1:] for each in neighbours(tree, own, min(_NEAREST, len(own) - 1)))
    offsets = [axis[around] - axis[:, None] for axis in points.T[:2]]
    is_opposite = sum(each * each[:, :1] for each in offsets) < _STRAIGHT * np.sqrt(squares * squares[:, :1])
    choices = np.column_stack([around[:, 0], around[own, is_opposite.argmax(axis=1)]])
    boxes = np.floor(points[:, :2] / side + 0.37) @ [1.0, 2.0**26]
    is_link = (choices[choices] == own[:, None, None]).any(axis=2) & (boxes[choices] == boxes[:, None])
    starts, ends = np.nonzero(is_link)[0], choices[is_link]
    count, strands = connected_components(coo_array((np.ones(len(ends)), (starts, ends)), (len(own),) * 2), False)
    lengths = np.bincount(strands[starts], np.linalg.norm(points[starts] - points[ends], axis=1), count) / 2
    return strands.astype(np.int64), np.asarray(lengths, np.float64)
