"""The kriging variance, in patches like the field's. They are smaller, as a cell pays for the square of the terms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, larger, load, spread, store
from shepgrid.core.methods.adaptive.boxes import BoxTree
from shepgrid.core.methods.adaptive.kriging import Functions, Sources, g_from, krige
from shepgrid.core.methods.adaptive.patches import areas_of
from shepgrid.core.methods.adaptive.variogram import Variogram, with_itself
from shepgrid.core.positions import AXES
from shepgrid.core.threads import Threads

TERMS = LANES
_JITTER = 1e-12


class Systems(NamedTuple):
    """For each leaf of a tree of boxes, the clusters that tell the most about it, and their factorised system."""

    terms: NDArray[np.int32]
    sizes: Indices
    factors: Floats
    """Rows of a triangle: first g_j0 - g_00, then Cholesky's L with reciprocals on the diagonal. Row 0 is g_00."""

    @classmethod
    def of(cls, boxes: BoxTree, sources: Sources, variogram: Variogram, threads: Threads) -> "Systems":
        areas = areas_of(boxes, TERMS)
        count = len(areas.centres)
        chosen = Functions.empty(count, min(TERMS, len(sources.clusters.children) + 1))
        threads.over(count, krige, sources, areas._replace(tolerances=np.zeros(count)), variogram, chosen, chunk=512)
        systems = cls(chosen.terms, chosen.sizes, np.zeros((count, TERMS * (TERMS + 1) // 2)))
        threads.over(count, _factorise, sources, variogram, systems)
        return systems


@kernel
def _factorise(start: int, stop: int, sources: Sources, variogram: Variogram, systems: Systems) -> None:
    clusters = sources.clusters
    places, between = scratch((AXES + 1, LANES), np.float64), scratch((TERMS + 1, LANES), np.float64)
    for leaf in range(start, stop):
        terms, size, factor = systems.terms[leaf], systems.sizes[leaf], systems.factors[leaf]
        for j in range(TERMS):
            term = terms[min(j, size - 1)]
            for axis in range(AXES):
                places[axis, j] = clusters.centres[term, axis]
            places[AXES, j] = clusters.spreads[term]
        store(between[TERMS], with_itself(load(places[AXES]), variogram))
        for j in range(size):
            store(between[j], g_from(places, j, 0, variogram))
            between[j, j] = between[TERMS, j] - sources.noise[terms[j]] - _JITTER * between[j, 0]
        _cholesky(between, size, factor)


@helper
def _cholesky(between: Floats, size: int, factor: Floats) -> None:
    factor[0] = between[0, 0]
    for j in range(1, size):
        row = factor[j * (j + 1) // 2 :]
        row[0] = between[j, 0] - factor[0]
        for k in range(1, j + 1):
            other, entry = factor[k * (k + 1) // 2 :], row[0] + between[k, 0] - between[j, k]
            for m in range(1, k):
                entry -= row[m] * other[m]
            row[k] = entry * other[k] if k < j else 1.0 / np.sqrt(entry) if entry > 0 else 0.0


@inlined
def variance_from(factor: Floats, size: int, room: Floats, at_zero: float) -> Lanes:
    """The field's variance at a block of cells, whose g to each term is in `room`. That is overwritten."""
    first = load(room[0])
    variance = 2.0 * first - (factor[0] + at_zero)
    for j in range(1, size):
        row = factor[j * (j + 1) // 2 :]
        entry, other = first + row[0] - load(room[j]), spread(0.0)
        for k in range(1, j - 1, 2):  # two sums, so that neither waits on the other
            entry -= row[k] * load(room[k])
            other += row[k + 1] * load(room[k + 1])
        if j % 2 == 0:
            other += row[j - 1] * load(room[j - 1])
        entry = (entry - other) * row[j]
        store(room[j], entry)
        variance -= entry * entry
    return larger(variance, 0.0)
