"""How fine a detail the stations can tell at any place."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.kdtree import Tree, build_tree, neighbours
from shepgrid.core.geometry.spacing import spacings_of
from shepgrid.core.geometry.voronoi import owners
from shepgrid.core.positions import HEIGHT

_RING = 6  # stations. Two that happen to lie side by side tell of no finer detail


class Scales(NamedTuple):
    tree: Tree
    """Of the distinct places on the map."""

    @classmethod
    def of(cls, tree: Tree) -> "Scales":
        has_heights = tree.points[:, HEIGHT].any()
        return cls(build_tree(np.unique(tree.points * [1, 1, 0, 0], axis=0))[0] if has_heights else tree)

    def at(self, places: Floats) -> Floats:
        """The spacing at the nearest station, and more with the distance from it."""
        places = np.pad(places[:, :2], [(0, 0), (0, 2)])
        found = owners(self.tree, places)
        nearest, numbers = np.unique(found, return_inverse=True)
        squares = neighbours(self.tree, nearest, min(_RING, len(self.tree.points) - 1))[1]
        spacings = (spacings_of(squares) + np.sqrt(squares[:, -1]) / 2) / 2
        return np.hypot(spacings[numbers], np.linalg.norm(places - self.tree.points[found], axis=1))
