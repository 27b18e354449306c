"""The kriging variance, in patches like the field's. They are smaller, as a cell pays for the square of the terms.

In increments from a patch's first cluster, the variance at x is 2 g_x0 - g_00 - g_xx - |L^-1 c|^2, where
c_j = g_x0 + g_j0 - g_xj - g_00.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, larger, load, spread, store
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.kriging.cholesky import factorise, row_start
from shepgrid.core.kriging.model import KrigingModel
from shepgrid.core.kriging.neighbours import Areas, Functions, Sources, g_from, krige_areas
from shepgrid.core.kriging.patches import areas_of
from shepgrid.core.kriging.variogram import Variogram, g_with_itself
from shepgrid.core.positions import AXES
from shepgrid.core.threads import Threads

TERMS = LANES
_PACKED = TERMS * (TERMS + 1) // 2
_JITTER = 1e-12  # of g: above rounding error, so that no pivot comes out negative


class Systems(NamedTuple):
    """For each leaf of a tree of boxes, the clusters that tell the most about it, and their factorised system."""

    terms: NDArray[np.int32]
    sizes: Indices
    factors: Floats
    """As `factorise` gives them. Column 0 has g_j0 - g_00, and row 0 has g_00."""

    @classmethod
    def of(cls, boxes: BoxTree, model: KrigingModel, threads: Threads) -> "Systems":
        return cls.of_areas(areas_of(boxes, TERMS), model, min(TERMS, len(model.clusters.points)), threads)

    @classmethod
    def of_areas(cls, areas: Areas, model: KrigingModel, terms: int, threads: Threads) -> "Systems":
        count = len(areas.centres)
        areas = areas._replace(tolerances=np.zeros(count))
        chosen = Functions.empty(count, terms)
        threads.over(count, krige_areas, model.sources, areas, model.variogram, chosen, chunk=512)
        systems = cls(chosen.terms, chosen.sizes, np.zeros((count, _PACKED)))
        threads.over(count, _factorise, model.sources, model.variogram, systems)
        return systems


@kernel
def _factorise(start: int, stop: int, sources: Sources, variogram: Variogram, systems: Systems) -> None:
    """Leaves are lanes."""
    system = scratch((_PACKED, LANES), np.float64)
    no_noise = scratch((TERMS, LANES), np.float64)
    for j in range(TERMS):
        store(no_noise[j], spread(0.0))
    for first in range(start, stop, LANES):
        for lane in range(LANES):
            leaf = min(first + lane, stop - 1)
            _fill(sources, variogram, systems.terms[leaf], systems.sizes[leaf], system, lane)
        factorise(system, 0.0, no_noise, system)
        for lane in range(min(LANES, stop - first)):
            for k in range(_PACKED):
                systems.factors[first + lane, k] = system[k, lane]


@helper
def _fill(
    sources: Sources, variogram: Variogram, terms: NDArray[np.int32], size: int, system: Floats, lane: int
) -> None:
    """One lane of the systems, with the noise. Its rows from `size` on are zeros."""
    places = scratch((AXES + 1, LANES), np.float64)
    between = scratch((TERMS + 1, LANES), np.float64)
    for j in range(TERMS):
        term = terms[min(j, size - 1)]
        for axis in range(AXES):
            places[axis, j] = sources.clusters.centres[term, axis]
        places[AXES, j] = sources.clusters.spreads[term]
    store(between[TERMS], g_with_itself(load(places[AXES]), variogram))
    for j in range(size):
        store(between[j], g_from(places, j, 0, variogram))
        between[j, j] = between[TERMS, j] - sources.noise[terms[j]] - _JITTER * between[j, 0]
    system[0, lane] = between[0, 0]
    for j in range(1, TERMS):
        row = system[row_start(j) :]
        row[0, lane] = between[j, 0] - between[0, 0] if j < size else 0.0
        for k in range(1, j + 1):
            row[k, lane] = row[0, lane] + between[k, 0] - between[j, k] if j < size else 0.0


@inlined
def variance_from(factor: Floats, size: int, room: Floats, at_zero: float) -> Lanes:
    """The field's variance at a block of cells, whose g to each term is in `room`. That is overwritten."""
    first = load(room[0])
    variance = 2.0 * first - (factor[0] + at_zero)
    for j in range(1, size):
        row = factor[row_start(j) :]
        entry = first + row[0] - load(room[j])
        other = spread(0.0)
        for k in range(1, j - 1, 2):  # two sums, so that neither waits on the other
            entry -= row[k] * load(room[k])
            other += row[k + 1] * load(room[k + 1])
        if j % 2 == 0:
            other += row[j - 1] * load(room[j - 1])
        entry = (entry - other) * row[j]
        store(room[j], entry)
        variance -= entry * entry
    return larger(variance, 0.0)
