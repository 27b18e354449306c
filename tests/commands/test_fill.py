"""`fill` recovers readings that were taken out, changes none, and keeps every constraint."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import shepgrid
from shepgrid.bounds import Bounds
from shepgrid.records.gaps import blending, limits, maps, persistence
from tests.benchmarks import gaps
from tests.support import error, field_data, raster, run

STATIONS = 12
QUICK = {"method": "shepard", "threads": 1}


@pytest.fixture(autouse=True)
def few_trials(monkeypatch, request):
    """Most of the time of a small run goes to the maps of the trials."""
    if request.node.get_closest_marker("slow") is None:
        monkeypatch.setattr(maps, "_FEWEST_FITS", 8)


def network(steps=60, noise=0.1):
    """A slow swing and a tilting plane, and at each station an offset that no map can know."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 10, (2, STATIONS))
    swing = 8 * np.sin(np.arange(steps) / 6)[:, None]
    values = swing + random.normal(0, 0.1, (steps, 1)) * x + random.normal(0, 2, STATIONS)
    values += random.normal(0, noise, values.shape)
    dates = pd.date_range("2020-01-01", periods=steps)
    columns = {"id": [f"{number:03}" for number in range(STATIONS)] * steps, "x": np.tile(x, steps)}
    return pd.DataFrame({**columns, "y": np.tile(y, steps), "date": dates.repeat(STATIONS), "v": values.ravel()})


def rain(steps=60):
    rows = network(steps)
    random = np.random.default_rng(1)
    storms = random.gamma(0.8, 8, steps) * (random.random(steps) < 0.5)
    catches = random.uniform(0.5, 2, STATIONS)
    return rows.assign(v=(storms[:, None] * catches * random.gamma(100, 0.01, (steps, STATIONS))).ravel())


def lost(rows):
    return gaps.a_fifth(np.empty((len(rows) // STATIONS, STATIONS))).ravel()


def scattered(rows, seed):
    return np.random.default_rng(seed).random(len(rows)) < 0.25


def size(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_gaps_are_recovered_far_better_than_by_the_map_and_the_stated_error_is_true():
    rows = network()
    is_lost = lost(rows)
    found = shepgrid.fill(rows[~is_lost], threads=1)
    assert list(found) == ["id", "x", "y", "date", "v", "filled"]
    pd.testing.assert_frame_equal(found[~is_lost].drop(columns="filled"), rows[~is_lost], False, check_exact=True)
    assert (found["filled"] == is_lost).all()
    missed = size((found["v"] - rows["v"])[is_lost])
    assert missed < 0.25  # the noise is 0.1, and the offsets are 2
    summary = found.attrs["summary"]["variables"]["v"]
    assert summary["rmse"] == pytest.approx(missed, rel=0.35)
    assert summary["rmse_over_map"] < 0.2


def test_a_filled_table_is_filled_from_its_readings_alone():
    rows = network(30)
    once = shepgrid.fill(rows[~lost(rows)], **QUICK)
    tampered = once.assign(v=once.v + 100 * once.filled)
    pd.testing.assert_frame_equal(shepgrid.fill(tampered, **QUICK), once)
    assert shepgrid.check(tampered).empty


def test_a_noisy_station_has_the_greatest_error():
    rows = network()
    rows.loc[rows["id"] == "004", "v"] += np.random.default_rng(2).normal(0, 1.5, 60)
    stations = shepgrid.fill(rows[~lost(rows)], **QUICK).attrs["summary"]["variables"]["v"]["stations"]
    worst = max(stations, key=lambda each: each["rmse"])
    assert (worst["id"], worst["rmse"]) == ("004", pytest.approx(1.5, rel=0.3))


def test_a_short_record_gets_the_map():
    rows = network(14)
    is_lost = (rows["id"] == "003") & (rows["date"] > "2020-01-03")
    found = shepgrid.fill(rows[~is_lost], **QUICK)
    mapped = shepgrid.sample(rows[~is_lost], rows[is_lost].drop(columns="v"), **QUICK)
    np.testing.assert_allclose(found["v"][is_lost], mapped["estimate"], rtol=1e-9)


def test_rain_keeps_its_total_and_its_dry_days_after_closings():
    rows = rain(100)
    is_lost = (rows["id"] < "004") & (rows["date"] > "2020-02-19")
    found = shepgrid.fill(rows[~is_lost], positive=True, **QUICK)
    totals = [each["v"][is_lost].groupby(rows["id"]).sum() for each in (found, rows)]
    np.testing.assert_allclose(*totals, rtol=0.12)  # the gauges' catches differ by a factor of up to 4
    assert (found["v"][rows["v"] == 0] == 0).all()
    assert (found["v"][rows["v"] > 0] > 0).all()


def test_bounds_come_from_the_method(monkeypatch):
    rows = network().assign(v=lambda rows: rows["v"].clip(-4, 5))
    monkeypatch.setattr(Bounds, "store", lambda _, values, *rest: values)
    found = shepgrid.fill(rows[~lost(rows)], lower=-4, upper=5, threads=1)
    assert found["v"].between(-4 - 1e-9, 5 + 1e-9).all()
    assert size((found["v"] - rows["v"])[lost(rows)]) < 0.8


def test_a_raster_and_the_data_as_bounds():
    rows = network(30)
    is_lost = (rows["id"] == rows["id"][rows["v"][:STATIONS].argmax()]) & (rows["date"] > "2020-01-20")
    raster("floor.tif", np.full((14, 14), -30.0), west=-2, north=12)
    found = shepgrid.fill(rows[~is_lost], lower="floor.tif", upper="data", threads=1)
    highest = rows["v"].mask(is_lost).groupby(rows["date"]).transform("max")
    assert (rows["v"] > highest).any()
    assert (found["v"] <= highest).all()


def test_the_limiter_has_no_corner():
    values = limits.limited(np.linspace(-2, 3, 501), Bounds(0.0, 1.0), knee=0.3)
    assert (values.min(), values.max()) == (0, 1)
    assert np.abs(np.diff(values, 2)).max() < 2e-4  # clipping would give 0.01


def test_logarithms_recover_ratios():
    truth = network()
    rows = truth.assign(v=10 ** (truth["v"] / 3))
    found = shepgrid.fill(rows[~lost(rows)], log=True, **QUICK)
    assert size((3 * np.log10(found["v"]) - truth["v"])[lost(rows)]) < 0.25
    assert (found["v"] == rows["v"])[~lost(rows)].all()


def test_filled_values_keep_their_order_with_readings_and_with_each_other():
    rows = network(10, noise=1).rename(columns={"v": "low"})
    rows["high"] = rows["low"] + np.random.default_rng(3).exponential(0.1, len(rows))
    given = rows.assign(low=rows["low"].mask(scattered(rows, 1)), high=rows["high"].mask(scattered(rows, 2)))
    free = shepgrid.fill(given, value=["low", "high"], **QUICK)
    found = shepgrid.fill(given, value=["low", "high"], ordered=True, threads=1)
    assert (free["low"] > free["high"]).any()
    assert (found["low"] <= found["high"]).all()
    for name in ("low", "high"):
        assert (found[f"filled_{name}"] == given[name].isna()).all()
        assert (found[name] == given[name])[given[name].notna()].all()
    assert (found["filled"] == found["filled_low"] | found["filled_high"]).all()


def test_filled_parts_add_up_and_rounded_readings_stay():
    rows = network(8).drop(columns="v")
    parts = (100 * np.random.default_rng(4).dirichlet([5, 3, 4], len(rows))).round()
    for seed, name in enumerate("abc"):
        rows[name] = np.where(scattered(rows, seed), np.nan, parts[:, seed])
    found = shepgrid.fill(rows, value=[*"abc"], sum=100, threads=1)
    np.testing.assert_allclose(found[[*"abc"]].sum(axis=1)[found["filled"] == 1], 100, rtol=1e-12)
    assert found[[*"abc"]].min(axis=None) >= 0
    pd.testing.assert_frame_equal(found[[*"abc"]].where(rows.notna()), rows[[*"abc"]], check_exact=True)


def test_directions_are_filled_across_north():
    rows = network(12).assign(v=lambda rows: rows["v"] % 360)
    found = shepgrid.fill(rows[~lost(rows)], angle=True, **QUICK)
    assert ((found["v"] + 20) % 360 < 40).all()


@pytest.mark.parametrize(
    ("rows", "days", "is_sound"),
    [(network(), 1, True), (network(), 5, False), (network(noise=30), 1, False), (rain(), 1, False)],
    ids=["short", "long", "erratic", "rain"],
)
def test_absent_steps_are_added_and_filled_only_if_that_is_sound(rows, days, is_sound, caplog):
    is_absent = rows["date"].isin(pd.date_range("2020-01-20", periods=days))
    found = shepgrid.fill(rows[~is_absent], **QUICK)
    assert (found["date"] == rows["date"]).all()
    assert (found["filled"] == is_absent * is_sound).all()
    assert found["v"].isna().sum() == is_absent.sum() * (not is_sound)
    assert not is_sound or size((found["v"] - rows["v"])[is_absent]) < 1
    assert "2020-01-20" in caplog.text


def test_a_gap_beyond_reach_stays_blank():
    rows = network(12)
    rows.loc[rows["id"] == "000", "x"] = 100.0
    found = shepgrid.fill(rows[~lost(rows)], max_distance=20, **QUICK)
    assert (found["v"].isna() == lost(rows) & (rows["id"] == "000")).all()


def test_the_file_keeps_names_zones_and_digits_and_says_what_it_cannot_hold():
    rows = network(12).replace({"id": {"011": 'Alp, "upper"'}})
    rows["date"] = rows["date"].dt.strftime("%Y-%m-%dT09:00:00+10:00")
    given = rows.assign(v=rows["v"].mask(lost(rows) | (rows["id"] == "005")))
    given.to_csv("in.csv", index=False)
    command = "fill in.csv --method shepard --src-crs EPSG:32632 --units K"
    result = run(command, "-o out.csv --json")
    found = pd.read_csv("out.csv", dtype={"id": str})
    expected = given[given["id"] != "005"].reset_index(drop=True)
    pd.testing.assert_frame_equal(found.assign(v=found["v"].mask(found.pop("filled") == 1)).iloc[:, :5], expected)
    assert json.loads(result.stdout)["stations_without_readings"] == 1
    assert "--src-crs EPSG:32632 --units K" in result.stderr
    piped = run(command, "--threads 1")
    assert pd.read_csv(io.StringIO(piped.stdout)).equals(pd.read_csv("out.csv"))
    assert "RMSE" in piped.stderr


def test_a_listed_station_with_no_readings_is_counted():
    rows = network(3)
    found = shepgrid.fill(
        rows[rows["id"] > "001"][["id", "date", "v"]], stations=rows[:STATIONS][[*"xy", "id"]], **QUICK
    )
    assert found.attrs["summary"]["stations_without_readings"] == 2


def test_places_stand_for_ids_and_repeats_follow_the_flag():
    rows = pd.DataFrame({"x": [0, 0, 1, 0], "y": 2, "date": ["2020-01-01"] * 3 + ["2020-01-02"], "v": [1, 3, 5, 7]})
    found = shepgrid.fill(rows, duplicates="first", **QUICK)
    assert found[["id", "v"]].to_numpy().tolist() == [["0 2", 1], ["1 2", 5], ["0 2", 7], ["1 2", 7]]


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("-o out.csv --date 2020-01-02", 1, "only one step"),
        ("-o in.csv", 2, "is the input"),
        ("-o out.nc", 2, "written as CSV"),
        ("-o out.csv --bin 1", 2, "does not take --bin"),
        ("-o out.csv --below-limit censored", 2, "does not take --below-limit"),
    ],
)
def test_refusals(flags, code, words):
    network(3).to_csv("in.csv", index=False)
    assert words in error("fill in.csv", flags, code=code)


def test_residuals_are_carried_into_a_gap_only_if_they_persist():
    random = np.random.default_rng(5)
    shocks = random.normal(size=4000)
    slow = np.convolve(shocks, 0.9 ** np.arange(80))[:4000]
    is_gap = np.arange(4000) % 10 == 5
    # Given both sides, an autoregression is left with 1 / (1 + 0.9^2) of a shock's variance.
    assert size((persistence.carried(np.where(is_gap, np.nan, slow)) - slow)[is_gap]) == pytest.approx(0.743, rel=0.1)
    assert size(persistence.carried(np.where(is_gap, np.nan, shocks))[is_gap]) < 0.05


def test_shares_are_those_of_least_variance_for_each_length_of_record():
    random = np.random.default_rng(6)
    stations = np.arange(8000) % 2
    by_relation = random.normal(size=8000) * np.array([2, 0.05])[stations]
    trials = blending.Trials(np.arange(8000) // 100, stations, by_relation, random.normal(size=8000))
    np.testing.assert_allclose(blending.shares_of_map(trials, np.array([15, 3000])), [0.8, 0], atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("cases", "most"), [(gaps.DEVELOPED_ON, 0.86), (gaps.ONE_YEAR, 1.0)], ids=["long", "short"])
def test_real_networks(cases, most):
    ratios = {}
    for case in cases:
        field_data(case.network)
        readings, by_fill, by_map = gaps.misses(case, gaps.a_fifth)
        ratios.setdefault(case.network, []).append(np.log(gaps.size(by_fill) / gaps.size(by_map)))
        if case.keywords is gaps.RAIN:
            assert abs(np.nansum(by_fill)) < 0.03 * readings[~np.isnan(by_fill)].sum()
    assert np.exp(np.mean([np.mean(each) for each in ratios.values()])) <= most
