"""GeoTIFF and NetCDF rasters."""

import warnings
from pathlib import Path
from typing import Any

from shepgrid.errors import ShepgridError
from shepgrid.grid import Axis, Grid
from shepgrid.options import FilePath
from shepgrid.projection.crs import parse_crs

# Only formats that hold their own cells: a VRT or a WMS description could send GDAL to the network.
_DRIVERS = ["GTiff", "netCDF", "AAIGrid", "HFA", "GSBG", "GS7BG", "GSAG", "SAGA", "EHdr", "SRTMHGT"]


def read_grid(path: FilePath, flag: str) -> Grid:
    """The raster's cells, north-up."""
    with _open(path, flag) as dataset:
        step_x, skew_x, west, skew_y, step_y, start_y = dataset.transform[:6]
        if skew_x or skew_y or step_x <= 0 or dataset.transform.is_identity:
            raise ShepgridError(f"{flag} {path} is rotated or not georeferenced. Make it north-up with gdalwarp.")
        north = max(start_y, start_y + step_y * dataset.height)
        crs = parse_crs(dataset.crs.to_wkt(), str(path)) if dataset.crs else None
        return Grid(Axis(west, step_x, dataset.width), Axis(north, -abs(step_y), dataset.height), crs)


def _open(path: FilePath, flag: str) -> Any:
    import rasterio

    if not Path(path).is_file():
        raise ShepgridError(f"{flag} {path}: no such file. Check the path.")
    try:
        with rasterio.Env(), warnings.catch_warnings(action="ignore"):
            return rasterio.io.DatasetReader(str(Path(path).resolve()), driver=_DRIVERS)
    except rasterio.errors.RasterioError:
        raise ShepgridError(f"{flag} {path} cannot be read as a raster. Give a GeoTIFF or a gridded NetCDF.") from None
