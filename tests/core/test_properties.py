"""What every method promises, in every dimension, on seeded random data."""

import numpy as np
import pytest

from shepgrid import Interpolator
from tests.support import unguarded

METHODS = {
    "adaptive": {"method": "adaptive"},
    "mqs": {"method": "mqs"},
    "franke-nielson": {"method": "mqs", "radii": "franke-nielson"},
}


@pytest.fixture(params=METHODS)
def method(request):
    return METHODS[request.param]


@pytest.fixture(params=[(dims, seed) for dims in (1, 2, 3) for seed in range(3)], ids=str)
def data(request):
    """Points, values in [0, 1] of which many are on a bound, and places to look."""
    dims, seed = request.param
    random = np.random.default_rng(seed)
    points = random.random((40 * dims, dims))
    wave = 0.5 + 0.7 * np.sin(5 * points.sum(axis=1)) * np.cos(4 * points[:, 0])
    values = np.clip(wave + random.normal(0, 0.15 * seed, len(points)), 0, 1)
    return points, values, random.uniform(0.05, 0.95, (3000, dims))


@pytest.mark.parametrize("bounds", [{}, {"lower": 0}, {"lower": 0, "upper": 1}], ids=str)
def test_passes_through_the_data(data, method, bounds):
    points, values, _ = data
    surface = unguarded(points, values, **bounds, **method)
    np.testing.assert_array_equal(surface(points), values)
    # Also as a limit: an exact hit alone would hide a spike.
    np.testing.assert_allclose(surface(points + 1e-11), values, atol=1e-6)


@pytest.mark.parametrize(("lower", "upper"), [(0, np.inf), (-np.inf, 1), (0, 1), (-0.01, 1.02)])
def test_keeps_its_bounds_without_the_guard(data, method, lower, upper):
    points, values, targets = data
    everywhere = np.vstack([targets, 3 * targets - 1])
    surface = unguarded(points, values, lower, upper, **method)(everywhere)
    assert np.nanmin(surface) >= lower - 1e-14
    assert np.nanmax(surface) <= upper + 1e-14


def test_would_leave_the_bounds_if_free(data, method):
    points, values, targets = data
    surface = unguarded(points, values, **method)(np.vstack([targets, points + 1e-5, points - 1e-5]))
    assert np.nanmin(surface) < -1e-9 or np.nanmax(surface) > 1 + 1e-9


@pytest.mark.parametrize("bounds", [{}, {"lower": 0, "upper": 1}], ids=str)
def test_gradient_agrees_with_finite_differences(data, method, bounds):
    points, values, targets = data
    surface = Interpolator(points, values, **bounds, **method)
    places = np.vstack([targets[:200], points[:20], points[:20] + 1e-13])
    steps = 1e-8 * np.eye(points.shape[1])
    differences = np.column_stack([(surface(places + step) - surface(places - step)) / 2e-8 for step in steps])
    np.testing.assert_allclose(surface.gradient(places), differences, rtol=1e-3, atol=2e-3)


def test_order_of_points_and_of_targets_changes_no_bit(data, method):
    points, values, targets = data
    shuffle = np.random.default_rng(0).permutation(len(points))
    first = Interpolator(points, values, lower=0, **method)(targets)
    second = Interpolator(points[shuffle], values[shuffle], lower=0, **method)(targets[::-7])
    np.testing.assert_array_equal(first[::-7], second)


@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_units_do_not_matter(data, method, size):
    points, values, targets = data
    plain = Interpolator(points, values, lower=0, **method)(targets)
    scaled = Interpolator(points * 1024 + 2**20, values * size, lower=0, **method)(targets * 1024 + 2**20)
    np.testing.assert_allclose(scaled / size, plain, atol=1e-5)
