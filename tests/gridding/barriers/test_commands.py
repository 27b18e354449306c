"""--barrier and --breakline through each command. A wall parts two plateaus, so the truth is known everywhere."""

import json
import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from matplotlib.collections import LineCollection
from shapely import LineString, box

import shepgrid
from tests.support import cells, centres, error, estimates, run, table, vector_file

WALL = LineString([(5, -100), (5, 100)])
GRID = "--extent 0 0 10 10 --res 0.5"


@pytest.fixture
def plateaus():
    """10 to the west of the wall, and 50 to the east."""
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 16))
    vector_file("wall.gpkg", [LineString([(5, -100), (5, 100), (-100, 100), (-100, -100), (5, -100)])])
    return pd.read_csv(table(x=x, y=y, value=np.where(x < 5, 10.0, 50.0)))


@pytest.fixture
def drawn(monkeypatch):
    """The lines on each map that is saved, by their width."""
    found = {}

    def note(path, _format, figure):
        for each in (each for axes in figure.axes for each in axes.collections if isinstance(each, LineCollection)):
            found.setdefault(float(each.get_linewidth()[0]), []).extend(each.get_segments())
        path.write_bytes(b"")

    monkeypatch.setattr("shepgrid.writers.plot.images._save", note)
    return found


def test_a_grid_jumps_at_the_barrier_and_its_picture_has_no_contours_there(plateaus, drawn):
    result = run("interpolate points.csv --barrier wall.gpkg -o a.tif --plot a.png --contours 5", GRID)
    np.testing.assert_allclose(cells("a.tif"), np.where(centres("a.tif")[0] < 5, 10, 50), atol=1e-3)
    assert "Suspect" not in result.stderr
    with rasterio.open("a.tif") as grid:
        assert "--barrier wall.gpkg" in grid.tags()["shepgrid_command"]
    assert (np.vstack(drawn[1.2])[:, 0] == 5).all()
    assert not drawn[0.45]
    drawn.clear()
    run("plot a.tif --contours 5 -o b.png")
    assert len(drawn.pop(0.45)) == 7
    run("plot a.tif --contours 5 --barrier wall.gpkg -o c.png")
    assert drawn[1.2]
    assert not drawn[0.45]


@pytest.mark.parametrize("flag", ["--barrier lines.csv", "--breakline lines.csv -1"])
def test_the_lines_are_never_replaced(plateaus, flag):
    table("lines.csv", wkt=[WALL.wkt])
    assert "input" in error("sample points.csv --at points.csv -o lines.csv", flag, code=2)


def test_land_is_empty_even_within_a_breakline_and_its_coast_has_the_value(plateaus):
    vector_file("island.gpkg", [box(4, 4, 4.5, 4.5)])
    table("at.csv", x=[4.2, 4, 4.5], y=[4.2, 4.2, 4.5])
    found = estimates("points.csv --at at.csv --barrier island.gpkg --breakline island.gpkg -2.5")
    np.testing.assert_allclose(found, [np.nan, -2.5, -2.5], atol=1e-3)


def test_a_reading_on_a_breakline_comes_back_even_at_the_edge_of_the_hull(plateaus):
    frame = pd.concat([plateaus, pd.DataFrame({"x": [-3.0], "y": [5.0], "value": [7.0]})])
    found = shepgrid.sample(frame, frame[["x", "y"]], breaklines=(LineString([(-3, 0), (-3, 9)]), 7), hull=True)
    np.testing.assert_allclose(found["estimate"], frame["value"], atol=1e-4)


def test_readings_that_are_all_on_a_breakline():
    surface = shepgrid.Interpolator([[0, 0], [1, 0], [1, 1]], [3, 3, 3], breaklines=(box(0, 0, 1, 1), 3))
    np.testing.assert_allclose(surface([[0.5, 0.5], [1, 0]]), 3)


def test_a_breaklines_value_is_no_overshoot(plateaus, caplog):
    lake = geopandas.GeoDataFrame({"level": [-500]}, geometry=[box(11, 0, 13, 2)])
    grid = shepgrid.interpolate(plateaus, breaklines=(lake, "level"), extent=(11, 0, 13, 2), res=1, lower="data")
    np.testing.assert_allclose(grid, -500, atol=0.01)
    assert "far below" not in caplog.text
    assert "breaklines=((<GeoDataFrame>, 'level'),)" in grid.attrs["shepgrid_command"]


@pytest.mark.slow
def test_a_station_alone_in_its_compartment_is_counted_and_not_scored(plateaus, drawn):
    pd.concat([plateaus, pd.DataFrame({"x": [12], "y": [5], "value": [99]})]).to_csv("points.csv", index=False)
    vector_file("ring.gpkg", [LineString(box(11, 4, 13, 6).exterior)])
    result = run("validate points.csv --barrier wall.gpkg --barrier ring.gpkg --folds 3 --json --plot v.png")
    scores = json.loads(result.stdout)
    assert (scores["n"], scores["unscored"]) == (16, 1)
    assert scores["rmse"] < 1e-3
    assert "alone in its compartment" in result.stderr
    assert len(drawn[1.2]) == 2


def test_held_out_points_on_a_barrier_are_left_out_too(plateaus, caplog):
    truth = pd.DataFrame({"x": [5, 4.9, 5.1], "y": 5, "value": [30, 10, 50]})
    scores = shepgrid.validate(plateaus, against=truth, barriers="wall.gpkg")
    assert (scores["n"], scores["unscored"]) == (2, 0)
    assert "1 station exactly on a line" in caplog.text


@pytest.mark.slow
def test_a_mean_is_of_the_part_that_has_values(plateaus):
    over = geopandas.GeoDataFrame(geometry=[box(4, 11, 8, 13), box(7.2, 11.2, 7.8, 11.8)])
    means = shepgrid.average(plateaus, over, barriers=["wall.gpkg", box(7, 10.5, 9, 14)])
    np.testing.assert_allclose(means[["mean", "covered"]], [[(10 + 2 * 50) / 3, 0.75], [np.nan, 0]], rtol=0.02)


def test_a_gap_is_filled_from_its_own_side_or_not_at_all():
    """The station across the wall is a perfect twin, and the only one that reports in the gap."""
    values = np.random.default_rng(0).normal(size=8)
    frame = pd.concat(pd.DataFrame({"id": x, "x": x, "y": 0, "year": range(2000, 2008), "t": values}) for x in (4, 6))
    ring = box(5, -1, 7, 1).exterior
    filled = shepgrid.fill(frame.iloc[:-1], value="t", time="year", barriers=ring)
    assert np.isnan(filled["t"].iloc[-1])
    assert filled["t"].notna().sum() == 15


def test_an_interpolator_has_no_covariates_along_a_breakline():
    with pytest.raises(shepgrid.ShepgridError, match="covariates along breaklines"):
        shepgrid.Interpolator([[0, 0], [1, 1]], [1, 2], covariates=[1, 2], breaklines=(WALL, 0))


@pytest.mark.slow
def test_a_plain_run_does_without_shapely():
    code = "import sys, shepgrid; shepgrid.Interpolator([0, 1, 2], [1, 2, 4])([1]); sys.exit('shapely' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=200).returncode == 0
