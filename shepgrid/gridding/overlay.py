"""A raster seen from the coordinates of something else."""

import logging
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.paths import FilePath
from shepgrid.points import Points
from shepgrid.projection.crs import crs_label, is_geographic
from shepgrid.projection.locations import Locations
from shepgrid.readers.rasters.raster import Raster

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)


def check_crs(crs: "CRS | None", name: str, points: Points) -> None:
    """Make sure that it is clear how a file's coordinates relate to the points'."""
    if crs is None and points.crs is not None:
        raise ShepgridError(
            f"{name} has no CRS. "
            f"Give it one, as with `gdal_edit.py -a_srs {crs_label(points.crs)}` or `ogr2ogr -a_srs`; "
            "or if it is in the points' coordinates, give --src-crs none."
        )
    if points.crs is None and crs is not None:
        if is_geographic(crs) and (np.abs(points.coordinates[:, :2]) > (360, 90)).any():
            raise ShepgridError(f"{name} is in lon/lat, but {points.source} has no CRS. Name it with --src-crs.")
        log.warning("%s has no CRS; taking it to be that of %s, %s.", points.source, name, crs_label(crs))


class Overlay:
    def __init__(self, given: FilePath, flag: str, points: Points) -> None:
        self.raster = Raster(given, flag).with_one_band()
        self.name = self.raster.name
        if points.dims == 1:
            raise ShepgridError(f"{self.name}: a raster needs a map, but {points.source} is a 1D curve.")
        check_crs(self.raster.crs, self.name, points)

    def at(self, locations: Locations, nearest: bool = False) -> Floats:
        return self.raster.sample(*locations.in_crs(self.raster.crs), nearest)

    def at_stations(self, points: Points) -> Floats:
        values = self.at(Locations.of(points.coordinates, points.crs))
        if np.isnan(values).all():
            raise ShepgridError(
                f"{self.name} has no value at any station of {points.source}: they do not overlap. "
                "Check its CRS, and --src-crs."
            )
        return values
