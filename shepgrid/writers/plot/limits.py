"""Readings that are only limits, such as <0.5: triangles that point to where the value lies."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from shepgrid.arrays import Flags
from shepgrid.points import Points

_KINDS = {-1: ("v", "below a limit"), 1: ("^", "above a limit")}


def is_measured(points: Points) -> Flags:
    return np.ones(len(points), bool) if points.censoring is None else points.censoring == 0


def _kinds(points: Points) -> Iterator[tuple[Flags, str, str]]:
    for side, (marker, label) in _KINDS.items():
        if points.censoring is not None and (chosen := points.censoring == side).any():
            yield chosen, marker, label


def draw_limits(axes: Axes, points: Points, x: Any, y: Any) -> None:
    """`x` and `y` have an item for each of the points. The marks are labelled, for a legend."""
    size = float(np.clip(150 / np.sqrt(max(len(points), 1)), 1.5, 5.5))
    style: Any = {"linestyle": "none", "markersize": size, "markeredgewidth": size / 9, "rasterized": len(x) > 3000}
    for chosen, marker, label in _kinds(points):
        axes.plot(x[chosen], y[chosen], marker=marker, label=label, color="black", mfc="white", zorder=3.9, **style)
