"""NetCDF files that hold exactly the numbers and attributes that a test gives."""

from pathlib import Path

import netCDF4
import numpy as np

LON, LAT = np.array([7.0, 8, 9, 7.5]), np.array([46.0, 48, 47, 47.5])
PLACES = {"lon": ("s", LON, {"units": "degrees_east"}), "lat": ("s", LAT, {"units": "degrees_north"})}


def write(path="in.nc", file_format="NETCDF4", /, **variables):
    """Each variable is its dimensions, its stored values and its attributes."""
    with netCDF4.Dataset(path, "w", format=file_format) as dataset:
        for name, (dimensions, values, attributes) in variables.items():
            values, attributes = np.asarray(values), dict(attributes)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            fill = attributes.pop("_FillValue", None)
            variable = dataset.createVariable(name, values.dtype, dimensions.split(), fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable[...] = values
            variable.setncatts(attributes)
    return Path(path)


def mapping(**attributes):
    return "", np.int32(0), attributes
