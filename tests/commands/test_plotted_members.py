"""Drawing a member, and using a file that has members as a raster."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from shepgrid.options import PlotOptions
from shepgrid.writers.plot import meaning
from tests.support import cells, error, read_picture, run

GRID = "--src-crs EPSG:32631 --extent 0 0 100 100 --size 6 5"


@pytest.fixture(autouse=True)
def _series(_own_folder):
    x, y, *days = np.random.default_rng(0).uniform(10, 90, (4, 15))
    pd.DataFrame({"x": x, "y": y, "2020-01-01": days[0], "2020-01-02": days[1]}).melt(
        ["x", "y"], var_name="time", value_name="rain"
    ).to_csv("points.csv", index=False)


@pytest.mark.parametrize("name", ["out.nc", pytest.param("out.tif", marks=pytest.mark.slow)])
def test_a_member_is_drawn_as_the_estimate_is(name, pictures):
    for each in {"out.nc", name}:
        run("interpolate points.csv --positive --members 3 -o", each, GRID)
    stored = xr.load_dataset("out.nc")
    assert_array_equal(read_picture(name, PlotOptions()).values, stored["rain"][0])
    for options, member, step in [
        (PlotOptions(value=("rain_members",)), 0, 0),
        (PlotOptions(value=("rain_members",), band=2), 1, 0),
        (PlotOptions(value=("rain_member_3",), date="2020-01-02"), 2, 1),
        (PlotOptions(band=6), 1, 1),
    ]:
        picture = read_picture(name, options)
        assert_array_equal(picture.values, stored["rain_members"][step, member])
        assert (picture.long_name, picture.level) == (f"member {member + 1} of rain", None)
        assert meaning.is_rain(picture)
    run("plot", name, "--value rain_members --points points.csv -o member.png")
    assert pictures[0].name == "rain_member_1"
    assert "has 3 members" in error("plot", name, "--value rain_members --band 4 -o member.png")


def test_as_a_raster_the_file_is_its_estimate():
    run("interpolate points.csv --date 2020-01-01 --members 3 -o with.nc", GRID)
    run("interpolate points.csv --date 2020-01-01 --std -o without.nc", GRID)
    for name in ("with", "without"):
        run(f"interpolate points.csv --date 2020-01-02 --upper {name}.nc --out-of-bounds clip -o {name}.tif", GRID)
    assert_array_equal(cells("with.tif"), cells("without.tif"))
