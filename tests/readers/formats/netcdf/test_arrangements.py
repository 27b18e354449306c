"""One field, stored in each way that CF allows, reads back the same as points and as a raster.

The truth is PROJ's, from a PROJ string that the files do not hold.
"""

from functools import cache

import numpy as np
import pytest
from pyproj import CRS, Transformer

from shepgrid.options import ReadOptions
from shepgrid.projection.crs import reprojection
from shepgrid.readers.rasters.raster import Raster
from shepgrid.readers.tables.dataset import read_dataset
from tests.readers.formats.netcdf.files import mapping, write

SPHERE = {"earth_radius": 6371229.0}
LENGTHS = {"m": 1, "Metres": 1, "km": 1e3, "kilometers": 1e3, "ft": 0.3048, "100 km": 1e5, "yard": 0.9144}
LENGTHS |= {"US_survey_foot": 1200 / 3937}
SHIFT = "+x_0=400000 +y_0=-250000 +R=6371229"
CONE = {"grid_mapping_name": "lambert_conformal_conic", "longitude_of_central_meridian": 8.0}
PROJECTIONS = {
    "secant cone": (
        f"+proj=lcc +lat_1=46 +lat_2=49 +lat_0=47.5 +lon_0=8 {SHIFT}",
        CONE | {"standard_parallel": [46.0, 49.0], "latitude_of_projection_origin": 47.5},
    ),
    "tangent cone": (
        f"+proj=lcc +lat_1=25 +lat_2=25 +lat_0=40 +lon_0=8 {SHIFT}",
        CONE | {"standard_parallel": 25.0, "latitude_of_projection_origin": 40.0},
    ),
    "polar": (
        f"+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 {SHIFT}",
        {"grid_mapping_name": "polar_stereographic", "standard_parallel": 70.0}
        | {"latitude_of_projection_origin": 90.0, "straight_vertical_longitude_from_pole": -45.0},
    ),
    "transverse": (
        f"+proj=tmerc +lon_0=9 +k=0.9996 {SHIFT}",
        {"grid_mapping_name": "transverse_mercator", "longitude_of_central_meridian": 9.0}
        | {"latitude_of_projection_origin": 0.0, "scale_factor_at_central_meridian": 0.9996},
    ),
}
MAPPINGS = ["none", "dateline", "radians", "rotated", "wkt", "wkt in feet", *PROJECTIONS]
PACKINGS = ["f8", "f4", "i2", "unsigned byte"]
VOIDS = ["fill", "default fill", "missing", "several", "text", "range", "min", "max"]


@cache
def to_degrees(crs):
    return Transformer.from_crs(crs, 4326, always_xy=True).transform


def layout(kind, random):
    """The origin and cell size, the way to lon/lat, the size of the file's unit, and its attributes."""
    if kind in ("none", "dateline", "radians"):
        units = (
            ["radians"] * 2
            if kind == "radians"
            else random.choice(["degrees_east degrees_north", "degreeE degreeN"]).split()
        )
        axes = [
            {"units": unit, "standard_name": name} for unit, name in zip(units, ("longitude", "latitude"), strict=True)
        ]
        size = np.degrees(1) if kind == "radians" else 1
        return (178 if kind == "dateline" else 6, 45), 0.5, lambda x, y: (x, y), size, axes, None
    if kind == "rotated":
        pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
        axes = [{"units": "degrees", "standard_name": f"grid_{name}"} for name in ("longitude", "latitude")]
        convert = to_degrees("+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84")
        return (-8, -4), 0.5, convert, 1, axes, {"grid_mapping_name": "rotated_latitude_longitude", **pole}
    unit = random.choice([name for name in LENGTHS if (name, kind) != ("ft", "wkt in feet")])
    size = LENGTHS[unit]
    axes = [{"units": unit, "standard_name": f"projection_{name}_coordinate"} for name in "xy"]
    if kind == "wkt":
        return (4e5, 5e6), 2e4, to_degrees(32632), size, axes, {"crs_wkt": CRS(32632).to_wkt()}
    if kind == "wkt in feet":  # EPSG:26953 is the same in metres
        return (9e5, 3e5), 2e4, to_degrees(26953), size, axes, {"crs_wkt": CRS(2231).to_wkt()}
    text, attributes = PROJECTIONS[kind]
    shift = {"false_easting": 400000 / size, "false_northing": -250000 / size}
    return (3e5, 1e5), 2e4, to_degrees(text), size, axes, attributes | shift | SPHERE


def stored(values, is_void, packing, void):
    """The values are halves from 10 to 110, which every packing holds exactly."""
    attributes, low, high = {}, -99.9, 999.9
    if packing in ("i2", "unsigned byte"):
        values, low, high = (values - 5) * 2, 1, 250
        attributes = {"scale_factor": np.float32(0.5), "add_offset": np.float32(5)}
    kind = "u1" if packing == "unsigned byte" else packing
    if void == "default fill" and kind == "u1":
        void = "fill"

    def typed(numbers):
        numbers = np.array(numbers, kind)
        return numbers.view("i1") if kind == "u1" else numbers

    limits = typed([5, 220])
    code, marks = {
        "fill": (high, {"_FillValue": typed(high)}),
        "default fill": (-32767 if kind == "i2" else 9.969209968386869e36, {}),
        "missing": (low, {"_FillValue": typed(high), "missing_value": np.float64(low)}),
        "several": (high, {"missing_value": typed([low, high])}),
        "text": (low, {"missing_value": str(low)}),
        "range": (high, {"valid_range": limits}),
        "min": (low, {"valid_min": limits[0]}),
        "max": (high, {"valid_max": limits[1]}),
    }[void]
    return typed(np.where(is_void, code, values)), attributes | marks | ({"_Unsigned": "true"} if kind == "u1" else {})


@pytest.mark.parametrize("seed", range(4 * len(MAPPINGS)))
def test_every_arrangement_reads_back_the_same(seed):
    random = np.random.default_rng(seed)
    kind, packing, void = MAPPINGS[seed % len(MAPPINGS)], PACKINGS[seed // 8 % 4], VOIDS[seed % 8]
    origin, cell, to_lon_lat, size, marks, described = layout(kind, random)
    steps = [random.uniform(0.5, 2, count) if random.random() < 0.5 else np.ones(count) for count in (7, 5)]
    xs, ys = (start + cell * np.cumsum(step) for start, step in zip(origin, steps, strict=True))
    truth = random.integers(20, 221, (5, 7)) / 2
    truth[3, 5] = np.nan
    x, y = np.meshgrid(xs, ys)
    lon, lat = to_lon_lat(x, y)

    numbers, attributes = stored(np.nan_to_num(truth, nan=50), np.isnan(truth), packing, void)
    extra = {} if described is None else {"crs": mapping(**described)}
    attributes |= {"grid_mapping": random.choice(["crs", "crs: a b"])} if extra else {}
    file_format = random.choice(["NETCDF4", "NETCDF3_CLASSIC"])

    def spelled(along):
        return ((along + 180) % 360 - 180 if kind == "dateline" else along) / size

    columns, rows = (slice(None, None, random.choice([1, -1])) for _ in range(2))
    order = random.permutation(3)
    cube = numbers[None, rows, columns].transpose(order)
    grid = {"a": ("a", spelled(xs)[columns], marks[0]), "b": ("b", spelled(ys)[rows], marks[1])}
    grid["v"] = " ".join(np.array(["time", "b", "a"])[order]), cube, attributes
    raster = Raster(write("grid.nc", file_format, **grid, **extra), "--dem").with_one_band()
    to_raster = reprojection(CRS(4326), raster.crs)
    np.testing.assert_allclose(raster.sample(*to_raster(lon, lat)), truth, atol=1e-4)
    between = to_lon_lat(0.75 * x[:, 1] + 0.25 * x[:, 2], y[:, 1])
    np.testing.assert_allclose(raster.sample(*to_raster(*between)), 0.75 * truth[:, 1] + 0.25 * truth[:, 2], atol=1e-4)

    scattered = {"b": ("s", spelled(y).ravel(), marks[1]), "a": ("s", spelled(x).ravel(), marks[0])}
    path = write("points.nc", file_format, **scattered, v=("s", numbers.ravel(), attributes), **extra)
    (points,) = read_dataset(path, ReadOptions()).variables
    known = ~np.isnan(truth)
    np.testing.assert_array_equal(points.values, truth[known])
    found_lon, found_lat = reprojection(points.crs, CRS(4326))(*points.coordinates.T)
    np.testing.assert_allclose((found_lon - lon[known] + 180) % 360 - 180, 0, atol=1e-7)
    np.testing.assert_allclose(found_lat, lat[known], rtol=0, atol=1e-7)
