"""One band of a stack, GRIB, ODIM and ESRI's text."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import Proj

from shepgrid.errors import ShepgridError
from shepgrid.options import PlotOptions
from shepgrid.readers.rasters.raster import Raster
from tests.support import raster, read_picture

CELLS = np.arange(12.0).reshape(3, 4)
POLAR = "+proj=stere +lat_0=90 +lon_0=10 +lat_ts=60 +ellps=WGS84"
WEST, NORTH = 20_000.0, -4_200_000.0


def whole(given):
    return Raster(given, "--covariate").with_one_band().read(1, [(0, 3), (0, 4)])


def test_a_band_by_its_number_or_description():
    profile = {"width": 4, "height": 3, "count": 3, "dtype": "float64", "transform": rasterio.Affine(1, 0, 0, 0, -1, 3)}
    with rasterio.open("stack.tif", "w", **profile) as stack:
        stack.write(np.stack([CELLS, CELLS + 20, CELLS + 40]))
        stack.descriptions = "clay", "silt", "sand"
    assert (whole("stack.tif:2") == CELLS + 20).all()
    assert (whole("stack.tif:sand") == CELLS + 40).all()
    assert read_picture("stack.tif:2", PlotOptions()).values.min() == 20
    for part in ("", ":0", ":4"):
        with pytest.raises(ShepgridError, match="has 3 bands"):
            whole(f"stack.tif{part}")


def test_esri_text_keeps_its_digits():
    Path("a.asc").write_text("ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0.7 1234567.891\n")
    assert Raster("a.asc", "").read(1, [(0, 1), (0, 2)]).tolist() == [[0.7, 1234567.891]]


def message(values, hour, category=0, number=0):
    """Of temperature in kelvins, unless another parameter is given."""
    options = {"DISCIPLINE": 0, "IDS": f"REF_TIME=2021-03-04T{hour:02}:00:00Z", "INPUT_UNIT": "K", "PDS_PDTN": 0}
    options["PDS_TEMPLATE_ASSEMBLED_VALUES"] = f"{category} {number} 2 0 96 0 0 1 0 103 0 2 255 0 0"
    rasterio.shutil.copy(raster("one.tif", values, 5, 50, crs="EPSG:4326"), "one.grb2", driver="GRIB", **options)
    return Path("one.grb2").read_bytes()


def test_grib_by_element_with_its_times_and_units():
    Path("run.grb2").write_bytes(message(CELLS + 273.15, 6) + message(CELLS, 6, 1, 1) + message(CELLS + 283.15, 12))
    Path("run.grb2.idx").write_text("1:0:d=2021030406:WRONG:surface:anl:\n")
    with pytest.raises(ShepgridError, match="TMP, RH"):
        Raster("run.grb2", "")
    found = Raster("run.grb2:tmp", "")
    assert (found.units, list(found.stamps().labels)) == ("degC", ["2021-03-04T06:00:00", "2021-03-04T12:00:00"])
    np.testing.assert_allclose(found.read(2, [(0, 3), (0, 4)]), CELLS + 10, atol=1e-3)
    assert Raster("run.grb2:2", "").sample(np.array([6.5]), np.array([48.5])) == pytest.approx(5)


def test_grib_that_is_cut_short_or_too_large(monkeypatch):
    Path("cut.grb2").write_bytes(message(CELLS, 0)[:60])
    with pytest.raises(ShepgridError, match=r"It is GRIB.*cdo"):
        whole("cut.grb2")
    monkeypatch.setattr("shepgrid.readers.rasters.grib.MOST_CELLS", 11)
    with pytest.raises(ShepgridError, match="limit of 11 cells"):
        whole("one.grb2")


def odim(*quantities, **changes):
    where = {"projdef": POLAR, "xscale": 1000.0, "yscale": 2000.0}
    for corner, place in {"LL": (WEST, NORTH - 6000), "UR": (WEST + 4000, NORTH)}.items():
        where[f"{corner}_lon"], where[f"{corner}_lat"] = Proj(POLAR)(*place, inverse=True)
    with netCDF4.Dataset("radar.h5", "w") as file:
        file.createGroup("what").setncatts({"date": "20210304", "time": "061500"})
        file.createGroup("where").setncatts({key: own for key, own in (where | changes).items() if own is not None})
        file.createGroup("dataset1/what").setncatts({"gain": 0.5, "offset": 3.0, "nodata": 11.0, "undetect": 0.0})
        sides = file.createDimension("rows", 3), file.createDimension("columns", 4)
        for number, quantity in enumerate(quantities, 1):
            file.createGroup(f"dataset1/data{number}/what").quantity = quantity
            file.createVariable(f"dataset1/data{number}/data", "u1", sides)[:] = CELLS
    return "radar.h5"


@pytest.mark.parametrize(("quantity", "nothing"), [("ACRR", 0), ("DBZH", -32), ("VRADH", np.nan)])
def test_odim_is_unpacked_placed_and_dated(quantity, nothing):
    found = Raster(odim(quantity, "QIND"), "")
    np.testing.assert_array_equal(whole("radar.h5").ravel(), [nothing, *(np.arange(1, 11) / 2 + 3), np.nan])
    assert found.grid.transform == pytest.approx((1000, 0, WEST, 0, -2000, NORTH), abs=1e-3)
    assert list(found.stamps().labels) == ["2021-03-04T06:15:00"]
    assert whole("radar.h5:QIND")[0, 1] == 3.5


@pytest.mark.parametrize(
    ("quantities", "changes", "words"),
    [
        (["RATE", "DBZH"], {}, "RATE, DBZH"),
        (["DBZH"], {"nbins": 4}, "polar"),
        (["RATE"], {"xscale": 100.0}, "do not fit"),
        (["RATE"], {"projdef": None}, "lacks where/projdef"),
        (["RATE"], {"projdef": f"{POLAR} +nadgrids=other.gsb"}, "another file"),
        ([], {}, "damaged"),
    ],
)
def test_odim_that_cannot_serve(quantities, changes, words):
    with pytest.raises(ShepgridError, match=words):
        Raster(odim(*quantities, **changes), "")
