"""Contours end on barriers, and none runs along one."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import Transformer

from tests.contours.support import UTM, X, Y, contours, grid
from tests.support import raster, run, vector_file


def barrier(*shapes, name="fault.gpkg", crs=UTM):
    return "--barrier", vector_file(name, shapes, crs)


@pytest.mark.parametrize("ends", [[(20.5, -5), (20.5, 45)], [(-1, -1), (41, 41)], [(9, -5), (33, 45)]])
def test_the_contours_of_a_faulted_plane_are_its_own_up_to_the_fault(ends):
    """Also where the fault runs through the centres of the cells."""
    fault = shapely.LineString(ends)
    (x0, y0), (x1, y1) = ends
    grid(Y + 100 * ((X - x0) * (y1 - y0) > (Y - y0) * (x1 - x0)))
    found = contours("v.tif --contours 5", *barrier(fault))
    assert [level for level, _ in found] == [*range(5, 40, 5), *range(105, 140, 5)]
    for level, line in found:
        y = level % 100
        x = x0 + (y - y0) * (x1 - x0) / (y1 - y0)
        assert_allclose(line.bounds, (0.5, y, x, y) if level < 100 else (x, y, 39.5, y), atol=1e-9)


def test_centres_that_were_gridded_just_across_the_fault_leave_no_bundle():
    found = contours(
        grid(Y + 100 * (X > 20.501)), "--contours 20,70", *barrier(shapely.LineString([(20.499, -5), (20.499, 45)]))
    )
    assert [level for level, _ in found] == [20]


def test_a_ring_that_a_fault_enters_is_one_line_and_others_stay_rings():
    cone = np.hypot(X - 20, Y - 20)
    inner, outer = contours(grid(cone), "--contours 5,15", *barrier(shapely.LineString([(20.2, 30), (20.2, 50)])))
    assert inner[1].is_ring
    assert outer[1].length == pytest.approx(2 * np.pi * 15, rel=0.002)
    assert_allclose(np.array(outer[1].coords)[[0, -1], 0], 20.2)


@pytest.mark.parametrize("is_void", [True, False])
def test_lines_reach_the_shore_of_an_island_and_none_is_on_it(is_void):
    island = shapely.Point(20, 20).buffer(8.3)
    grid(np.where(shapely.contains_xy(island, X, Y) & is_void, np.nan, Y))
    found = contours("v.tif --contours 2", *barrier(island))
    for level in (14, 16, 20, 26, 30):
        expected = shapely.LineString([(0.5, level), (39.5, level)]) - island
        assert sum(line.length for own, line in found if own == level) == pytest.approx(expected.length)


def test_lines_that_are_carried_on_never_cross():
    random = np.random.default_rng(0)
    grid(random.normal(size=X.shape) + 9 * (X > Y / 2 + 10))
    faults = shapely.LineString([(10, 0), (30, 40)]), shapely.LineString([(0, 25), (22.5, 25.2)])
    found = contours("v.tif --contours 1", *barrier(faults[0]), *barrier(faults[1], name="second.shp"))
    lines = np.array([line for _, line in found])
    assert not shapely.STRtree(lines).query(lines, "crosses").size
    for fault in faults:
        assert shapely.dwithin(lines, fault, 1e-9).sum() > 5
        assert not (
            shapely.intersects(lines, fault.offset_curve(1e-4)) & shapely.intersects(lines, fault.offset_curve(-1e-4))
        ).any()


def test_a_fault_in_another_crs_on_a_grid_that_passes_180_degrees():
    raster("v.tif", Y + 100 * (X > 30), west=178, north=4, step=(0.1, 0.1), crs="EPSG:4326")
    x, y = Transformer.from_crs(4326, 3857, always_xy=True).transform([-179, -179], [-1, 5])
    found = contours(
        "v.tif --contours 20,60,120", *barrier(shapely.LineString(zip(x, y, strict=True)), crs="EPSG:3857")
    )
    assert_allclose([line.bounds for _, line in found], [(178.05, 2, 181, 2), (181, 2, 181.95, 2)])


def test_a_barrier_that_is_elsewhere_gets_a_notice():
    result = run("contour", grid(X), "-o out.gpkg", *barrier(shapely.LineString([(900, 0), (900, 40)])))
    assert "is on the grid" in result.stderr
