"""What reaches the core of --barrier and --breakline, and what is refused or left out on the way."""

import logging
import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from shapely import LineString, Polygon, box

from shepgrid.api.staging import staged
from shepgrid.bounds import Bounds
from shepgrid.errors import ShepgridError, UsageError
from shepgrid.gridding.inputs import Inputs
from shepgrid.options.request import request_of
from tests.support import raster, vector_file

FAULT = LineString([(1.5, -1), (1.5, 5)])


def stations(**columns):
    """At x, y = 0..4. The value is 10 + x."""
    x, y = (part.ravel() for part in np.meshgrid(np.arange(5.0), np.arange(5.0)))
    return pd.DataFrame({"x": x, "y": y, "value": 10 + x} | columns)


def prepared(frame=None, **keywords):
    with staged(keywords) as given:
        return Inputs.read(stations() if frame is None else frame, request_of(given))


def nodes_of(inputs, step=0):
    """As they are handed to the transform."""
    return inputs.fitter()._merged(inputs.dataset.variables[0].at_step(step)).nodes


def known_length(barriers):
    steps = np.linalg.norm(np.diff(barriers.known.positions[:, :2], axis=0), axis=1)
    return steps[barriers.is_known_joined[:-1]].sum()


def test_stations_on_a_line_or_on_land_are_left_out_and_named(caplog):
    inputs = prepared(barriers=[LineString([(1 + 1e-8, -1), (1 + 1e-8, 1.5)]), box(2.75, 2.5, 3.5, 9)])
    kept = {*map(tuple, inputs.dataset.variables[0].coordinates.tolist())}
    assert {*map(tuple, stations()[["x", "y"]].to_numpy().tolist())} - kept == {(1, 0), (1, 1), (3, 3), (3, 4)}
    assert (
        "2 stations exactly on a line (rows 2, 7) and 2 stations up to 0.25 inside a polygon (rows 19, 24)"
        in caplog.text
    )


def test_the_sieve_finds_what_brute_force_does():
    random = np.random.default_rng(0)
    places = random.integers(0, 60, (1500, 2)).astype(float)
    lines = shapely.linestrings(random.integers(-5, 65, (12, 2, 2)))
    frame = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": places[:, 0]})
    is_off = shapely.distance(shapely.points(places), shapely.multilinestrings(lines)) > 1e-9
    assert (~is_off).sum() > 10
    assert np.array_equal(prepared(frame, barriers=lines).dataset.variables[0].coordinates, places[is_off])


def test_the_greatest_distance_inside_is_found_among_many(caplog):
    places = np.random.default_rng(0).uniform(0, 100, (5000, 2))
    land = Polygon([(10, 5), (95, 20), (40, 90)])
    prepared(pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": 1.0}), barriers=land)
    inside = shapely.points(places[shapely.contains_xy(land, *places.T)])
    assert f"{len(inside):,} stations up to {shapely.distance(inside, land.exterior).max():.3g} inside" in caplog.text


def test_land_across_the_antimeridian(caplog):
    frame = pd.DataFrame({"lon": [178, 179.9, -179.9, -178, 179], "lat": [0, 0, 0, 0, 2], "value": 1.0})
    vector_file("land.gpkg", [box(179.5, -1, 180, 1), box(-180, -1, -179.5, 1)], "EPSG:4326")
    assert prepared(frame, barriers="land.gpkg").dataset.variables[0].rows.tolist() == [1, 4, 5]
    assert "2 stations up to 44.5 km inside" in caplog.text  # 0.4° of the equator


def test_a_polygon_that_holds_the_stations_is_the_water(caplog):
    inputs = prepared(barriers=box(-1, -1, 5, 5))
    assert len(inputs.dataset.variables[0]) == 25
    assert inputs.lines.walls.is_joined.sum() == 4
    assert "taken for the water" in caplog.text


def test_no_station_is_left():
    with pytest.raises(ShepgridError, match=r"5 stations exactly on a line .* and no other reading"):
        prepared(stations().query("x == 2"), barriers=LineString([(2, -1), (2, 5)]))


def test_lines_far_from_the_data(caplog):
    prepared(barriers=LineString([(500, 0), (600, 0)]))
    assert "No line of --barrier <geometry> is near the stations: it covers x 500 to 600" in caplog.text


def test_empty_compartments_are_counted(caplog):
    caplog.set_level(logging.INFO)
    rings = [box(x + 0.2, 0.2, x + 0.8, 0.8).exterior for x in range(3)]
    prepared(barriers=[*rings[:2], box(1.5, 1.5, 2.5, 2.5).exterior, box(3.2, 3.2, 3.8, 3.8)], breaklines=(rings[2], 1))
    assert caplog.text.count("leaves as nodata 2 compartments with no station") == 1
    assert "the inside of 1 polygon" in caplog.text


def test_the_whole_globe_is_refused():
    frame = pd.DataFrame({"lon": [0, 10, 20, 170], "lat": [0, 10, 0, 0], "value": 1.0})
    with pytest.raises(ShepgridError, match="over 100° from their centre"):
        prepared(frame, barriers=FAULT)


@pytest.mark.parametrize(
    ("keywords", "problem"),
    [
        ({"barriers": FAULT, "method": "mqs"}, "does not take --barrier. Methods that can: adaptive"),
        ({"breaklines": (FAULT, 0), "method": "nearest"}, "does not take --breakline"),
        ({"barriers": FAULT, "dims": 1, "x": "x"}, "1D, and --barrier needs a map"),
        ({"breaklines": (FAULT, 0), "z": "other"}, "fill a volume"),
        (
            {"breaklines": (FAULT, 0), "value": ["value", "other"], "sum": 1},
            "--sum cannot be combined with --breakline",
        ),
        ({"breaklines": (shapely.force_3d(FAULT, 3), "z"), "angle": True}, "are no directions"),
    ],
)
def test_what_does_not_combine(keywords, problem):
    with pytest.raises(UsageError, match=problem):
        prepared(stations(other=np.arange(25.0)), **{"value": "value"} | keywords)


def test_the_order_of_the_files_changes_nothing():
    files = [vector_file(f"{k}.gpkg", [LineString([(k + 0.5, 0), (k + 0.6, 4)])]) for k in range(4)]
    one, other = (
        nodes_of(prepared(barriers=files[:2][::way], breaklines=[(files[2], 1), (files[3], 2)][::way])).barriers
        for way in (1, -1)
    )
    assert np.array_equal(one.vertices, other.vertices)
    assert np.array_equal(one.known.values, other.known.values)


@pytest.mark.parametrize(
    ("other", "place"),
    [
        ([(1, 2.5, 7), (2, 2.5, 7)], "x = 1.5, y = 2.5"),
        ([(1.5, 3, 7), (1.8, 3, 1)], "x = 1.5, y = 3"),
        ([(1.5, 1, 1), (1.5, 2, 7)], "x = 1.5, y = 2"),
    ],
)
def test_breaklines_that_meet_with_different_values(other, place):
    with pytest.raises(ShepgridError, match=f"meet at {place} with different values"):
        prepared(breaklines=[(FAULT, 1), (LineString(other), "z")])


def test_breaklines_may_cross_where_they_agree():
    barriers = nodes_of(prepared(breaklines=[(FAULT, 2), (LineString([(1.2, 0.5, 1), (1.8, 0.5, 3)]), "z")])).barriers
    assert known_length(barriers) == pytest.approx(6.6)


def test_a_reading_on_a_breakline_must_agree_unless_it_is_noisy(caplog):
    line = LineString([(2, 0.5), (2, 2.5)])
    assert len(nodes_of(prepared(breaklines=(line, 12)))) == 23
    with pytest.raises(ShepgridError, match=r"2 readings .* \(rows 8, 13\): at x = 2, y = 1 it is 12, .* is 13"):
        prepared(breaklines=(line, 13))
    assert len(nodes_of(prepared(breaklines=(line, 13), smooth=True))) == 23
    assert "The line's value holds there" in caplog.text


def test_a_breakline_out_of_bounds():
    with pytest.raises(ShepgridError, match=r"is -2 at x = 1.5, y = -1, below the bound of 0"):
        prepared(breaklines=(FAULT, -2), positive=True)
    assert not nodes_of(prepared(breaklines=(FAULT, -2), positive=True, out_of_bounds="clip")).known.values.any()
    assert nodes_of(prepared(breaklines=(FAULT, -2), positive=True, out_of_bounds="drop")).known is None
    with pytest.raises(ShepgridError, match=r"is 0 at x = 1.5, y = -1, and --log needs positive"):
        prepared(breaklines=(FAULT, 0), log=True)


def test_bounds_that_follow_the_data_take_in_the_lines():
    nodes = nodes_of(prepared(breaklines=(FAULT, 3), lower="data", upper="data"))
    assert nodes.bounds == nodes.known.bounds == Bounds(3, 14)


def test_a_breakline_is_dropped_inside_land_and_kept_along_its_coast():
    land = Polygon([(1.2, 1.1), (1.9, 1.3), (1.9, 1.9), (1.2, 1.8)])
    assert known_length(nodes_of(prepared(barriers=land, breaklines=(land, 0))).barriers) == pytest.approx(land.length)
    outside = FAULT.difference(land).length
    assert known_length(nodes_of(prepared(barriers=land, breaklines=(FAULT, 0))).barriers) == pytest.approx(outside)


def test_a_breakline_follows_the_dem_and_stays_a_wall_in_its_voids(caplog):
    heights = np.tile(np.square(np.arange(6.5, -3, -1))[:, None], 10)  # y squared, at the cells' centres
    heights[0] = np.nan
    line = LineString([(1.5, 0), (1.5, 9)])
    barriers = nodes_of(prepared(breaklines=(line, 1), dem=raster("dem.tif", heights, -3, 7))).barriers
    _, y, _, z = barriers.known.positions.T
    assert np.abs(np.diff(y)).max() <= 0.5
    assert np.abs(z - y**2)[y <= 5.5].max() <= 0.25  # the error of a chord across one cell
    assert (y.max(), barriers.vertices[:, 1].max()) == (pytest.approx(6, abs=0.5), 9)
    assert "There it is only a barrier" in caplog.text


def test_each_step_has_its_own_rasters_and_the_same_vertices():
    days = pd.date_range("2020-01-01", periods=2)
    frame = pd.concat([stations(date=day) for day in days])
    axis = np.arange(-2.0, 7)
    cube = xr.DataArray(np.multiply.outer([20.0, 30], np.ones((9, 9))), {"time": days, "y": axis, "x": axis})
    inputs = prepared(frame, breaklines=(FAULT, 1), upper=cube, background=cube / 2)
    first, second = (nodes_of(inputs, step).barriers for step in range(2))
    assert first.vertices is second.vertices
    np.testing.assert_allclose([first.known.bounds.upper, second.known.bounds.upper], [[20] * 13, [30] * 13])
    np.testing.assert_allclose(second.known.covariates.values, 15)
    assert second.known.covariates.scales.shape == (2, 13)
    assert b"shapely" not in pickle.dumps(inputs.fitter())


def test_heights_beside_depths_are_noticed(caplog):
    prepared(breaklines=(LineString([(1.5, 0, -11), (1.5, 4, -12)]), "z"))
    assert "if one is a depth and the other a height" in caplog.text
