"""The value of the nearest station: Thiessen's polygons. It makes no new value, so it can grid classes."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.kdtree import Tree, build_tree
from shepgrid.core.geometry.metric import heights_times, plain_metric
from shepgrid.core.geometry.voronoi import Figures, Parts, divided, owners
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import AXES
from shepgrid.core.surface import Surface, Targets
from shepgrid.core.threads import Threads
from shepgrid.options import FitOptions


class Division(NamedTuple):
    """Some figures, divided among all the stations of a series."""

    figures: Figures
    stations: Tree
    parts: Parts

    @classmethod
    def of(cls, figures: Figures, stations: Tree) -> "Division":
        return cls(figures, stations, divided(stations, figures, np.arange(len(figures.frames))))


class Nearest(Surface):
    def __init__(self, nodes: Nodes, options: FitOptions, threads: Threads) -> None:
        z_scale = options.z_scale or 0.0
        self.parameters = {"z_scale": z_scale} if nodes.geometry.dims == 3 else {}
        self._metric = plain_metric().then(heights_times(z_scale))
        self._tree, order = build_tree(self._metric.apply(nodes.positions))
        self._values = nodes.values[order]

    def values(self, targets: Targets) -> Floats:
        lattice = targets.lattice
        positions = np.stack(np.broadcast_arrays(*lattice.axes), axis=-1).reshape(-1, AXES)
        found = owners(self._tree, self._metric.apply(positions))
        return np.where(found < 0, np.nan, self._values[found]).reshape(lattice.shape)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        """Level, also on a step, where there is no gradient."""
        return np.where(np.isfinite(positions).all(axis=1, keepdims=True), np.zeros(AXES), np.nan)

    def means(self, division: Division) -> Floats:
        """The exact mean over each of some figures at zero height.

        A cell only grows when other stations drop out. So a figure is divided anew only if one of its own has.
        """
        figures, stations, parts = division
        count = len(figures.frames)
        readings, places = np.full(len(stations.points), np.nan), owners(stations, self._tree.points)
        if np.array_equal(stations.points[places], self._tree.points):
            readings[places] = self._values
        means = _means(parts, readings, count)
        stale = np.flatnonzero(np.isnan(means))
        means[stale] = _means(divided(self._tree, figures, stale), self._values, count)[stale]
        return np.clip(means, self._values.min(), self._values.max())  # the shares add up to 1 only within rounding


def _means(parts: Parts, values: Floats, count: int) -> Floats:
    """For each figure. NaN if it has no parts, or an owner's value is NaN."""
    sums = np.bincount(parts.figures, parts.shares * values[parts.owners], count)
    with np.errstate(invalid="ignore"):
        return sums / np.bincount(parts.figures, parts.shares, count)
