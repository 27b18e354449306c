"""What to hold out of a field, and which of those points to score."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import group_positions, merge_values
from shepgrid.core.geometry.gaps import MOST_STATIONS, places_in_hull
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import heights_times
from shepgrid.core.holdout import cut_holes, needs_holes
from shepgrid.core.nodes import Nodes
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.vicinity import Vicinity
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn
from shepgrid.projection.space import Space, longitude_span


class Fold(NamedTuple):
    hidden: Flags
    scored: Indices
    beside: tuple[Indices, Indices] | None = None
    """In a hole, the points around the scored ones, and which of those each is beside."""


def shuffled_ranks(points: Points, space: Space) -> Indices:
    """Number the stations, or the groups, at random whatever the rows' order. Duplicates and profiles go together."""
    if not len(points):
        return np.zeros(0, np.int64)
    if points.groups is not None:
        groups = np.unique(points.groups, return_inverse=True)[1]
    else:
        positions = space.positions(points.coordinates)
        groups, leaders = group_positions(positions @ heights_times(0.0))
        if len(leaders) == 1:  # a single profile
            groups = group_positions(positions)[0]
    return np.random.RandomState(0).permutation(groups.max() + 1)[groups]  # this generator's stream never changes


def folds_by_rank(ranks: Indices, count: int) -> Iterator[Fold]:
    for fold in range(min(count, int(ranks.max(initial=-1)) + 1)):
        hidden = ranks % count == fold
        yield Fold(hidden, np.flatnonzero(hidden))


def folds_with_holes(points: Points, inputs: Inputs) -> tuple[list[Fold], float] | None:
    """The folds and their holes' radius, if the field is a survey. A few casts or boreholes are stations."""
    if points.dims == 1 or not len(points):
        return None
    space = Space(points.crs, 2)
    positions = space.positions(points.coordinates[:, :2])
    groups, leaders = group_positions(positions)
    nodes = Nodes(space.geometry, positions[leaders], merge_values(points.values, groups, "mean"), Bounds())
    is_casts = points.dims == 3 and 2 * len(leaders) <= len(points) and len(leaders) <= MOST_STATIONS
    if is_casts or not needs_holes(nodes):
        return None
    holdout, folds = cut_holes(nodes, space.positions(_cells(points.take(leaders), inputs))), []
    for each in holdout.rounds:
        if points.dims == 3:
            folds.append(Fold(each.hidden[groups], np.flatnonzero(np.isin(groups, each.centres))))
        else:
            folds.append(Fold(each.hidden[groups], leaders[each.centres], (leaders[each.core], each.owners)))
    return folds, holdout.radius


def _cells(points: Points, inputs: Inputs) -> Floats:
    """Places all over the hull, less those that are masked."""
    x, y = points.coordinates[:, :2].T
    if turn := full_turn(points.crs):
        west = longitude_span(x, turn)[0]
        x = (x - west) % turn + west
    places = places_in_hull(build_tree(np.column_stack([x, y, 0 * x, 0 * x]))[0])[:, :2]
    kept = Vicinity(points, inputs.max_distance(), hull=False).keeps(list(places.T))
    if (unmasked := inputs.at_points(places).unmasked) is not None:
        kept &= unmasked
    return places[kept] if kept.any() else places
