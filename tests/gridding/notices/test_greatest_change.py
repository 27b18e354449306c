"""A notice that data were merged, moved or clipped says by how much at most."""

import numpy as np
import pandas as pd
import pytest

from tests.support import run, table

FLAGS = "--method nearest --size 2 2 -o out.nc"
PLACES = {"x": [0, 0, 9, 9, 4], "y": [0, 0, 1, 1, 8]}


def test_duplicates():
    notices = run("interpolate", table(**PLACES, level_ft=[10, 11, 400, 65, 7]), FLAGS).stderr
    assert "They differ by up to 335 ft (lines 4, 5)." in notices


def test_the_worst_step_of_a_series_is_the_one_named():
    dates = sorted(["2020-01-01", "2020-01-02", "2020-01-03"] * 5)
    values = [1, 2, 3, 3, 5, 1, 1, 3, 43, 5, 1, 8, 3, 3, 5]
    notices = run("interpolate", table(x=PLACES["x"] * 3, y=PLACES["y"] * 3, date=dates, v=values), FLAGS).stderr
    assert "2020-01-02: Merged" in notices
    assert "up to 40 (lines 9, 10). Likewise in 2 other steps." in notices


def test_directions_differ_the_short_way_round():
    notices = run("interpolate", table(**PLACES, v=[350, 20, 90, 95, 7]), "--angle", FLAGS).stderr
    assert "They differ by up to 30 " in notices


def test_clipping():
    path = table(x=range(4), y=[0, 5, 1, 7], v=[-1, 5, 70, -3])
    notices = run("interpolate", path, "--lower 0 --upper 10 --out-of-bounds clip", FLAGS).stderr
    assert "70 is above 10, the farthest, by 60 (line 4)" in notices


def test_rounded_stamps():
    stamps = [f"2020-01-01T{time}" for time in ("09:58", "10:03", "10:00", "10:41", "11:07")]
    notices = run("info", table(**PLACES, date=stamps, v=range(5)), "--time date --round-time 1h").stderr
    assert "moved stamps by up to 19min (points.csv, line 5, column 'date')" in notices


@pytest.mark.parametrize(
    ("values", "flags", "truth"),
    [([10, 11, 400, 65, 7], "", 335), ([350, 20, 170, 190, 7], "--angle", 30), ([350, 5, 160, 200, 7], "--angle", 40)],
)
def test_bins(values, flags, truth):
    assert f"differ by up to {truth}." in run("info", table(**PLACES, v=values), "--bin 2", flags).stderr


@pytest.mark.parametrize("is_streamed", [False, True])
def test_bins_whose_readings_come_in_pieces_and_whose_steps_merge(is_streamed, monkeypatch):
    monkeypatch.setattr("shepgrid.gridding.binning.means._PIECE", 70)
    monkeypatch.setattr("shepgrid.gridding.binning.reading.is_worth_streaming", lambda _: is_streamed)
    random = np.random.default_rng(3)
    x, y, v = random.uniform(0, 6, (3, 500)).round(3)
    stamps = pd.to_datetime(random.choice(["2020-01-01T09:58", "2020-01-01T10:03", "2020-01-01T11:00"], 500))
    truth = pd.Series(v).groupby([x // 2, y // 2, stamps.round("h")]).agg(np.ptp).max()
    notices = run("info", table(x=x, y=y, date=stamps, v=v), "--bin 2 --time date --round-time 1h").stderr
    assert "read whole" not in notices
    assert f"differ by up to {truth:.4g}." in notices
