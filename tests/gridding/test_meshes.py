"""Model grids with only 2D lon and lat."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from distributed import LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import shepgrid
from tests.cf_checker import cf_faults
from tests.support import SAMPLES, STATIONS, error, estimates, info, other_program, run, table, vector_file

ROW, COLUMN = np.mgrid[:1:9j, :1:300j]  # wider than a tile
LON, LAT = -108 + 4 * COLUMN + ROW**2, 37.5 + 2.5 * ROW + 0.5 * COLUMN**2
DIMENSIONS = "south_north", "west_east"


def model(lon=LON, lat=LAT, dimensions=DIMENSIONS, **others):
    own = {"XLONG": (dimensions, lon, {"units": "degree_east"}), "XLAT": (dimensions, lat, {"units": "degree_north"})}
    xr.Dataset(own | {"hgt": (dimensions, 0 * lon, {"coordinates": "XLONG XLAT"})} | others).to_netcdf("model.nc")
    return "model.nc"


def at_cells(*parts):
    return estimates(*parts, "--at", table("at.csv", lon=LON.ravel(), lat=LAT.ravel())).reshape(-1, *LON.shape)


@pytest.mark.parametrize("command", ["interpolate --dtype float64 --like", "sample --at"])
def test_the_values_are_those_at_the_cells(command):
    report = json.loads(run(command, model(), STATIONS, "--positive -o out.nc --json").stdout)
    rain = xr.load_dataset("out.nc")["rain_mm"]
    assert (rain.dims, report["size"]) == (DIMENSIONS, [300, 9])
    assert_array_equal([rain["lon"], rain["lat"]], [LON, LAT])
    assert_allclose(rain, at_cells(STATIONS, "--positive")[0], atol=1e-6)
    assert cf_faults("out.nc") == []
    run("interpolate", STATIONS, "--positive --like out.nc -o again.nc")
    assert_allclose(xr.load_dataset("again.nc")["rain_mm"], rain, atol=1e-4)
    assert "curvilinear" in other_program("cdo sinfo out.nc")


def test_a_masked_series_is_the_same_in_python_and_on_a_cluster():
    vector_file("area.gpkg", [shapely.box(-107, 38, -104, 40)], "EPSG:4326", n=[1])
    source = SAMPLES / "monthly_rain_1989.csv"
    flags = "--method shepard --mask area.gpkg --max-distance 40km --date 1989-01/1989-02"
    expected = at_cells(source, flags)
    assert 0.1 < np.isnan(expected).mean() < 0.9
    with LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        run("interpolate", source, flags, "--like", model(), "-o out.nc --scheduler", cluster.scheduler_address)
    (stored,) = xr.load_dataset("out.nc").data_vars.values()
    assert_allclose(stored, expected, atol=1e-4)
    options = {"method": "shepard", "mask": "area.gpkg", "max_distance": "40km", "date": "1989-01/1989-02"}
    xr.testing.assert_equal(shepgrid.interpolate(source, like="model.nc", **options), stored)


def test_rasters_are_read_at_the_cells():
    for parts in (
        (STATIONS, "--method shepard --out-of-bounds drop --lower 0 --upper", SAMPLES / "elevation.tif"),
        (SAMPLES / "temperature.csv", "--method mqs --dem", SAMPLES / "elevation.tif"),
    ):
        run("sample", *parts, "-o out.nc --at", model())
        (stored,) = xr.load_dataset("out.nc").data_vars.values()
        assert_allclose(stored, at_cells(*parts)[0], atol=1e-6)


def test_projected_points_and_cells_without_a_place():
    lon, lat = pd.read_csv(STATIONS)[["lon", "lat"]].to_numpy().T
    x, y = pyproj.Proj("EPSG:32613")(lon, lat)
    holed = np.where((ROW == 0) & (COLUMN < 0.5), np.nan, LON)
    common = "interpolate", table(x=x, y=y, v=y), "-o out.nc --like", model(holed)
    assert "--src-crs" in error(*common)
    run(*common, "--src-crs EPSG:32613")
    expected = np.where(np.isnan(holed), np.nan, pyproj.Proj("EPSG:32613")(LON, LAT)[1])
    assert_allclose(xr.load_dataset("out.nc")["v"], expected, rtol=1e-4)


def test_staggered_grids_and_grids_that_repeat_in_time():
    edges = {
        "XLONG_U": (("Time", "south_north", "stag"), [LON[:, 1:]] * 2, {"units": "degree_east"}),
        "XLAT_U": (("Time", "south_north", "stag"), [LAT[:, 1:]] * 2, {"units": "degree_north"}),
    }
    path = model(np.array([LON] * 2), np.array([LAT] * 2), ("Time", *DIMENSIONS), **edges)
    common = "interpolate", STATIONS, "--method shepard -o out.nc --like"
    run(*common, f"{path}:XLONG_U")
    assert_array_equal(xr.load_dataset("out.nc")["lon"], LON[:, 1:])
    run(*common, f"{path}:hgt")
    assert_array_equal(xr.load_dataset("out.nc")["lon"], LON)
    moving = model(np.array([LON, LON + 1]), np.array([LAT] * 2), ("Time", *DIMENSIONS))
    assert "moves along Time" in error(*common, moving)


def test_what_cannot_hold_such_cells_is_refused():
    common = STATIONS, "--method shepard"
    assert "in .nc" in error("interpolate", *common, "-o out.tif --like", model(), code=2)
    assert "--plot" in error("interpolate", *common, "-o out.nc --plot out.png --like model.nc", code=2)
    assert "name a .nc with -o" in error("sample", *common, "-o out.csv --at model.nc")
    assert "no model grid" in error("sample", *common, "-o out.nc --at", STATIONS, code=2)
    assert "-999 in XLAT" in error("sample", *common, "-o out.nc --at", model(lat=np.where(ROW, LAT, -999)))


def test_a_grid_elsewhere_does_not_pass_in_silence():
    common = "interpolate", STATIONS, "--method shepard -o out.nc --like"
    assert "far from every station" in run(*common, model(-LON)).stderr
    assert "far from" not in run(*common, model(LON + 360)).stderr


def test_info_and_plot_know_the_cells_coordinates_from_fields():
    assert info(STATIONS, "--like", model())["grid"]["size"] == [300, 9]
    assert "only 2D coordinates" in error("plot model.nc -o out.png")
    run("interpolate", STATIONS, "--method shepard --size 5 5 --dst-crs EPSG:3857 -o out.nc")
    assert "1 band" in error("plot out.nc --band 2 -o out.png")
