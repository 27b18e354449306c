"""The means, against integrations that share nothing with ours."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod, Transformer
from shapely import Point, Polygon, box

from tests.gridding.overlays.rasters import series, stack
from tests.support import SAMPLES, STATIONS, cells, centres, estimates, mesh, raster, run, table, vector_file

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

COUNTIES = SAMPLES / "counties.geojson"
RING = Point(5, 5).buffer(4) - Point(6, 5).buffer(1.5)
SHAPES = [
    RING,
    Point(6, 5).buffer(1),
    Point(3.3, 7.1).buffer(1e-4),
    box(1, 1, 2, 3) | box(7, 6, 9, 9),
    shapely.LineString([(1, 1), (4, 8), (9, 2)]).buffer(0.002),
]


def average(*parts):
    return pd.read_csv(
        io.StringIO(run("average", *parts).stdout),
    )


def areas(shapes, crs=None, name="areas.gpkg", **fields):
    return vector_file(name, [shapely.multipolygons(shapely.get_parts(shape)) for shape in shapes], crs, **fields)


def by_green(shape, antiderivative):
    """The integral over a shape of the function whose antiderivative along x is given."""
    total = 0.0
    for ring in shapely.get_rings(shapely.get_parts(shape.segmentize(shape.length / 20000).normalize())):
        xy = shapely.get_coordinates(ring)
        total -= antiderivative(*((xy[1:] + xy[:-1]) / 2).T) @ np.diff(xy[:, 1])
    return total


def scattered(count=60, low=0, high=10):
    return np.random.default_rng(0).uniform(low, high, (count, 2)).T


def test_an_analytic_field_over_holes_parts_slivers_and_a_speck():
    x, y = mesh(*[np.linspace(0, 10, 26)] * 2).T
    table(x=x, y=y, value=3 + np.cos(x / 2) * np.sin(y / 3))
    found = average("points.csv --over", areas(SHAPES))
    truth = [by_green(shape, lambda x, y: 3 * x + 2 * np.sin(x / 2) * np.sin(y / 3)) / shape.area for shape in SHAPES]
    np.testing.assert_allclose(found["mean"], truth, rtol=1e-3)
    assert found.columns.tolist() == ["polygon", "mean", "covered"]
    assert found["polygon"].tolist() == [1, 2, 3, 4, 5]
    assert (found["covered"] == 1).all()


def test_a_quadratic_is_exact():
    x, y = scattered(200)
    table(x=x, y=y, value=x * x + x * y)
    truth = [by_green(shape, lambda x, y: x**3 / 3 + x * x * y / 2) / shape.area for shape in SHAPES]
    np.testing.assert_allclose(average("points.csv --method mqs --over", areas(SHAPES))["mean"], truth, rtol=1e-6)


def ground(lat):
    """The ellipsoid's area in a cell of lon/lat, but for a constant."""
    return np.cos(np.radians(lat)) / (1 - 0.00669438 * np.sin(np.radians(lat)) ** 2) ** 2


def projected(shape, crs):
    convert = Transformer.from_crs(4326, crs, always_xy=True).transform
    return shapely.transform(shape.segmentize(0.05), lambda xy: np.column_stack(convert(*xy.T)))


@pytest.mark.parametrize(
    ("shape", "crs"),
    [
        (box(170, 62, 190, 78), 4326),
        (box(170, 62, -170, 78), 4326),
        (box(170, 62, 180, 78) | box(-180, 62, -170, 78), 4326),
        (projected(box(170, 62, 190, 78), 3832), 3832),
        (projected(box(170, 62, 190, 78), 3413), 3413),
    ],
    ids=["past 180", "wrapped", "split", "Mercator", "polar"],
)
def test_true_area_at_70_north_across_the_antimeridian(shape, crs):
    lon, lat = mesh(np.linspace(166, 194, 15), np.linspace(60, 80, 21)).T
    table(lon=(lon + 180) % 360 - 180, lat=lat, value=lat - 60 + (lon - 170) / 10)
    lats = np.linspace(62, 78, 2001)[1::2]
    found = average("points.csv --over", areas([shape], f"EPSG:{crs}"))
    assert found["mean"][0] == pytest.approx(np.average(lats - 59, weights=ground(lats)), rel=1e-3)


def test_the_globe_and_a_ring_around_the_pole():
    lon, lat = np.arange(600) * 137.508 % 360 - 180, np.degrees(np.arcsin(np.linspace(-0.998, 0.998, 600)))
    table(lon=lon, lat=lat, value=2 + np.sin(np.radians(lat)))
    cap = Polygon([(lon, 30) for lon in range(-170, 180, 20)])
    found = average("points.csv --over", areas([box(-180, -90, 180, 90), cap], "EPSG:4326"))
    np.testing.assert_allclose(found["mean"], [2, 2.75], rtol=1e-3)


def test_thiessen_means_follow_the_stations_that_report():
    x, y = scattered(40)
    random = np.random.default_rng(1)
    rain = np.where(random.random((3, 40)) < 0.3, np.nan, random.exponential(1, (3, 40)) ** 3)
    table(x=np.tile(x, 3), y=np.tile(y, 3), date=np.repeat([f"2020-01-0{n}" for n in "123"], 40), rain=rain.ravel())
    found = average("points.csv --method nearest --over", areas(SHAPES))
    assert found.columns.tolist() == ["polygon", "time", "mean", "covered"]
    for day, (_, own) in zip(rain, found.groupby("time"), strict=True):
        reports = ~np.isnan(day)
        diagram = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(np.c_[x, y][reports])))
        values = [day[shapely.contains_xy(cell, x, y) & reports][0] for cell in diagram]
        truth = [shapely.area(shapely.intersection(shape, diagram)) @ values / shape.area for shape in SHAPES]
        np.testing.assert_allclose(own["mean"], truth, rtol=1e-7)


@pytest.mark.parametrize("twin", [1e-13, 0.5], ids=["merged", "apart"])
def test_a_step_of_thiessen_means_is_that_of_a_run_of_its_own(twin):
    x, y = scattered(40, (-107, 37), (-103, 41))
    x[1], y[1] = x[0] + twin, y[0]
    rain, days = np.random.default_rng(1).exponential(1, (4, 40)), [f"2020-01-0{n}" for n in "1234"]
    rain[1, 0] = rain[2, 5:8] = rain[3, 1:] = np.nan
    table(lon=np.tile(x, 4), lat=np.tile(y, 4), date=np.repeat(days, 40), rain=rain.ravel())
    over = areas([box(-107, 37, -105, 41), Point(-104.5, 39).buffer(1.4)], "EPSG:4326")
    found = average("points.csv --method nearest --over", over)
    alone = [average("points.csv --method nearest --over", over, "--date", day)["mean"] for day in days]
    np.testing.assert_allclose(found["mean"], np.concatenate(alone), rtol=1e-5)


def test_thiessen_means_at_70_north():
    """The truth has each cell's edges from bisection along rays, by geodesic distances."""
    lon, lat = scattered(8, (10, 67), (30, 73))
    rain, geod, shape = np.arange(8.0) ** 3, Geod(ellps="WGS84"), box(12, 68, 27, 72)
    table(lon=lon, lat=lat, rain=rain)
    weights = []
    for own in range(8):
        near, far = np.zeros(720), np.full(720, 1e6)
        for _ in range(20):
            x, y, _ = geod.fwd(np.full(720, lon[own]), np.full(720, lat[own]), np.arange(720) / 2, (near + far) / 2)
            gaps = geod.inv(*np.repeat([x, y], 8, axis=1), *np.tile([lon, lat], 720))[2].reshape(720, 8)
            near, far = np.where(gaps.argmin(axis=1) == own, [(near + far) / 2, far], [near, (near + far) / 2])
        weights.append(abs(geod.geometry_area_perimeter((Polygon(np.c_[x, y]) & shape).segmentize(0.05))[0]))
    found = average("points.csv --method nearest --over", areas([shape], "EPSG:4326"))
    assert found["mean"][0] == pytest.approx(np.average(rain, weights=weights), rel=1e-3)


@pytest.mark.parametrize("flags", [[], ["--dem", SAMPLES / "elevation.tif"]], ids=["plain", "terrain"])
def test_real_rain_agrees_with_a_fine_grid(flags):
    names = ["Boulder", "Gilpin", "Summit", "Clear Creek"]
    drawn = {each["properties"]["name"]: each["geometry"] for each in json.loads(COUNTIES.read_text())["features"]}
    shapes = [shapely.geometry.shape(drawn[name]) for name in names]
    found = average(STATIONS, "--positive --over", areas(shapes, "EPSG:4326"), *flags)["mean"]
    run("interpolate", STATIONS, "--positive --extent -106.7 39.3 -105 40.3 --res 0.002 -o fine.tif", *flags)
    (lon, lat), rain = centres("fine.tif"), cells("fine.tif")
    for shape, mean in zip(shapes, found, strict=True):
        inside = shapely.contains_xy(shape, lon, lat)
        assert mean == pytest.approx(np.average(rain[inside], weights=ground(lat[inside])), rel=5e-3)


@pytest.mark.parametrize(("mask", "tolerance"), [("mask.gpkg", 1e-9), ("mask.tif", 5e-3)])
def test_what_is_masked_is_left_out_and_is_not_zero(mask, tolerance):
    x, y = scattered(200)
    table(x=x, y=y, value=10 + x)
    areas([box(0, 0, 4, 10)], name="mask.gpkg"), raster("mask.tif", np.array([[1.0, 1, 0, 0, 0]]), 0, 10, (2, 10))
    shapes = areas([box(1.3, 1, 9, 9), box(5, 5, 6, 6), box(1, 1, 3, 2)])
    found = average("points.csv --method mqs --mask", mask, "--over", shapes)
    np.testing.assert_allclose(found["mean"], [12.65, np.nan, 12], rtol=tolerance)
    np.testing.assert_allclose(found["covered"], [2.7 / 7.7, 0, 1], atol=tolerance)


def test_many_polygons_under_a_mask_with_bays_lakes_and_islands():
    x, y = scattered(200)
    table(x=x, y=y, value=10 + x)
    specks = shapely.buffer(shapely.points(*scattered(150)), 0.3)
    mask = Point(5, 5).buffer(4) ^ shapely.union_all(specks) | box(0, 0, 1, 1)
    x, y = mesh(*[np.arange(0, 10, 0.5)] * 2).T
    shapes = [*shapely.box(x, y, x + 0.5, y + 0.5), *SHAPES]
    found = average("points.csv --method mqs --mask", areas([mask], name="mask.gpkg"), "--over", areas(shapes))
    kept = shapely.intersection(shapes, mask)
    np.testing.assert_allclose(found["covered"], shapely.area(kept) / shapely.area(shapes), atol=1e-9)
    truth = [10 + each.centroid.x if each.area else np.nan for each in kept]
    np.testing.assert_allclose(found["mean"], truth, rtol=1e-6)


def test_a_mask_that_leaves_nothing():
    over, mask = areas([box(-107, 38, -106, 39)], "EPSG:4326"), areas([box(0, 0, 1, 1)], "EPSG:4326", "mask.gpkg")
    assert run("average", STATIONS, "--over", over, "--mask", mask).stdout == "polygon,mean,covered\n1,,0\n"


def test_islands_do_not_take_the_pieces_that_their_mainland_needs(monkeypatch):
    monkeypatch.setattr("shepgrid.gridding.areas.cutting.MOST_PIECES", 2000)
    x, y = scattered()
    table(x=x, y=y, value=np.random.default_rng(0).random(len(x)))
    shape = shapely.multipolygons([box(0, 0, 9, 9), *(box(x, 9.5, x + 0.01, 9.51) for x in np.arange(500) / 50)])
    raster("fine.tif", np.ones((2000, 2000), "uint8"), 0, 10, (0.005, 0.005))
    limited = average("points.csv --mask fine.tif --over", areas([shape]))["mean"][0]
    monkeypatch.setattr("shepgrid.gridding.areas.cutting.MOST_PIECES", 100_000)
    assert limited == pytest.approx(average("points.csv --over areas.gpkg")["mean"][0], rel=1e-3)


@pytest.mark.parametrize("flags", ["--mask mask.gpkg --totals", "--method nearest"])
def test_neither_threads_nor_batches_change_a_digit(monkeypatch, flags):
    x, y = scattered()
    table(x=x, y=y, value=np.random.default_rng(0).random(len(x)))
    areas([Point(4, 4).buffer(4)], name="mask.gpkg")
    command = "average points.csv --over", areas([*SHAPES, Polygon([(0, 0), (4, 2), (4, 0), (0, 2)])]), flags
    whole = run(*command, "--threads 1")
    monkeypatch.setattr("shepgrid.gridding.areas.pieces._BATCH", 3000)
    monkeypatch.setattr("shepgrid.readers.formats.repair._BATCH", 50)
    batched = run(*command, "--threads 3")
    assert batched.stdout == whole.stdout
    assert "Repaired 1 polygon of areas.gpkg (feature 6)" in batched.stderr


def test_polygons_that_overlap_keep_their_own_members():
    x, y = scattered(30)
    table(x=x, y=y, value=np.random.default_rng(0).random(len(x)))
    shapes = [RING, box(2, 2, 7, 7)]
    together = average("points.csv --members 2 --over", areas(shapes))
    alone = [average("points.csv --members 2 --over", areas([each], name=f"{n}.gpkg")) for n, each in enumerate(shapes)]
    columns = ["mean", "member_1", "member_2"]
    np.testing.assert_allclose(together[columns], pd.concat(alone)[columns], rtol=1e-5)


def test_a_mask_in_another_crs():
    over = areas([projected(box(-107, 38, -103, 40), 32613)], "EPSG:32613")
    west = areas([box(-107, 38, -106, 40)], "EPSG:4326", "west.gpkg")
    found = average(STATIONS, "--over", over, "--mask", areas([box(-108, 37, -106, 41)], "EPSG:4326", "mask.gpkg"))
    assert found["covered"][0] == pytest.approx(0.25, rel=1e-5)
    assert found["mean"][0] == pytest.approx(average(STATIONS, "--over", west)["mean"][0], rel=1e-3)


@pytest.mark.parametrize("method", ["adaptive", "nearest"])
def test_covered_follows_each_step_and_value(method):
    dates = np.repeat(["2020-01-01", "2020-01-02"], 2)
    table(x=[2, 7, 2, 7], y=[5] * 4, date=dates, a=[0.7, 0.7, 0.7, None], b=[3, 3, None, None])
    found = average(
        f"points.csv --value a --value b --max-distance 1 --method {method} --over", areas([box(0, 3, 9, 7)])
    )
    assert found.columns.tolist() == ["polygon", "time", "mean_a", "mean_b", "covered_a", "covered_b"]
    np.testing.assert_allclose(found[["mean_a", "mean_b"]], [[0.7, 3], [0.7, np.nan]], rtol=1e-12)
    np.testing.assert_allclose(found[["covered_a", "covered_b"]], np.array([[2, 2], [1, 0]]) * np.pi / 36, atol=2e-3)


def test_a_raster_bound_is_followed_between_the_stations():
    table(x=[0.5, 9.5, 0.5, 9.5], y=[0.5, 0.5, 9.5, 9.5], value=[5, 5, 5, 5])
    floor = np.zeros((100, 100))
    floor[50, 30:33] = 2000
    raster("floor.tif", floor, 0, 10, (0.1, 0.1))
    x, y = mesh(*[np.arange(2.01, 6, 0.02)] * 2).T
    table("at.csv", x=x, y=y)
    truth = estimates("points.csv --lower floor.tif --at at.csv").mean()
    assert truth > 8
    found = average("points.csv --lower floor.tif --over", areas([box(2, 2, 6, 6)]))
    assert found["mean"][0] == pytest.approx(truth, rel=2e-2)  # a spike one cell wide is the worst case


def test_rasters_with_time_serve_their_own_steps():
    days = ["2020-01-01", "2020-01-02"]
    rasters = "--lower", stack("floor.nc", days, [29, 9]), "--covariate", stack("cover.nc", days, [2, 3])
    found = average(series(days, [30, 10]), *rasters, "--over", areas([box(1, 1, 3, 2)]))
    np.testing.assert_allclose(found["mean"], [47, 27], rtol=1e-3)


def test_rounding_takes_no_mean_past_a_bound():
    x, y = scattered()
    table(x=x, y=y, value=np.full(len(x), 0.1))
    lines = run("average points.csv --method nearest --upper 0.1 --over", areas(SHAPES)).stdout.splitlines()
    assert lines[1:] == [f"{number},0.1,1" for number in range(1, 6)]
