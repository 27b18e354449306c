"""What a file says of its numbers' sign and unit."""

import netCDF4
import numpy as np
import pytest

from shepgrid.errors import ShepgridError
from shepgrid.readers.cells.units import size_in
from shepgrid.readers.formats.netcdf.values import decoded
from tests.readers.formats.test_lidar import cloud, points


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"valid_range": np.int16([0, 255])}, [10, 200, 255]),
        ({"valid_min": np.int16(0), "valid_max": np.int16(250)}, [10, 200, np.nan]),
        ({"valid_range": np.int16([-100, 200])}, [10, -56, -1]),
        ({"valid_range": np.int8([0, 100])}, [10, np.nan, np.nan]),
    ],
)
def test_a_byte_is_unsigned_if_its_valid_range_says_so(attributes, expected):
    with netCDF4.Dataset("bytes.nc", "w", format="NETCDF3_CLASSIC") as file:
        variable = file.createVariable("v", "i1", [file.createDimension("station", 3).name])
        variable[:] = [10, -56, -1]
        variable.setncatts(attributes)
        np.testing.assert_array_equal(decoded(variable), expected)


@pytest.mark.parametrize(("code", "metres"), [(1033, 0.01), (9014, 1.8288), (9005, 0.3047972654)])
def test_a_cloud_s_heights_in_any_unit(code, metres):
    units = points(cloud(keys={3072: 32613, 4099: code})).quantity.units
    assert size_in(units, "m") == pytest.approx(metres, rel=1e-9)


def test_a_cloud_s_units_are_never_ignored(caplog):
    assert points(cloud(keys={3072: 32613, 4099: 32767})).quantity.units is None
    assert "code 32767" in caplog.text
    with pytest.raises(ShepgridError, match="--src-crs"):
        points(cloud(keys={3072: 32613, 3076: 9098}))
