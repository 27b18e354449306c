"""Heights from a DEM."""

import logging
from dataclasses import replace

import numpy as np

from shepgrid.errors import counted
from shepgrid.gridding.overlay import Overlay
from shepgrid.points import Points, Quantity

log = logging.getLogger(__name__)


def with_heights(points: Points, dem: Overlay) -> Points:
    """The points in 3D, with the DEM's height wherever they have none of their own."""
    ground = dem.at_stations(points)
    own = points.coordinates[:, 2] if points.dims == 3 else np.full(len(points), np.nan)
    heights, borrowed = np.where(np.isnan(own), ground, own), np.isnan(own) & ~np.isnan(ground)
    if borrowed.any():
        log.info("Took the heights of %s from %s.", counted(borrowed.sum(), "point"), dem.name)
    both = ~np.isnan(own + ground)
    if both.any() and (gap := np.median(np.abs(own - ground)[both])) > np.median(np.abs(ground[both])) / 2 + 30:
        log.warning("The stations' heights are typically %.0f from those of %s. Are the units the same?", gap, dem.name)
    axes = (*points.axes, Quantity("z"))[:3]
    points = replace(points, coordinates=np.column_stack([points.coordinates[:, :2], heights]), axes=axes)
    if (lacking := np.isnan(heights)).any():
        where = points.name_rows(lacking)
        log.warning(
            "Skipped %s with no height, outside %s or on its voids (%s).",
            counted(lacking.sum(), "point"),
            dem.name,
            where,
        )
    return points.take(~lacking)
