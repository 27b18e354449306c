"""--mask: polygons or a raster."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.paths import FilePath, file_and_part
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn
from shepgrid.projection.locations import Locations
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.formats.foreign import refuse_foreign

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

Mask = Callable[[Locations], Flags]
"""True where a place is kept."""

_searching = threading.Lock()  # a prepared shape builds its index as it is used


@dataclass(frozen=True)
class PolygonMask:
    shape: Any
    crs: "CRS | None"
    name: str

    def __call__(self, locations: Locations) -> Flags:
        return inside(self.shape, *locations.in_crs(self.crs), full_turn(self.crs))


def read_mask(given: FilePath, points: Points) -> Mask:
    path, layer = file_and_part(given)
    with opened(path) as file:
        if file.format == "vector":
            from shepgrid.gridding.overlays.polygons import mask_polygons

            (shape,), crs, notices = mask_polygons(file, layer, f"--mask {given}", points)
            for notice in notices:
                log.warning("%s", notice)
            return PolygonMask(shape, crs, f"--mask {given}")
        refuse_foreign(file, but_rasters=True)
        if file.path.suffix.lower() in (".csv", ".txt", ".xlsx"):
            raise ShepgridError(
                f"--mask {given} is a table. Give polygons (shapefile, GeoPackage, GeoJSON, KML) or a raster."
            )
    overlay = Overlay(given, "--mask", points)
    return lambda locations: np.nan_to_num(overlay.at(locations, nearest=True)) != 0


def inside(shape: Any, x: Floats, y: Floats, turn: float | None = None) -> Flags:
    """Whether each place is in the shape or on its edge. Longitudes match a whole `turn` apart."""
    if turn is None:
        return _covered(shape, x, y)
    west, _, east, _ = shape.bounds
    x = np.where((x >= west) & (x < west + turn), x, (x - west) % turn + west)
    is_inside = _covered(shape, x, y)
    # Polygons that cross the antimeridian may reach more than a turn from the others.
    for shift in np.arange(turn, east - west, turn):
        is_inside = is_inside | _covered(shape, x + shift, y)
    return is_inside


def _covered(shape: Any, x: Floats, y: Floats) -> Flags:
    import shapely

    with _searching:
        shapely.prepare(shape)
        if x.size and np.isfinite(corners := [x.min(), y.min(), x.max(), y.max()]).all():
            box = shapely.envelope(shapely.multipoints(np.reshape(corners, (2, 2))))
            if (is_within := shape.covers(box)) or not shape.intersects(box):
                return np.full(np.broadcast_shapes(x.shape, y.shape), is_within)
        return shapely.intersects_xy(shape, x, y)
