"""Finding stations that share a position, and putting stations in an order that does not depend on the input's."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.jit import kernel
from shepgrid.core.positions import AXES, HEIGHT

TOLERANCE = 1e-7
"""Positions closer than this share of the network's width, and of its range of heights, are one position."""

# A unit vector with irrational slopes, along which the points of a lattice do not tie.
_SWEEP = np.sqrt(np.array([2.0, 3.0, 5.0, 7.0]) / 17)


def group_positions(positions: Floats) -> tuple[Indices, Indices]:
    """Return each position's group, and the position that stands for each group."""
    low, high = np.transpose([(column.min(), column.max()) for column in positions.T])
    widths = high - low
    widths[:HEIGHT] = widths[:HEIGHT].max()
    # The second term absorbs rounding error, where that is all that there is between the positions.
    tolerance = np.maximum(TOLERANCE * widths, 8 * np.spacing(np.abs(low).max()))
    tolerance, along = np.maximum(tolerance, np.finfo(float).tiny), np.zeros(len(positions))
    for axis in np.flatnonzero(high > low):
        along += _SWEEP[axis] * ((positions[:, axis] - low[axis]) / tolerance[axis])
    order = np.argsort(along)
    along = along[order]
    repeats = np.flatnonzero(along[1:] == along[:-1])
    is_tied = np.zeros(len(order), bool)
    is_tied[repeats] = is_tied[repeats + 1] = True
    tied = np.flatnonzero(is_tied)
    order[tied] = order[tied][np.lexsort((order[tied], *positions[order[tied]].T, along[tied]))]
    leaders = np.full(len(order), -1, np.int64)
    _sweep(np.ascontiguousarray(positions), tolerance, order, along, leaders)
    leads = leaders == np.arange(len(order))
    groups = np.empty_like(leaders)
    groups[order] = (np.cumsum(leads) - 1)[leaders]
    return groups, order[leads]


@kernel
def _sweep(positions: Floats, tolerance: Floats, order: Indices, along: Floats, leaders: Indices) -> None:
    for i in range(len(along)):
        if leaders[i] >= 0:
            continue
        leaders[i], j = i, i + 1
        while j < len(along) and along[j] - along[i] <= 1.0:
            square = 0.0
            for axis in range(AXES):
                square += ((positions[order[j], axis] - positions[order[i], axis]) / tolerance[axis]) ** 2
            if leaders[j] < 0 and square <= 1.0:
                leaders[j] = i
            j += 1


def merge_values(values: Floats, groups: Indices, rule: str) -> Floats:
    """One value for each group: its "mean", "median" or "first".

    >>> merge_values(np.array([9.0, 1.0, 5.0, 2.0]), np.array([0, 0, 1, 0]), "median")
    array([2., 5.])
    """
    sizes = np.bincount(groups)
    merged, is_shared = np.empty(len(sizes), values.dtype), sizes[groups] > 1
    merged[groups] = values
    if is_shared.any():
        merged[sizes > 1] = _merged(values[is_shared], groups[is_shared], sizes[sizes > 1], rule)
    return merged


def _merged(values: Floats, groups: Indices, sizes: Indices, rule: str) -> Floats:
    starts = np.cumsum(sizes) - sizes
    if rule == "first":
        return values[np.argsort(groups, kind="stable")[starts]]
    ranked = values[np.lexsort((values, groups))]
    if rule == "median":
        return (ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2
    # Averaging the excess over the least keeps equal values exact.
    least = ranked[starts]
    return least + np.add.reduceat(ranked - np.repeat(least, sizes), starts) / sizes
