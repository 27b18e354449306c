"""Whether the same stations come back under different dates or labels."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.readers.table import Column, factorised

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # Knuth's multiplier, 2**64 over the golden ratio
_PIECE = 1 << 16  # rows at a time, so that they stay in the cache

Hashes = NDArray[np.uint64]


def stations_recur(places: Floats, column: Column, times: float) -> bool:
    """Whether a station has, on average, at least so many different cells in the column."""
    rows = np.flatnonzero(~(np.isnan(places[:, 0]) | np.isnan(places[:, min(places.shape[1] - 1, 1)])))
    if not len(rows):
        return False
    stations = np.concatenate([_hashed(places[rows[start : start + _PIECE]]) for start in range(0, len(rows), _PIECE)])
    needed = math.ceil(times * _count_distinct(stations))
    if needed > len(rows):
        return False
    # Cells are slow to compare, and the first rows of a series already have enough different ones.
    for count in sorted({min(4 * needed, len(rows)), len(rows)}):
        codes = factorised(replace(column, cells=column.cells[rows[:count]]).text())[1]
        if _count_distinct(stations[:count] + codes.astype(np.uint64)) >= needed:
            return True
    return False


def _hashed(places: Floats) -> Hashes:
    """64 bits for each place, which sort many times faster than its coordinates."""
    mixed = np.zeros(len(places), np.uint64)
    for along in places.T:
        # A DEM may be yet to supply the heights, and adding 0 takes the sign from -0.
        mixed ^= (np.where(np.isnan(along), 0.0, along).astype(np.float64) + 0.0).view(np.uint64)
        for _ in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= _GOLDEN
    return mixed


def _count_distinct(hashes: Hashes) -> int:
    ordered = np.sort(hashes)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
