"""--smooth and --sigma, against known functions."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from shepgrid import Interpolator
from tests.support import unguarded

GRID = tuple(np.meshgrid(*[np.linspace(0, 1, 200)] * 2))


def hills(x, y):
    return np.sin(5 * x) ** 2 * np.sin(4 * y) ** 2


def noisy(sigmas, count=1500):
    random = np.random.default_rng(0)
    points = random.random((count, 2))
    return points, np.clip(hills(*points.T) + sigmas * random.normal(size=count), 0, 1)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize("sigma", [0.03, 0.1])
def test_most_of_the_noise_goes_and_the_interval_holds_the_field(sigma):
    points, values = noisy(sigma)
    surface, truth = Interpolator(points, values, lower=0, upper=1, smooth=True), hills(*GRID)
    assert rms(surface(GRID) - truth) < 0.4 * rms(values - hills(*points.T))
    low, high = surface.percentile(GRID, [5, 95])
    assert np.mean((low <= truth) & (truth <= high)) > 0.8
    assert 0 < surface.std(points).mean() < sigma / 2


def test_sigma_tells_good_readings_from_bad():
    sigmas = np.tile([0.02, 0.2], 750)
    points, values = noisy(sigmas)
    alike, told = (
        Interpolator(points, values, lower=0, upper=1, **how) for how in ({"smooth": True}, {"sigma": sigmas})
    )
    assert rms(told(GRID) - hills(*GRID)) < 0.6 * rms(alike(GRID) - hills(*GRID))


def test_there_are_no_seams_or_pimples():
    points, values = noisy(0.1)
    surface = Interpolator(points, values, smooth=True)(GRID)

    def fine_detail(image):
        return rms(np.diff(image - gaussian_filter(image, 2), 2)[10:-10, 10:-10])

    assert fine_detail(surface) < 3 * fine_detail(hills(*GRID))


def test_the_bounds_hold_without_the_guard():
    found = unguarded(*noisy(0.3, 300), lower=0.0, upper=1.0, smooth=True)(
        np.random.default_rng(1).uniform(-1, 2, (9000, 2))
    )
    assert 0 <= found.min() <= found.max() <= 1


def test_repeats_count_as_a_smaller_sigma():
    points, values = noisy(0.1, 200)
    rows = np.append(np.arange(200), np.repeat(np.arange(50), 3))
    repeated = Interpolator(points[rows], values[rows], sigma=0.1)
    weighted = Interpolator(points, values, sigma=np.where(np.arange(200) < 50, 0.05, 0.1))
    np.testing.assert_allclose(repeated(GRID), weighted(GRID), atol=1e-9)
    assert np.abs(repeated(GRID) - Interpolator(points, values, sigma=0.1)(GRID)).max() > 0.01


def test_duplicates_are_weighed_by_their_sigmas():
    points, values = noisy(0.1, 200)
    sigmas = np.append(np.full(200, 0.1), 0.001)
    surface = Interpolator(np.vstack([points, points[:1]]), np.append(values, values[0] + 0.2), sigma=sigmas)
    assert surface(points[0]) == pytest.approx(values[0] + 0.2, abs=0.01)


def test_exact_readings_are_passed_through():
    points, values = noisy(0.05, 200)
    np.testing.assert_allclose(Interpolator(points, values, sigma=0)(points), values, atol=0.01)


def test_readings_that_agree_are_no_better_than_their_sigma():
    points = noisy(0, 100)[0]
    spread = Interpolator(points, np.ones(100), sigma=2).std(points)
    assert spread.min() > 2 / np.sqrt(100)


def test_a_curve_is_smoothed():
    random, x = np.random.default_rng(0), np.linspace(0, 10, 400)
    curve = Interpolator(x, np.sin(x) + random.normal(0, 0.2, 400), smooth=True)
    assert rms(curve(x) - np.sin(x)) < 0.3 * 0.2


@pytest.mark.filterwarnings("error")
def test_two_rows_of_stations_are_not_pooled_into_one():
    points = np.column_stack([np.arange(8) % 4, np.arange(8) // 4]) / 4
    assert 0.02 < Interpolator(points, np.eye(8)[0], sigma=0.1).std([0.3, 0.1]) < 1
