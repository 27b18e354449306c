"""How far apart the stations are."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import Tree, neighbours


def evenly(count: int, most: int) -> Indices:
    """Indices spread over a tree's points, and so over the network."""
    return np.arange(count) if count <= most else np.linspace(0, count - 1, most).astype(np.int64)


def spacings_of(squares: Floats) -> Floats:
    """Each node's mean distance to its three nearest, from the squared distances that `neighbours` gives."""
    return np.sqrt(squares[:, 1:4]).mean(axis=1) if squares.shape[1] > 1 else np.ones(len(squares))


def sampled_spacings(tree: Tree) -> Floats:
    count = len(tree.points)
    return spacings_of(neighbours(tree, evenly(count, 2048), min(3, count - 1))[1])
