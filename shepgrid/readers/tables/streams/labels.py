"""What a stream remembers of a column of labels, such as groups or the ids of stations."""

from collections import defaultdict
from itertools import count, islice

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.readers.table import Column

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # Knuth's multiplier, 2**64 over the golden ratio
_SAMPLE = 20_000
_FEW = 0.02  # of the places. `find_mixture` needs a tenth of the rows


class Labels:
    """Numbers the spellings from 0, as they come."""

    def __init__(self) -> None:
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)

    def of(self, column: Column) -> Indices:
        return np.fromiter(map(self._numbers.__getitem__, column.text().tolist()), np.int64, len(column.cells))

    def spellings(self, start: int = 0) -> list[str]:
        """From that number on."""
        return list(islice(self._numbers, start, None))


class Debuts:
    """Finds one row for each label, over all blocks."""

    def __init__(self) -> None:
        self._has_had_one = np.zeros(0, bool)

    def among(self, labels: Indices, eligible: Flags) -> Indices:
        """The first of the eligible rows for each label that has not had one yet."""
        self._has_had_one = np.pad(self._has_had_one, (0, max(labels.max() + 1 - len(self._has_had_one), 0)))
        rows = np.flatnonzero(eligible & ~self._has_had_one[labels])
        new, firsts = np.unique(labels[rows], return_index=True)
        self._has_had_one[new] = True
        return rows[firsts]


class Meetings:
    """Whether different labels share positions, judged on a sample of places that has all the labels of each."""

    def __init__(self) -> None:
        self._pairs = np.zeros(0, np.complex128)  # a place's hash and a label, sorted
        self._limit = np.inf

    def add(self, x: Floats, y: Floats, labels: Indices) -> None:
        mixed = np.zeros(len(x), np.uint64)
        for part in (x, y):
            mixed ^= (part + 0.0).view(np.uint64)
            mixed ^= mixed >> np.uint64(32)
            mixed *= _GOLDEN
        hashes = (mixed >> np.uint64(11)).astype(np.float64)
        is_sampled = hashes <= self._limit
        self._pairs = np.union1d(self._pairs, hashes[is_sampled] + 1j * labels[is_sampled])[:_SAMPLE]
        if len(self._pairs) == _SAMPLE:
            self._limit = self._pairs[-1].real

    @property
    def are_common(self) -> bool:
        return bool(np.count_nonzero(np.diff(self._pairs.real) == 0) > _FEW * len(self._pairs))
