"""From readings that are only limits to nodes, where several may share a position."""

from dataclasses import replace

import numpy as np

from shepgrid.arrays import Indices
from shepgrid.bounds import Bounds
from shepgrid.core.transforms.interface import Transform
from shepgrid.points import Points


def with_exact_for_limits(points: Points, groups: Indices, transform: Transform, rule: str) -> Points:
    """Where a position has a measured value, its limits give way to that."""
    if points.censoring is None or not (is_exact := points.censoring == 0).any():
        return points
    measured, own = np.unique(groups[is_exact], return_inverse=True)
    values = np.full(groups.max() + 1, np.nan)
    values[measured] = transform.merge_duplicates(points.values[is_exact], own, rule)
    gives_way = ~is_exact & ~np.isnan(values[groups])
    return replace(
        points,
        values=np.where(gives_way, values[groups], points.values),
        censoring=np.where(gives_way, 0, points.censoring),
    )


def limits_of(points: Points, groups: Indices) -> Bounds | None:
    """For each group, the tightest of its limits. If those contradict each other, their mean stands as a reading."""
    if points.censoring is None:
        return None
    lower, upper = np.full(groups.max() + 1, -np.inf), np.full(groups.max() + 1, np.inf)
    np.maximum.at(lower, groups, np.where(points.censoring < 0, -np.inf, points.values))
    np.minimum.at(upper, groups, np.where(points.censoring > 0, np.inf, points.values))
    is_open = lower < upper
    return Bounds(np.where(is_open, lower, np.nan), np.where(is_open, upper, np.nan)) if is_open.any() else None
