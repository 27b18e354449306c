"""The stations and ever coarser summaries of them, each with its nodal functions.

Where the stations' reach fades, the next layer takes over. The last is one function that reaches everywhere and levels
off far away. Layers must agree where one hands over to the next, or the map would show a step there. So all keep to the
stations' variogram, and a node on the network's edge is also fitted to an anchor: the coarser layers' value out there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.kdtree import Tree, build_tree, neighbours
from shepgrid.core.geometry.metric import plain_metric
from shepgrid.core.geometry.spacing import sampled_spacings, spacings_of
from shepgrid.core.methods.adaptive.evaluation import Frame, Layer, blend_layers
from shepgrid.core.methods.adaptive.multiquadric import Variogram, fit_all, fit_functions
from shepgrid.core.scattered import as_lattice
from shepgrid.core.threads import Threads

_COARSENING = 3  # each layer has at most a third of the nodes of the one before
_MOST_IN_LAST = 300
"""Every cell beyond the stations pays for all of these, but with 200 a step shows off a densely gauged coast."""
_BEYOND_FARTHEST = 2.0
_LEAST_NUGGET = 1e-9
_TAME = Variogram(width=1.0, nugget=0.01)
"""In spacings. A wider or less damped fit is for very smooth data, and would overshoot far from them."""
_BUMP = 0.35
"""In local spacings, before damping narrows it. Narrower still is a little more accurate, but shows as pimples."""
_LOPSIDED = 0.35
"""A node is on the edge if its neighbours' mean offset is this much of their mean distance."""
_ANCHOR_DISTANCE = 0.8  # of the node's reach
_HASH = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0xD6E8FEB86659FD93], np.uint64)


class Counts(NamedTuple):
    fitted: int
    """How many neighbours a nodal function is fitted to."""
    reached: int
    """How many its weight reaches."""


class Data(NamedTuple):
    points: Floats
    values: Floats
    """Taken back through the limiter, and less the trend."""
    margins: Floats
    """Shape (n, 2): how far to keep off the lower and the upper bound."""


def build_layers(data: Data, measured: Floats, counts: Counts, tuned: Variogram, threads: Threads) -> list[Layer]:
    """The layers, finest first. `tuned` is in units of the stations' spacing."""
    tree, order = build_tree(data.points)
    spacings = sampled_spacings(tree)
    unit = float(spacings.mean())
    tame = Variogram(min(tuned.width, _TAME.width) * unit, max(tuned.nugget, _TAME.nugget) * unit)
    coarser = _coarse_layers(data, tame, float(np.median(spacings)), counts, threads)

    variogram = Variogram(tuned.width * unit, max(tuned.nugget, _LEAST_NUGGET) * unit)
    # An anchor is only a guess, and would spoil an exact fit to smooth data.
    anchoring = coarser if tuned.nugget >= _TAME.nugget else []
    stations = _fit(tree, Data(*(part[order] for part in data)), counts, variogram, anchoring, threads)
    # The more of a reading is noise, the less far it should carry.
    sharpness = stations.sharpness * (1 + tuned.nugget)
    return [stations._replace(measured=measured[order], sharpness=sharpness), *coarser]


def _coarse_layers(data: Data, variogram: Variogram, side: float, counts: Counts, threads: Threads) -> list[Layer]:
    if len(data.values) > _MOST_IN_LAST:
        cells, side = _cells(data.points, side, max(len(data.values) // _COARSENING, _MOST_IN_LAST))
        data, variogram = _means(data, cells), variogram._replace(width=max(variogram.width, side / 3))
    if len(data.values) <= _MOST_IN_LAST:
        return [_fit_everywhere(data, variogram)]
    coarser = _coarse_layers(data, variogram, side, counts, threads)
    tree, order = build_tree(data.points)
    layer = _fit(tree, Data(*(part[order] for part in data)), counts, variogram, coarser, threads)
    return [layer._replace(misses=np.zeros(len(order))), *coarser]


def _fit(
    tree: Tree, data: Data, counts: Counts, variogram: Variogram, coarser: Sequence[Layer], threads: Threads
) -> Layer:
    n = len(data.values)
    size = min(counts.fitted + 1, n)
    around, coefficients = np.empty((n, size), np.int32), np.empty((n, size))
    reach, constants, misses, sharpness = np.empty((4, n))
    # Node i's anchor, if it has one, is source n + i.
    sources, values = np.zeros((2 * n, tree.points.shape[1])), np.zeros(2 * n)
    sources[:n], values[:n] = tree.points, data.values

    def fit_some(start: int, stop: int) -> None:
        some = slice(start, stop)
        found, squares = neighbours(tree, np.arange(start, stop), min(max(counts.fitted, counts.reached + 1), n - 1))
        sharpness[some] = 1 / (_BUMP * spacings_of(squares)) ** 2
        if n > counts.reached + 1:
            reach[some] = np.sqrt(squares[:, counts.reached + 1])
        else:
            reach[some] = _BEYOND_FARTHEST * np.sqrt(squares[:, -1]) if n > 1 else np.inf
        if coarser and 3 < size < n:
            edge, outward = _on_edge(tree.points, found[:, : counts.reached + 1], squares[:, : counts.reached + 1])
            anchors, distances = n + start + edge, _ANCHOR_DISTANCE * reach[start + edge]
            sources[anchors] = tree.points[start + edge] + distances[:, None] * outward
            values[anchors] = _free_values(coarser, sources[anchors])
            found[edge, size - 1], squares[edge, size - 1] = anchors, distances**2
        around[some] = found = np.ascontiguousarray(found[:, :size])
        fitted = fit_functions(sources, values, found, squares[:, :size], variogram)
        coefficients[some], constants[some], misses[some] = fitted

    threads.over(n, fit_some)
    discs, width = Discs.of(tree, reach), variogram.width
    return Layer(discs, sources, around, coefficients, constants, misses, sharpness, data.margins, width, np.empty(0))


def _on_edge(points: Floats, around: Indices, squares: Floats) -> tuple[Indices, Floats]:
    """The rows whose neighbours lie mostly to one side, and for each the direction away from them."""
    away = around.shape[1] * points[around[:, 0]] - np.einsum("nka->na", points.take(around, axis=0))
    lengths = np.sqrt(np.einsum("na,na->n", away, away))
    edge = np.flatnonzero(lengths > _LOPSIDED * np.sqrt(squares).sum(axis=1))
    return edge, away[edge] / lengths[edge, None]


def _free_values(layers: Sequence[Layer], points: Floats) -> Floats:
    if not len(points):
        return np.empty(0)
    return blend_layers(layers, Frame.free(), plain_metric(), as_lattice(points)).ravel()[: len(points)]


def _fit_everywhere(data: Data, variogram: Variogram) -> Layer:
    coefficients, constant = fit_all(data.points, data.values, variogram)
    return Layer(
        discs=Discs.of(build_tree(data.points[:1])[0], np.array([np.inf])),
        sources=np.ascontiguousarray(data.points),
        around=np.arange(len(coefficients), dtype=np.int32)[None],
        coefficients=coefficients[None],
        constants=np.array([constant]),
        misses=np.zeros(1),
        sharpness=np.zeros(1),
        margins=data.margins.mean(axis=0, keepdims=True),
        width=variogram.width,
        measured=np.empty(0),
    )


def _cells(points: Floats, side: float, most: int) -> tuple[Indices, float]:
    """Number the points by the cubes that they lie in, which grow from `side` until few enough are occupied."""
    offsets, occupied = points - points.min(axis=0), len(points)
    while occupied > most:
        side *= max((occupied / most) ** 0.5, 1.15)
        # The odd offset keeps a lattice's points off the cubes' faces, where rounding would decide.
        keys = (offsets / side + 0.1372).astype(np.uint64) @ _HASH
        occupied = 1 + int(np.count_nonzero(np.diff(np.sort(keys))))
    return np.unique(keys, return_inverse=True)[1], side


def _means(data: Data, cells: Indices) -> Data:
    sizes = np.bincount(cells)
    columns = *data.points.T, data.values, *data.margins.T
    means = np.column_stack([np.bincount(cells, column) / sizes for column in columns])
    return Data(means[:, :-3], means[:, -3], means[:, -2:])
