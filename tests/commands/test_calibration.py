"""The distribution on real data, in `validate`, and where there is too little to go on."""

import json

import numpy as np
import pandas as pd
import pytest

from shepgrid import Interpolator
from tests.benchmarks import accuracy, calibration, covariates, surveys
from tests.benchmarks.calibration import Outcome
from tests.benchmarks.claims import Shortfall, hold
from tests.support import SAMPLES, cells, error, field_data, lattice, raster, run, table

POSITIVE = {"lower": 0}
PERCENT = {"lower": 0, "upper": 100}
FIELDS = {
    "New Zealand": (lambda: calibration.new_zealand(field_data("")), POSITIVE),
    "monthly rain": (accuracy.monthly_rain, POSITIVE),
    "SIC97": (accuracy.sic97, POSITIVE),
    "zinc": (lambda: calibration.meuse(field_data("")), POSITIVE),
    "humidity": (lambda: accuracy.humidity(field_data("rain_catalonia")), PERCENT),
    "mud": (lambda: calibration.petrel(field_data("")), PERCENT),
}
CALIBRATED = {"held": (0.85, 0.95), "above p95": (0, 0.07), "below p5": (0, 0.07), "held in the top fifth": (0.84, 1)}
"""Shares of the readings. A tail has no least share, as a reading on a bound is never beyond a percentile."""
SHORTFALLS = {
    # Many readings of these two lie on a bound, so that one tail is nearly empty.
    "australia": {"held": Shortfall(0.9501, limit=0.96)},
    "humidity": {"held": Shortfall(0.958, limit=0.965)},
    "New Zealand": {"held": Shortfall(0.844, limit=0.84), "above p95": Shortfall(0.156, limit=0.16)},  # 10 of 64
    "Flight lines, Rio (nT)": {"above p95": Shortfall(0.083, limit=0.09)},
    "Ship tracks, Baja California (m)": {
        "held": Shortfall(0.836, limit=0.825),
        "above p95": Shortfall(0.094, limit=0.10),
        "below p5": Shortfall(0.0702, limit=0.08),
    },
    "Lines over Jacksboro (m)": {"held": Shortfall(0.962, limit=0.97)},
    "Contours of Jacksboro (m)": {"above p95": Shortfall(0.078, limit=0.085)},
}


def shares(found):
    return {
        "held": found.held,
        "above p95": found.is_above.mean(),
        "below p5": found.is_below.mean(),
        "held in the top fifth": found.held_at_top,
    }


def beside_kriging(splits, **bounds):
    found, kriged = (Outcome.of(each, splits, **bounds) for each in (calibration.ours, calibration.kriging))
    return shares(found) | {"CRPS / kriging's": found.crps / kriged.crps}


def slow_if(names, heavy):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in heavy)) for name in names]


@pytest.mark.parametrize("name", slow_if(accuracy.NETWORKS, {"australia", "catalonia"}))
def test_daily_rain_is_calibrated_and_beats_kriging(name):
    figures = beside_kriging(accuracy.wet_days(field_data(f"rain_{name}")), lower=0)
    # Colorado has the least lead of the four, at 0.87.
    claims = CALIBRATED | {"above p95": (0.03, 0.07), "CRPS / kriging's": (0, 0.92 if name == "colorado" else 0.88)}
    hold(figures, claims, SHORTFALLS.get(name, {}))


@pytest.mark.parametrize("name", calibration.DAYS)
@pytest.mark.slow
def test_draws_have_the_gauges_wet_days_and_extremes(name):
    draws, readings = calibration.draws_and_readings(calibration.any_days(field_data(""), name))
    assert np.mean(draws > 0) == pytest.approx(np.mean(readings > 0), abs=0.03)
    assert calibration.wet_share(draws) == pytest.approx(calibration.wet_share(readings), abs=0.03)
    assert np.percentile(draws, 99) == pytest.approx(np.percentile(readings, 99), rel=0.15)


@pytest.mark.parametrize("name", slow_if(FIELDS, {"monthly rain"}))
def test_other_fields_are_calibrated_and_beat_kriging(name):
    splits, bounds = FIELDS[name]
    hold(beside_kriging(splits(), **bounds), CALIBRATED | {"CRPS / kriging's": (0, 1)}, SHORTFALLS.get(name, {}))


def test_temperature_with_elevation_is_calibrated():
    hold(shares(Outcome.of(calibration.ours, accuracy.temperature())), CALIBRATED, {})


def test_rain_with_radar_is_calibrated():
    splits = covariates.piedmont(field_data(""), "daily").splits(0)
    hold(shares(Outcome.of(calibration.with_covariates, splits, lower=0)), CALIBRATED, {})


@pytest.mark.parametrize("name", surveys.SURVEYS)
@pytest.mark.slow
def test_surveys_are_calibrated(name):
    survey = surveys.SURVEYS[name](field_data(""))
    surface = Interpolator(survey.points, survey.values)
    found = Outcome(survey.truths, surface(survey.targets), surface.percentile(survey.targets, calibration.INTERVALS))
    hold(shares(found), CALIBRATED, SHORTFALLS.get(name, {}))


def test_validate_scores_the_distribution():
    train, test = (SAMPLES / f"sic97_{part}.csv" for part in ("train", "test"))
    scores = json.loads(run("validate", train, "--positive --json --residuals r.csv --against", test).stdout)
    (split,), residuals = accuracy.sic97(), pd.read_csv("r.csv")
    expected = Outcome.of(calibration.ours, [split], lower=0)
    assert scores["crps"] == pytest.approx(expected.crps, rel=0.01)
    assert scores["coverage_90"] == pytest.approx(expected.held)
    assert scores["coverage_50"] == np.mean(
        (expected.quantiles[1] <= split.truths) & (split.truths <= expected.quantiles[3])
    )
    np.testing.assert_allclose(residuals["std"], Interpolator(split.points, split.values, lower=0).std(split.targets))
    np.testing.assert_allclose(residuals["standardised"], residuals["residual"] / residuals["std"])
    assert "crps" not in json.loads(run("validate", train, "--method mqs --json --against", test).stdout)


def test_validate_adds_each_readings_noise_to_a_smooth_field():
    random = np.random.default_rng(0)
    (x, y), sigmas = random.random((2, 600)), np.tile([0.05, 0.5], 300)
    source = table(x=x, y=y, v=np.sin(4 * x) + sigmas * random.normal(size=600), s=sigmas)
    run("validate", source, "--sigma s --folds 3 --residuals r.csv")
    np.testing.assert_allclose(pd.read_csv("r.csv").groupby(sigmas)["standardised"].std(), 1, atol=0.2)


def test_too_few_stations():
    source = table(x=[0, 1, 0, 1], y=[0, 0, 1, 1], v=[1, 2, 3, 5])
    assert "Only 4 stations, too few" in error("interpolate", source, "--std -o out.tif")
    assert "Only 4 stations, too few" in error("sample", source, "--above 1 -o out.csv --at", source)
    scores = json.loads(run("validate", source, "--json").stdout, parse_constant=pytest.fail)
    assert scores["crps"] is scores["worst"][0]["std"] is None


def test_a_series_goes_on_past_thin_and_dry_steps():
    x, y, v = lattice()
    steps = {"2020-01-01": v * (1 + np.sin(v)), "2020-01-02": 0 * v, "2020-01-03": np.where(v < 3, v, np.nan)}
    pd.concat(pd.DataFrame({"x": x, "y": y, "date": day, "v": rain}) for day, rain in steps.items()).to_csv(
        "s.csv", index=False
    )
    notices = run("interpolate s.csv --positive --above 0 --res 0.7 -o out.tif").stderr
    assert "2020-01-02: Every station reads the same" in notices
    assert "2020-01-03: Only 3 stations, too few" in notices
    wet, dry, thin = (cells("out.tif", band) for band in (4, 5, 6))
    assert wet.mean() > 0.5
    assert not dry.any()
    assert np.isnan(thin).all()


@pytest.mark.parametrize("flag", ["--std", "--percentile 5", "--above 1", "--smooth", "--sigma 1"])
def test_the_papers_methods_refuse(flag):
    message = error("interpolate", SAMPLES / "stations.csv", "--method mqs -o out.tif", flag, code=2)
    assert f"does not take {flag.split()[0]}. Methods that can: adaptive" in message


def test_raster_bounds_and_a_covariates_void():
    random, (east, north) = np.random.default_rng(0), np.meshgrid(*[np.arange(0.02, 4, 0.04)] * 2)
    radar, lid = 3 + np.sin(5 * east) * np.cos(4 * north[::-1]), (8 + 0.5 * east).astype("float32")
    x, y = random.uniform(0.1, 3.9, (2, 120))
    rain = np.minimum(2 * (3 + np.sin(5 * x) * np.cos(4 * y)) + random.normal(0, 0.1, 120), 8)
    for name, values in {"radar.tif": np.where(east > 3, np.nan, radar), "lid.tif": lid}.items():
        raster(name, values, step=(0.04, 0.04), crs="EPSG:32631")
    flags = table(x=x, y=y, v=rain), "--src-crs EPSG:32631 --positive --upper lid.tif --covariate radar.tif"
    run("interpolate", *flags, "-o plain.tif")
    run("interpolate", *flags, "--std --percentile 99.9 -o out.tif")
    estimate, std, high = cells("out.tif", [1, 2, 3])
    np.testing.assert_array_equal(estimate, cells("plain.tif"))
    assert (high <= lid).all()
    assert (high == lid).any()
    assert std[:, 85:].mean() > 3 * std[:, :50].mean()
    assert np.abs(np.diff(std.mean(axis=0))).max() < 0.3 * np.ptp(std.mean(axis=0))
