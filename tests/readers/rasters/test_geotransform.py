import netCDF4
import numpy as np
import pyproj

from tests.support import cells, run, table


def test_a_netcdf_raster_that_only_gdals_attribute_places():
    heights = 100 + np.arange(12.0).reshape(3, 4)
    with netCDF4.Dataset("lid.nc", "w") as file:
        file.createDimension("y", 3), file.createDimension("x", 4)
        file.createVariable("lid", "f4", ("y", "x")).grid_mapping = "crs"
        file["lid"][:] = heights
        file.createVariable("crs", "i4").setncatts(
            {"spatial_ref": pyproj.CRS(32632).to_wkt(), "GeoTransform": "0 10 0 30 0 -10"}
        )
    x, y = (part.ravel() for part in np.meshgrid([5, 15, 25, 35], [25, 15, 5]))
    run(
        "interpolate",
        table(x=x, y=y, v=x + 900),
        "--src-crs EPSG:32632 --upper lid.nc --like lid.nc --out-of-bounds clip -o out.tif",
    )
    np.testing.assert_array_equal(cells("out.tif"), heights)
