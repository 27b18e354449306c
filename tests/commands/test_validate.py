import json

import numpy as np
import pandas as pd
import pytest

from shepgrid import Interpolator
from tests.support import SAMPLES, STATIONS, error, run, table


def network(count=30):
    x, y = np.random.default_rng(0).random((2, count))
    return pd.DataFrame({"id": [f"s{n}" for n in range(count)], "x": x, "y": y, "v": np.sin(3 * x) + y})


def scores(*parts):
    return json.loads(run("validate", *parts, "--json").stdout)


def test_leave_one_out_fits_and_tunes_without_the_station():
    stations = network()
    points, values = stations[["x", "y"]].to_numpy(), stations["v"].to_numpy()
    misses = np.array(
        [Interpolator(np.delete(points, n, 0), np.delete(values, n))(points[n]) - values[n] for n in range(30)]
    )
    found = scores(table(**stations), "--residuals residuals.csv")
    expected = [30, np.sqrt(np.mean(misses**2)), np.abs(misses).mean(), misses.mean()]
    assert [found[key] for key in ("n", "rmse", "mae", "bias")] == pytest.approx(expected)
    np.testing.assert_allclose(pd.read_csv("residuals.csv")["residual"], misses, atol=1e-9)


def test_a_typing_error_is_the_worst_station():
    stations = network(60)
    stations.loc[17, "v"] *= 100
    assert run("validate", table(**stations)).stdout.split("residual\n")[1].split()[:2] == ["19", "s17"]


def test_folds_do_not_depend_on_the_order_of_rows():
    stations = pd.read_csv(STATIONS)
    first, second = (scores(table(**rows), "--positive --folds 5") for rows in (stations, stations[::-1]))
    assert first["n"] == 286
    assert first["rmse"] == pytest.approx(second["rmse"], rel=1e-12)


def test_duplicates_are_held_out_together():
    stations = network()
    assert scores(table(**pd.concat([stations] * 2)))["rmse"] == pytest.approx(scores(table(**stations))["rmse"])


def test_against_gives_the_published_error_of_mqs():
    found = scores(SAMPLES / "sic97_train.csv", "--positive --method mqs --against", SAMPLES / "sic97_test.csv")
    assert (found["n"], found["rmse"]) == (367, pytest.approx(6.28, abs=0.01))


def test_points_with_no_estimate_are_counted_not_scored():
    found = scores(table(**network()), "--method triangle")
    assert 0 < found["unscored"] == 30 - found["n"]


def test_a_series_is_validated_step_by_step():
    stations = network()
    days = [stations.assign(date="2020-01-01"), stations.assign(date="2020-01-02", v=3 * stations["v"])]
    one, both = scores(table(**stations), "--folds 3"), scores(table(**pd.concat(days)), "--folds 3")
    assert (both["n"], both["mae"]) == (60, pytest.approx(2 * one["mae"]))
    assert both["worst"][0]["time"] == "2020-01-02"


@pytest.mark.parametrize("flags", ["--folds 1", "--folds 3 --against points.csv", "--residuals points.csv"])
def test_bad_options(flags):
    error("validate", table(**network()), flags, code=2)
