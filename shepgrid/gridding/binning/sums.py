"""Running means of some columns, for each slot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.gridding.binning.slots import with_room

_HALF = 0.5 + 1e-5  # and more than the rounding of weighted sums, which depends on their order


class Entries(NamedTuple):
    """Readings, or groups of them."""

    keys: Sequence[Floats]
    columns: Sequence[Floats]
    """Of a group, one of its readings."""
    rows: Indices
    """Of a group, the first."""
    weights: Floats | None = None
    surpluses: Sequence[Floats] = ()
    """Of a group, the weighted sum of its readings' differences from `columns`."""
    peaks: Sequence[Floats] = ()
    """Columns of which a group keeps the greatest."""

    def take(self, chosen: Indices | slice) -> "Entries":
        keys, columns, surpluses, peaks = (
            [part[chosen] for part in own] for own in (self.keys, self.columns, self.surpluses, self.peaks)
        )
        weights = None if self.weights is None else self.weights[chosen]
        return Entries(keys, columns, self.rows[chosen], weights, surpluses, peaks)

    def mean(self, column: int, quantum: float | None = None) -> Floats:
        assert self.weights is not None
        offsets = self.surpluses[column] / self.weights
        # Halves must all go one way, whichever reading they are counted from.
        return self.columns[column] + (offsets if quantum is None else np.floor(offsets / quantum + _HALF) * quantum)


class Sums:
    """What is summed is the difference from one of the slot's own readings.

    So large coordinates lose no digits, and the mean of equal values, as on a bound, is that value exactly.
    """

    def __init__(self, columns: int, peaks: int, turn: float | None) -> None:
        """With a `turn`, the first column is of longitudes."""
        self._turn, self._columns, self._count = turn, columns, 0
        # A slot's first row, weight, reading, sums and peaks lie together, as fetching them takes longer than adding.
        self._records = np.zeros((0, 2 + 2 * columns + peaks))

    def add(self, entries: Entries, slots: Indices) -> None:
        """Slots come into use in their order."""
        known, new = self._count, np.flatnonzero(slots >= self._count)
        self._count = count = max(known, int(slots.max()) + 1)
        self._records = with_room(self._records, count)
        rows, weights, bases, sums, peaks = self._parts(self._records)
        leaders = np.empty(count - known, np.int64)
        leaders[slots[new] - known] = new
        for own, column in zip((rows, *bases, *peaks), (entries.rows, *entries.columns, *entries.peaks), strict=True):
            own[known:count] = column[leaders]

        first_rows, _, own_bases, _, own_peaks = self._parts(self._records.take(slots, axis=0))
        if len(earlier := np.flatnonzero(entries.rows < first_rows)):
            np.minimum.at(rows, slots[earlier], entries.rows[earlier].astype(np.float64))
        for peak, so_far, column in zip(peaks, own_peaks, entries.peaks, strict=True):
            higher = np.flatnonzero(column > so_far)
            np.maximum.at(peak, slots[higher], column[higher])
        np.add.at(weights, slots, 1.0 if entries.weights is None else entries.weights)
        # Values that overflow are refused for their size, and a height of NaN is the DEM's to give.
        with np.errstate(over="ignore", invalid="ignore"):
            for index, column in enumerate(entries.columns):
                differences = column - own_bases[index]
                if self._turn and not index:
                    differences -= self._turn * np.round(differences / self._turn)
                if entries.weights is not None:
                    differences *= entries.weights
                if entries.surpluses:
                    differences += entries.surpluses[index]
                np.add.at(sums[index], slots, differences)

    def groups(self, keys: Sequence[Floats]) -> Entries:
        rows, weights, bases, sums, peaks = self._parts(self._records[: self._count])
        return Entries(keys, bases, rows.astype(np.int64), weights, sums, peaks)

    def _parts(self, records: Floats) -> tuple[Floats, Floats, list[Floats], list[Floats], list[Floats]]:
        rows, weights, *others = records.T
        count = self._columns
        return rows, weights, others[:count], others[count : 2 * count], others[2 * count :]
