"""The kriging model of one field's nodes, in the metric's space and in a tree's order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import Tree, build_tree
from shepgrid.core.geometry.metric import Globe
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.kriging.model import KrigingModel
from shepgrid.core.kriging.neighbours import Sources
from shepgrid.core.nodes import Nodes
from shepgrid.core.recall import recalled
from shepgrid.core.threads import Threads


class Layout(NamedTuple):
    """What `BoxTree.around` needs besides the points."""

    spacing: float
    far_share: float
    globe: Globe | None
    all_wide: bool

    @recalled
    def boxes(self, tree: Tree, terms: int, threads: Threads) -> BoxTree:
        """Half of a function's terms lie beyond its box, so that it is good up to the edge."""
        most = len(tree.points) if len(tree.points) <= terms else max(terms // 2, 1)
        return BoxTree.around(tree, most, *self, threads)


class KrigedField(NamedTuple):
    given: Nodes
    """In their own order."""
    order: NDArray[np.int32]
    tree: Tree
    model: KrigingModel
    """Its values are the nodes', taken back through the limiter, less the trend and over the `scales`."""
    scales: Floats | float
    layout: Layout
    pooled: KrigingModel
    """What the patches take. In smoothing it has the means of small groups of nodes, and otherwise it is the model."""
    pools: Indices | None = None
    """Each node's group."""
    walls: Walls | None = None

    @property
    def nodes(self) -> Nodes:
        """A copy in the tree's order, which only uncertainty needs."""
        return self.given.take(self.order.astype(np.int64))

    def boxes(self, terms: int, threads: Threads) -> BoxTree:
        tree = self.tree if self.pools is None else build_tree(self.pooled.clusters.points)[0]
        return self.layout.boxes(tree, terms, threads)

    def pooled_means(self, numbers: Floats) -> Floats:
        """For each of the `pooled` clusters, the mean of a number that every node has."""
        clusters = self.pooled.clusters
        if self.pools is not None:
            weights = self.model.clusters.counts[: len(numbers)]
            numbers = np.bincount(self.pools, weights * numbers) / clusters.counts[: len(clusters.points)]
        return clusters.means(numbers)

    def pooled_within(self, grain: float) -> "KrigedField":
        """With the nodes in groups of that radius, which may be 0."""
        if not grain:
            return self
        sources, variogram = self.model
        count = len(self.order)
        clusters = sources.clusters
        if self.walls is not None:
            is_torn = self.walls.pass_within(clusters.centres, clusters.radii[:, 1])
            clusters = clusters._replace(radii=np.where(is_torn[:, None], np.inf, clusters.radii))
        clusters, pools = clusters.grouped(grain)
        if (np.ptp(clusters.points, axis=0) < 1e-9 * np.ptp(self.tree.points, axis=0)).any():
            return self  # a few groups in a row would have boxes with no room for the nodes beside them
        grouped = self._replace(pooled=KrigingModel(sources._replace(clusters=clusters), variogram), pools=pools)
        values = grouped.pooled_means(sources.values[:count])
        noise = grouped.pooled_means(sources.noise[:count] * sources.clusters.counts[:count]) / clusters.counts
        return grouped._replace(pooled=KrigingModel(Sources(clusters, values, noise), variogram))
