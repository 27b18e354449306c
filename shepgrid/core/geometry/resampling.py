"""A raster's value between its cells."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.jit import inlined, kernel

SNAP = 1e-6
"""A place this near a cell's centre or the raster's edge, in cells, is on it."""


@kernel
def bilinear(cells: Floats, rows: Floats, columns: Floats, values: Floats) -> None:
    """Interpolate at fractional indices, counted from the outer corner. NaN outside, and within a cell that is NaN.

    In the outer half cell the slope carries on. Beside a void, only the cells that have a value count.
    """
    height, width = cells.shape
    for k in range(len(values)):
        row, column = rows[k], columns[k]
        values[k] = np.nan
        if not (-SNAP <= row <= height + SNAP and -SNAP <= column <= width + SNAP):
            continue
        own = cells[min(int(row), height - 1), min(int(column), width - 1)]
        top, down = _between(row, height)
        left, across = _between(column, width)
        total, weights = _blend_corners(cells, top, left, down, across, own)
        if weights < 1 - 1e-12 or weights > 1 + 1e-12:
            total, weights = _blend_corners(cells, top, left, min(max(down, 0.0), 1.0), min(max(across, 0.0), 1.0), own)
        values[k] = own + total / weights


@inlined
def _between(index: float, count: int) -> tuple[int, float]:
    """The first of the two cells to interpolate between, and the fraction of the way to the second."""
    centre = np.floor(index)
    index = centre if abs(index - 0.5 - centre) < SNAP else index - 0.5
    first = min(max(int(np.floor(index)), 0), max(count - 2, 0))
    return first, index - first if count > 1 else 0.0


@inlined
def _blend_corners(cells: Floats, top: int, left: int, down: float, across: float, own: float) -> tuple[float, float]:
    """The weighted differences from `own`, which keep a centre's value and a flat area's exact."""
    total = weights = 0.0
    for r in range(2):
        for c in range(2):
            weight = (down if r else 1 - down) * (across if c else 1 - across)
            if weight != 0.0 and not np.isnan(cells[top + r, left + c]):
                total += weight * (cells[top + r, left + c] - own)
                weights += weight
    return total, weights
