"""Which readings to hold out, so that estimating them is as hard as estimating the map's cells."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import group_positions
from shepgrid.core.geometry.gaps import MOST_STATIONS, Gaps, places_in_hull
from shepgrid.core.geometry.kdtree import Tree, build_tree
from shepgrid.core.geometry.metric import heights_times, local_metric
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.geometry.strands import strands_of
from shepgrid.core.holdout import Round, cut_holes, needs_holes
from shepgrid.core.methods.adaptive import Adaptive
from shepgrid.core.methods.adaptive.tuning import sample_areas
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Geometry

FEWEST_STATIONS = 5
_FOLDS = 5
_ENOUGH = 2000  # trials
_ENOUGH_STATIONS = 350
_MOST_WORK = 100_000  # nodes fitted, past which no more folds are begun
_AREAS = 32, 512  # how many stand for a large network, and their nodes
_TELLING = 200  # independent trials, without which more work is allowed
_WORTH = 2.0  # of a hole or a profile, in independent trials
_MOST_ALIKE = 3  # trials are scored for each independent one
_STRETCH, _LONG = 64.0, 8.0
"""In gaps, how much of a line is held out at a time, and how much is enough."""
_FEWEST_LINES, _LINE_FOLDS = 16, 8
_WIDENING = 2.0
"""The variance allows for a hole's size. A narrow one is bridged along its line more easily than that admits."""


class Fold(NamedTuple):
    hidden: Flags
    scored: Indices
    worth: float
    """How many independent trials those count as."""


class Plan(NamedTuple):
    folds: list[Fold]
    is_profiles: bool = False
    gap: float = 0.0
    """In a survey, the cells' mean distance from the data, in the metric's units."""


def stations_of(nodes: Nodes) -> Indices:
    """Each node's station. A profile is one, unless it is all there is."""
    if nodes.geometry.dims == 3:
        groups, leaders = group_positions(nodes.positions @ heights_times(0.0))
        if 2 <= len(leaders) <= len(nodes) / 2:
            return groups
    return np.arange(len(nodes))


def plan_for(surface: Adaptive) -> Plan:
    nodes = surface.basis.nodes
    stations = stations_of(nodes)
    count = int(stations.max()) + 1
    is_profiles = count < len(nodes)
    if nodes.geometry.dims > 1 and (count > MOST_STATIONS or not is_profiles) and (plan := _for_survey(surface)):
        return plan._replace(is_profiles=is_profiles)
    if not is_profiles and len(some := sample_areas(surface.basis.tree, stations, *_AREAS)) < count:
        hidden, scored = np.ones(count, bool), some[::_FOLDS]
        hidden[np.setdiff1d(some, scored)] = False
        return Plan([Fold(hidden, scored, len(scored))])
    # Every fifth in a tree's order is spread evenly, so a held-out station keeps most of its neighbours.
    ranks = np.argsort(np.argsort(np.unique(stations, return_index=True)[1]))[stations]
    worth = _WORTH * count / len(nodes)
    folds = _by_rank(ranks, _FOLDS, np.full(len(nodes), min(worth, 1.0)))
    return _enough(islice(folds, -(-_ENOUGH_STATIONS * _FOLDS // count)))._replace(is_profiles=is_profiles)


def _by_rank(ranks: Indices, count: int, worths: Floats) -> Iterator[Fold]:
    for hidden in (ranks % count == fold for fold in range(count)):
        chosen, worth = np.flatnonzero(hidden), float(worths[hidden].sum())
        yield Fold(hidden, chosen[evenly(len(chosen), min(_ENOUGH, int(_MOST_ALIKE * worth) + 1))], worth)


def _enough(folds: Iterable[Fold]) -> Plan:
    taken: list[Fold] = []
    for fold in folds:
        taken.append(fold._replace(worth=min(fold.worth, len(fold.scored))))
        most_work = _MOST_WORK * (1 if sum(each.worth for each in taken) >= _TELLING else 3)
        if sum(len(each.scored) for each in taken) >= _ENOUGH or len(taken) * len(fold.hidden) >= most_work:
            break
    return Plan(taken)


def _for_survey(surface: Adaptive) -> Plan | None:
    nodes = surface.basis.nodes
    positions = nodes.positions @ heights_times(0.0)
    groups, leaders = group_positions(positions) if nodes.geometry.dims == 3 else (np.arange(len(nodes)),) * 2
    geometry = Geometry(2, nodes.geometry.globe, nodes.geometry.semi_axes)
    on_map = Nodes(geometry, positions[leaders], nodes.values[leaders], Bounds())
    if not needs_holes(on_map):
        return None
    local = local_metric(on_map.positions, geometry.globe)
    tree, order = build_tree(local.apply(on_map.positions) * [1, 1, 0, 0])
    folds = _by_line(tree, np.argsort(order)[groups])
    if folds is None:
        cells = np.einsum("na,ba->nb", places_in_hull(tree), np.linalg.inv(local.matrix)) + local.origin
        holdout = cut_holes(on_map, cells, surface.settings if nodes.geometry.dims == 2 else None, _WIDENING)
        folds = _by_hole(holdout.rounds, groups)
    gap = float(Gaps.of(build_tree(surface.basis.tree.points * [1, 1, 0, 0])[0]).distances.mean())
    return plan._replace(gap=gap) if (plan := _enough(folds)).folds else None


def _by_line(tree: Tree, places: Indices) -> Iterator[Fold] | None:
    """If most points are on long lines. Each has an error of its own, which the rest of it would give away."""
    gap = float(Gaps.of(tree).distances.mean())
    strands, lengths = strands_of(tree, _STRETCH * gap)
    is_long = lengths > _LONG * gap
    if is_long.sum() < _FEWEST_LINES or is_long[strands].mean() < 0.5:
        return None
    # The long ones are dealt first, so that every fold has some. This generator's stream never changes.
    ranks = np.argsort(np.lexsort((np.random.RandomState(0).permutation(len(lengths)), ~is_long)))
    worths = lengths / (_LONG * gap / 2) / np.bincount(strands[places])
    return _by_rank(ranks[strands[places]], _LINE_FOLDS, worths[strands[places]])


def _by_hole(rounds: list[Round], places: Indices) -> Iterator[Fold]:
    for each in rounds:
        if np.count_nonzero(~each.hidden) >= FEWEST_STATIONS:
            core, worth = np.flatnonzero(np.isin(places, each.core)), _WORTH * len(each.centres)
            yield Fold(each.hidden[places], core[evenly(len(core), int(_MOST_ALIKE * worth))], worth)
