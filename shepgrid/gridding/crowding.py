"""The notice that suggests --bin."""

import logging
import math

import numpy as np

from shepgrid.grid import Grid
from shepgrid.options import Request
from shepgrid.points import Dataset, Points
from shepgrid.projection.crs import full_turn, reprojection, same_crs, unit_size
from shepgrid.projection.lengths import METRES_PER_DEGREE

log = logging.getLogger(__name__)

_MANY = 100_000  # points. Fewer are fitted in a moment
_CROWDED = 4  # points to a cell
_SAMPLE = 10_000


def suggest_bins(dataset: Dataset, grid: Grid, request: Request) -> None:
    """Say so if a field has more points than the grid can show."""
    points = max(dataset.variables, key=lambda each: each.largest_field)
    count = points.largest_field
    if request.reading.bin is not None or points.dims != 2 or grid.mesh is not None or count < _MANY:
        return
    if request.fit.method == "nearest" or request.fit.duplicates != "mean":
        return  # means may not be wanted
    if (each := count * _share_on(grid, points) / grid.cells) >= _CROWDED:
        log.info(
            "There are about %s points to a cell. --bin %s would average them, and save time and memory.",
            *(f"{each:,.0f}", _cell_size(grid, points)),
        )


def _share_on(grid: Grid, points: Points) -> float:
    x, y = reprojection(points.crs, grid.crs)(*points.coordinates[:: len(points) // _SAMPLE + 1].T)
    columns, rows = (x - grid.x.start) / grid.x.step, (y - grid.y.start) / grid.y.step
    if turn := full_turn(grid.crs):
        columns %= turn / abs(grid.x.step)
    return float(np.mean((columns >= 0) & (columns <= grid.x.count) & (rows >= 0) & (rows <= grid.y.count)))


def _cell_size(grid: Grid, points: Points) -> str:
    """As --bin takes it."""
    size = min(abs(grid.x.step), abs(grid.y.step))
    if grid.crs is None or (same_crs(grid.crs, points.crs) and not grid.crs.is_geographic):
        return f"{size:.3g}" if size < 100 else str(math.floor(size + 0.5))
    if grid.crs.is_geographic and full_turn(points.crs):
        return f"{size * unit_size(grid.crs):.3g}deg"
    metres = size * unit_size(grid.crs) * (METRES_PER_DEGREE if grid.crs.is_geographic else 1)
    return f"{metres:.3g}m" if metres < 999 else f"{metres / 1000:.3g}km"
