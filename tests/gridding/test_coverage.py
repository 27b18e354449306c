import re

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from tests.support import cells, run, table, vector_file

GRID = "--method nearest -o out.tif"


def test_the_advised_extent_covers_a_mask_that_was_cropped():
    source = table(x=[0, 10, 0, 10], y=[0, 0, 10, 10], v=[1, 2, 3, 4])
    mask = vector_file("lake.gpkg", [shapely.box(2, -2, 12.5, 8), shapely.box(90, 90, 99, 99)])
    said = run("interpolate", source, GRID, "--res 0.5 --mask", mask).stderr
    assert f"{100 * (1 - 8 * 8 / (10.5 * 10)):.3g}%" in said
    assert "--extent 2 -2 12.5 8." in said
    assert "cuts off" not in run("interpolate", source, GRID, "--res 0.5 --extent 0 0 5 5 --mask", mask).stderr
    inner = vector_file("pond.gpkg", [shapely.box(0, 2, 10, 8)])
    assert "cuts off" not in run("interpolate", source, GRID, "--res 0.5 --mask", inner).stderr


def test_the_extent_is_in_the_grids_crs_also_across_the_antimeridian():
    source = table(lon=[179.8, -179.8, 179.8], lat=[-17.2, -17.2, -16.8], v=[1, 2, 3])
    x, y = Transformer.from_crs(4326, 32760, always_xy=True).transform(180, -17)
    mask = vector_file("reef.gpkg", [shapely.Point(x, y).buffer(50e3)], "EPSG:32760")
    said = run("interpolate", source, GRID, "--res 0.01 --mask", mask).stderr
    extent = re.search(r"--extent .*\d", said)[0]
    run("interpolate", source, GRID, "--res 0.01 --mask", mask, extent)
    area = np.isfinite(cells("out.tif")).sum() * 1106.7 * 1064.9
    assert area == pytest.approx(np.pi * 50e3**2, rel=0.01)


@pytest.mark.parametrize(("levels", "is_said"), [("0,3000", True), ("0,250", False)])
def test_levels_far_below_the_casts_nearby(levels, is_said):
    depths = [0, 100, 200, 0, 1500, 3000]
    source = table(x=[0] * 3 + [100] * 3, y=[0] * 3 + [100] * 3, depth=depths, t=[9, 8, 7, 9, 4, 2])
    said = run("interpolate", source, GRID, "--z depth --res 5 --max-distance 20 --levels", levels).stderr
    assert ("At level 3000, in about 50% of the cells" in said) == is_said
    assert ("does not count heights" in said) == is_said
