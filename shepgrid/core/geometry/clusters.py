"""The points in ever larger clusters, each of which can stand for its members when it is seen from afar."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import enclose
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, if_less, larger, least, load, spread, store
from shepgrid.core.positions import AXES, HEIGHT

_MIDDLE = 0.5137  # keeps a lattice's points off the cut, where rounding would decide
_NEEDLESS, _PLENTY = 1e-8, 96
"""Among this many clusters, one whose need to split is less stands for its members well enough."""
_SMALL = 0.25
"""A cluster on the rim of a hole is judged by its centre if it is no wider than this share of the hole."""


class Clusters(NamedTuple):
    """Cluster i is point i, for i below n. Cluster n holds them all, and each from there on has two children."""

    centres: Floats
    spreads: Floats
    """The members' mean squared distance from the centre."""
    radii: Floats
    """Shape (2n - 1, 2): the farthest member's distance, and its distance on the map."""
    counts: Floats
    """The sum of the members' weights."""
    children: NDArray[np.int32]

    @classmethod
    def of(cls, points: Floats, weights: Floats | None = None) -> "Clusters":
        """Boxes are cut in the middle and not at the median, which would tear survey lines apart."""
        n = len(points)
        total = 2 * n - 1
        clusters = cls(
            np.zeros((total, AXES)),
            np.zeros(total),
            np.zeros((total, 2)),
            np.ones(total),
            np.zeros((n - 1, 2), np.int32),
        )
        clusters.centres[:n], clusters.counts[:n] = points, 1.0 if weights is None else weights
        _split(clusters, np.array(points, order="C"), np.arange(n), np.empty((n, 3), np.int64))
        return clusters

    @property
    def points(self) -> Floats:
        return self.centres[: len(self.children) + 1]

    def means(self, values: Floats) -> Floats:
        means = np.append(values, np.empty(len(self.children)))
        _average(self, means)
        return means

    def grouped(self, radius: float) -> tuple["Clusters", Indices]:
        """Clusters whose points are the largest of these within that radius, and which of those each point joins."""
        n = len(self.children) + 1
        owners, level = np.full(2 * n - 1, -1), np.array([n if n > 1 else 0])
        while len(level):
            is_new = (owners[level] < 0) & (self.radii[level, 0] <= radius)
            owners[level[is_new]] = level[is_new]
            parents = level[level >= n]
            level = self.children[parents - n].ravel()
            owners[level] = np.repeat(owners[parents], 2)
        chosen, groups = np.unique(owners[:n], return_inverse=True)
        return Clusters.of(self.centres[chosen], self.counts[chosen]), groups


@kernel
def _split(clusters: Clusters, points: Floats, order: Indices, pending: Indices) -> None:
    """`pending` is a stack of clusters to be split, each with the span of its members."""
    n, made = len(points), 1
    low, high = scratch((AXES,), np.float64), scratch((AXES,), np.float64)
    pending[0, 0], pending[0, 1], pending[0, 2], depth = 0, 0, n, int(n > 1)
    while depth:
        depth -= 1
        parent, start, stop = pending[depth, 0], pending[depth, 1], pending[depth, 2]
        enclose(points[start:stop], low, high)
        _describe(clusters, n + parent, points[start:stop], order[start:stop])
        widest = 0
        for axis in range(1, AXES):
            if high[axis] - low[axis] > 1.001 * (high[widest] - low[widest]):
                widest = axis
        cut, middle = low[widest] + _MIDDLE * (high[widest] - low[widest]), start
        for i in range(start, stop):
            is_below = points[i, widest] < cut
            for axis in range(AXES):
                points[i, axis], points[middle, axis] = points[middle, axis], points[i, axis]
            order[i], order[middle] = order[middle], order[i]
            middle += is_below
        if not start < middle < stop:  # they coincide
            middle = (start + stop) // 2
        for side in range(2):
            first, last = (middle, stop) if side else (start, middle)
            clusters.children[parent, side] = order[first] if last - first == 1 else n + made
            if last - first > 1:
                pending[depth, 0], pending[depth, 1], pending[depth, 2] = made, first, last
                made, depth = made + 1, depth + 1


@inlined
def _describe(clusters: Clusters, cluster: int, members: Floats, which: Indices) -> None:
    centre, weights, count = scratch((AXES,), np.float64), clusters.counts, 0.0
    for axis in range(AXES):
        centre[axis] = 0.0
    for i in range(len(members)):
        count += weights[which[i]]
        for axis in range(AXES):
            centre[axis] += weights[which[i]] * (members[i, axis] - members[0, axis])
    for axis in range(AXES):
        clusters.centres[cluster, axis] = centre[axis] = members[0, axis] + centre[axis] / count
    squares = farthest = widest = 0.0
    for i in range(len(members)):
        across = _map_square(members[i], centre)
        square = across + (members[i, HEIGHT] - centre[HEIGHT]) ** 2
        squares, farthest, widest = squares + weights[which[i]] * square, max(farthest, square), max(widest, across)
    clusters.spreads[cluster], clusters.counts[cluster] = squares / count, count
    clusters.radii[cluster, 0], clusters.radii[cluster, 1] = np.sqrt(farthest), np.sqrt(widest)


@inlined
def _map_square(a: Floats, b: Floats) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@kernel
def _average(clusters: Clusters, means: Floats) -> None:
    n = len(clusters.children) + 1
    for parent in range(n - 2, -1, -1):
        first, second = clusters.children[parent, 0], clusters.children[parent, 1]
        share = clusters.counts[second] / clusters.counts[n + parent]
        means[n + parent] = means[first] + share * (means[second] - means[first])


@inlined
def square_to_box(point: Floats, centre: Floats, half: Floats) -> float:
    square = 0.0
    for axis in range(AXES):
        square += max(abs(point[axis] - centre[axis]) - half[axis], 0.0) ** 2
    return square


@helper
def seen_from(clusters: Clusters, centre: Floats, half: Floats, hole: float, found: Indices, urgency: Floats) -> int:
    """Divide all the points among as many clusters as `found` holds: single ones near a box, large ones far from it.

    Those within `hole` of its centre, on the map, are left out. Return the number. `urgency` is room to work in.
    """
    n, room, scale = len(clusters.children) + 1, len(found), hole * hole + 1e-30
    for axis in range(AXES):
        scale += half[axis] ** 2
    numbers, count, points = scratch((LANES,), np.float64), 0, 0  # clusters at the start of `found`, points at its end
    for lane in range(LANES):
        numbers[lane] = lane
    for lane in range(0, room, LANES):
        store(urgency[lane:], spread(0.0))
    first, second, needless = n if n > 1 else 0, -1, _NEEDLESS if n > room else 0.0
    while True:
        for side in range(2):
            cluster = second if side else first
            need = -1.0 if cluster < 0 else _need_to_split(clusters, cluster, centre, half, hole, scale)
            if need == 0:
                points += 1
                found[room - points] = cluster
            elif need > 0:
                found[count], urgency[count] = cluster, need
                count += 1
        most, where = spread(0.0), spread(0.0)
        for lane in range(0, count, LANES):
            needs = load(urgency[lane:])
            most, where = larger(needs, most), if_less(most, needs, load(numbers) + lane, where)
        need = -least(-most)
        is_enough = count + points == room or (
            need < needless and count + points >= _PLENTY and (count + points) % LANES == 0
        )
        if not count or (is_enough and need < np.inf):
            break
        place = int(least(if_less(most, need, np.inf, where)))
        first, second = clusters.children[found[place] - n, 0], clusters.children[found[place] - n, 1]
        if count + points == room:  # no room for the parts of a cluster that reaches into the hole
            first = second = -1
        count -= 1
        found[place], urgency[place] = found[count], urgency[count]
        urgency[count] = 0.0
    for k in range(points):
        found[count + k] = found[room - points + k]
    return count + points


@inlined
def _need_to_split(clusters: Clusters, cluster: int, centre: Floats, half: Floats, hole: float, scale: float) -> float:
    """A power of the angle that a cluster spans, less if it is so far that others screen it. Negative in the hole."""
    if hole > 0:
        away, width = np.sqrt(_map_square(clusters.centres[cluster], centre)), clusters.radii[cluster, 1]
        if away < hole and (width <= _SMALL * hole or away + width < hole):
            return -1.0
        if away - width < hole and width > _SMALL * hole:
            return np.inf
    if cluster <= len(clusters.children):
        return 0.0
    size, square = clusters.radii[cluster, 0] ** 2, square_to_box(clusters.centres[cluster], centre, half)
    if size >= square:
        return 1.0 + size / scale if size else 0.0
    return (size * size) ** 2 * scale / ((square * square) ** 2 * (scale + square))
