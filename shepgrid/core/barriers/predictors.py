"""What predicts the size of the error where there are barriers: the usual maps, from each side's own sources."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.barriers.evaluation import Outlines, side_weight
from shepgrid.core.barriers.outlook import APART
from shepgrid.core.barriers.patchwork import Patchwork
from shepgrid.core.barriers.sides import Sides, stacked
from shepgrid.core.blending.sweep import scatter, sweep
from shepgrid.core.geometry.metric import Metric, plain_metric
from shepgrid.core.jit import helper, kernel, scratch
from shepgrid.core.jit.lanes import LANES, least, spread
from shepgrid.core.kriging.model import KrigingModel
from shepgrid.core.kriging.variance import TERMS, Systems
from shepgrid.core.positions import Lattice, as_matrix
from shepgrid.core.threads import Threads
from shepgrid.core.uncertainty.predictors import PredictorMaps, predictors_of


class SideMaps(NamedTuple):
    outlines: Outlines
    maps: PredictorMaps
    """With a leaf for each side."""

    @classmethod
    def of(cls, patchwork: Patchwork, like: PredictorMaps, threads: Threads) -> "SideMaps":
        """`like` has the numbers of all the patchwork's clusters."""

        def fitted(sides: Sides) -> PredictorMaps:
            areas, sources, clusters = patchwork.supply.candidates(sides, TERMS)
            systems = Systems.of_areas(areas, KrigingModel(sources, like.variogram), TERMS, Threads())
            maps = like._replace(systems=systems, sources=like.sources[clusters])
            return maps.lifted(sources.clusters.centres[:, APART]).take(sides.boxes, np.arange(len(sides)))

        parts = list(threads.map(fitted, patchwork.tasks))
        offset = 0
        for part in parts:
            part.systems.terms[...] += offset
            offset += len(part.sources)
        systems = Systems(*stacked([part.systems for part in parts]))
        sources = np.vstack([part.sources for part in parts])
        blend = patchwork.blend
        return cls(blend.outlines, like._replace(boxes=blend.patches.boxes, systems=systems, sources=sources))

    def around(self, placed: Lattice) -> "SideMaps":
        """Only what a lattice needs."""
        outlines, sides = self.outlines.around(placed)
        return SideMaps(outlines, self.maps.take(self.maps.boxes.flat(sides), sides))

    def at(self, placed: Lattice) -> Floats:
        """The variance, the local error and the share on the bounds."""
        layers = np.empty((3, *placed.shape))
        _map(_State(self, layers), plain_metric(), placed, as_matrix(1.0), self.outlines.discs.workspace())
        return layers


class _State(NamedTuple):
    sides: SideMaps
    layers: Floats


@kernel
def _map(state: _State, metric: Metric, lattice: Lattice, wanted: Floats, workspace: Indices) -> None:
    sweep(_map_block, state, state.sides.outlines.discs, metric, lattice, wanted, workspace)


@helper
def _map_block(state: _State, near: Indices, cells: Floats, top: int, left: int) -> None:
    outlines, maps = state.sides
    room = scratch((TERMS, LANES), np.float64)
    weights = spread(0.0)
    variance = spread(0.0)
    local_error = spread(0.0)
    on_bounds = spread(0.0)
    for side in near:
        weight = side_weight(outlines, maps.boxes, side, cells)
        if least(-weight) < 0:
            own = predictors_of(maps, side, cells, room)
            weights += weight
            variance += weight * own[0]
            local_error += weight * own[1]
            on_bounds += weight * own[2]
    scatter(state.layers[0], top, left, variance / weights)
    scatter(state.layers[1], top, left, local_error / weights)
    scatter(state.layers[2], top, left, on_bounds / weights)
