"""Where the cells are, in every format."""

import json

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from shepgrid.gridding.grid_choice import choose_grid
from shepgrid.options import GridOptions
from shepgrid.points import Dataset, Points
from tests.support import STATIONS, cells, centres, error, info, lattice, mesh, other_program, raster, run, table

X, Y, PLANE = lattice()


@pytest.mark.parametrize("grid", ["--extent 0 0 4 4 --res 1", "--extent 0 0 4 4 --size 4 4", "--like template.tif"])
@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_north_up_with_values_at_centres(grid, suffix):
    raster("template.tif", np.zeros((4, 4)))
    run("interpolate", table(x=X, y=Y, v=PLANE), grid, f"-o out.{suffix}")
    np.testing.assert_allclose(cells(f"out.{suffix}")[0], [35.5, 36.5, 37.5, 38.5], rtol=1e-6)
    with rasterio.open(f"out.{suffix}") as dataset:
        assert dataset.transform[:6] == (1, 0, 0, 0, -1, 4)
    if suffix == "nc":
        assert xr.load_dataset("out.nc").x.values.tolist() == [0.5, 1.5, 2.5, 3.5]


def test_like_copies_an_awkward_transform_and_its_crs_exactly():
    raster("template.tif", np.zeros((7, 9)), 400_123.456, 4_400_000.1, (1000 / 3, 777.7), "EPSG:32613")
    run("interpolate", STATIONS, "--like template.tif -o out.tif")
    with rasterio.open("template.tif") as template, rasterio.open("out.tif") as out:
        assert (out.transform, out.shape, out.crs) == (template.transform, template.shape, template.crs)


@pytest.mark.parametrize(
    ("extent", "shape"), [("-41.5 -21.2 -40 -19.3", (38, 30)), ("-41.5 -21.21 -39.99 -19.3", (39, 31))]
)
def test_the_cell_size_is_exact_and_the_extent_grows(extent, shape):
    lon, lat = np.random.default_rng(0).uniform([-41.5, -21.2], [-40, -19.3], (8, 2)).T
    run("interpolate", table(lon=lon, lat=lat, rain=np.arange(8)), f"--extent {extent} --res 0.05 -o out.tif")
    with rasterio.open("out.tif") as dataset:
        assert (dataset.shape, dataset.res) == (shape, (0.05, 0.05))


def test_an_unknown_suffix_is_refused_before_the_input_is_read():
    message = error("interpolate nowhere.csv -o out.foo", code=2)
    assert ".tif" in message
    assert ".nc" in message


def test_a_bare_res_of_1000_on_lon_lat_is_refused():
    assert "is in degrees" in error("interpolate", STATIONS, "--res 1000 -o out.tif", code=2)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32613", "EPSG:2232"])
def test_res_with_a_unit_is_that_far_on_the_ground(crs):
    run("interpolate", STATIONS, f"--res 5km --dst-crs {crs} -o out.tif")
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*centres("out.tif"))
    row, column = lon.shape[0] // 2, lon.shape[1] // 2
    for other in ((row + 1, column), (row, column + 1)):
        distance = pyproj.Geod(ellps="WGS84").inv(lon[row, column], lat[row, column], lon[other], lat[other])[2]
        assert distance == pytest.approx(5000, rel=0.005)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32613", "EPSG:2232", "EPSG:4269"])
def test_gdal_places_the_netcdf_where_it_places_the_geotiff(crs):
    for suffix in ("tif", "nc"):
        run("interpolate", STATIONS, f"--dst-crs {crs} --size 30 20 -o out.{suffix}")
    tif, nc = (json.loads(other_program(f"gdalinfo -json out.{suffix}")) for suffix in ("tif", "nc"))
    np.testing.assert_allclose(nc["geoTransform"], tif["geoTransform"], rtol=1e-12)
    for report in (tif, nc):
        assert pyproj.CRS(report["coordinateSystem"]["wkt"]).equals(crs, ignore_axis_order=True)
    np.testing.assert_array_equal(cells("out.nc"), cells("out.tif"))
    assert ("lonlat" if pyproj.CRS(crs).is_geographic else "projection") in other_program("cdo sinfo out.nc")


@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_creation_options_reach_the_file(suffix, tmp_path):
    for name, options in (("packed", ""), ("plain", "--co compress=none")):
        run("interpolate", table(x=X, y=Y, v=0 * X), options, f"--size 512 512 -o {name}.{suffix}")
    assert (
        (tmp_path / f"packed.{suffix}").stat().st_size
        < 50_000
        < 512 * 512 * 4
        < (tmp_path / f"plain.{suffix}").stat().st_size
    )


def test_a_grid_in_the_wrong_place_does_not_pass_in_silence():
    assert "looks like degrees" in error(
        "interpolate", STATIONS, "--dst-crs EPSG:32613 --extent -109 37 -102 41 -o a.tif", code=2
    )
    assert "far from every station" in run("interpolate", STATIONS, "--extent 102 37 109 41 -o a.tif").stderr
    assert "far from every station" in run("interpolate", STATIONS, "--like a.tif -o b.tif").stderr
    assert "far from" not in run("interpolate", STATIONS, "--extent 251 37 258 41 -o a.tif").stderr


@pytest.mark.parametrize("along", [1, 20])
def test_the_default_grid_follows_the_gaps_between_lines(along):
    x, y = mesh(np.arange(0, 8001, 200), np.arange(0, 8001, along)).T
    assert 10 <= info(table(x=x, y=y, v=x + y))["grid"]["res"][0] <= 50


def test_a_million_points_get_a_few_million_cells():
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 1_000_000))
    points = Points(np.column_stack([x, y]), x, np.arange(len(x)), "cloud")
    assert 1e6 <= choose_grid(Dataset([points], None, {}), GridOptions(), None).cells <= 5e6
