"""What to hold out of a field, and which of those points to score."""

from dataclasses import replace

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.crossval.holes import cut_holes
from shepgrid.core.crossval.sampling import Sampling, needs_holes
from shepgrid.core.crossval.splits import Fold, shuffled
from shepgrid.core.geometry.duplicates import group_positions, merge_values
from shepgrid.core.geometry.gaps import places_in_hull
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.nodes import Nodes
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.selection.settings import choose_settings
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.vicinity import Vicinity
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn
from shepgrid.projection.space import Space, longitude_span


def shuffled_ranks(points: Points, space: Space) -> Indices:
    """Number the stations, or the groups, at random whatever the rows' order. Duplicates and profiles go together."""
    if not len(points):
        return np.zeros(0, np.int64)
    if points.groups is not None:
        groups = np.unique(points.groups, return_inverse=True)[1]
    else:
        positions = space.positions(points.coordinates)
        sampling = Sampling.of(positions, may_repeat=True)
        is_one_profile = len(sampling.leaders) == 1
        groups = group_positions(positions)[0] if is_one_profile else sampling.stations
    return shuffled(groups)


def folds_with_holes(points: Points, inputs: Inputs) -> tuple[list[Fold], float] | None:
    """The folds and their holes' radius, if the field is a survey. A few casts or boreholes are stations."""
    if points.dims == 1 or not len(points):
        return None
    space = Space(points.crs, 2)
    positions = space.positions(points.coordinates[:, :2])
    stations, leaders = group_positions(positions)
    nodes = Nodes(space.geometry, positions[leaders], merge_values(points.values, stations, "mean"), Bounds())
    nodes = replace(nodes, barriers=None if inputs.lines is None else inputs.lines.walls)
    if not (Sampling(stations, leaders, has_heights=points.dims == 3).may_be_survey and needs_holes(nodes)):
        return None
    settings = choose_settings(Detrended(nodes))
    cells = space.positions(_cells(points.take(leaders), inputs))
    on_map, radius = cut_holes(nodes, cells, settings.metric, settings.variogram)
    folds = []
    for hidden, centres, beside in on_map:
        if points.dims == 3 or beside is None:
            folds.append(Fold(hidden[stations], np.flatnonzero(np.isin(stations, centres))))
        else:
            folds.append(Fold(hidden[stations], leaders[centres], (leaders[beside[0]], beside[1])))
    return folds, radius


def _cells(points: Points, inputs: Inputs) -> Floats:
    """Places all over the hull, less those that are masked or on land."""
    x, y = points.coordinates[:, :2].T
    if turn := full_turn(points.crs):
        west = longitude_span(x, turn)[0]
        x = (x - west) % turn + west
    places = places_in_hull(build_tree(np.column_stack([x, y, 0 * x, 0 * x]))[0])[:, :2]
    kept = Vicinity(points, inputs.max_distance(), hull=False).keeps(list(places.T))
    if (unmasked := inputs.at_points(places).unmasked) is not None:
        kept &= unmasked
    if inputs.partition is not None:
        kept &= ~inputs.partition.are_on_land(places)
    return places[kept] if kept.any() else places
