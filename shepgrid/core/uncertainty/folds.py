"""Which readings to hold out, so that estimating them is as hard as estimating the map's cells."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import group_positions
from shepgrid.core.geometry.gaps import MOST_STATIONS, Gaps, places_in_hull
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import heights_times, local_metric
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.holdout import cut_holes, needs_holes
from shepgrid.core.methods.adaptive import Adaptive
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Geometry

FEWEST_STATIONS = 5
_FOLDS = 5
_ENOUGH = 2000  # trials
_MOST_WORK = 100_000  # nodes fitted, past which no more folds are begun
_IN_A_HOLE = 6  # trials, about
_HOLE_WORTH = 2.0


class Fold(NamedTuple):
    hidden: Flags
    scored: Indices


class Plan(NamedTuple):
    folds: list[Fold]
    worth: float
    """How many independent trials each counts as."""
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
    if nodes.geometry.dims > 1 and (count > MOST_STATIONS or not is_profiles) and (plan := _with_holes(surface)):
        return plan._replace(is_profiles=is_profiles)
    # Every fifth in a tree's order is spread evenly, so a held-out station keeps most of its neighbours.
    ranks = np.argsort(np.argsort(np.unique(stations, return_index=True)[1]))[stations]
    folds, scored = [], 0.0
    for hidden in (ranks % _FOLDS == fold for fold in range(_FOLDS)):
        chosen = np.flatnonzero(hidden)
        folds.append(Fold(hidden, chosen[evenly(len(chosen), _ENOUGH)]))
        if (scored := scored + len(chosen) * count / len(nodes)) >= _ENOUGH or len(folds) * len(nodes) >= _MOST_WORK:
            break
    return Plan(folds, min(1.0, _HOLE_WORTH * scored / sum(len(fold.scored) for fold in folds)), is_profiles)


def _with_holes(surface: Adaptive) -> Plan | None:
    nodes, tree = surface.basis.nodes, surface.basis.tree
    positions = nodes.positions @ heights_times(0.0)
    groups, leaders = group_positions(positions) if nodes.geometry.dims == 3 else (np.arange(len(nodes)),) * 2
    geometry = Geometry(2, nodes.geometry.globe, nodes.geometry.semi_axes)
    on_map = Nodes(geometry, positions[leaders], nodes.values[leaders], Bounds())
    if not needs_holes(on_map):
        return None
    local = local_metric(on_map.positions, geometry.globe)
    cells = places_in_hull(build_tree(local.apply(on_map.positions) * [1, 1, 0, 0])[0])
    cells = np.einsum("na,ba->nb", cells, np.linalg.pinv(local.matrix)) + local.origin
    rounds = cut_holes(on_map, cells, surface.settings if nodes.geometry.dims == 2 else None).rounds
    folds, holes = [], 0
    for each in rounds:
        hidden = each.hidden[groups]
        if len(np.unique(groups[~hidden])) >= FEWEST_STATIONS:
            core = np.flatnonzero(np.isin(groups, each.core))
            folds.append(Fold(hidden, core[evenly(len(core), _IN_A_HOLE * len(each.centres))]))
            holes += len(each.centres)
        if holes * _IN_A_HOLE >= _ENOUGH or len(folds) * len(nodes) >= _MOST_WORK:
            break
    if not folds:
        return None
    gap = float(Gaps.of(build_tree(tree.points * [1, 1, 0, 0])[0]).distances.mean())
    return Plan(folds, min(1.0, _HOLE_WORTH * holes / sum(len(fold.scored) for fold in folds)), gap=gap)
