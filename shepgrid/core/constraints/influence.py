"""How much the stations have to say at a place: 1 among them, and 0 beyond their reach."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import Discs, scatter, squares_to, sweep
from shepgrid.core.geometry.gaps import Gaps
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import Metric, heights_times, local_metric
from shepgrid.core.geometry.remote import remote_points
from shepgrid.core.jit import inlined, kernel
from shepgrid.core.jit.lanes import larger, spread
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Lattice, as_matrix

_SPACINGS = 4.0
"""The reach. A network is laid out about as densely as its quantity varies, so the spacing is the measure of that."""
_USUAL_GAP = 2 / 3  # of the spacing: the median distance from the map to stations that are placed at random
_GAPS = 9.0
"""What the reach gains, in the excess over that. So the say is still whole halfway between two survey lines."""
_FULL = 0.75  # of the nearness, from which the say is whole: up to about one spacing from a station
_BOXES = 12  # to the reach. One node to a box will do


class Influence(NamedTuple):
    metric: Metric
    discs: Discs

    @classmethod
    def of(cls, nodes: Nodes, lone_reach: float) -> "Influence":
        """Heights do not count. `lone_reach` serves if there is only one place, and so no spacing."""
        metric = local_metric(nodes.positions, nodes.geometry.globe).then(heights_times(0.0))
        places = np.unique(metric.apply(nodes.positions), axis=0)
        reach = lone_reach
        if len(places) > 1:
            network = build_tree(np.delete(places, remote_points(places), axis=0))[0]
            gaps = Gaps.of(network)
            is_flat = np.ptp(network.points[:, 2]) < gaps.spacing or not nodes.geometry.globe
            excess = max(float(np.median(gaps.distances)) - _USUAL_GAP * gaps.spacing, 0.0)
            reach = _SPACINGS * gaps.spacing + _GAPS * excess * is_flat
            if reach > 2 * _SPACINGS * gaps.spacing:
                places = places[np.unique(np.floor(places * (_BOXES / reach)), axis=0, return_index=True)[1]]
        if nodes.known is not None:  # a breakline has its say too, so that the map keeps its value
            places = np.vstack([places, metric.apply(nodes.known.positions)])
        tree = build_tree(places)[0]
        return cls(metric, Discs.of(tree, np.full(len(places), reach), nodes.geometry.axes_needed()))

    def nearness(self, lattice: Lattice) -> Floats:
        """(1 - d^2 / R^2)^3, much as the nearest station gives it, but with no crease where another takes over."""
        nearness = np.empty(lattice.shape)
        _map(_State(self.discs, nearness), self.metric, lattice, as_matrix(1.0), self.discs.workspace())
        return nearness

    def around(self, lattice: Lattice) -> "Influence":
        return self._replace(discs=self.discs.around(self.metric, lattice)[0])


def say_at(nearness: Floats) -> Floats:
    return 1 - np.square(np.maximum(1 - nearness / _FULL, 0.0))


class _State(NamedTuple):
    discs: Discs
    nearness: Floats


@kernel
def _map(state: _State, metric: Metric, lattice: Lattice, wanted: Floats, workspace: Indices) -> None:
    sweep(_map_block, state, state.discs, metric, lattice, wanted, workspace)


@inlined
def _map_block(state: _State, near: Indices, cells: Floats, top: int, left: int) -> None:
    """A Shepard mean, with each station's own number over d^4 for its weight."""
    discs, nearness = state
    weights = spread(1e-300)
    sums = spread(0.0)
    for i in near:
        squares = larger(squares_to(discs.tree.points[i], cells, 0.0) * (1.0 / discs.reach[i] ** 2), 1e-30)
        inside = larger(1.0 - squares, 0.0)
        inside = inside * inside * inside
        weight = inside / (squares * squares)
        weights += weight
        sums += weight * inside
    scatter(nearness, top, left, sums / weights)
