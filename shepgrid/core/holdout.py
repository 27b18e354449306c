"""Cutting holes in a survey, so that estimating their centres is as hard as estimating the map's cells."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.gaps import Gaps, contour_gaps, is_survey, share_on_contours
from shepgrid.core.geometry.kdtree import Tree, build_tree, neighbours
from shepgrid.core.geometry.metric import local_metric
from shepgrid.core.geometry.proximity import distances
from shepgrid.core.geometry.spacing import evenly, sampled_spacings
from shepgrid.core.methods.adaptive.kriging import Sources, functions_at
from shepgrid.core.methods.adaptive.leave_out import Neighbourhoods, leave_out_weights
from shepgrid.core.methods.adaptive.settings import Settings, Study
from shepgrid.core.methods.adaptive.variogram import Variogram
from shepgrid.core.nodes import Nodes

_ROUGH, _SMOOTH, _EXACT = 1.7, 2.8, 3.8
"""The least radii, in the cells' mean distance from the data. Along a line, a smooth field is bridged more easily than
its variance admits, and more so if there is no noise."""
_NO_NOISE = 1e-3
_SMOOTHNESS = 1.5, 4.0  # the variogram's widths, in the same unit, from rough to smooth
_GROWTH = 2.0 ** np.arange(0, 1.5, 0.125)
_ENOUGH_HOLES = 100
_SHIFTS = 0.37, 0.7, 0.04
_MOST_HOLES = 4000
_MOST_WORK = 300_000  # points fitted, past which no more rounds are added
_TRIED = 400
_CORE = 0.7  # of a hole's radius


class Round(NamedTuple):
    hidden: Flags
    centres: Indices
    core: Indices
    """The nodes near the centres, themselves included."""
    owners: Indices
    """Which of the centres each of those is near."""


class Holdout(NamedTuple):
    rounds: list[Round]
    radius: float
    """In the positions' units; the median, where it varies."""


def needs_holes(nodes: Nodes) -> bool:
    tree, order = build_tree(local_metric(nodes.positions, nodes.geometry.globe).apply(nodes.positions) * [1, 1, 0, 0])
    return is_survey(tree, Gaps.of(tree)) or _are_contours(tree, nodes.values[order])


def _are_contours(tree: Tree, values: Floats) -> bool:
    if len(values) < 50:
        return False
    around = neighbours(tree, evenly(len(values), 1024), 2)[0]
    return share_on_contours(values, around) > 0.7 and len(np.unique(values)) > 2


def cut_holes(nodes: Nodes, cells: Floats, settings: Settings | None = None, widening: float = 1.0) -> Holdout:
    """For nodes on a map, and the positions of some of its cells.

    The holes are as wide as makes the kriging variance at their centres that of the cells. Equal distances would not
    do: a gap along a line is bridged far more easily than one between lines.
    """
    settings = settings or Study(nodes).settle(None, None)
    (tree, order), cells = build_tree(settings.metric.apply(nodes.positions)), settings.metric.apply(cells)
    points, spacing = tree.points, float(sampled_spacings(tree).mean())
    clusters, variogram = Clusters.of(points), settings.variogram.scaled(spacing)
    wanted = _variances(clusters, variogram, cells, np.zeros(len(cells))).mean()
    size = float(np.ptp(points, axis=0).max())
    distance = float(distances(tree, cells).mean())
    sizes = _ROUGH, _EXACT if settings.variogram.nugget < _NO_NOISE else _SMOOTH
    least_size = np.interp(variogram.width / distance, _SMOOTHNESS, sizes)
    for radius in np.minimum(least_size * distance * _GROWTH, size / 4):
        centres = _one_to_a_square(tree, radius)[0]
        tried = points[centres[evenly(len(centres), _TRIED)]]
        found = _variances(clusters, variogram, tried, np.full(len(tried), radius))
        if len(found) and found.mean() >= wanted:
            break

    radius, values = min(widening * radius, size / 4), nodes.values[order]
    least = contour_gaps(tree, values, evenly(len(points), 1024)) if _are_contours(tree, values) else np.zeros(1)
    side, rounds, is_scored = max(radius, float(np.median(least))), [], np.zeros(len(points), bool)
    for shift in _SHIFTS:
        centres, colours = _one_to_a_square(tree, side, shift)
        centres, colours = centres[~is_scored[centres]], colours[~is_scored[centres]]
        is_scored[centres] = True
        radii = np.full(len(centres), radius)
        if least.any():
            radii = np.clip(contour_gaps(tree, values, centres), radius, size / 4)
        rounds += [_round(tree, order, centres[colours == k], radii[colours == k]) for k in np.unique(colours)]
        if is_scored.sum() >= _ENOUGH_HOLES or len(rounds) * len(points) > _MOST_WORK:
            break
    scale = np.sqrt(abs(np.linalg.det(settings.metric.matrix[:3, :3]) / np.linalg.norm(settings.metric.matrix[2])))
    return Holdout(rounds, float(side / scale))


def _one_to_a_square(tree: Tree, radius: float, shift: float = _SHIFTS[0]) -> tuple[Indices, Indices]:
    """A point from each square as wide as a hole, and its round: a round takes every third row and column.

    None is so near the edge as to be extrapolated.
    """
    squares = ((tree.points[:, :3] - tree.low[1, :3]) / (2 * radius) + shift).astype(np.int64)
    shuffle = np.random.RandomState(int(100 * shift)).permutation(len(squares))  # this generator's stream never changes
    if (is_inner := _is_inner(tree.points[shuffle, :2], radius)).sum() > len(shuffle) / 4:
        shuffle = shuffle[is_inner]
    centres = shuffle[
        np.unique(np.ravel_multi_index(tuple(squares[shuffle].T), tuple(squares.max(axis=0) + 1)), return_index=True)[1]
    ]
    centres = np.sort(np.random.RandomState(0).permutation(centres)[:_MOST_HOLES])
    return centres, squares[centres, 0] % 3 * 3 + squares[centres, 1] % 3


def _is_inner(points: Floats, margin: float) -> Flags:
    """Whether each point is `margin` within a polygon around them all."""
    is_inner = np.ones(len(points), bool)
    for angle in np.pi * np.arange(12) / 12:
        along = points[:, 0] * np.cos(angle) + points[:, 1] * np.sin(angle)
        is_inner &= (along.min() + margin < along) & (along < along.max() - margin)
    return is_inner


def _round(tree: Tree, order: Indices, centres: Indices, radii: Floats) -> Round:
    holes, moved = build_tree(tree.points[centres])
    centres, radii = centres[moved], radii[moved]
    hidden = np.zeros(len(order), bool)
    hidden[order[Discs.of(holes, radii).pairs(tree.points)[0]]] = True
    core, owners = Discs.of(holes, _CORE * radii).pairs(tree.points)
    return Round(hidden, order[centres], order[core], owners)


def _variances(clusters: Clusters, variogram: Variogram, places: Floats, holes: Floats) -> Floats:
    """The kriging variance less the nugget, from beyond each place's hole. Places with too few data are left out."""
    count = len(clusters.counts)
    chosen = functions_at(
        Sources(clusters, np.zeros(count), variogram.nugget / clusters.counts), variogram, places, holes
    )
    size = max(int(np.quantile(chosen.sizes, 0.1)), 1)
    full = np.flatnonzero(chosen.sizes >= size)
    neighbourhoods = Neighbourhoods(
        np.vstack([clusters.centres, places]),
        np.append(clusters.spreads, np.zeros(len(places))),
        np.append(clusters.counts, np.ones(len(places))),
        np.column_stack([count + full, chosen.terms[full, :size]]),
    )
    return np.maximum(
        leave_out_weights(neighbourhoods, variogram, np.array([variogram.nugget]))[1][0] - variogram.nugget, 0.0
    )
