import numpy as np
import pytest

from shepgrid.bounds import Bounds
from shepgrid.core.nodes import Nodes
from shepgrid.core.outliers import find_suspects
from shepgrid.core.positions import Geometry
from tests.support import mesh


def suspects(points, values):
    geometry = Geometry(points.shape[1])
    return find_suspects(Nodes(geometry, geometry.positions(points.T), values, Bounds()))


def named(points, values):
    return sorted(suspects(points, values).indices)


def network(count=200, dims=2):
    random = np.random.default_rng(0)
    return random.random((count, dims)), random.uniform(20, 35, count)


def nearest(points, index, count):
    return np.argsort(np.linalg.norm(points - points[index], axis=1))[:count]


@pytest.mark.parametrize("fault", [85, 850, -99, 1e30])
@pytest.mark.parametrize(("count", "dims"), [(30, 2), (200, 1), (200, 2), (200, 3), (1030, 2), (20_000, 2)])
def test_a_faulty_sensor_is_named_and_no_other(fault, count, dims):
    points, values = network(count, dims)
    assert named(points, values) == []
    values[7] = fault
    assert named(points, values) == [7]


@pytest.mark.parametrize("faults", [(850, 850), (999.9, 999.9, 999.9), (-99, 9999, 85)])
def test_adjacent_faults_do_not_hide_each_other(faults):
    points, values = network()
    faulty = nearest(points, 7, len(faults))
    values[faulty] = faults
    found = suspects(points, values)
    assert sorted(found.indices) == sorted(faulty)
    assert found.lowest.min() >= 20
    assert found.highest.max() <= 35


def test_the_range_is_that_of_the_eight_nearest():
    points, values = network()
    values[7] = 850
    around, found = values[nearest(points, 7, 9)[1:]], suspects(points, values)
    assert (*found.lowest, *found.highest) == (around.min(), around.max())


def test_a_spike_within_the_range_of_the_terrain_is_named():
    points = mesh(range(150), range(150))
    heights = 500 + 400 * np.sin(points[:, 0] / 30) * np.cos(points[:, 1] / 40)
    valley = heights.argmin()
    heights[valley] += 300
    assert named(points, heights) == [valley]


def test_units_and_order_do_not_matter():
    points, values = network(dims=3)
    values[[7, 90]] = 850, -99
    plain, other = suspects(points, values), suspects(points[::-1] * [1e3, 1e3, 1e-4] + 5e3, 273 - values[::-1] / 1e3)
    assert list(plain.indices) == list(199 - other.indices) == [7, 90]
    np.testing.assert_allclose(other.lowest, 273 - plain.highest / 1e3)


@pytest.mark.parametrize("fault", [2500, -99])
def test_a_fault_stands_out_from_a_storm(fault):
    points, _ = network()
    rain = np.round(150 * np.exp(-60 * np.square(points - 0.3).sum(axis=1)), 1)
    assert named(points, rain) == []
    rain[7] = fault
    assert named(points, rain) == [7]


@pytest.mark.parametrize("wet", [[40], [40, 0.2], [12, 8, *[0.2] * 30]])
def test_a_shower_on_a_dry_day_is_no_fault(wet):
    points, _ = network()
    assert named(points, np.pad(np.array(wet, float), (0, 200 - len(wet)))) == []


def test_two_wet_gauges_are_the_measure_of_a_third():
    points, _ = network(30)
    assert named(points, np.pad([2500, 1.0, 0.5], (0, 27))) == [0]


CURVES = {
    "exponential": lambda x: np.exp(12 * x),
    "pole": lambda x: 1 / (x + 0.005),
    "logarithm": lambda x: np.log(x + 1e-4),
    "narrow peak": lambda x: np.exp(-200 * (x - 0.5) ** 2),
    "step": lambda x: 1000.0 * (x > 0.5) + x,
    "last step": lambda x: 1.0 * (x == 1),
    "constant": np.ones_like,
}


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("count", [11, 21, 60])
def test_steep_is_not_wrong(curve, count):
    axis = np.linspace(0, 1, count)
    for points in axis[:, None], mesh(axis, axis):
        assert named(points, CURVES[curve](points.mean(axis=1))) == []


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_very_small_network_is_not_judged(count):
    points, values = network(count)
    values[0] = 1e6
    assert named(points, values) == []
