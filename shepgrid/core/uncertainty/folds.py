"""Which splits calibrate the uncertainty, and how many of them are enough."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.crossval.holes import cut_holes
from shepgrid.core.crossval.sampling import Sampling, needs_holes
from shepgrid.core.crossval.splits import LONG_LINE, Fold, Lines, folds_by_rank, sample_areas
from shepgrid.core.geometry.gaps import Gaps, places_in_hull
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import heights_times, local_metric
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.kriging.field import KrigedField
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Geometry
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.selection.settings import Settings, choose_settings
from shepgrid.core.uncertainty.local_errors import Separation

FEWEST_STATIONS = 5  # one for each fold
_FOLDS = 5  # a fit to four fifths of the stations errs only a little more than the whole
_LINE_FOLDS = 8  # so that a held-out line seldom loses its neighbour too
_ENOUGH = 2000  # trials, for the seven numbers of a calibration
_ENOUGH_STATIONS = 350  # held out, which give a 90% interval's coverage to within 2%
_MOST_WORK = 100_000  # nodes fitted, past which no more folds are begun
_AREAS = 32, 512  # how many stand for a large network, and their nodes
_TELLING = 200  # independent trials, without which three times the work is allowed
_INDEPENDENT = 2.0  # trials in a hole or a profile
_MOST_ALIKE = 3  # trials are scored for each independent one
_WIDENING = 2.0
"""The variance allows for a hole's size. A narrow one is bridged along its line more easily than that admits."""

_Counted = tuple[Fold, float]
"""A fold, and how many independent trials it is worth."""


class CalibrationFolds(NamedTuple):
    folds: list[Fold]
    independent: float
    """How many independent trials they are worth."""
    separation: Separation


def stations_of(nodes: Nodes) -> Indices:
    """Each node's station. A profile is one, unless it is all there is."""
    sampling = Sampling.of(nodes.positions)
    return sampling.stations if sampling.is_profiles and len(sampling.leaders) > 1 else np.arange(len(nodes))


def calibration_folds(field: KrigedField, settings: Settings) -> CalibrationFolds:
    """Such that estimating the held-out nodes is as hard as estimating the map's cells."""
    nodes = field.nodes
    stations = stations_of(nodes)
    count = int(stations.max()) + 1
    by_profile = count < len(nodes)
    sampling = Sampling.of(nodes.positions)
    if nodes.geometry.dims > 1 and sampling.may_be_survey:
        folds, independent = _enough(_for_survey(nodes, sampling, settings))
        if folds:
            gap = float(Gaps.of(build_tree(field.tree.points * [1, 1, 0, 0])[0]).distances.mean())
            return CalibrationFolds(folds, independent, Separation(by_profile, gap))
    if not by_profile and len(sample := sample_areas(field.tree, stations, *_AREAS)) < count:
        scored = sample[::_FOLDS]
        hidden = np.ones(count, bool)
        hidden[np.setdiff1d(sample, scored)] = False
        return CalibrationFolds([Fold(hidden, scored)], len(scored), Separation())

    # Every fifth in a tree's order is spread evenly, so a held-out station keeps most of its neighbours.
    first_nodes = np.unique(stations, return_index=True)[1]
    ranks = np.argsort(np.argsort(first_nodes))[stations]
    independence = np.full(len(nodes), min(_INDEPENDENT * count / len(nodes), 1.0))
    needed = -(-_ENOUGH_STATIONS * _FOLDS // count)
    return CalibrationFolds(*_enough(islice(_by_rank(ranks, _FOLDS, independence), needed)), Separation(by_profile))


def _by_rank(ranks: Indices, count: int, independence: Floats) -> Iterator[_Counted]:
    """`independence` is the share of an independent trial that each node is."""
    for hidden, chosen, _ in folds_by_rank(ranks, count):
        independent = float(independence[hidden].sum())
        scored = chosen[evenly(len(chosen), min(_ENOUGH, int(_MOST_ALIKE * independent) + 1))]
        yield Fold(hidden, scored), independent


def _enough(candidates: Iterable[_Counted]) -> tuple[list[Fold], float]:
    """The first few, and how many independent trials they are worth."""
    folds: list[Fold] = []
    counts: list[float] = []
    for fold, independent in candidates:
        folds.append(fold)
        counts.append(min(independent, len(fold.scored)))
        most_work = _MOST_WORK * (1 if sum(counts) >= _TELLING else 3)
        if sum(len(each.scored) for each in folds) >= _ENOUGH or len(folds) * len(fold.hidden) >= most_work:
            break
    return folds, sum(counts)


def _for_survey(nodes: Nodes, sampling: Sampling, settings: Settings) -> Iterator[_Counted]:
    """Whole lines if it has them, or else holes. There are none if the nodes are not a survey."""
    geometry = Geometry(2, nodes.geometry.globe, nodes.geometry.semi_axes)
    places = (nodes.positions @ heights_times(0.0))[sampling.leaders]
    on_map = Nodes(geometry, places, nodes.values[sampling.leaders], Bounds())
    if not needs_holes(on_map):
        return
    local = local_metric(places, geometry.globe)
    tree, order = build_tree(local.apply(places) * [1, 1, 0, 0])

    # Each line has an error of its own, which the rest of it would give away.
    if (lines := Lines.of(tree)) is not None:
        strands = lines.strands[np.argsort(order)[sampling.stations]]
        independence = lines.lengths / (LONG_LINE * lines.gap / 2) / np.bincount(strands)
        yield from _by_rank(lines.ranks[strands], _LINE_FOLDS, independence[strands])
        return

    cells = np.einsum("na,ba->nb", places_in_hull(tree), np.linalg.inv(local.matrix)) + local.origin
    settings = settings if nodes.geometry.dims == 2 else choose_settings(Detrended(on_map))
    for hidden, centres, beside in cut_holes(on_map, cells, settings.metric, settings.variogram, _WIDENING).folds:
        if beside is not None and np.count_nonzero(~hidden) >= FEWEST_STATIONS:
            core = np.flatnonzero(np.isin(sampling.stations, beside[0]))
            independent = _INDEPENDENT * len(centres)
            scored = core[evenly(len(core), int(_MOST_ALIKE * independent))]
            yield Fold(hidden[sampling.stations], scored), independent
