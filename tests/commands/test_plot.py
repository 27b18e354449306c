import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from shepgrid.options import PlotOptions
from shepgrid.writers.plot.scales import ALARM
from tests.support import SAMPLES, STATIONS, cells, error, lattice, read_picture, run, table


def pixels_of(colour, path):
    return (np.abs(imread(path)[..., :3] - to_rgb(colour)) < 0.01).all(axis=2)


@pytest.mark.parametrize(
    ("source", "grid"), [(STATIONS, "g.tif"), (STATIONS, "g.nc"), (SAMPLES / "flue_gas.csv", "g.csv")]
)
def test_values_below_zero_stand_out(source, grid):
    run("interpolate", source, "--method mqs --radii franke-nielson --plot free.png -o", grid)
    run("interpolate", source, "--method mqs --positive --plot kept.png -o", grid)
    assert pixels_of(ALARM, "free.png").sum() > 1000
    assert not pixels_of(ALARM, "kept.png").any()


def test_frost_is_no_cause_for_alarm():
    x, y, plane = lattice()
    run("interpolate", table(x=x, y=y, t=plane - 20), "-o t.tif")
    run("plot t.tif -o t.png")
    assert not pixels_of(ALARM, "t.png").any()


def test_a_map_has_the_grounds_aspect_and_its_stations_on_top():
    path = table(lon=[0, 2, 0, 2, 1], lat=[59.5, 59.5, 60.5, 60.5, 60], v=1)
    run("interpolate", path, "--res 0.1 -o flat.tif")
    run("plot flat.tif -o bare.png")
    run("plot flat.tif -o dotted.png --points", path)
    filled = pixels_of("#440154", "bare.png")
    rows, columns = np.flatnonzero(filled.sum(axis=1) > 100), np.flatnonzero(filled.sum(axis=0) > 100)
    assert len(columns) / len(rows) == pytest.approx(1, abs=0.02)
    changed = (imread("bare.png") != imread("dotted.png")).any(axis=2)
    assert changed[int(rows.mean()) - 9 : int(rows.mean()) + 9, int(columns.mean()) - 9 : int(columns.mean()) + 9].any()


@pytest.mark.parametrize("grid", ["months.tif", "months.nc"])
def test_a_step_is_chosen_by_date_or_band(grid):
    for name in {grid, "months.tif"}:
        run("interpolate", SAMPLES / "monthly_rain_1989.csv", "--res 0.5 --positive -o", name)
    for choice in ({"date": "1989-07"}, {"band": 7}):
        picture = read_picture(grid, PlotOptions(**choice))
        np.testing.assert_array_equal(picture.values, cells("months.tif", 7))
        np.testing.assert_allclose([*picture.x, *picture.y], [-109.5, -101, 36.5, 41.5])
    assert json.loads(run("plot", grid, "--date 1989-07-01 -o july.png --json").stdout)["time"] == "1989-07-01"
    assert "1989-01-01" in error("plot", grid, "--date 1990 -o july.png")


@pytest.mark.parametrize("grid", ["volume.tif", "volume.nc"])
def test_a_level_is_chosen_by_height(grid):
    for name in {grid, "volume.tif"}:
        run("interpolate", SAMPLES / "temperature.csv", "--levels 1500,2500 --res 0.5 -o", name)
    np.testing.assert_array_equal(read_picture(grid, PlotOptions(level=2500)).values, cells("volume.tif", 2))


def test_a_name_is_never_markup():
    x, y, plane = lattice()
    run("interpolate", table(x=x, y=y, **{r"$\frac{$<b>": plane}), "-o odd.nc --plot odd.svg")
    assert r"$\frac{$&lt;b&gt;" in Path("odd.svg").read_text()


def test_what_cannot_be_drawn_is_refused():
    Path("junk.tif").write_text("no raster")
    assert "--plot" in error("plot", STATIONS, "-o out.png")
    assert "cannot be read" in error("plot junk.tif -o out.png")
    assert ".png" in error("interpolate", STATIONS, "-o out.tif --plot out.foo", code=2)
