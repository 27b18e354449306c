"""Finding stations that share a position, and putting stations in an order that does not depend on the input's."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import distance_squared
from shepgrid.core.jit import kernel
from shepgrid.core.positions import HEIGHT

TOLERANCE = 1e-7
"""Positions closer than this share of the network's width, and of its range of heights, are one position."""

# A unit vector with irrational slopes, along which the points of a lattice do not tie.
_SWEEP = np.sqrt(np.array([2.0, 3.0, 5.0, 7.0]) / 17)


def group_positions(positions: Floats) -> tuple[Indices, Indices]:
    """Return each position's group, and the position that stands for each group."""
    columns = np.ascontiguousarray(positions.T)
    low = columns.min(axis=1, keepdims=True)
    widths = columns.max(axis=1, keepdims=True) - low
    widths[:HEIGHT] = widths[:HEIGHT].max()
    # The second term absorbs rounding error, where that is all that there is between the positions.
    tolerance = np.maximum(TOLERANCE * widths, 8 * np.spacing(np.abs(low).max()))
    scaled = (columns - low) / np.maximum(tolerance, np.finfo(float).tiny)
    along = sum(slope * column for slope, column in zip(_SWEEP, scaled, strict=True)) + np.zeros(len(positions))
    order = np.argsort(along)
    if (np.diff(along[order]) == 0).any():
        order = np.lexsort((*columns, along))
    leaders = np.full(len(order), -1, np.int64)
    _sweep(np.ascontiguousarray(scaled.T[order]), along[order], leaders)
    leads = leaders == np.arange(len(order))
    groups = np.empty_like(leaders)
    groups[order] = (np.cumsum(leads) - 1)[leaders]
    return groups, order[leads]


@kernel
def _sweep(scaled: Floats, along: Floats, leaders: Indices) -> None:
    for i in range(len(along)):
        if leaders[i] >= 0:
            continue
        j = i
        while j < len(along) and along[j] - along[i] <= 1.0:
            if leaders[j] < 0 and distance_squared(scaled[i], scaled[j]) <= 1.0:
                leaders[j] = i
            j += 1


def merge_values(values: Floats, groups: Indices, rule: str) -> Floats:
    """One value for each group: its "mean", "median" or "first".

    >>> merge_values(np.array([9.0, 1.0, 5.0, 2.0]), np.array([0, 0, 1, 0]), "median")
    array([2., 5.])
    """
    sizes = np.bincount(groups)
    if len(sizes) == len(values):
        merged = np.empty_like(values)
        merged[groups] = values
        return merged
    starts = np.cumsum(sizes) - sizes
    if rule == "first":
        return values[np.argsort(groups, kind="stable")[starts]]
    ranked = values[np.lexsort((values, groups))]
    if rule == "median":
        return (ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2
    # Averaging the excess over the least keeps equal values exact.
    least = ranked[starts]
    return least + np.add.reduceat(ranked - np.repeat(least, sizes), starts) / sizes
