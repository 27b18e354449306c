"""Barriers and breaklines beside the constraints, the rasters and the globe."""

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString

import shepgrid
from tests.support import raster, vector_file

X, Y = np.random.default_rng(0).random((2, 70))
ROWS = pd.DataFrame({"x": X, "y": Y})
WALL = LineString([(0.5, -3), (0.5, 4)])
LINE = LineString([(0.1, 0.3), (0.35, 0.8)])
BESIDE = pd.DataFrame({"x": [0.499, 0.501] * 3, "y": [0.2, 0.2, 0.5, 0.5, 0.9, 0.9]})
ALONG = pd.DataFrame(shapely.get_coordinates(shapely.segmentize(LINE, 0.013)), columns=["x", "y"])


def waves(x, y):
    return 5 + np.sin(9 * x) * np.cos(8 * y)


@pytest.fixture
def waves_raster():
    centres = (np.arange(100) + 0.5) / 100
    raster("waves.tif", waves(centres, centres[::-1, None]), north=1.0, step=(0.01, 0.01))
    return "waves.tif"


def test_logarithms_and_directions():
    for keywords, west, east, on_line in (({"log": True}, 2, 3000, 50), ({"angle": True}, 350, 100, 20)):
        rows = ROWS.assign(v=np.where(X > 0.5, east, west))
        found = shepgrid.sample(rows, BESIDE, barriers=WALL, **keywords)
        assert found["estimate"].tolist() == pytest.approx([west, east] * 3)
        found = shepgrid.sample(rows, ALONG, barriers=WALL, breaklines=(LINE, on_line), **keywords)
        assert found["estimate"].to_numpy() == pytest.approx(on_line)


def test_a_stack_is_offset_as_a_whole_and_meets_on_a_breakline():
    rows = ROWS.assign(base=3 * Y + 40 * (X > 0.5)).assign(top=lambda rows: rows["base"] + 2)
    keywords = {"value": ["base", "top"], "ordered": True, "barriers": WALL}
    base, top = shepgrid.sample(rows, BESIDE, **keywords).iloc[:, -2:].to_numpy().T
    assert base == pytest.approx(3 * BESIDE["y"] + 40 * (BESIDE["x"] > 0.5), abs=1e-4)
    assert top - base == pytest.approx(2)
    assert shepgrid.sample(rows, ALONG, breaklines=(LINE, 1.5), **keywords).iloc[:, -2:].to_numpy() == pytest.approx(
        1.5
    )


def test_parts_and_limits_keep_to_their_side():
    rows = ROWS.assign(sand=np.where(X > 0.5, 90, 20)).assign(mud=lambda rows: 100 - rows["sand"])
    found = shepgrid.sample(rows, BESIDE, value=["sand", "mud"], sum=100, barriers=WALL)
    assert found.iloc[:, -2].tolist() == pytest.approx([20, 90] * 3)
    rows = ROWS.assign(v=np.where(X > 0.5, "90", np.where(Y > 0.6, "<2", "1")))
    found = shepgrid.sample(rows, BESIDE, below_limit="censored", barriers=WALL)
    assert found["estimate"].tolist() == pytest.approx([1, 90] * 3, abs=0.5)


@pytest.mark.parametrize("role", ["covariates", "background"])
def test_a_raster_gives_its_detail_to_both_sides(waves_raster, role):
    rows = ROWS.assign(v=waves(X, Y) + 3 * (X > 0.5))
    found = shepgrid.sample(rows, BESIDE, barriers=WALL, **{role: waves_raster})["estimate"]
    assert found.to_numpy() == pytest.approx(waves(BESIDE["x"], BESIDE["y"]) + 3 * (BESIDE["x"] > 0.5), abs=0.2)
    found = shepgrid.sample(rows, ALONG, barriers=WALL, breaklines=(LINE, 4), **{role: waves_raster})["estimate"]
    assert found.to_numpy() == pytest.approx(4, abs=0.005)


def test_a_lake_is_level_whatever_a_covariate_does_on_it(waves_raster):
    lake = shapely.Point(0.5, 0.5).buffer(0.2)
    rows = ROWS.assign(v=waves(X, Y))[~shapely.contains_xy(lake, X, Y)]
    found = shepgrid.sample(rows, BESIDE[2:4], breaklines=(lake, 4), covariates=waves_raster)["estimate"]
    assert found.to_numpy() == pytest.approx(4, abs=1e-9)


def test_an_ocean_across_the_antimeridian():
    lon = (120 + 120 * X + 180) % 360 - 180
    rows = pd.DataFrame({"lon": lon, "lat": 100 * Y - 50, "v": np.where(lon > -175, np.where(lon > 0, 1, 9), 1)})
    wall = vector_file("wall.gpkg", [LineString([(-175, -89), (-175, 89)])], "EPSG:4326")
    at = pd.DataFrame({"lon": [-175.1, -174.9, 179], "lat": [10, 10, -20]})
    assert shepgrid.sample(rows, at, barriers=wall)["estimate"].tolist() == pytest.approx([1, 9, 1], abs=0.01)
