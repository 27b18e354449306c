import numpy as np
import pytest
import shapely
from pyproj import Geod

from shepgrid import Interpolator
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.voronoi import Figures, divided
from tests.support import cells, error, estimates, lattice, mesh, raster, run, table


@pytest.mark.parametrize("dims", [1, 2, 3])
def test_gives_the_nearest_value_to_the_last_bit(dims):
    random = np.random.default_rng(dims)
    points, targets = random.random((200, dims)), random.uniform(-1, 2, (2000, dims))
    values, scale = random.choice([0.1, 0.7, 3.0, 1e9], 200), [1, 1, 5][:dims]
    nearest = np.linalg.norm((targets[:, None] - points) * scale, axis=2).argmin(axis=1)
    surface = Interpolator(points, values, method="nearest", lower=0.1, z_scale=5 if dims == 3 else None)
    np.testing.assert_array_equal(surface(targets), values[nearest])
    assert np.isnan(surface(np.full((1, dims), np.nan))).all()


def test_lon_lat_distances_are_on_the_ground():
    random = np.random.default_rng(0)
    stations, towns = (random.uniform((170, 68), (190, 74), (count, 2)) for count in (30, 300))
    table(lon=(stations[:, 0] + 180) % 360 - 180, lat=stations[:, 1], facies=np.arange(30))
    table("towns.csv", lon=towns[:, 0], lat=towns[:, 1])
    distances = Geod(ellps="WGS84").inv(*np.repeat(towns, 30, axis=0).T, *np.tile(stations, (300, 1)).T)[2]
    found = estimates("points.csv --value facies --method nearest --at towns.csv")
    np.testing.assert_array_equal(found, distances.reshape(300, 30).argmin(axis=1))


def test_ties_depend_on_neither_the_rows_nor_the_extent():
    x, y, value = lattice()
    order = np.random.default_rng(0).permutation(25)
    table(x=x, y=y, value=value), table("shuffled.csv", x=x[order], y=y[order], value=value[order])
    run("interpolate points.csv --method nearest --res 0.5 --extent -0.25 -0.25 4.25 4.25 -o whole.tif")
    run("interpolate shuffled.csv --method nearest --res 0.5 --extent 1.25 -0.25 4.25 2.75 -o part.tif")
    np.testing.assert_array_equal(cells("whole.tif")[3:, 3:], cells("part.tif"))
    assert set(cells("whole.tif").ravel()) == set(value)


def test_a_raster_bound_is_refused():
    x, y, value = lattice()
    table(x=x, y=y, value=value), raster("floor.tif", np.zeros((5, 5)), -0.5, 4.5)
    message = error("interpolate points.csv --method nearest --lower floor.tif -o out.tif", code=2)
    assert "cannot keep a raster bound" in message


@pytest.mark.parametrize("points", [np.random.default_rng(0).random((80, 2)), mesh(*[np.arange(9) / 8] * 2)])
def test_a_triangle_is_divided_among_many_cells_as_geos_does(points):
    random = np.random.default_rng(1)
    values, corners = random.random(len(points)), random.integers(0, 17, (30, 3, 2)) / 16
    corners = corners[shapely.area(shapely.polygons(corners)) > 0]
    triangles = shapely.polygons(corners)
    diagram = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points)))
    theirs = [values[shapely.contains_xy(cell, *points.T)][0] for cell in diagram]
    truth = shapely.area(shapely.intersection(triangles[:, None], diagram)) @ theirs / shapely.area(triangles)
    tree, order = build_tree(np.pad(points, [(0, 0), (0, 2)]))
    low, high = corners.min(axis=1), corners.max(axis=1)
    frames = np.stack([np.column_stack([x[:, 0], y[:, 1]]) for x in (low, high) for y in (low, high)], axis=1)
    frames[::3, 0] = np.nan  # as if off the map
    frames, corners = (np.pad(each, [(0, 0), (0, 0), (0, 2)]) for each in (frames, corners))
    count = len(corners)
    rows = np.arange(4 * count).reshape(-1, 4)
    figures = Figures(frames.reshape(-1, 4), rows, corners, np.arange(count + 1), shapely.area(triangles))
    parts = divided(tree, figures, np.arange(count))
    found = np.bincount(parts.figures, parts.shares * values[order][parts.owners])
    np.testing.assert_allclose(found, truth, rtol=1e-9)
