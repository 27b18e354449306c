"""Whether the same stations come back under different dates or labels."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.readers.table import Column, factorised


def stations_recur(places: Floats, column: Column, times: float) -> bool:
    """Whether a station has, on average, at least so many different cells in the column."""
    placed = ~np.isnan(places[:, :2]).any(axis=1)
    if not placed.any():
        return False
    first, *others = np.nan_to_num(places[placed]).T  # a DEM may be yet to supply the heights
    keys = first + 1j * (others[0] if others else 0)
    if others[1:]:
        keys = np.unique(keys, return_inverse=True)[1] + 1j * others[1]
    stations, which = np.unique(keys, return_inverse=True)
    distinct, codes = factorised(column.text()[placed])
    return len(np.unique(which * len(distinct) + codes)) >= times * len(stations)
