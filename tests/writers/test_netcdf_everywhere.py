"""Our NetCDF in the real programs, over ordinary and unusual CRSs."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr
from cf_units import Unit
from numpy.testing import assert_allclose

from shepgrid.grid import Axis, Grid
from shepgrid.options import OutputOptions
from shepgrid.points import Quantity
from shepgrid.timeline import Timeline
from shepgrid.writers.layout import Layout, Tile
from shepgrid.writers.netcdf import write
from tests.cf_checker import cf_faults
from tests.support import STATIONS, lattice, other_program, run, table

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +R=6371229"
# Each with a place in it, and whether it does without 2D lon and lat.
CRSS = {
    "lon/lat": ("EPSG:4326", 9, 48, True),
    "grads from Paris": ("EPSG:4807", 3, 47, True),
    "rotated pole": (ROTATED, 9, 48, False),
    "UTM": ("EPSG:32632", 9, 48, True),
    "UTM in km": ("+proj=utm +zone=32 +datum=WGS84 +units=km", 9, 48, True),
    "datum shift": ("+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121", 9, 48, True),
    "north first": ("EPSG:3035", 9, 48, True),
    "US feet": ("EPSG:2232", -105, 39, True),
    "feet": ("EPSG:2222", -110, 33, True),
    "Albers": ("EPSG:5070", -100, 40, True),
    "one parallel": ("EPSG:3448", -77, 18, True),
    "Arctic": ("EPSG:3413", -40, 75, True),
    "Antarctic": ("EPSG:3031", 100, -75, True),
    "UPS": ("EPSG:5041", 20, 86, True),
    "Mercator": ("EPSG:3395", 9, 48, True),
    "EASE": ("EPSG:6933", 9, 48, True),
    "MODIS": ("+proj=sinu +R=6371007.181", 9, 48, True),
    "Lambert in grads": ("EPSG:27572", 3, 47, False),
    "web Mercator": ("EPSG:3857", 9, 48, False),
    "double stereographic": ("EPSG:28992", 5, 52, False),
    "Swiss": ("EPSG:2056", 8, 47, False),
    "west and south": ("EPSG:2053", 29, -26, False),
    "Mollweide": ("ESRI:54009", 9, 48, False),
}


def to_lon_lat(crs, x, y):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


def on_own_datum(crs, x, y):
    return (x, y) if pyproj.CRS(crs).is_geographic else pyproj.Proj(crs)(x, y, inverse=True)


def by_cf_alone(attributes, x, y, units):
    """As a program that reads no WKT does. The false origin is in the axes' units."""
    if attributes["grid_mapping_name"] == "latitude_longitude":
        return x, y
    size = Unit(units).convert(1.0, "m")
    attributes |= {key: attributes[key] * size for key in ("false_easting", "false_northing")}
    del attributes["spatial_ref"]
    return on_own_datum(pyproj.CRS.from_cf(attributes), x * size, y * size)


@pytest.mark.parametrize("name", CRSS)
def test_every_program_finds_the_cells_where_they_are(name):
    crs, lon, lat, is_mapped = CRSS[name]
    east, north = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 12))
    points = table(**{"lon": lon + east, "lat": lat + north, "température (°C)": east + 3 * north})
    common = "interpolate", points, "--method shepard"
    run(*common, "--size 7 5 -o out.nc --dst-crs", Path(crs))
    values = xr.load_dataset("out.nc")["temperature_C"]
    y, x = np.meshgrid(*(values[axis] for axis in values.dims), indexing="ij")
    unit = 0.9 if name == "grads from Paris" else 1
    places = np.array(to_lon_lat(crs, x / unit, y / unit))
    at = table("at.csv", lon=places[0].ravel(), lat=places[1].ravel())
    run("sample", *common[1:], "-o at_cells.csv --at", at)
    assert_allclose(values.values.ravel(), np.loadtxt("at_cells.csv", delimiter=",", skiprows=1)[:, 2], atol=1e-5)
    assert ("lon" in values.coords and values["lon"].ndim == 2) != is_mapped

    assert cf_faults("out.nc") == []

    described = json.loads(other_program("gdalinfo -json out.nc"))
    west, step_x, _, top, _, step_y = described["geoTransform"]
    by_gdal = np.meshgrid(west + step_x * (np.arange(7) + 0.5), top + step_y * (np.arange(5) + 0.5))
    assert_allclose(to_lon_lat(described["coordinateSystem"]["wkt"], *by_gdal), places, atol=1e-7)

    by_gmt = np.array(other_program("gmt grdinfo -C out.nc").split()[1:12], float)
    edges = [west, west + 7 * step_x, top + 5 * step_y, top]
    assert_allclose(by_gmt, [*edges, values.min(), values.max(), step_x, -step_y, 7, 5, 1], rtol=1e-6)

    # cdo knows nothing of datums, and takes every longitude to count from Greenwich.
    by_cdo = np.loadtxt(other_program("cdo -s outputtab,lon,lat,value -setgridtype,curvilinear out.nc").splitlines())
    shift = [[2.33722917 * (unit != 1)], [0]]
    assert_allclose(by_cdo[:, :2].T + shift, places.reshape(2, -1), atol=3e-3)
    assert_allclose(by_cdo[:, 2], values.values.ravel(), atol=1e-5)

    if is_mapped:
        own = {key: each for key, each in xr.load_dataset("out.nc")["crs"].attrs.items() if "wkt" not in key}
        assert_allclose(by_cf_alone(own, x, y, values[values.dims[1]].units), on_own_datum(crs, x, y), atol=1e-7)

    run(*common, "--like out.nc -o again.nc")
    assert_allclose(xr.load_dataset("again.nc")["temperature_C"], values, atol=1e-5)


def test_a_plain_x_past_180_is_not_taken_for_a_longitude():
    x, y, plane = lattice()
    run("interpolate", table(x=x + 200, y=y, v=plane), "--method shepard --extent 200 0 204 4 --res 1 -o out.nc")
    assert json.loads(other_program("gdalinfo -json out.nc"))["geoTransform"] == [200, 1, 0, 4, 0, -1]
    run("interpolate points.csv --method shepard --like out.nc -o again.nc")
    xr.testing.assert_equal(xr.load_dataset("again.nc"), xr.load_dataset("out.nc"))


def test_the_range_leaves_out_nodata():
    x, y, plane = lattice()
    flags = "--method shepard --extent -4 -4 4 4 --res 0.02 --hull --nodata -9999 -o out.nc"
    run("interpolate", table(x=x, y=y, v=plane), flags)
    values = xr.load_dataset("out.nc")["v"]
    assert values.actual_range.tolist() == [values.min(), values.max()]


def test_a_vertical_crs_converts_nothing_and_says_so():
    common = "interpolate", STATIONS, "--method shepard --size 3 3 -o out.nc --dst-crs"
    assert "not converted to its NAVD88 height (metre)" in run(*common, "EPSG:26913+5703").stderr
    assert "not converted" not in run(*common, "EPSG:26913").stderr


def written(quantity, timeline=None, height=None, along=None):
    """A file of zeros, as it is stored."""
    cells = Axis(0.0, 1.0, 3), Axis(2.0, -1.0, 1 if along else 2)
    grid = Grid(*cells, None if along else pyproj.CRS(4326), is_curve=bool(along))
    axes, levels = (along, None, height), height and np.array([850.0, 600.0])
    layout = Layout(
        grid, [quantity], axes, timeline, levels, OutputOptions(), lambda: {"shepgrid_command": "-"}, 1, "t"
    )
    parts = np.ndindex(layout.step_count, layout.level_count)
    write(Path("out.nc"), layout, (Tile(0, *part, next(grid.tiles()), np.zeros(grid.shape, "f4")) for part in parts))
    assert cf_faults("out.nc") == []
    return xr.load_dataset("out.nc", decode_cf=False)


def test_sums_keep_their_periods_and_their_name():
    periods = np.array([[0.0, 31], [31, 60]])
    months = Timeline(periods.mean(axis=1), ["2020-01", "2020-02"], "days since 2020-01-01", "standard", periods)
    said = {"standard_name": "precipitation_amount", "cell_methods": "station: point t: sum (interval: 1 day)"}
    stored = written(Quantity("pr", "kg m-2", said), months, Quantity("p", "hPa", {"positive": "down"}))
    assert stored["pr"].standard_name == "precipitation_amount"
    assert stored["pr"].cell_methods == "time: sum (interval: 1 day)"
    assert stored[stored["time"].bounds].values.tolist() == periods.tolist()
    assert "Bounds = true" in other_program("cdo sinfo out.nc")


def test_a_curve_along_dates_keeps_its_calendar():
    stored = written(Quantity("level", "m"), along=Quantity("time", "days since 2020-02-29", {"calendar": "360_day"}))
    assert [str(day)[:10] for day in xr.decode_cf(stored)["time"].values] == ["2020-02-29", "2020-02-30", "2020-03-01"]
