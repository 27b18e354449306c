"""Stations that do not suit their places: in one field, or throughout a record."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.kdtree import build_tree, neighbours
from shepgrid.core.nodes import Nodes
from shepgrid.core.outliers import find_suspects
from shepgrid.core.positions import HEIGHT, Geometry
from shepgrid.records.faults.expectation import medians
from shepgrid.records.faults.fault import Singles

FEWEST_STATIONS = 10
_NEIGHBOURS = 8
DEVIATIONS = 5.0
_FEWEST_CHANGES = 25
_BLOCK = 128  # stations


@dataclass(frozen=True)
class Places:
    geometry: Geometry
    positions: Floats

    def __getitem__(self, chosen: Flags | Indices) -> "Places":
        return Places(self.geometry, self.positions[chosen])

    @cached_property
    def heights(self) -> Floats | None:
        return self.positions[:, HEIGHT] if self.geometry.dims == 3 and np.ptp(self.positions[:, HEIGHT]) else None

    def nearest(self, count: int) -> Indices:
        """For each, the others that are nearest on the map."""
        count = min(count, len(self.positions) - 1)
        if count < 1:
            return np.zeros((len(self.positions), 0), np.int64)
        tree, order = build_tree(self.positions * (np.arange(4) != HEIGHT))
        found = np.empty((len(order), count + 1), np.int64)
        found[order] = order[neighbours(tree, np.arange(len(order)), count)[0]]
        is_itself = found == np.arange(len(found))[:, None]
        is_itself[~is_itself.any(axis=1), -1] = True  # among many at one place, it may not have been listed
        return found[~is_itself].reshape(len(found), count)


def odd_in_field(places: Places, values: Floats, is_amount: bool) -> Iterator[tuple[int, float, float, float]]:
    """Each station that is far out of line, with what is expected, and the least and most that its neighbours read."""
    if len(values) < FEWEST_STATIONS:
        return
    near = places.nearest(_NEIGHBOURS)
    if is_amount:
        is_odd = np.zeros(len(values), bool)
        order = np.lexsort((values, *places.positions.T))
        is_odd[
            order[find_suspects(Nodes(places.geometry, places.positions[order], values[order], Bounds())).indices]
        ] = 1
        expected = np.median(values[near], axis=1)
    else:
        is_odd, departures = odd_differences(places, near, values[:, None] - values[near])
        expected = values - departures
    for each in np.flatnonzero(is_odd):
        yield int(each), expected[each], values[near[each]].min(), values[near[each]].max()


def odd_differences(
    places: Places, near: Indices, differences: Floats, limit: float = DEVIATIONS
) -> tuple[Flags, Floats]:
    """Which stations stand apart from their neighbours, and by how much, given how far each exceeds those `near` it.

    This is the buddy check of weather services, with a lapse rate that is the median of the pairs' slopes (Sen 1968).
    """
    if places.heights is not None:
        rises = places.heights[:, None] - places.heights[near]
        is_steep = (np.abs(rises) >= np.quantile(np.abs(rises), 0.75)) & (rises != 0) & ~np.isnan(differences)
        if is_steep.any():
            differences = differences - rises * np.median(differences[is_steep] / rises[is_steep])
    rows = differences.astype(np.float32)
    departures = medians(rows)
    is_known = np.count_nonzero(~np.isnan(rows), axis=1) >= 4
    if is_known.sum() < FEWEST_STATIONS:
        return np.zeros(len(rows), bool), departures.astype(float)
    scatter = medians(np.abs(rows - departures[:, None]))
    usual = np.quantile(np.abs(departures[is_known]), 0.75) / 1.15  # a standard deviation, if they are normal
    local = 1.48 * np.fmax(scatter, medians(np.abs(departures)[near]))
    deviation = np.maximum(usual, local if places.heights is None else (usual + local) / 2)
    # It must also be clear of all its neighbours but one, which may be wrong too. The top of a slope is not.
    toward = np.sort(np.where(np.isnan(rows), np.inf, rows * np.sign(departures)[:, None]), axis=1)
    is_clear = toward[:, 1] > limit / 2 * deviation
    return is_known & is_clear & (np.abs(departures) > limit * deviation) & (usual > 0), departures.astype(float)


def misplaced(series: Singles, near: Indices) -> Iterator[tuple[int, float, int, float]]:
    """Stations whose changes from step to step follow distant stations far better than those `near`, or follow none.

    Each comes with its best correlation nearby, the station that it follows best, and that correlation.
    """
    changes = np.diff(series, axis=1)
    is_present = (~np.isnan(changes)).astype(np.float32)
    for row in changes:  # so that a few wild readings count for little
        sizes = np.abs(row[np.abs(row) > 0])
        most = np.quantile(sizes, 0.9) if len(sizes) else 1
        row[:] = np.clip(np.nan_to_num(row / most), -1, 1)
    squares = np.square(changes)

    def correlations(some: Indices, others: Indices | slice) -> Singles:
        norms = (squares[some] @ is_present[others].T) * (is_present[some] @ squares[others].T)
        counts = (changes[some] != 0) @ is_present[others].T
        is_known = (counts >= np.maximum(_FEWEST_CHANGES, counts.max(axis=1, keepdims=True) / 4)) & (norms > 0)
        found: Singles = changes[some] @ changes[others].T / np.sqrt(np.where(is_known, norms, np.nan))
        return found

    nearby = np.array([np.fmax.reduce(correlations(np.array([each]), row)[0]) for each, row in enumerate(near)])
    usual = medians(nearby[near])
    suspects = np.flatnonzero(1 - nearby > 0.8 * (1 - usual))
    for first in range(0, len(suspects), _BLOCK):
        block = suspects[first : first + _BLOCK]
        for each, row in zip(block, np.nan_to_num(correlations(block, slice(None))), strict=True):
            row[each] = -1
            second, best = np.argsort(row)[-2:]
            shared = (changes[each] != 0) @ is_present[best]
            gain = np.diff(np.arctanh(np.clip([nearby[each], row[best]], -0.999, 0.999)))[0]  # Fisher (1921)
            is_better = gain * np.sqrt(shared) > 4 and 1 - row[best] < 0.8 * (1 - nearby[each])
            is_one_place = second in near[best] or best in near[second]
            is_elsewhere = is_better and is_one_place and row[second] > nearby[each]
            if is_elsewhere or (usual[each] > 0.7 and nearby[each] < 0.25):
                yield int(each), float(nearby[each]), int(best), float(row[best])
