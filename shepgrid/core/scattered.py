"""Evaluating a surface at points that come in no useful order."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.blend import SIDE
from shepgrid.core.kdtree import build_tree
from shepgrid.core.samples import Surface
from shepgrid.core.threads import Threads

_ROWS_PER_TASK = 4096


def values_at(surface: Surface, positions: Floats, bounds: Bounds, threads: Threads) -> Floats:
    """Values at positions of shape (n, 4); NaN where a position is not finite."""
    values = np.full(len(positions), np.nan)
    finite = np.flatnonzero(np.isfinite(positions).all(axis=1))
    if not len(finite):
        return values
    # In a tree's order, points that follow each other are near each other.
    order = finite[build_tree(positions[finite])[1]]
    sheet = np.pad(order, (0, -len(order) % SIDE), mode="edge").reshape(-1, SIDE)
    tasks = [sheet[start : start + _ROWS_PER_TASK] for start in range(0, len(sheet), _ROWS_PER_TASK)]
    results = threads.map(
        lambda task: surface.on_sheet(np.ascontiguousarray(positions.T[:, task]), bounds[task]), tasks
    )
    for task, result in zip(tasks, results, strict=True):
        values[task] = result
    return values
