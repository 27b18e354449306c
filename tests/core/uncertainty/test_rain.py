"""The chance of rain and its upper tail, on showers that gauges read in steps."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from shepgrid import Interpolator
from shepgrid.bounds import Bounds
from shepgrid.core.transforms.square_root import SquareRoot
from shepgrid.core.uncertainty.dead_band import DeadBand
from tests.benchmarks.claims import Shortfall, hold

PERCENTILES = (np.arange(200) + 0.5) / 2
STEP = 0.25


def day(seed, count):
    """A noisy Gaussian field, cut off so that a third of it is wet."""
    random = np.random.default_rng(seed)
    points = random.random((count, 2))
    covariance = 0.7 * np.exp(-cdist(points, points) / 0.25) + 0.3 * np.eye(count)
    field = np.linalg.cholesky(covariance) @ random.normal(size=count)
    return points, STEP * np.floor(6 * np.maximum(field - 0.3, 0) ** 1.6 / STEP)


def test_draws_are_wet_as_often_as_the_gauges_and_as_extreme():
    days = [day(seed, 260) for seed in range(30)]
    draws = np.hstack([Interpolator(at[:60], rain[:60], lower=0).percentile(at[60:], PERCENTILES) for at, rain in days])
    readings = np.hstack([rain[60:] for _, rain in days])
    assert np.mean(draws > 0) == pytest.approx(np.mean(readings > 0), abs=0.03)
    assert np.mean(draws >= STEP) == pytest.approx(np.mean(readings >= STEP), abs=0.03)
    ratio = np.percentile(draws, 99) / np.percentile(readings, 99)
    hold({"p99's ratio": ratio}, {"p99's ratio": (0.85, 1.15)}, {"p99's ratio": Shortfall(1.196, limit=1.23)})


def test_the_least_reading_is_kept_at_its_gauge():
    points, rain = day(0, 100)
    assert STEP in rain
    np.testing.assert_allclose(Interpolator(points, rain, lower=0).percentile(points, [1, 99]), [rain, rain], atol=1e-6)


@pytest.mark.parametrize("upper", [0.01, 1.0, 100.0])
def test_the_dead_band_keeps_the_bounds_however_close_they_are(upper):
    band, root, bounds = DeadBand(0.5), SquareRoot(True, True), Bounds(0.0, upper)
    ends = np.array(root.ends(bounds))
    np.testing.assert_array_equal(root.inverse(band.as_read(ends, root, bounds), bounds), [0, upper])
    values = np.linspace(0, upper, 1001)
    read = band.as_read(band.behind(values, root, bounds), root, bounds)
    np.testing.assert_allclose(root.inverse(read, bounds), values, atol=1e-12)
