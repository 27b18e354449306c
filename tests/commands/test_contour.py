"""`contour`: its levels, the fields that it reads, and the files that it writes."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from pyproj import CRS

from tests.contours.support import UTM, X, Y, contours, grid, lines_of
from tests.readers.rasters.test_formats import CELLS, NORTH, WEST, message, odim
from tests.support import SAMPLES, error, lattice, other_program, raster, run, table, vector_file

CONE = np.hypot(X - 20, Y - 20)
FORMATS = "gpkg", "shp", "geojson", "dxf"


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_cone_has_circles_of_their_true_length(suffix):
    x, y = np.meshgrid(np.arange(600) + 0.5, 599.5 - np.arange(600))
    raster("cone.tif", np.hypot(x - 290, y - 310).astype(np.float32), west=500_000, north=4_000_600, crs=UTM)
    found = contours("cone.tif --contours 10,50.5,280", output=f"out.{suffix}")
    assert [level for level, _ in found] == [10, 50.5, 280]
    for level, line in found:
        assert line.is_ring
        assert line.length == pytest.approx(2 * np.pi * level, rel=0.002)
        assert_allclose(line.centroid.coords[0], (500_290, 4_000_310), atol=0.01, rtol=0)
    told = other_program(f"ogrinfo -al -so out.{suffix}")
    assert "Feature Count: 3" in told
    assert suffix == "dxf" or ('ID["EPSG",32613]' in told and "level: Real" in told)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_rerun_gives_the_same_bytes_and_so_do_small_batches(suffix, monkeypatch):
    def files():
        return {path: path.read_bytes() for path in Path().glob("out.*")}

    found, first = contours(grid(CONE), output=f"out.{suffix}"), files()
    run(f"contour v.tif -o out.{suffix}")
    assert files() == first
    assert suffix != "shp" or first[Path("out.dbf")][1:4] == bytes([70, 1, 1])
    monkeypatch.setattr("shepgrid.contours.batches._BATCH", 100)
    assert contours("v.tif", output=f"out.{suffix}") == found


@pytest.mark.parametrize(
    ("asked", "levels"),
    [
        ("", [-1.8 + 0.2 * step for step in range(19)]),
        ("--contours 0.7", [-1.4, -0.7, 0, 0.7, 1.4]),
        ("--contours 1.5,", [1.5]),
        ("--contours -1.5,", [-1.5]),
        ("--contours=-.5,1,-1,1", [-1, -0.5, 1]),
    ],
)
def test_levels(asked, levels):
    found = contours(grid((X - 20) / 10), asked)
    assert [level for level, _ in found] == [round(level, 1) for level in levels]
    for level, line in found:
        assert_allclose(line.bounds, (20 + 10 * level, 0.5, 20 + 10 * level, 39.5))


@pytest.mark.slow
def test_a_logarithm_has_levels_at_1_2_and_5():
    x, y, _ = lattice()
    run("interpolate", table(x=x, y=y, v=0.8 * 3**x), "--log --res 0.1 -o v.tif")
    assert sorted({level for level, _ in contours("v.tif")}) == [1, 2, 5, 10, 20, 50]


@pytest.mark.parametrize(("bound", "sign"), [(0, 1), (0, -1), (0.7, 1), (0.7, -1), (100, -1)])
def test_a_level_at_a_bound_outlines_the_cells_at_it(bound, sign):
    stored = np.float32(bound)
    if sign * (float(stored) - bound) < 0:
        stored = np.nextafter(stored, np.float32(sign * np.inf))
    grid(stored + np.float32(sign * np.maximum(CONE - 10, 0)))
    ((level, line),) = contours(f"v.tif --contours {bound},")
    assert level == bound
    assert line.is_ring
    radii = np.hypot(*(shapely.get_coordinates(line) - 20).T)
    assert 9 <= radii.min() <= radii.max() <= 10


def test_a_level_lake_has_its_shore_and_nothing_on_it():
    grid(np.where(X > 35, 0, 5 + np.maximum(CONE - 10, 0)))
    (shore,) = [line for _, line in contours("v.tif --contours 5,") if line.bounds[0] < 34]
    assert shapely.Polygon(shore).area == pytest.approx(np.pi * 9.5**2, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", FORMATS)
def test_a_dry_day_gives_a_file_without_lines(suffix):
    assert "no lines" in run("contour", grid(0 * X), f"-o out.{suffix}").stderr
    assert lines_of(f"out.{suffix}") == []


def test_what_is_reported():
    result = run("contour", grid(X), "--contours 3,7,99 -o out.gpkg --json")
    assert "no line at 99" in result.stderr
    expected = {"output": "out.gpkg", "variable": "v", "time": None, "level": None, "crs": UTM}
    assert json.loads(result.stdout) == expected | {"contours": [3, 7], "lines": 2}
    assert "--contours 3,7,99" in pyogrio.read_info("out.gpkg")["layer_metadata"]["shepgrid_command"]


def x_of(*parts):
    """Where the only line lies, which must run north."""
    ((_, line),) = contours(*parts)
    assert line.bounds[0] == pytest.approx(line.bounds[2], abs=1e-3)
    return pytest.approx(line.bounds[0], abs=1e-3)


@pytest.mark.parametrize("name", [pytest.param("g.tif", marks=pytest.mark.slow), "g.nc"])
def test_a_variable_step_and_level_are_chosen(name):
    x, y, z, day = (part.ravel() for part in np.meshgrid(*map(np.arange, (5.0, 5.0, 2.0, 2))))
    dates = np.where(day, "2020-01-02", "2020-01-01")
    path = table(x=x, y=y, z=z, date=dates, a=x + z + 0.5 * day, b=x + z + 0.5 * day + 0.25)
    run("interpolate", path, "--z z --value a --value b --method mqs --levels 0,1 --res 0.5 -o", name)
    assert x_of(name, "--contours 3,") == 3
    assert x_of(name, "--contours 3, --date 2020-01-02") == 2.5
    assert x_of(name, "--contours 3, --value b --level 1") == 1.75
    assert x_of(f"{name}:b --contours 3, --date 2020-01-02 --level 1") == 1.25
    assert x_of(name, "--contours 3, --band 4") == 1.5
    assert "2020-01-01" in error("contour", name, "--date 2021 -o no.gpkg")


@pytest.mark.slow
def test_a_member_is_the_same_in_both_formats():
    for name in ("g.tif", "g.nc"):
        run("interpolate", SAMPLES / "generated_gauges.csv", "--members 2 --size 12 12 -o", name)
    with rasterio.open("g.tif") as dataset:
        member = dataset.tags(3)["variable"]
    lengths = [
        sum(line.length for _, line in contours(choice))
        for choice in ("g.tif --band 3", f"g.nc --value {member}", "g.tif --band 2")
    ]
    assert lengths[0] == pytest.approx(lengths[1])
    assert lengths[0] != pytest.approx(lengths[2])


@pytest.mark.parametrize("order", [("time", "lat", "lon"), ("lon", "lat", "time")])
@pytest.mark.slow
def test_uneven_netcdf_in_any_order(order):
    times = np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]")
    axes = xr.Dataset(coords={"lon": [0.0, 1, 3, 8], "lat": [50.0, 51, 53], "time": times})
    (axes.lon + 0 * axes.lat + axes.time.dt.day).transpose(*order).rename("v").to_netcdf("v.nc")
    Path("v.nc.gz").write_bytes(gzip.compress(Path("v.nc").read_bytes()))
    assert x_of("v.nc --contours 6,") == 5
    assert x_of("v.nc.gz --contours 6, --date 2020-01-02") == 4


def test_a_straight_fault_stays_straight_among_uneven_cells():
    axes = xr.Dataset(coords={"lon": np.geomspace(1, 9, 20), "lat": 50 + np.geomspace(0.1, 3, 20)})
    (0 * axes.lat + axes.lon).rename("v").to_netcdf("v.nc")
    fault = vector_file("fault.gpkg", [shapely.LineString([(0, 51), (10, 52)])], "EPSG:4326")
    found = contours("v.nc --contours 5, --barrier", fault)
    assert_allclose([line.bounds for _, line in found], [(5, 50.1, 5, 51.5), (5, 51.5, 5, 53)], atol=0.005)


@pytest.mark.parametrize("transform", [(1, 0, 5, 0, 1, 7), (0.8, 0.6, 5, 0.6, -0.8, 7)])
def test_south_up_and_rotated_rasters(transform):
    placing = rasterio.Affine(*transform)
    x = placing.c + placing.a * (np.arange(30) + 0.5) + placing.b * (np.arange(20)[:, None] + 0.5)
    with rasterio.open("v.tif", "w", "GTiff", 30, 20, 1, dtype="float64", transform=placing) as dataset:
        dataset.write(x, 1)
    assert x_of("v.tif --contours 20.1,") == 20.1


@pytest.mark.slow
def test_grib_and_odim():
    Path("run.grb2").write_bytes(
        message(CELLS % 4 + 273.15, 6) + message(CELLS, 6, 1, 1) + message(CELLS % 4 + 274.15, 12)
    )
    assert x_of("run.grb2 --value TMP --contours 1.25,") == 6.75
    assert x_of("run.grb2:TMP --date 2021-03-04T12 --contours 1.25,") == 5.75
    assert x_of("run.grb2 --band 3 --contours 1.25,") == 5.75
    ((_, line),) = contours(odim("ACRR", "QIND"), "--contours 1.75,")
    assert_allclose(line.bounds, (WEST + 500, NORTH - 1700, WEST + 1000, NORTH - 1000), atol=0.01, rtol=0)


def test_netcdf_axes_in_kilometres():
    axes = xr.Dataset(coords={name: (name, [500.0, 501, 502], {"units": "km"}) for name in "xy"})
    axes["crs"] = xr.DataArray(0, attrs={"crs_wkt": CRS(UTM).to_wkt()})
    axes["v"] = xr.DataArray([[500.0, 501, 502]] * 3, dims=("y", "x"), attrs={"grid_mapping": "crs"})
    axes.to_netcdf("v.nc")
    assert x_of("v.nc --contours 500.5,") == 500_500


def test_an_undeclared_code_is_a_void():
    grid(np.where(Y > 30, -9999, X))
    assert max(line.bounds[3] for _, line in contours("v.tif")) == 29.5


@pytest.mark.slow
def test_a_crs_without_a_code():
    shifted = "+proj=utm +zone=13 +ellps=intl +towgs84=-300,200,100"
    assert "m off" in run("contour", grid(X, crs=shifted), "-o out.shp").stderr
    custom = CRS("+proj=laea +lat_0=40 +lon_0=-105 +ellps=GRS80")
    assert "web maps" in run("contour", grid(X, crs=custom.to_wkt()), "-o out.geojson").stderr
    assert CRS(pyogrio.read_info("out.geojson")["crs"]).equals(custom)


def test_geojson_names_no_crs_for_lon_lat_or_none():
    assert "no CRS" in run("contour", grid(X, crs=None), "-o out.geojson").stderr
    run("contour", grid(X, crs="EPSG:4326"), "-o out.geojson")
    assert "crs" not in json.loads(Path("out.geojson").read_text())


def test_a_shapefile_keeps_nothing_of_the_last_one():
    run("contour", grid(X), "-o out.shp")
    Path("out.qix").touch()
    run("contour", grid(X, crs=None), "-o out.shp")
    assert {path.suffix for path in Path().glob("out.*")} == {".shp", ".shx", ".dbf", ".cpg"}


def test_a_folder_whose_name_looks_like_a_url():
    Path("a!b#c").mkdir()
    run("contour", grid(X), "--contours 5, -o a!b#c/out.gpkg")
    assert len(lines_of(Path("a!b#c/out.gpkg").rename("out.gpkg"))) == 1


@pytest.mark.slow
def test_our_own_dxf_can_be_gridded_again():
    run("contour", grid(X), "--contours 10 -o out.dxf")
    run("interpolate out.dxf --res 1 --method nearest -o back.tif")
    with rasterio.open("back.tif") as back:
        assert (back.read(1).min(), back.read(1).max()) == (10, 30)


@pytest.mark.parametrize("suffix", ["shp", "dxf"])
def test_a_failure_leaves_the_older_output(suffix, monkeypatch):
    def failing(*_):
        raise OSError(28, "No space left on device")

    run("contour", grid(X), f"-o out.{suffix}")
    assert "exists" in error(f"contour v.tif -o out.{suffix} --no-overwrite")
    monkeypatch.setattr("shepgrid.contours.batches.Spool.get", failing)
    assert "No space" in error(f"contour v.tif --contours 3 -o out.{suffix}")
    assert not list(Path().glob(".shepgrid*"))


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("v.tif -o out.kml", 2, "unknown format"),
        ("v.tif -o out.gpkg --contours -5", 2, "add a comma"),
        ("v.tif -o out.gpkg --contours 1,,2", 2, "not a number"),
        ("v.tif -o out.gpkg --contours 1,nan", 2, "finite"),
        ("v.tif -o out.gpkg --contours 1e-9", 2, "limit of 10,000 levels"),
        ("v.tif -o out.gpkg --value rain", 1, "It has: v"),
        ("v.tif -o out.gpkg --band 2", 1, "1 band"),
        ("v.tif -o fault.shp --barrier fault.shp", 2, "is the input"),
        ("v.tif -o project.gpkg", 1, "other layers.*roads"),
        ("v.tif -o old.shp", 2, "would share old.prj"),
        ("absent.tif -o out.gpkg", 1, "absent.tif"),
        ("points.csv -o out.gpkg", 1, "interpolate"),
        ("empty.tif -o out.gpkg", 1, "all nodata"),
        ("row.tif -o out.gpkg", 1, "2 x 2"),
        ("tiny.tif -o out.shp", 2, "cannot hold the level"),
        ("wind.tif -o out.gpkg", 2, "directions"),
    ],
)
def test_refusals(arguments, code, words):
    for name, values in {"v": X, "empty": np.nan * X, "row": X[:1], "tiny": 1e-20 * X, "wind": X}.items():
        grid(values, f"{name}.tif")
    with rasterio.open("wind.tif", "r+") as dataset:
        dataset.update_tags(shepgrid_parameters='{"angle": true}')
    table(x=[1], y=[2], v=[3])
    Path("old.asc").touch()
    line = [shapely.LineString([(0, 0), (9, 9)])]
    vector_file("fault.shp", line)
    for layer in ("contours", "roads") if "project" in arguments else ():
        vector_file("project.gpkg", line, layer=layer)
    assert re.search(words, error("contour", arguments, code=code))
