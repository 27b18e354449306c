"""How each format holds members."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import shepgrid
from shepgrid.writers import netcdf
from tests.cf_checker import cf_faults
from tests.support import cells, error, other_program, peak_megabytes, run, table

GRID = "--src-crs EPSG:4326 --extent 10 50 11 51 --size 6 5"
KEYWORDS = {"src_crs": "EPSG:4326", "extent": (10, 50, 11, 51), "size": (6, 5)}


def gauges(steps=1, count=20):
    random = np.random.default_rng(0)
    x, y, z = random.random((3, count))
    days = [
        pd.DataFrame({"x": 10 + x, "y": 50 + y, "elev_m": 100 * z, "time": f"2020-01-0{day + 1}"}).assign(
            rain=5 * x + day + random.random(count), snow=20 + y + random.random(count)
        )
        for day in range(steps)
    ]
    pd.concat(days).drop(columns=["time"] * (steps == 1)).to_csv("points.csv", index=False)


@pytest.mark.parametrize(
    ("steps", "flags", "dims"),
    [
        (1, "--value rain --std", ("realization", "lat", "lon")),
        pytest.param(
            2,
            "--value rain --value snow --z elev_m --levels 10,50 --percentile 95",
            ("time", "realization", "z", "lat", "lon"),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_netcdf_has_the_geotiffs_bands_along_realization(steps, flags, dims):
    gauges(steps)
    for name in ("out.nc", "out.tif"):
        run("interpolate points.csv --x x --y y --units mm --members 3 --seed 7", GRID, flags, "-o", name)
    assert cf_faults("out.nc") == []
    stored = xr.load_dataset("out.nc")
    assert stored["rain_members"].dims == dims
    assert stored["realization"].values.tolist() == [1, 2, 3]
    assert stored["realization"].standard_name == "realization"
    assert next(name for name in stored.data_vars if name != "crs") == "rain"
    assert_array_equal(
        stored["rain_members"].actual_range, [stored["rain_members"].min(), stored["rain_members"].max()]
    )
    with rasterio.open("out.tif") as raster:
        for attributes in (stored.attrs, raster.tags()):
            assert json.loads(attributes["shepgrid_parameters"])["seed"] == 7
        for band in raster.indexes:
            tags = raster.tags(band)
            name, _, number = tags["variable"].partition("_member_")
            field = stored[f"{name}_members"].sel(realization=int(number)) if number else stored[name]
            assert not number or (tags["statistic"], tags["statistic_of"]) == (f"member_{number}", name)
            field = field.sel(time=tags["time"], z=float(tags["z"])) if steps > 1 else field
            assert_array_equal(raster.read(band), field)


@pytest.mark.parametrize("steps", [pytest.param(1, marks=pytest.mark.slow), 2])
def test_other_programs_open_members(steps, monkeypatch):
    gauges(steps)
    stored = shepgrid.interpolate("points.csv", value="rain", members=3, **KEYWORDS).reset_coords()
    monkeypatch.setattr(netcdf, "_LEAST_FOR_THREADS", 0)
    run("interpolate points.csv --value rain --members 3 -o out.nc", GRID)
    for name in ("rain", "rain_members"):
        assert_array_equal(xr.load_dataset("out.nc")[name], stored[name])
    assert 'SUBDATASET_1_NAME=NETCDF:"out.nc":rain\n' in other_program("gdalinfo out.nc")
    assert_array_equal(cells('NETCDF:"out.nc":rain_members', 2), stored["rain_members"].values.reshape(-1, 5, 6)[1])
    means = other_program("cdo -s outputf,%.6f -fldmax -selname,rain_members out.nc").split()
    assert_allclose(np.array(means, float), stored["rain_members"].max(["lat", "lon"]).values.ravel(), atol=1e-5)


@pytest.mark.slow
def test_members_of_a_curve_and_of_a_mesh():
    x = np.arange(15.0)
    table("curve.csv", x=x, rain=np.random.default_rng(0).random(15))
    for name in ("out.nc", "out.csv"):
        run("interpolate curve.csv --size 9 --members 2 --units mm -o", name)
    columns = pd.read_csv("out.csv")[["rain_member_1", "rain_member_2"]]
    assert_allclose(columns.T, xr.load_dataset("out.nc")["rain_members"], atol=1e-6)

    gauges()
    lon, lat = np.meshgrid([10.2, 10.5, 10.7], [50.3, 50.6])
    lon = lon + 0.1 * (lat - 50)
    places = {"lon": (("j", "i"), lon, {"units": "degrees_east"}), "lat": (("j", "i"), lat, {"units": "degrees_north"})}
    xr.Dataset({"land": (("j", "i"), 0 * lon)}, places).to_netcdf("model.nc")
    run("interpolate points.csv --value rain --src-crs EPSG:4326 --units mm --members 2 --like model.nc -o mesh.nc")
    assert cf_faults("mesh.nc") == []
    at = pd.DataFrame({"x": lon.ravel(), "y": lat.ravel()})
    sampled = shepgrid.sample("points.csv", at, value="rain", src_crs="EPSG:4326", members=2)
    assert_allclose(xr.load_dataset("mesh.nc")["rain_members"][1].values.ravel(), sampled["member_2"], atol=1e-3)


def test_python_gives_the_members_with_the_rest_beside_them():
    gauges()
    run("interpolate points.csv --value rain --members 2 --percentile 95 -o out.nc", GRID)
    stored = xr.load_dataset("out.nc")
    members = shepgrid.interpolate("points.csv", value="rain", members=2, percentile=95, **KEYWORDS)
    assert (members.name, members.dims) == ("rain_members", ("realization", "lat", "lon"))
    assert_array_equal(members.sel(realization=2), stored["rain_members"][1])
    for name in ("rain", "rain_p95"):
        assert_array_equal(members[name], stored[name])
    members.to_netcdf("again.nc")
    both = shepgrid.interpolate("points.csv", value=["rain", "snow"], members=2, **KEYWORDS)
    assert_array_equal(both.sel(variable="rain_members"), members)
    assert both["snow"].min() > 19


def test_a_frame_takes_hundreds_of_members_quietly():
    gauges()
    with warnings.catch_warnings(action="error", category=pd.errors.PerformanceWarning):
        found = shepgrid.sample("points.csv", pd.DataFrame({"x": [10.5], "y": [50.5]}), value="rain", members=220)
    assert list(found)[2:] == ["estimate", *(f"member_{number}" for number in range(1, 221))]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--members 2 -o out.asc", "or drop --members."),
        ("--members 2 --method shepard -o out.tif", "does not take --members"),
        ("--members 0 -o out.tif", "1 or more"),
        ("--members 1001 -o out.tif", "limit of 1,000"),
        ("--members 1000 --size 20000 20000 -o out.nc", "fewer --members"),
        ("--seed 3 --std -o out.tif", "--seed changes nothing without --members"),
    ],
)
def test_refusals(flags, words):
    gauges()
    assert words in error("interpolate points.csv --value rain", flags, code=2)


def test_too_few_stations_and_a_name_that_is_taken():
    for steps in (1, 3):
        gauges(steps, count=4)
        assert "Only 4 stations" in error("interpolate points.csv --value rain --members 2 -o out.nc")
    gauges()
    pd.read_csv("points.csv").rename(columns={"snow": "rain_members"}).to_csv("points.csv", index=False)
    assert "'rain_members'" in error(
        "interpolate points.csv --value rain --value rain_members --members 2 -o out.nc", code=2
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.nc", "out.tif"])
def test_memory_is_flat_in_members(name):
    gauges()
    flags = f"interpolate points.csv --value rain --size 400 400 --threads 2 --co COMPRESS=NONE -o {name} --members"
    assert peak_megabytes(flags, "400") < peak_megabytes(flags, "30") + 80  # the members alone are 256 MB
