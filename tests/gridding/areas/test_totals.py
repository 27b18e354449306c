"""What `average` adds to a mean: its members, its total, and the share above a level."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import Geod, Transformer

import shepgrid
from tests.support import error, mesh, raster, run, vector_file

UTM = "EPSG:32631"
EAST, NORTH = 500_000, 5_000_000


def ground_area(shape, crs):
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    outline = shapely.get_coordinates(shapely.segmentize(shape, shape.length / 2000))
    return abs(Geod(ellps="WGS84").polygon_area_perimeter(*to_degrees(*outline.T))[0])


@pytest.mark.parametrize(
    ("crs", "box"),
    [
        (UTM, (700_000, NORTH, 720_000, NORTH + 10_000)),
        ("EPSG:4326", (10, 55, 14, 62)),
        ("EPSG:2232", (3_100_000, 1_650_000, 3_130_000, 1_700_000)),  # US survey feet
        ("EPSG:3857", (0, 8_000_000, 50_000, 8_050_000)),
    ],
)
@pytest.mark.parametrize(("units", "metres"), [("mm", 0.001), ("ft", 0.3048)])
def test_a_constant_depth_makes_its_volume(crs, box, units, metres):
    places = mesh(np.linspace(box[0], box[2], 3), np.linspace(box[1], box[3], 3))
    frame = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "water": 4.0})
    shape = shapely.segmentize(shapely.box(*box), (box[2] - box[0]) / 50)
    found = shepgrid.average(frame, vector_file("over.gpkg", [shape], crs), src_crs=crs, units=units, totals=True)
    assert found.attrs["units"] == {"area": "m2", "total": "m3"}
    assert_allclose(found["area"], ground_area(shape, crs), rtol=1e-4)
    assert_allclose(found["total"], 4 * metres * ground_area(shape, crs), rtol=1e-4)


def test_a_cone_without_a_crs():
    x, y = mesh(np.linspace(-110, 110, 23), np.linspace(-110, 110, 23)).T
    pd.DataFrame({"x": x, "y": y, "water": 10 - np.hypot(x, y) / 10}).to_csv("points.csv", index=False)
    vector_file("over.gpkg", [shapely.Point(0, 0).buffer(100, 200)])
    result = run("average points.csv --over over.gpkg --totals --share-above 2.5 --share-above 5 -o out.csv --json")
    assert "coordinates' units" in result.stderr
    assert json.loads(result.stdout)["units"] == {"area": None, "total": None}
    found = pd.read_csv("out.csv").iloc[0]
    assert_allclose(found["area"], np.pi * 100**2, rtol=1e-4)
    assert_allclose(found["total"], np.pi * 100**2 * 10 / 3, rtol=2e-3)
    assert_allclose(found[["share_above_2_5", "share_above_5"]].astype(float), [0.75**2, 0.5**2], atol=3e-3)


@pytest.fixture
def basin():
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 1000, (2, 25))
    days = [
        pd.DataFrame({"x": EAST + x, "y": NORTH + y, "h": x / 2, "time": f"2020-01-0{day}"}).assign(
            rain=5 + 3 * np.sin(x / 200 + day) * np.cos(y / 300) + random.normal(0, 0.3, 25), snow=y / 100 + np.sin(x)
        )
        for day in (1, 2)
    ]
    vector_file("over.gpkg", [shapely.box(EAST + 100, NORTH + 100, EAST + 900, NORTH + 700)], UTM)
    vector_file("half.gpkg", [shapely.box(EAST, NORTH, EAST + 500, NORTH + 1000)], UTM)
    raster("ground.tif", np.tile(np.arange(25.0, 500, 50), (10, 1)), EAST, NORTH + 1000, (100, 100), UTM)
    return pd.concat(days)


@pytest.mark.parametrize(
    "keywords",
    [
        pytest.param({}, marks=pytest.mark.slow),
        pytest.param({"date": None}, marks=pytest.mark.slow),
        {"mask": "half.gpkg"},
        pytest.param({"max_distance": 120}, marks=pytest.mark.slow),
        {"value": ["rain", "snow"]},
        pytest.param({"z": "h", "dem": "ground.tif"}, marks=pytest.mark.slow),
        pytest.param({"covariates": "ground.tif"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_members_mean_is_that_of_its_map(basin, keywords):
    keywords = {"src_crs": UTM, "value": "rain", "date": "2020-01-01", "members": 6, "seed": 2} | keywords
    means = shepgrid.average(basin, "over.gpkg", totals=True, **keywords)
    extent = EAST + 100, NORTH + 100, EAST + 900, NORTH + 700
    maps = shepgrid.interpolate(basin, extent=extent, res=8, **keywords).mean(["x", "y"])
    suffix = "_snow" * ("variable" in maps.dims)
    expected = maps.sel(variable="snow_members") if suffix else maps
    found = means[[f"member_{number}{suffix}" for number in range(1, 7)]].to_numpy().T
    # The two sample a rough field at different places, which must matter far less than which member it is.
    assert_allclose(
        found, expected.transpose("realization", ...).values.reshape(6, -1), atol=0.25 * found.std(axis=0).min()
    )
    assert_allclose(means["area"], 800 * 600 / 0.9996**2, rtol=1e-4)
    assert_allclose(means[f"total{suffix}"], means[f"mean{suffix}"] * means[f"covered{suffix}"] * means["area"])


def test_a_seed_needs_something_to_draw(basin):
    basin.to_csv("points.csv", index=False)
    flags = f"average points.csv --value rain --src-crs {UTM} --date 2020-01-01 --over over.gpkg --seed 4"
    assert "--seed changes nothing" in error(flags, code=2)
    assert json.loads(run(flags, "--std -o out.csv --json").stdout)["parameters"]["seed"] == 4
