"""Where points are put along lines."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from scipy.spatial import KDTree

from shepgrid.errors import ShepgridError
from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, estimates, read_options, run, table


def frame(lines, **fields):
    return pd.DataFrame({"WKT": [shapely.to_wkt(shapely.LineString(line), -1) for line in lines], **fields})


def traced(lines, fields=None, **options):
    """Unless there are other fields, each line's value is its index."""
    source = frame(lines, **({"v": range(len(lines))} if fields is None else fields))
    return read_dataset(source, read_options(**options)).variables[0]


def spacings(points, value, axis=1):
    return np.diff(np.sort(points.coordinates[points.values == value, axis]))


def ordered(points):
    rows = np.column_stack([points.coordinates, points.values])
    return rows[np.lexsort(rows.T)].tolist()


def northward(eastings, length=3000):
    return [[(x, 0), (x, length)] for x in eastings]


def ring(radius, count):
    angles = 2 * np.pi * (np.arange(count + 1) % count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
def test_straight_lines_get_three_points_to_the_gap_in_any_unit(unit):
    points = traced(unit * np.array(northward([0, 150, 300, 450])))
    for line in range(4):
        np.testing.assert_allclose(spacings(points, line), np.full(60, 50 * unit))
        np.testing.assert_allclose(points.coordinates[points.values == line, 0], 150 * line * unit)


def test_the_surface_follows_a_line_between_its_ends():
    levels = [0, 50, 10, 80, 20]
    path = table(**frame(northward(range(0, 500, 100)), elev=levels))
    at = table("at.csv", x=range(0, 500, 100), y=[1517] * 5)
    np.testing.assert_allclose(estimates(path, "--damping 0 --at", at), levels, atol=2)


def test_z_is_linear_along_a_segment():
    lines = [[(x, y, 3 * x - y / 7) for y in (0, 700, 3000)] for x in (0, 150)]
    points = traced(lines, {})
    assert len(points) == 122
    np.testing.assert_allclose(points.values, points.coordinates @ [3, -1 / 7], atol=1e-9)


def test_a_borehole_counts_all_the_way_down():
    points = traced([[(0, 0, 0), (0, 0, -160)], [(9, 9, 0), (9, 9, -80)]], dims=3)
    np.testing.assert_allclose(np.append(spacings(points, 0, 2), spacings(points, 1, 2)), np.full(24, 10))


def test_finely_digitised_rings_gain_nothing_also_when_each_segment_is_a_feature():
    rings = [ring(radius, 400) for radius in (100, 200, 300, 400)]
    pieces = [line[start : start + 2] for line in rings for start in range(400)]
    whole = traced(rings)
    assert len(whole) == 1600
    assert ordered(traced(pieces, {"v": np.repeat(range(4), 400)})) == ordered(whole)


def test_a_close_survey_among_wide_lines_has_its_own_step():
    close = [[(20_000 + x, 0), (20_000 + x, 300)] for x in (0, 15, 30)]
    points = traced([*northward(range(0, 6000, 600), 12_000), *close])
    assert (spacings(points, 4).max(), spacings(points, 11).max()) == pytest.approx((200, 5))


def test_a_tie_line_and_a_second_run_are_followed_as_the_rest_are():
    points = traced([*northward([0, 150, 300, 450, 600]), [(0, 1510), (600, 1510)]])
    assert spacings(points, 5, axis=0) == pytest.approx(50)
    assert spacings(traced(northward([0, 960, 962, 1922])), 1) == pytest.approx(960 / 32 / 3)


def test_a_track_that_doubles_back_is_its_own_neighbour():
    track = [(x, y) for x in range(0, 900, 150) for y in ((0, 3000), (3000, 0))[x // 150 % 2]]
    x, y = traced([track]).coordinates.T
    assert np.diff(np.sort(y[x == 300])) == pytest.approx(50)


def test_a_lone_line_is_more_than_its_ends():
    assert spacings(traced(northward([0], 480)), 0) == pytest.approx(10)


@pytest.mark.parametrize("crs", [None, 4326])
@pytest.mark.parametrize("count", [8, 300])
def test_neither_order_nor_direction_matters(count, crs):
    random = np.random.default_rng(1)
    lines = np.stack(np.broadcast_arrays(np.arange(count)[:, None] / 4, np.arange(6.0), 0.0), axis=-1)
    lines += random.uniform(0, [0.1, 0.5, 9], lines.shape)
    shuffled = [line[:: random.choice([1, -1])] for line in random.permutation(lines)]
    points = traced(lines, {}, src_crs=crs)
    assert len(points) > 20 * count
    assert ordered(traced(shuffled, {}, src_crs=crs)) == ordered(points)


@pytest.mark.parametrize(
    ("lines", "west", "east"),
    [
        ([[(175, lat), (-175, lat)] for lat in (60, 60.2)], -180, 180),
        ([[(355, lat), (5, lat)] for lat in (60, 60.2)], 0, 360),
        ([[(175, lat), (185, lat)] for lat in (60, 60.2)], 175, 185),
        ([[(-80, 85), (90, 85)], [(-78, 85), (88, 85)]], -80, 90),
    ],
    ids=["antimeridian", "Greenwich from 0", "past 180", "by the pole"],
)
def test_lon_lat_follows_great_circles(lines, west, east):
    points, globe = traced(lines, src_crs=4326), pyproj.Geod(ellps="sphere")
    lon, lat = points.coordinates[points.values == 0].T
    assert len(lon) > 20
    assert west <= lon.min() <= lon.max() <= east
    whole = globe.inv(*lines[0][0], *lines[0][1])[2]
    by_way_of = [sum(globe.inv(*end, *point)[2] for end in lines[0]) for point in zip(lon, lat, strict=True)]
    assert by_way_of == pytest.approx([whole] * len(lon), rel=1e-9)


def test_the_gap_on_the_globe_is_a_true_distance():
    points, globe = traced([[(lon, 70), (lon, 71)] for lon in (0, 0.1, 0.2)], src_crs=4326), pyproj.Geod(ellps="sphere")
    gap = globe.inv(0, 70.5, 0.1, 70.5)[2]
    assert globe.line_lengths(*points.coordinates[points.values == 1].T) == pytest.approx(gap / 3, rel=0.02)


def test_a_line_that_is_cut_at_the_antimeridian_has_one_point_there():
    points = traced([[(179, 9), (180, 9), (-180, 9), (-179, 9)]], src_crs=4326)
    assert (np.abs(points.coordinates[:, 0]) >= 179).all()
    assert (np.abs(points.coordinates[:, 0]) == 180).sum() == 1


def test_opposite_points_of_the_globe_are_refused():
    with pytest.raises(ShepgridError, match="row 2: a segment joins opposite points"):
        traced([[(0, 0), (1, 1)], [(0, 10), (180, -10)]], src_crs=4326)


def test_the_added_points_are_limited(monkeypatch, caplog):
    monkeypatch.setattr("shepgrid.readers.lines.tracing.MOST_ADDED", 1000)
    points = traced(northward(range(0, 100, 10)))
    assert len(points) == 1020
    assert spacings(points, 3) == pytest.approx(3000 / 101)
    assert "8,990 more points, over the limit of 1,000" in caplog.text


def test_only_lines_that_disagree_make_duplicates():
    lines = [ring(50, 40), [(90, 0), (90, 70)], [(90, 70), (0, 99)]]
    notices = run("interpolate", table(**frame(lines, v=[1, 2, 2])), "--duplicates error --size 4 4 -o a.tif").stderr
    assert "3 lines with 43 distinct vertices" in notices
    assert "lines 3, 4" in error("interpolate", table(**frame(lines, v=[1, 2, 3])), "--duplicates error -o b.tif")


def test_a_line_breaks_at_a_vertex_with_no_value():
    line = [(0, 0, 1), (0, 100, 2), (0, 200, -9999), (0, 300, 3), (0, 400, 4)]
    y = traced([line], {}, missing=-9999).coordinates[:, 1]
    assert len(y) > 20
    assert not ((y > 100) & (y < 300)).any()


def test_added_points_have_their_lines_row_group_and_step():
    lines = northward([0, 150, 10, 310], 6000)
    fields = {"v": range(4), "ship": list("baab"), "date": np.repeat(["2020-01-01", "2021-01-01"], 2)}
    points = traced(lines, fields, group="ship", time="date")
    found = set(zip(points.values, points.rows, points.groups, points.steps, strict=True))
    assert found == {(0, 1, 1, 0), (1, 2, 0, 0), (2, 3, 0, 1), (3, 4, 1, 1)}
    assert (spacings(points, 0).max(), spacings(points, 2).max()) == pytest.approx((50, 100))


def test_a_field_for_each_date():
    points = traced(northward([0, 150]), {"2020-01-01": [1, 2], "2020-01-02": [3, 4]})
    assert np.bincount(points.values.astype(int)).tolist() == [0, 61, 61, 61, 61]
    assert KDTree(points.at_step(0).coordinates).query(points.at_step(1).coordinates)[0].max() == 0
