"""Where a grid and its masks do not give what they seem to: polygons cut off, and levels that nothing near reaches."""

import logging
import math
from typing import Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.grid import Axis, Grid
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.overlays.masks import PolygonMask
from shepgrid.gridding.vicinity import Vicinity
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn, reprojection

log = logging.getLogger(__name__)

_LEAST_CROPPED = 0.001  # of the polygons' area
_EDGE_PIECES = 400  # of an outline, which bends when it is reprojected
_SAMPLED_CELLS = 200  # along each side
_MARGIN = 0.1  # of the range of heights, by which a level may pass the readings near it


def note_coverage(inputs: Inputs, grid: Grid, levels: Floats | None) -> None:
    if grid.mesh is not None or grid.is_curve:
        return
    options = inputs.request
    # With --hull, or beyond a DEM or a covariate, a larger grid would have no more values.
    follows_points = options.grid.extent is None and options.grid.like is None and inputs.base is None
    if isinstance(inputs.mask, PolygonMask) and follows_points and not options.masks.hull:
        _note_cropped(inputs.mask, grid)
    if levels is not None and (distance := inputs.max_distance(grid.crs)) is not None:
        for points in inputs.dataset.variables:
            if _note_unreached(points, grid, levels, distance):
                break


def _note_cropped(mask: PolygonMask, grid: Grid) -> None:
    """Only the polygons that the grid meets count: a mask may have all the world's lakes."""
    import shapely

    frame = shapely.box(grid.x.start, grid.y.stop, grid.x.stop, grid.y.start)
    x, y = reprojection(grid.crs, mask.crs)(*_outline(frame))
    if not np.isfinite(x).all():
        return
    turn = full_turn(mask.crs)
    x, shifts = (np.unwrap(x, period=turn), (0, -turn, turn)) if turn else (x, (0,))
    frame = shapely.union_all([shapely.make_valid(shapely.Polygon(np.column_stack([x + by, y]))) for by in shifts])
    parts = shapely.get_parts(mask.shape)
    parts = parts[shapely.intersects(parts, frame)]
    outside = shapely.area(shapely.difference(parts, frame)).sum()
    if not outside > _LEAST_CROPPED * (area := shapely.area(parts).sum()):
        return
    x, y = reprojection(mask.crs, grid.crs)(*_outline(shapely.multipolygons(parts)))
    if turn := full_turn(grid.crs):
        x = x - turn * np.round((x - (grid.x.start + grid.x.stop) / 2) / turn)
    fix = "Give an --extent that covers them."
    if np.isfinite(x).all():
        (west, east), (south, north) = _on_edges(x, grid.x), _on_edges(y, grid.y)
        fix = f"To cover them, give --extent {west:.10g} {south:.10g} {east:.10g} {north:.10g}."
    share = 100 * outside / area
    log.warning("The grid covers the points, and cuts off %.3g%% of the polygons of %s. %s", share, mask.name, fix)


def _outline(shape: Any) -> Floats:
    import shapely

    return shapely.get_coordinates(shapely.segmentize(shape, shape.length / _EDGE_PIECES)).T


def _on_edges(coordinates: Floats, axis: Axis) -> tuple[float, float]:
    """Their span, grown to whole cells."""
    step = abs(axis.step)
    return math.floor(coordinates.min() / step + 1e-9) * step, math.ceil(coordinates.max() / step - 1e-9) * step


def _note_unreached(points: Points, grid: Grid, levels: Floats, distance: float) -> bool:
    """--max-distance is on the map, so it keeps the cells far below a shallow cast. Returns whether that was said."""
    x, y = np.meshgrid(_some_centres(grid.x), _some_centres(grid.y))
    cells = reprojection(grid.crs, points.crs)(x.ravel(), y.ravel())
    heights = points.coordinates[:, 2]
    margin, kept = _MARGIN * np.ptp(heights), Vicinity(points, distance, hull=False).keeps(cells)
    worst = (0, 0.0)
    for level, reaches in (
        (levels.max(), heights >= levels.max() - margin),
        (levels.min(), heights <= levels.min() + margin),
    ):
        if not reaches.all():
            reached = reaches.any() and Vicinity(points.take(reaches), distance, hull=False).keeps(cells)
            worst = max(worst, (int((kept & np.logical_not(reached)).sum()), float(level)))
    if worst[0]:
        log.warning(
            "--max-distance does not count heights. At level %g, in about %.3g%% of the cells that it keeps, the "
            "readings within that distance all stop over %.3g short of the level, so the values there are a guess.",
            worst[1],
            100 * worst[0] / kept.sum(),
            margin,
        )
    return worst[0] > 0


def _some_centres(axis: Axis) -> Floats:
    return axis.start + axis.step * (np.arange(0, axis.count, math.ceil(axis.count / _SAMPLED_CELLS)) + 0.5)
