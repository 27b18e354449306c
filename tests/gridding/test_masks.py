import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer
from scipy.spatial import Delaunay

from tests.support import cells, centres, error, raster, run, table, vector_file

GRID = "--extent 7 46 9 48 --res 0.007"


@pytest.fixture
def stations():
    lon, lat = np.random.default_rng(0).uniform([7.2, 46.2], [8.8, 47.8], (15, 2)).T
    run("interpolate", table(lon=lon, lat=lat, v=np.sin(3 * lon) * lat), GRID, "-o whole.tif")
    return lon, lat


def check(flags, kept, doubtful=False):
    run("interpolate points.csv", GRID, flags, "-o masked.tif")
    sure = ~np.broadcast_to(doubtful, kept.shape)
    assert 0.05 < kept.mean() < 0.95
    np.testing.assert_array_equal(cells("masked.tif")[sure], np.where(kept, cells("whole.tif"), np.nan)[sure])


@pytest.mark.parametrize("name", ["mask.gpkg", "mask.shp", "mask.geojson"])
def test_a_polygon_with_a_hole_in_another_crs(stations, name):
    ring = shapely.box(390e3, 5150e3, 470e3, 5250e3) - shapely.box(420e3, 5180e3, 440e3, 5220e3)
    x, y = Transformer.from_crs(4326, 32632, always_xy=True).transform(*centres("whole.tif"))
    in_hole = (np.abs(x - 430e3) < 10e3) & (np.abs(y - 5200e3) < 20e3)
    check(
        f"--mask {vector_file(name, [ring], 'EPSG:32632')}",
        (np.abs(x - 430e3) < 40e3) & (np.abs(y - 5200e3) < 50e3) & ~in_hole,
    )


def test_a_raster_keeps_what_is_neither_zero_nor_nodata(stations):
    raster("mask.tif", np.array([[1, 0], [255, 7]], "uint8"), west=7, north=48, crs="EPSG:4326", nodata=255)
    lon, lat = centres("whole.tif")
    check("--mask mask.tif", ((lon < 8) == (lat > 47)) & (lon < 9) & (lat > 46))


def test_max_distance_is_on_the_ground(stations):
    lon, lat = centres("whole.tif")
    each = (Geod(ellps="WGS84").inv(lon, lat, x + 0 * lon, y + 0 * lat)[2] for x, y in zip(*stations, strict=True))
    nearest = np.min(list(each), axis=0)
    check("--max-distance 15km", nearest < 15e3, doubtful=np.abs(nearest - 15e3) < 1)


def test_hull(stations):
    check("--hull", Delaunay(np.column_stack(stations)).find_simplex(np.stack(centres("whole.tif"), axis=-1)) >= 0)


def test_a_mask_of_points_or_one_elsewhere_is_refused(stations):
    vector_file("dots.gpkg", shapely.points([[8, 47]]), "EPSG:4326")
    vector_file("far.gpkg", [shapely.box(0, 0, 1, 1)], "EPSG:4326")
    assert "needs polygons" in error("interpolate points.csv --mask dots.gpkg -o out.tif")
    assert "Every cell would be nodata" in error("interpolate points.csv --mask far.gpkg -o out.tif")


def test_one_layer_of_several_and_a_table_that_is_no_mask(stations):
    for layer, west in (("west", 7), ("east", 8)):
        vector_file("areas.gpkg", [shapely.box(west, 45, west + 1.1, 49)], "EPSG:4326", layer)
    check("--mask areas.gpkg:east", centres("whole.tif")[0] >= 8)
    assert "Give polygons" in error("interpolate points.csv --mask points.csv -o out.tif")
