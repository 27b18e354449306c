"""Every command names the steps that are absent, and those with few stations."""

import numpy as np
import pandas as pd
import pytest
import rasterio

from tests.series import network, saved
from tests.support import run

DAYS = pd.date_range("2020-01-01", periods=20).strftime("%Y-%m-%d")


def with_gaps():
    frame = network(DAYS.delete([3, 9, 10]))
    return saved(frame[(frame.date != "2020-01-20") | (frame.id < "B")])


@pytest.mark.parametrize(
    "command",
    ["info", "interpolate --method nearest --res 2 -o a.tif", "sample --method nearest --at daily.csv"],
)
def test_one_notice_of_each_kind(command):
    with_gaps()
    lines = run(command, "daily.csv").stderr.splitlines()
    assert lines.count("daily.csv lacks 3 steps of its regular series: 2020-01-04, 2020-01-10 to 2020-01-11.") == 1
    assert lines.count("Far fewer stations than usual reported in 1 step: 2020-01-20 (3 of 8).") == 1
    if "a.tif" in command:
        with rasterio.open("a.tif") as found:
            assert found.count == 17


def test_only_those_within_the_date_but_also_at_its_ends():
    with_gaps()
    assert "lacks 1 step of its regular series: 2020-01-11." in run("info daily.csv --date 2020-01-11/").stderr
    assert "lacks" not in run("info daily.csv --date 2020-01-05/2020-01-09").stderr


def test_sampling_rounds_raise_no_alarm():
    frame = network(["2020-01-07", "2020-01-08", "2020-04-02", "2020-07-20", "2020-11-03"])
    saved(frame[(frame.date != "2020-04-02") | (frame.id < "A")])
    assert len(run("info daily.csv").stderr.splitlines()) == 1


def test_nor_does_a_network_that_grows():
    frame = network(pd.date_range("2020-01-01", periods=120))
    saved(frame[(frame.date >= "2020-02-01") | (frame.id < "B")])
    assert len(run("info daily.csv").stderr.splitlines()) == 1


def test_shallow_casts_are_not_few_stations():
    frame = network(DAYS).merge(pd.DataFrame({"depth": np.arange(5.0)}), how="cross")
    saved(frame[(frame.date != DAYS[5]) | (frame.depth < 2)])
    assert "fewer" not in run("info daily.csv --z depth").stderr
