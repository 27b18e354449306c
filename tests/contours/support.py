"""Small grids, and their contours read back with GDAL."""

import numpy as np
import pyogrio
import shapely

from tests.support import raster, run

UTM = "EPSG:32613"
X, Y = np.meshgrid(np.arange(40) + 0.5, 39.5 - np.arange(40))


def grid(values, name="v.tif", crs=UTM):
    return raster(name, values, north=40, crs=crs)


def lines_of(path):
    """Each line after its level, in a fixed order."""
    meta, _, geometry, fields = pyogrio.raw.read(path)
    lines = shapely.from_wkb(geometry)
    if str(path).endswith(".dxf"):
        levels = [np.unique(shapely.get_coordinates(line, include_z=True)[:, 2]).item() for line in lines]
    else:
        levels = fields[list(meta["fields"]).index("level")].tolist() if len(lines) else []
    return sorted(zip(levels, shapely.force_2d(lines), strict=True), key=lambda each: (each[0], each[1].bounds))


def contours(*parts, output="out.gpkg"):
    run("contour", *parts, "-o", output)
    return lines_of(output)
