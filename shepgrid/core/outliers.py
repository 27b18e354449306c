"""Gross errors: values that are wildly out of line with their neighbours.

The nodes that depart most from their neighbours' median are set aside together, so that faults cannot hide each other.
Each is measured by how far it lies outside the range of its other neighbours, against the ranges found in the roughest
parts of the network. Those that are in line go back, which widens the ranges, until none does. A storm's peak has
lesser peaks to vouch for it in this way, and a fault has none.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.kdtree import Tree, build_tree, neighbours
from shepgrid.core.geometry.metric import local_metric
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import HEIGHT

_FEWEST_NODES = 10
_NEIGHBOURS = 8
_SAMPLE = 1024  # neighbourhoods, which show how rough a large network is
_ROUGHEST = 0.995  # the quantile of their ranges
_LEAST_MARGIN = 2.0  # ranges, in a field that is equally rough everywhere
_MOST_MARGIN = 7.5  # in one that is calm in most places
_FEW_LEVELS = 4  # with only so many distinct values, the margin doubles
_FEW_VARYING = 12  # with only so many values that differ from the median, likewise
_LONG_TAIL = 300.0  # a range this many times that of the lowest quarter spans orders of magnitude
_PAST_A_FLOOR = 0.25  # ranges
_SUMMIT = 10.0  # what the margin is multiplied by, where the neighbours climb towards the value


class Suspects(NamedTuple):
    """Indices of nodes, the worst first, with the least and the most that each one's other neighbours read."""

    indices: Indices
    lowest: Floats
    highest: Floats


def find_suspects(nodes: Nodes) -> Suspects:
    """The order of the nodes settles ties, and the sample of a large network: give that of `group_positions`."""
    nobody = Suspects(np.empty(0, np.int64), np.empty(0), np.empty(0))
    if len(nodes) < _FEWEST_NODES:
        return nobody
    tree, order = build_tree(_comparable(nodes))
    values = nodes.values[order]
    sample = evenly(len(values), _SAMPLE)
    centres = sample if len(sample) == len(values) else np.concatenate([sample, _screened(tree, values, sample)])
    found = neighbours(tree, centres, _NEIGHBOURS)[0]
    found = found if nodes.barriers is None else _in_sight(nodes, order, found)
    readings = values[found]
    ranked = np.sort(readings, axis=1)
    departures = np.abs(readings[:, 0] - ranked[:, _NEIGHBOURS // 2])
    most = min(len(values) // 5, 5 + len(values) // 50, _SAMPLE // 4)
    rows = np.argsort(-departures, kind="stable")[:most]
    rows = rows[departures[rows] > _LEAST_MARGIN * np.median(ranked[:, -2] - ranked[:, 1])]
    while len(rows):
        aside = np.zeros(len(values), bool)
        aside[centres[rows]] = True
        others = np.where(aside[found], np.nan, readings).T.copy()
        lowest, highest = np.fmin.reduce(others), np.fmax.reduce(others)
        ranges, own = np.nan_to_num(highest - lowest), readings[rows, 0]
        is_high = own > highest[rows]
        gaps = np.where(is_high, own - highest[rows], lowest[rows] - own)
        rest = np.sort(values[sample[~aside[sample]]])
        roughest, margin = _roughness(ranges[: len(sample)], rest)
        margins = np.where(is_high, _upward(own, rest, margin), _upward(-own, -rest[::-1], margin))
        allowed = margins * np.maximum(ranges[rows], roughest)
        is_wild = gaps > allowed
        if is_wild.all():
            is_wild = gaps > allowed * np.where(_is_summit(own, others[1:, rows].T), _SUMMIT, 1.0)
        if is_wild.all():
            return Suspects(order[centres[rows]], lowest[rows], highest[rows])
        # The lesser go back first: on a day with three wet gauges, two of them are the measure of the third.
        is_lesser = ~is_wild & (departures[rows] < departures[rows[~is_wild]].max() / 10)
        rows = rows[~is_lesser if is_lesser.any() else is_wild]
    return nobody


def _comparable(nodes: Nodes) -> Floats:
    """Positions whose heights span a tenth of the network's width, since their unit says nothing of their weight."""
    if nodes.geometry.dims < 3:
        return nodes.positions
    spans = np.array([np.ptp(axis) for axis in nodes.positions.T])
    width, height = spans[:HEIGHT].max(), spans[HEIGHT]
    return nodes.positions * [1.0, 1.0, 1.0, width / height / 10 if width and height else 1.0]


def _in_sight(nodes: Nodes, order: Indices, found: Indices) -> Indices:
    """The nearest neighbour that is in sight stands in for those that a barrier hides."""
    metric = local_metric(nodes.positions, nodes.geometry.globe)
    if (walls := Walls.among(nodes, metric)) is None:
        return found
    places = metric.apply(nodes.positions)[order[found]]
    is_hidden = walls.hide(places[:, :1], places)
    nearest = np.where(is_hidden[:, 1:].all(axis=1), 0, 1 + is_hidden[:, 1:].argmin(axis=1))
    return np.where(is_hidden, np.take_along_axis(found, nearest[:, None], axis=1), found)


def _screened(tree: Tree, values: Floats, sample: Indices) -> Indices:
    """The nodes outside the sample that depart most from the median of their leaf, which takes no search."""
    starts, stops = tree.span[len(tree.span) // 2 :].T
    sizes = stops - starts
    medians = np.sort(values[starts[:, None] + np.arange(sizes.min())], axis=1)[:, sizes.min() // 2]
    departures = np.abs(values - np.repeat(medians, sizes))
    departures[sample] = -1.0
    count = min(_SAMPLE, len(values) - len(sample))
    return np.argpartition(-departures, count - 1)[:count]


def _roughness(ranges: Floats, rest: Floats) -> tuple[float, float]:
    """The range of the roughest neighbourhoods, and how many of it a sound value may stray. `rest` is sorted."""
    ranges = np.sort(ranges)
    typical, roughest = ranges[len(ranges) // 2], ranges[int(_ROUGHEST * len(ranges))]
    varying = int(np.count_nonzero(rest != rest[len(rest) // 2]))
    if not roughest or not varying:
        return np.inf, _MOST_MARGIN  # without units, the one wet gauge of a dry day could hold any amount
    # Rain and ore come in patches, with long tails. And a few values, or levels, say little of how they can vary.
    is_mostly_flat = not typical or 2 * varying < len(rest)
    if is_mostly_flat and _levels(rest) <= _FEW_LEVELS:  # dew in a few gauges is no measure of a shower
        roughest *= _FEW_LEVELS
    margin = _MOST_MARGIN if is_mostly_flat else min(max(roughest / typical, _LEAST_MARGIN), _MOST_MARGIN)
    return roughest, margin * (1 + (_FEW_VARYING / varying) ** 2 + ((_FEW_LEVELS - 1) / (_levels(rest) - 1)) ** 2)


def _levels(ranked: Floats) -> int:
    return int(np.count_nonzero(np.diff(ranked))) + 1


def _upward(own: Floats, rest: Floats, margin: float) -> Floats:
    """The margin above the neighbours, given the upper tail of the sorted `rest`. Negate both for that below."""
    # No tail goes on past an extreme that many share, such as the zero of rain; but a few classes always share theirs.
    if rest[-2 - len(rest) // 10] == rest[-1] and _levels(rest) > _FEW_LEVELS + 1:
        return np.where(own > rest[-1], _PAST_A_FLOOR, margin)
    # Values that span orders of magnitude, as an exponential's do, may well span another.
    quarter = rest[len(rest) // 4] - rest[0]
    length = (rest[-1] - rest[0]) / max(quarter, 1e-12 * (rest[-1] - rest[0])) if quarter else 0.0
    return np.full(len(own), margin * max(1.0, length / _LONG_TAIL))


def _is_summit(own: Floats, around: Floats) -> Flags:
    """Whether the neighbours, nearest first, climb ever more steeply towards each value, as at the end of 1/x."""
    middle = np.array([[np.median(row[~np.isnan(row)])] for row in around])
    towards = (around - middle) * np.sign(own[:, None] - middle)
    nearer, farther = np.triu_indices(_NEIGHBOURS, 1)
    rises = towards[:, nearer] - towards[:, farther]
    climbs = (rises > 0).sum(axis=1) > 4 * (rises <= 0).sum(axis=1)
    return climbs & (np.nanmax(towards, axis=1) > -1.5 * np.nanmin(towards, axis=1))
