"""The members' means over each area, and the uncertainty of a mean, which is read from many of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.jit.lanes import LANES
from shepgrid.core.threads import Threads
from shepgrid.gridding.model import Model
from shepgrid.gridding.targets import MapTargets
from shepgrid.options.uncertainty import MOST_MEMBERS, Statistic

_MANY_PIECES = 64  # in an area, for one place in each to give a mean far more surely than it is known
_WORK = 2_000_000, 20
"""Members times places in a step; and so many times that in a run of one step."""
_FEWEST = 64
_MOST_STRETCH = 1.3


class _Sample(NamedTuple):
    """Some places of one tile, area by area."""

    targets: MapTargets
    weights: Floats
    areas: Indices


def spread_of(
    model: Model,
    tiles: Sequence[MapTargets],
    weights: Floats,
    areas: Indices,
    means: Floats,
    draws: int,
    threads: Threads,
) -> Floats:
    """An array of variables, the model's statistics, and areas.

    `weights` and `areas` have a row for each piece, and `means` are the estimate's, with a row for each variable.
    """
    count = means.shape[1]
    members = sum(statistic.kind == "member" for statistic in model.statistics)
    found = []
    if others := model.statistics[: len(model.statistics) - members]:
        samples = list(_samples(tiles, areas, *thinned(weights, areas)))
        drawn = _means(model, samples, count, draws, True, threads)
        has_ceiling = tiles[0].bounds.within(model.variables[0].extremes).sides[1]
        if not (has_ceiling or model.transform.couples_variables):
            drawn = _stretched(drawn, means)
        found.append(np.stack(list(_statistics_of(drawn, others)), 1))
    if members:
        samples = list(_samples(tiles, areas, np.ones(weights.shape, bool), weights))
        found.append(_means(model, samples, count, members, False, threads))
    return np.hstack(found)


def _stretched(drawn: Floats, means: Floats) -> Floats:
    """Upwards from the least of them, if they fall short of the estimate's mean.

    The distribution at a place is fitted to single readings, and loses a little of a storm's mass to its dry share.
    """
    least = drawn.min(axis=1, keepdims=True)
    rises = drawn - least
    rise = rises.mean(axis=1, keepdims=True)
    factors = np.divide(means[:, None] - least, rise, out=np.ones_like(rise), where=rise > 0)
    return drawn + rises * (np.clip(factors, 1.0, _MOST_STRETCH) - 1)


def thinned(weights: Floats, areas: Indices) -> tuple[Flags, Floats]:
    """Which of each piece's places to keep, and their weights: in a large area, only one of them."""
    is_large = (np.bincount(areas) >= _MANY_PIECES)[areas, None]
    is_turn = np.arange(len(areas))[:, None] % weights.shape[1] == np.arange(weights.shape[1])
    return is_turn | ~is_large, np.where(is_large, weights.sum(axis=1, keepdims=True), weights)


def _samples(tiles: Sequence[MapTargets], areas: Indices, is_kept: Flags, weights: Floats) -> Iterator[_Sample]:
    start = 0
    for tile in tiles:
        assert tile.lattice is not None
        pieces = slice(start, start := start + tile.lattice.rows)
        kept = np.flatnonzero(is_kept[pieces])
        kept = kept[np.argsort(areas[pieces][kept // weights.shape[1]], kind="stable")]
        # The lattice's rows stay whole, with copies of the last place that have no weight.
        filled = np.append(kept, np.full(-len(kept) % weights.shape[1], kept[-1]))
        own = weights[pieces].ravel()[filled] * (np.arange(len(filled)) < len(kept))
        yield _Sample(tile.take(filled.reshape(-1, weights.shape[1])), own, areas[pieces][filled // weights.shape[1]])


def _means(
    model: Model, samples: Sequence[_Sample], count: int, members: int, is_mirrored: bool, threads: Threads
) -> Floats:
    """An array of variables, members and areas."""

    def sums(sample: _Sample) -> Floats:
        """The last row has the weights."""
        starts = np.flatnonzero(np.diff(sample.areas, prepend=-1))
        found = []
        for some in model.members(sample.targets, range(members), is_paired=True, is_mirrored=is_mirrored):
            values = np.array(some).reshape(len(some), -1, len(sample.areas))
            has_value = ~np.isnan(values[:, :1])
            found.append(np.add.reduceat(np.where(has_value, values, 0.0) * sample.weights, starts, axis=2))
        found.append(np.add.reduceat(has_value * sample.weights, starts, axis=2))
        whole = np.zeros((len(values), members * (1 + is_mirrored) + 1, count))
        whole[..., sample.areas[starts]] = np.hstack(found)
        return whole

    total = sum(threads.map(sums, samples), np.zeros(()))
    with np.errstate(invalid="ignore"):
        return total[:, :-1] / total[:, -1:]


def draw_count(places: int, steps: int) -> int:
    """How many members a mean's statistics are read from, each with its mirror image."""
    each, most = _WORK
    return int(np.clip(each * most / min(steps, most) / max(places, 1) // LANES * LANES, _FEWEST, MOST_MEMBERS))


def _statistics_of(draws: Floats, statistics: Sequence[Statistic]) -> Iterator[Floats]:
    """Of an array whose second axis counts the draws. Where they are all alike, rounding leaves them no spread."""
    for kind, number in statistics:
        if kind == "std":
            yield (draws - draws[:, :1]).std(axis=1)
        elif kind == "above":
            yield (draws > number).mean(axis=1) + 0 * draws[:, 0]  # NaN stays NaN
        else:
            yield np.quantile(draws, number / 100, axis=1, method="weibull")
