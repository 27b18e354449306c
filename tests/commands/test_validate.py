import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shepgrid import Interpolator
from shepgrid.core.threads import Threads
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.running.helpers import Helpers
from shepgrid.options.request import request_of
from tests.benchmarks import surveys
from tests.support import SAMPLES, STATIONS, error, field_data, mesh, run, table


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
    assert "averaged" not in pd.read_csv("residuals.csv")
    np.testing.assert_allclose(pd.read_csv("residuals.csv")["residual"], misses, atol=1e-9)


def test_a_typing_error_is_the_worst_station():
    stations = network(60)
    stations.loc[17, "v"] *= 100
    assert run("validate", table(**stations)).stdout.split("standardised\n")[1].split()[:2] == ["19", "s17"]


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


def foretold_over_true(points, values, targets, truths, flags="", **bounds):
    true = np.sqrt(np.mean((Interpolator(points, values, **bounds)(targets) - truths) ** 2))
    result = run("validate", table(x=points[:, 0], y=points[:, 1], v=values), "--json", flags)
    assert "much farther" in result.stderr
    return json.loads(result.stdout)["rmse"] / true


def hills(size=100):
    waves = np.random.default_rng(0).normal(size=(300, 2)) * np.geomspace(0.03, 0.7, 300)[:, None]
    heights = np.sin(mesh(range(size), range(size)) @ waves.T + np.arange(300)) @ np.linalg.norm(waves, axis=1) ** -0.8
    return 4 * heights.reshape(size, size)


def test_on_lines_it_foretells_the_error_of_the_map():
    assert 0.5 < foretold_over_true(*surveys.lines_over(hills(), along=40)[:4]) < 2


@pytest.mark.slow
def test_on_contours_it_does_not_flatter():
    """A hole must hide a whole contour, which doubles the gap, so here it foretells 2.4 times the error."""
    assert 0.5 < foretold_over_true(*surveys.contours_of(hills())[:4]) < 2.5


@pytest.mark.parametrize("sample", [surveys.lines_over, surveys.contours_of])
@pytest.mark.slow
def test_on_real_terrain(sample):
    assert 0.5 < foretold_over_true(*sample(surveys.jacksboro(field_data("."))[:120, :120])[:4], "--folds 9") < 2


@pytest.mark.slow
def test_the_noise_of_soundings_is_no_error_of_the_map():
    def bed(x, y):
        return -20 * (1 - (x / 650) ** 2 - (y / 450) ** 2)

    points, random = mesh(np.arange(-455, 456, 65), np.arange(-300, 301)), np.random.default_rng(0)
    depths = np.minimum(bed(*points.T) + random.normal(0, 0.03, len(points)), 0)
    targets = random.uniform(points.min(axis=0), points.max(axis=0), (5000, 2))
    flags = "--upper 0 --folds 4 --residuals residuals.csv"
    assert 0.5 < foretold_over_true(points, depths, targets, bed(*targets.T), flags, upper=0) < 2

    rows = pd.read_csv("residuals.csv")
    np.testing.assert_allclose(rows["observed"], depths[rows["row"] - 2], rtol=1e-12)
    np.testing.assert_allclose(rows["residual"], rows["estimate"] - rows["observed"], atol=1e-12)
    np.testing.assert_allclose(rows["standardised"], rows["residual"] / rows["std"])
    np.testing.assert_allclose(rows["averaged_residual"], rows["estimate"] - rows["averaged"], atol=1e-12)
    true = bed(rows["x"], rows["y"])
    assert (rows["averaged"] - true).std() < (rows["observed"] - true).std() / 2


def test_a_series_of_surveys_under_a_mask_is_scored_the_same_in_any_order():
    x, y = mesh(np.arange(0, 1001, 100), np.arange(0, 1001, 10)).T
    day = pd.DataFrame({"x": x, "y": y, "v": np.abs(np.sin(x / 170) + np.cos(y / 60))})
    days = pd.concat([day.assign(date="2020-01-01"), day.assign(date="2020-01-02", v=2 * day["v"])])
    flags = "--max-distance 40 --folds 2 --method mqs --residuals residuals.csv"
    first, second = (scores(table(**rows), flags) for rows in (days, days[::-1]))
    assert first["scheme"].startswith("holes")
    assert (first["n"], first["rmse"]) == (second["n"], pytest.approx(second["rmse"], rel=1e-12))
    by_day = pd.read_csv("residuals.csv").groupby("time")["residual"].std()
    assert by_day["2020-01-02"] == pytest.approx(2 * by_day["2020-01-01"], rel=1e-6)


@pytest.mark.parametrize("name", ["rain_australia/day_2020-02-09.csv", "fractions_petrel/petrel.csv --value mud"])
def test_clustered_stations_are_all_scored(name):
    path, *flags = name.split()
    assert scores(field_data(path), *flags, "--folds 3")["scheme"] == "3 folds"


def test_a_group_is_held_out_whole():
    stations = network(40).assign(cruise=[f"c{n % 4}" for n in range(40)])
    points, values, misses = stations[["x", "y"]].to_numpy(), stations["v"].to_numpy(), np.empty(40)
    for own in (np.arange(40) % 4 == n for n in range(4)):
        misses[own] = Interpolator(points[~own], values[~own])(points[own]) - values[own]
    assert scores(table(**stations), "--group cruise --residuals residuals.csv")["scheme"] == "leave-one-out by cruise"
    np.testing.assert_allclose(pd.read_csv("residuals.csv")["residual"], misses, atol=1e-9)


def test_one_group_is_refused():
    assert "only one group" in error("validate", table(**network().assign(cruise="a")), "--group cruise")


def test_a_fold_takes_no_notes_but_still_refuses_duplicates(monkeypatch):
    for name in ("fitting.gross_errors", "fitting.remote_rows", "nodes._duplicates_note"):
        monkeypatch.setattr(f"shepgrid.gridding.{name}", None)
    path = table(**pd.concat([network()] * 2))
    assert scores(path, "--folds 2")["n"] == 60
    assert "share a position" in error("validate", path, "--folds 2 --duplicates error")


def test_the_variance_at_some_points_needs_no_map_of_the_rest():
    inputs = Inputs.read(STATIONS, request_of({"positive": True}))
    (points,) = inputs.dataset.variables
    calibrated = inputs.fitter().fit([points], Threads()).with_uncertainty(Threads())
    westmost = points.coordinates[points.coordinates[:, 0].argmin()]
    for place in (points.coordinates[7] + 0.01, westmost, westmost - 20):
        targets = inputs.at_points(place[None])
        whole, part = (
            calibrated.with_uncertainty(Threads(), calibrated, only_at).estimates_and_distributions(targets, Threads())
            for only_at in ((), [targets])
        )
        assert part[0][0] == calibrated.at(targets)[0]
        assert part[1][0].std() == pytest.approx(whole[1][0].std(), rel=1e-12)


@pytest.mark.parametrize(
    "parts",
    [
        (STATIONS, "--positive --max-distance 30km"),
        *(
            pytest.param(parts, marks=pytest.mark.slow)
            for parts in [
                (STATIONS, "--positive --smooth --covariate", SAMPLES / "elevation.tif"),
                (SAMPLES / "generated_boreholes.csv", "--value rock_m --value sand_m --value clay_m --ordered"),
                (SAMPLES / "generated_gauges.csv", "--positive --background", SAMPLES / "generated_radar.tif"),
                (SAMPLES / "generated_plume.csv", "--log --below-limit censored"),
            ]
        ),
    ],
    ids=lambda parts: parts[1],
)
def test_another_process_gives_the_same_scores(parts, monkeypatch):
    run("validate", *parts, "--folds 4 --threads 1 --residuals here.csv")
    monkeypatch.setattr("shepgrid.commands.validate.helpers_for", lambda *_: 1)
    monkeypatch.setattr(Helpers, "__call__", lambda helpers, task: helpers._ask(helpers._idle.get(timeout=100), task))
    run("validate", *parts, "--folds 4 --residuals there.csv")
    assert Path("here.csv").read_text() == Path("there.csv").read_text()
