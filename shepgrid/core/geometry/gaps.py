"""How far the map's cells lie from the data."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.kdtree import Tree
from shepgrid.core.geometry.proximity import distances
from shepgrid.core.geometry.spacing import evenly, sampled_spacings
from shepgrid.core.positions import AXES
from shepgrid.core.recall import recalled

FAR = 2.0
"""In spacings. Among stations that are scattered at random, one cell in a thousand is as far from them all."""
_PLACES = 1024  # which give a share of the cells to within 3%
_MOST_FOR_HULL = 8192  # points: more would hardly move its sides
_SIDES = 32  # as a circle, such a polygon lacks under 1% of the area
GOLDEN = 0.6180339887  # steps of this share of a circle fill it evenly
_PLASTIC = np.array([0.7548776662466927, 0.5698402909980532])  # steps that fill a square evenly


def places_in_hull(tree: Tree) -> Floats:
    """Places spread evenly over the hull of a tree's points, on their first two axes."""
    points = tree.points[evenly(len(tree.points), _MOST_FOR_HULL), :2]
    low, size = tree.low[1, :2], tree.high[1, :2] - tree.low[1, :2]
    # The farthest points in many directions are the corners, in order.
    angles = 2 * np.pi * (np.arange(_SIDES) + 0.37) / _SIDES
    x, y = ((points - low) / np.where(size > 0, size, 1.0)).T
    corners = points[(np.cos(angles)[:, None] * x + np.sin(angles)[:, None] * y).argmax(axis=1)]
    middle = corners.mean(axis=0)
    first, second = corners - middle, np.roll(corners, -1, axis=0) - middle
    areas = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
    around, out = (0.5 + np.arange(_PLACES) * _PLASTIC[:, None]) % 1
    if areas.sum() > 1e-9 * np.prod(size) > 0:
        turns = np.interp(around * areas.sum(), np.append(0.0, np.cumsum(areas)), np.arange(_SIDES + 1))
        side, along = np.minimum(turns.astype(np.int64), _SIDES - 1), (turns % 1)[:, None]
        places = middle + np.sqrt(out)[:, None] * ((1 - along) * first[side] + along * second[side])
    else:  # they lie on one line
        places = corners[0] + out[:, None] * (corners[_SIDES // 2] - corners[0])
    return np.pad(places, [(0, 0), (0, AXES - 2)])


def places_in_box(tree: Tree) -> Floats:
    """Places spread evenly over the bounding box of a tree's points, on their first two axes."""
    shares = (0.5 + np.arange(4 * _PLACES)[:, None] * _PLASTIC) % 1
    return np.pad(tree.low[1, :2] + shares * (tree.high[1, :2] - tree.low[1, :2]), [(0, 0), (0, AXES - 2)])


class Gaps(NamedTuple):
    distances: Floats
    """From places all over the hull to the nearest point, in ascending order."""
    spacing: float

    @classmethod
    @recalled
    def of(cls, tree: Tree) -> "Gaps":
        return cls(np.sort(distances(tree, places_in_hull(tree))), float(sampled_spacings(tree).mean()))

    @property
    def far(self) -> Floats:
        """The distances that leaving out one point says nothing of."""
        return self.distances[self.distances > FAR * self.spacing]

    @property
    def far_ratio(self) -> float:
        """The median distance, in spacings."""
        return float(np.median(self.distances)) / self.spacing

    @property
    def far_share(self) -> float:
        return len(self.far) / max(len(self.distances), 1)


def drawn_from(ascending: Floats, count: int) -> Floats:
    """A fair sample, in which those that follow each other are unlike."""
    return ascending[((0.5 + np.arange(count) * GOLDEN) % 1 * len(ascending)).astype(np.int64)]
