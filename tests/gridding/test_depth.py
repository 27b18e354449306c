"""Depth is down."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.support import cells, centres, error, estimates, info, raster, run, table

FIT = "--method mqs"  # which is exact for a temperature that falls evenly with depth


def water_depth(x):
    return 20 + 0.02 * x


def temperature(depth):
    return 18 - 0.05 * depth


def casts(name="depth_m", sign=1):
    x, y = np.random.default_rng(0).uniform(-200, 10_200, (2, 60)).clip(60, 9940).repeat(6, axis=1)
    depth = water_depth(x) * np.tile(np.linspace(0.05, 0.95, 6), 60)
    return table(**{"x": x, "y": y, name: sign * depth, "temp": temperature(depth)})


def bed(sign=-1):
    x = np.tile(np.arange(250, 10_000, 500.0), (20, 1))
    return raster("bed.tif", sign * water_depth(x), north=10_000, step=(500, 500))


@pytest.mark.parametrize(
    ("column", "sign", "raster_sign", "flags", "notice"),
    [
        ("depth_m", 1, -1, "", "counts down"),
        ("depth_m", 1, -1, "--z depth_m", "counts down"),
        ("depth_m", -1, -1, "", "z = depth_m"),
        ("elev", -1, -1, "", "z = elev"),
        ("depth_m", 1, 1, "--z depth_m", "taken to hold depths"),
    ],
)
def test_casts_give_the_temperature_at_the_bed(column, sign, raster_sign, flags, notice):
    assert notice in run("interpolate", casts(column, sign), FIT, flags, "-o t.tif --dem", bed(raster_sign)).stderr
    assert_allclose(cells("t.tif"), temperature(water_depth(centres("t.tif")[0])), atol=1e-3)


def test_a_target_has_its_own_depth_or_the_beds():
    at = table("at.csv", x=[5000, 5000], y=[5000, 5000], depth_m=[40, None])
    assert_allclose(estimates(casts(), FIT, "--dem", bed(), "--at", at), temperature(np.array([40, 120])), atol=1e-3)
    at = table("at.csv", x=[5000], y=[5000], depth_m=[-40])
    assert "without the minus sign" in error("sample", casts(), FIT, "--z depth_m --at", at)


def test_land_beside_the_sea_has_no_bottom_water():
    heights = cells(bed())
    heights[0, 0] = 30
    run("interpolate", casts(), FIT, "-o t.tif --dem", raster("bed.tif", heights, north=10_000, step=(500, 500)))
    assert np.argwhere(np.isnan(cells("t.tif"))).tolist() == [[0, 0]]


def test_soil_depths_are_not_mixed_with_the_heights_of_land():
    land = raster("land.tif", np.full((20, 20), 3000.0), north=10_000, step=(500, 500))
    assert "give --levels in place" in error("interpolate", casts(), FIT, "--z depth_m -o t.tif --dem", land)
    assert "as land is" in error("interpolate", casts("depth_cm"), FIT, "--z depth_cm -o t.tif --dem", bed(1))


def test_on_land_a_depth_may_be_a_wells_or_the_value():
    x, y, depth = np.random.default_rng(0).uniform(100, 9900, (3, 30))
    common = FIT, "-o t.tif --dem"
    assert "'depth' is not used" in run("interpolate", table(x=x, y=y, depth=depth, v=x), *common, bed(1)).stderr
    for sign in (1, -1):
        said = run("interpolate", table(x=x, y=y, depth=depth), *common, bed(sign)).stderr
        assert "value = depth" in said
        assert "not used" not in said


def test_a_z_that_seems_to_count_down_is_told_of():
    assert "rename it depth" in run("interpolate", casts("z"), "--method shepard -o t.tif --dem", bed()).stderr


def test_levels_of_the_wrong_sign_are_refused_and_the_advice_works():
    common = "interpolate", casts(), FIT, "--size 4 4 -o t.nc"
    assert error(*common, "--levels=-10,-50,-100").endswith("as 10,50,100.")
    assert "outside" not in run(*common, "--levels 10,50,100").stderr
    volume = xr.load_dataset("t.nc")
    assert volume["z"].positive == "down"
    assert_allclose(volume["temp"][:, 2, 2], temperature(volume["z"]), atol=1e-3)
    assert "far outside what was sampled (400)" in run(*common, "--levels 10,400").stderr


def test_depths_that_are_written_negative_count_up():
    common = "interpolate", casts(sign=-1), FIT, "--size 4 4 -o t.nc"
    assert "negate them" in run(*common, "--levels 10,20").stderr
    run(*common, "--levels=-10,-50")
    assert xr.load_dataset("t.nc")["z"].positive == "up"


@pytest.mark.parametrize(("name", "direction"), [("level (hPa)", "down"), ("pressure", "down"), ("elev", "up")])
def test_pressure_counts_down(name, direction):
    run("interpolate", casts(name), FIT, "--size 4 4 -o t.nc --levels 85,60 --z", Path(name))
    assert xr.load_dataset("t.nc")["z"].positive == direction


@pytest.mark.parametrize(("column", "sign"), [("depth_m", 1), ("elev", -1)])
def test_a_raster_that_says_it_counts_down_is_believed(column, sign):
    along = np.arange(250, 10_000, 500.0)
    depths = ("y", "x"), np.tile(water_depth(along), (20, 1)), {"positive": "down"}
    xr.Dataset({"h": depths}, {"x": along, "y": along}).to_netcdf("bed.nc")
    run("interpolate", casts(column, sign), FIT, "--dem bed.nc -o t.tif")
    assert_allclose(cells("t.tif"), temperature(water_depth(centres("t.tif")[0])), atol=1e-3)
    assert info("points.csv --dem bed.nc")["columns"]["z"] == column
