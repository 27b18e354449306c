"""Evaluating a surface at points that come in no useful order."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.blending.sweep import COLUMNS
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.positions import Lattice
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.covariates import Covariates

_TASK = 32768


def values_at(
    surface: Surface, positions: Floats, bounds: Bounds, threads: Threads, covariates: Covariates | None = None
) -> Floats:
    """Values at positions of shape (n, 4); NaN where a position is not finite."""
    values = np.full(len(positions), np.nan)
    finite = np.flatnonzero(np.isfinite(positions).all(axis=1))
    if not len(finite):
        return values
    # In a tree's order, points that follow each other are near each other.
    order = finite[build_tree(positions[finite])[1]]
    tasks = [order[start : start + _TASK] for start in range(0, len(order), _TASK)]

    def evaluate(task: Indices) -> Floats:
        rows = _in_rows(task)
        return surface.given(covariates and covariates[rows]).on_lattice(as_lattice(positions[task]), bounds[rows])

    for task, result in zip(tasks, threads.map(evaluate, tasks), strict=True):
        values[task] = result.ravel()[: len(task)]
    return values


def as_lattice(positions: Floats) -> Lattice:
    """The positions in rows one block wide, filled up with copies of the last."""
    return Lattice.of(list(positions.T[:, _in_rows(np.arange(len(positions)))]))


def _in_rows(indices: Indices) -> Indices:
    return np.append(indices, np.full(-len(indices) % COLUMNS, indices[-1])).reshape(-1, COLUMNS)
