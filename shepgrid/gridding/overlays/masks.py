"""--mask: polygons or a raster."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError
from shepgrid.gridding.overlays.overlay import Overlay, check_crs
from shepgrid.paths import FilePath, file_and_part
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn
from shepgrid.projection.locations import Locations
from shepgrid.readers.formats.detection import opened

Mask = Callable[[Locations], Flags]
"""True where a place is kept."""

_searching = threading.Lock()  # a prepared shape builds its index as it is used


def read_mask(given: FilePath, points: Points) -> Mask:
    path, layer = file_and_part(given)
    with opened(path) as file:
        if file.format == "vector":
            from shepgrid.readers.formats.polygons import read_polygons

            shape, crs = read_polygons(file, layer)
            check_crs(crs, f"--mask {given}", points)
            turn = full_turn(crs)
            return lambda locations: inside(shape, *locations.in_crs(crs), turn)
        if file.path.suffix.lower() in (".csv", ".txt", ".xlsx"):
            raise ShepgridError(
                f"--mask {given} is a table. Give polygons (shapefile, GeoPackage, GeoJSON, KML) or a raster."
            )
    overlay = Overlay(given, "--mask", points)
    return lambda locations: np.nan_to_num(overlay.at(locations, nearest=True)) != 0


def inside(shape: Any, x: Floats, y: Floats, turn: float | None = None) -> Flags:
    """Whether each place is in the shape or on its edge. Longitudes match a whole `turn` apart."""
    import shapely

    if turn is not None:
        west = shape.bounds[0]
        x = np.where((x >= west) & (x < west + turn), x, (x - west) % turn + west)
    with _searching:
        shapely.prepare(shape)
        if x.size and np.isfinite(corners := [x.min(), y.min(), x.max(), y.max()]).all():
            box = shapely.envelope(shapely.multipoints(np.reshape(corners, (2, 2))))
            if (is_within := shape.covers(box)) or not shape.intersects(box):
                return np.full(np.broadcast_shapes(x.shape, y.shape), is_within)
        return shapely.intersects_xy(shape, x, y)
