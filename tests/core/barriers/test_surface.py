"""What a surface with barriers and breaklines promises, against surfaces that are known."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString

from shepgrid import Interpolator
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.positions import Lattice
from shepgrid.core.surface import Targets
from tests.benchmarks.barriers import FAULT, faulted, trace
from tests.support import mesh

POINTS = np.random.default_rng(0).random((120, 2))
X, Y = POINTS.T
CELLS = mesh(*[np.linspace(0.003, 0.993, 45)] * 2).reshape(-1, 2)
WALL = LineString([(0.5, -3), (0.5, 4)])
RING = shapely.Point(0.5, 0.5).buffer(0.25)


def core_of(surface):
    """The method's own surface, which has no guard against rounding."""
    return surface._model.fields.surfaces[0]


def on_lattice(x, y, bounds=None):
    return Targets(Lattice.of([x[None], y[:, None], 0.0, 0.0]), bounds or Bounds())


@pytest.fixture(scope="module")
def horizon():
    return Interpolator(POINTS, faulted(X, Y), barriers=FAULT)


def test_sight_lines_are_blocked_where_shapely_says_that_they_cross():
    random = np.random.default_rng(1)
    segments = random.random((60, 1, 2)) + random.normal(0, 0.03, (60, 2, 2))
    walls, lines = Walls.of(segments), shapely.multilinestrings(shapely.linestrings(segments))
    owners, places = np.repeat(np.arange(20), 20), random.random((400, 2))
    sights = shapely.linestrings(np.stack([POINTS[owners], places], axis=1))
    assert walls.hide_from(POINTS, owners, places).tolist() == shapely.intersects(sights, lines).tolist()
    is_near = shapely.distance(shapely.points(places), lines) < 0.04
    assert walls.pass_within(places, np.full(400, 0.04)).tolist() == is_near.tolist()


@pytest.mark.parametrize(
    "barrier",
    [
        WALL,
        [WALL, WALL.reverse(), LineString([(0.5, 0.2), (0.5, 0.6)])],
        [LineString([(0.5, -3), (0.5, 0.4)]), LineString([(0.5, 0.4002), (0.5, 4)])],
        [
            LineString([(0.5, -3), (0.5, 0.4)]),
            LineString([(0.2, 0.4001), (0.8, 0.4001)]),
            LineString([(0.5, 0.4003), (0.5, 4)]),
        ],
    ],
    ids=["one line", "repeats", "a slip", "slips at a junction"],
)
def test_an_offset_plane_comes_back_up_to_the_fault(barrier):
    def truth(x, y):
        return 3 * x - 2 * y + 40 * (x > 0.5)

    surface = Interpolator(POINTS, truth(X, Y), barriers=barrier)
    assert surface(CELLS) == pytest.approx(truth(*CELLS.T), abs=0.01)  # a little is felt round the far ends


def test_a_compartment_takes_nothing_from_the_level_of_another():
    values, is_inside = np.sin(5 * X) * Y, shapely.contains_xy(RING, X, Y)
    one, other = (Interpolator(POINTS, values + rise * ~is_inside, barriers=RING.boundary) for rise in (0, 500))
    assert other(CELLS) - one(CELLS) == pytest.approx(500 * ~shapely.contains_xy(RING, *CELLS.T), abs=1e-6)


def test_a_compartment_with_no_station_has_no_value_and_all_else_has():
    outside = POINTS[~shapely.contains_xy(RING, X, Y)]
    cells = np.vstack([CELLS, 30 * CELLS - 15])
    found = Interpolator(outside, outside[:, 0] ** 2, barriers=RING.boundary)(cells)
    assert np.isnan(found).tolist() == shapely.contains_xy(RING, *cells.T).tolist()


def test_cells_on_a_barrier_all_take_one_side():
    along = np.linspace(0, 1, 301)
    surface = Interpolator(POINTS, 1.0 * (X > Y), barriers=LineString([(-2, -2), (3, 3)]))
    assert set(surface((along, along)).round(2)) in ({0.0}, {1.0})


def test_the_jump_follows_the_throw_and_dies_out_at_the_tip(horizon):
    y = np.array([0.1, 0.3, 0.5, 0.6999, 0.71, 0.8])
    east, west = (trace(y) + side for side in (1e-5, -1e-5))
    jumps = horizon((east, y)) - horizon((west, y))
    assert jumps == pytest.approx(faulted(east, y) - faulted(west, y), abs=2)
    assert np.abs(jumps[3:]).max() < 0.01
    assert horizon(POINTS) == pytest.approx(faulted(X, Y), abs=1e-9)


@pytest.mark.parametrize("radius", [0.02, 0.15])
def test_no_step_or_crease_runs_on_from_a_tip_or_a_breaklines_end(horizon, radius):
    """Second differences fall 16 times with a quarter of the step. At a crease they would fall 4 times."""
    creased = Interpolator(POINTS, faulted(X, Y), breaklines=(FAULT, 20))
    for surface in (horizon, creased):
        bends = []
        for count in (2000, 8000):
            turns = np.linspace(-0.5, 4.4, count)  # the fault runs off at about -1
            ring = surface((trace(0.7) + radius * np.cos(turns), 0.7 + radius * np.sin(turns)))
            bends.append(np.abs(np.diff(ring, 2)).max())
        assert bends[1] < bends[0] / 10


def test_a_station_is_felt_round_the_end_and_not_straight_across():
    points = np.vstack([POINTS, [(0.49, 0.1), (0.49, 0.58)]])
    points = points[np.abs(points[:, 0] - 0.5) > 0.009]
    smooth, wall = np.sin(3 * points[:, 1]), LineString([(0.5, -3), (0.5, 0.6)])

    def raised(station, place):
        values = smooth + 0.3 * (np.arange(len(points)) == len(points) + station)
        one, other = (Interpolator(points, each, barriers=wall, damping=0.01) for each in (values, smooth))
        return one(place) - other(place)

    assert abs(raised(-2, (0.505, 0.1))) < 0.01
    assert raised(-1, (0.51, 0.61)) > 0.05


def test_gradients_are_those_of_each_side():
    surface = Interpolator(POINTS, np.where(X > 0.5, 40 + 2 * X, 3 * Y), barriers=WALL)
    assert surface.gradient([(0.5 - 1e-8, 0.4), (0.7, 0.2)]) == pytest.approx(np.array([(0, 3), (2, 0)]), abs=0.005)


@pytest.mark.parametrize("strict", [False, True])
def test_the_method_itself_keeps_the_bounds(strict):
    values = np.clip(3 * np.sin(9 * X) * np.cos(7 * Y) + (trace(Y) < X), 0.01 * strict, 2)
    surface = Interpolator(POINTS, values, lower=0, upper=2, strict=strict, barriers=FAULT, breaklines=(RING, 0.1))
    x = np.linspace(-1, 2, 200)
    found = core_of(surface).values(on_lattice(x, x, Bounds(0.0, 2.0)))
    assert found.min() > (0 if strict else -1e-14)
    assert found.min() < 0.02
    assert found.max() <= 2 + 1e-14
    assert surface(POINTS) == pytest.approx(values, abs=1e-9)


def test_neither_rows_nor_threads_nor_tiles_change_a_bit(horizon):
    other = Interpolator(POINTS[::-1], faulted(X, Y)[::-1], barriers=FAULT.reverse(), threads=3)
    assert np.array_equal(other(CELLS), horizon(CELLS))
    x = np.linspace(-0.1, 1.1, 90)
    surface = core_of(horizon).with_uncertainty(horizon._inputs.threads)
    whole = surface.distribution(on_lattice(x, x)).places
    tile = on_lattice(x[29:50], x[43:71])
    part = pickle.loads(pickle.dumps(surface.around(tile))).distribution(tile).places
    assert np.array_equal(part.estimate, whole.estimate[43:71, 29:50])
    assert np.array_equal(part.width, whole.width[43:71, 29:50])


def test_a_breakline_is_met_along_its_whole_length_and_hides_what_lies_across_it():
    line = LineString([(0.5, -3, 0), (0.45, 0.3, 1), (0.6, 0.5, -1), (0.5, 4, 2)])
    along = np.concatenate([np.linspace(*segment, 477) for segment in pairwise(line.coords)])
    is_east = np.interp(Y, *along.T[1::-1]) < X
    one, other = (Interpolator(POINTS, np.sin(4 * Y) + rise * is_east, breaklines=(line, "z")) for rise in (0, 9))
    assert one(along[:, :2]) == pytest.approx(along[:, 2], abs=1e-8)
    assert other(along[:, :2]) == pytest.approx(along[:, 2], abs=1e-8)
    west = CELLS[CELLS[:, 0] < 0.44]
    assert one(west) == pytest.approx(other(west), abs=1e-3)


def test_a_lake_is_level_among_hills_and_its_island_is_not():
    island = shapely.Point(0.55, 0.5).buffer(0.08)
    points = np.vstack([POINTS[~shapely.contains_xy(RING, X, Y)], (0.55, 0.5)])
    surface = Interpolator(points, 110 + 30 * points[:, 0] ** 2, breaklines=(RING - island, 100))
    assert surface(CELLS[shapely.contains_xy(RING - island, *CELLS.T)]) == pytest.approx(100, abs=1e-9)
    assert 103 < surface((0.55, 0.53)) < 120


def test_a_bowl_is_recovered_up_to_its_shore():
    def depth(x, y):
        return np.maximum(1 - 16 * (np.square(x - 0.5) + np.square(y - 0.5)), 0)

    points = (points := 0.25 + POINTS / 2)[shapely.contains_xy(RING, *points.T)]
    surface = Interpolator(points, depth(*points.T), positive=True, breaklines=(RING, 0))
    assert surface(CELLS) == pytest.approx(depth(*CELLS.T), abs=0.02)


def test_the_uncertainty_knows_that_stations_across_a_barrier_tell_nothing():
    points = POINTS[(X < 0.5) | (X > 0.8)]
    values = np.sin(6 * points[:, 0]) * np.cos(5 * points[:, 1]) + 10 * (points[:, 0] > 0.5)
    surface = Interpolator(points, values, barriers=WALL, breaklines=(LineString([(0, 0.1), (0.2, 0.1)]), 0.5))
    near, across, at_station, on_line = surface.std([(0.49, 0.5), (0.51, 0.5), points[0], (0.13, 0.1)])
    assert across > 2 * near > 0
    assert across < 2  # and it is not that of the jump
    assert max(at_station, on_line) < 1e-6
    assert surface.members(points[:5], 3) == pytest.approx(np.tile(values[:5], (3, 1)), abs=1e-6)


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_a_few_stations(count):
    values = 1.0 * (X > 0.5)[:count]
    surface = Interpolator(POINTS[:count], values, barriers=WALL, breaklines=(LineString([(2, 0), (2, 1)]), 1))
    assert surface(POINTS[:count]) == pytest.approx(values, abs=1e-9)
    assert np.isfinite(surface(CELLS)).all()


def test_a_volume_has_vertical_walls():
    points = np.column_stack([np.repeat(POINTS[:40], 5, axis=0), np.tile(np.arange(5.0), 40)])

    def truth(x, _, z):
        return 2 * z + 30 * (x > 0.5)

    cells = np.column_stack([CELLS[::7], np.linspace(0, 4, len(CELLS[::7]))])
    assert Interpolator(points, truth(*points.T), barriers=WALL)(cells) == pytest.approx(truth(*cells.T), abs=0.3)
