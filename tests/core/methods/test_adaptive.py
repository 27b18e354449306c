"""The default method's promises of accuracy, on the splits of `make accuracy`."""

import numpy as np
import pandas as pd
import pytest

from shepgrid import Interpolator
from tests.benchmarks import accuracy, peers
from tests.benchmarks.accuracy import ESTIMATORS, rmse
from tests.support import STATIONS, cells, field_data, run, unguarded


def ratio_to(peer, splits, **bounds):
    return rmse(ESTIMATORS["adaptive"], splits, **bounds) / rmse(ESTIMATORS[peer], splits, **bounds)


def test_daily_rain_is_more_accurate_than_kriging():
    ratios = [ratio_to("kriging", accuracy.wet_days(field_data(f"rain_{name}")), lower=0) for name in accuracy.NETWORKS]
    assert np.exp(np.log(ratios).mean()) <= 0.97
    assert max(ratios) <= 1.03


def test_sic97_is_as_accurate_as_kriging():
    assert rmse(ESTIMATORS["adaptive"], accuracy.sic97(), lower=0) <= 5.54


@pytest.mark.parametrize("name", accuracy.SMOOTH)
def test_smooth_functions_have_half_the_error_of_mqs(name):
    assert ratio_to("mqs", accuracy.smooth(accuracy.SMOOTH[name]), lower=0) <= 0.5


def test_temperature_is_as_accurate_as_kriging_with_drift():
    splits = accuracy.temperature()
    assert rmse(ESTIMATORS["adaptive"], splits) <= rmse(peers.kriging_with_drift, splits)


@pytest.mark.parametrize("name", ["humidity", "mud"])
def test_percentages_stay_in_range_without_the_guard(name):
    if name == "mud":
        mud = pd.read_csv(field_data("fractions_petrel/petrel.csv")).rename(columns={"long": "lon"})
        splits = accuracy.folds(mud, "mud")
    else:
        splits = accuracy.humidity(field_data("rain_catalonia"))[::5]
    for points, values, _, _ in splits:
        places = np.random.default_rng(0).uniform(1.5 * points.min(axis=0), 1.5 * points.max(axis=0), (20_000, 2))
        surface = unguarded(points, values, 0, 100)(places)
        assert -1e-12 <= surface.min() <= surface.max() <= 100 + 1e-12


def test_levels_off_far_from_the_data():
    points = np.random.default_rng(0).random((2000, 2))
    values = np.square(points - 0.3).sum(axis=1)
    rays = np.geomspace(2, 1e4, 50)[:, None, None] * np.array([[1, 0], [-1, 1], [0, -1], [1, 1]])
    assert np.abs(Interpolator(points, values)(rays)).max() < 5 * values.max()


def test_noise_asks_for_more_damping_than_smooth_data():
    random = np.random.default_rng(0)
    points = random.random((300, 2))
    smooth = np.sin(4 * points[:, 0]) * points[:, 1]
    noisy = smooth + random.normal(0, 0.2, 300)
    assert Interpolator(points, smooth).parameters["damping"] < 1e-3
    assert Interpolator(points, noisy).parameters["damping"] > 0.5


def test_the_reported_damping_repeats_the_run_and_another_changes_it():
    report = run("interpolate", STATIONS, "--positive --res 0.2 -o auto.tif").stderr
    damping = report.partition("damping ")[2].partition(",")[0]
    run("interpolate", STATIONS, f"--positive --res 0.2 -o same.tif --damping {damping}")
    run("interpolate", STATIONS, "--positive --res 0.2 -o other.tif --damping 0")
    np.testing.assert_array_equal(cells("same.tif"), cells("auto.tif"))
    assert np.abs(cells("other.tif") - cells("auto.tif")).max() > 1


def test_height_is_used_only_where_it_helps():
    random = np.random.default_rng(0)
    points = random.random((300, 3)) * [1e5, 1e5, 2000]
    across = np.sin(points[:, 0] / 2e4)
    unrelated, layered = (Interpolator(points, across + more).parameters for more in (0, np.sin(points[:, 2] / 300)))
    assert unrelated["z_scale"] == 0
    assert layered["z_scale"] > 10
