"""Curves whose x is a time."""

import io
import json
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import shepgrid
from shepgrid.options import PlotOptions
from shepgrid.time_axis import TimeAxis
from tests.support import error, read_picture, run, table

DATES = pd.to_datetime(["2019-01-01", "2019-01-20", "2019-01-31", "2019-02-01", "2019-02-15", "2019-03-10"])
CURVE = "--dims 1 --x date --value level --method mqs"


def truth(dates):
    return 1 + 0.1 * np.asarray((pd.to_datetime(dates) - DATES[0]) / pd.Timedelta("1D"))


def levels(spelling="%Y-%m-%d", dates=DATES, path="level.csv"):
    return table(path, date=dates.strftime(spelling), level=truth(dates))


def output(*parts):
    return pd.read_csv(io.StringIO(run(*parts).stdout))


@pytest.mark.parametrize("spelling", ["%Y%m%d", "%Y-%m-%d", "%d.%m.%Y", "%d %b %Y", "%Y-%m-%dT%H:%MZ"])
def test_dates_make_a_daily_curve(spelling):
    curve = output("interpolate", levels(spelling), CURVE, "-o -")
    assert list(curve.date) == list(pd.date_range(DATES[0], DATES[-1]).strftime("%Y-%m-%d"))
    assert curve.set_index("date").level["2019-02-28"] == pytest.approx(6.8, abs=1e-4)


@pytest.mark.parametrize(("res", "freq"), [("1h", "1h"), ("10min", "10min"), ("2d", "2D"), ("0.5", "12h")])
def test_res_is_a_span_of_time(res, freq):
    curve = output("interpolate", levels(), CURVE, "-o - --res", res)
    assert list(pd.to_datetime(curve.date)) == list(pd.date_range(DATES[0], DATES[-1], freq=freq))
    np.testing.assert_allclose(curve.level, truth(curve.date), atol=1e-4)


def test_steps_fall_on_the_clock_unless_the_readings_keep_a_schedule():
    stray = DATES + pd.to_timedelta([547, 3, 80, 0, 0, 0], "min")
    assert output("interpolate", levels("%F %R", stray), CURVE, "-o - --res 1h").date[0] == "2019-01-01T09:00:00"
    mornings = levels("%F %R", DATES + pd.Timedelta("9h"))
    assert output("interpolate", mornings, CURVE, "-o - --res 1d").date[1] == "2019-01-02T09:00:00"
    assert output("interpolate", mornings, CURVE, "-o -").date[1] == "2019-01-01T15:00:00"


def test_the_time_of_day_may_have_a_column_of_its_own():
    times = pd.date_range("2019-01-01", periods=8, freq="6h")
    source = table(date=times.strftime("%Y-%m-%d"), time=times.strftime("%H:%M"), level=truth(times))
    np.testing.assert_allclose(output("interpolate", source, CURVE, "-o - --res 6h").level, truth(times), atol=1e-5)


def test_netcdf_and_python_have_a_time_axis():
    run("interpolate", levels(), CURVE, "-o out.nc")
    with xr.open_dataset("out.nc") as written:
        assert written.level.sel(date="2019-02-28") == pytest.approx(6.8, abs=1e-4)
    frame = pd.DataFrame({"date": DATES, "level": truth(DATES)})
    curve = shepgrid.interpolate(frame, dims=1, x="date", method="mqs", date_format="%d/%m/%Y")
    assert list(curve.date.values) == list(pd.date_range(DATES[0], DATES[-1]).values)


@pytest.mark.parametrize(("name", "spelling"), [("date", "%Y-%m-%d"), ("when", "%d.%m.%Y"), ("date", "%Y%m%d")])
def test_sample_at_dates(name, spelling):
    at = table("at.csv", **{name: pd.to_datetime(["2019-02-28", "2019-01-11"]).strftime(spelling)})
    np.testing.assert_allclose(output("sample", levels(), CURVE, "--at", at).estimate, [6.8, 2], atol=1e-6)


def test_targets_whose_one_column_has_a_space():
    Path("at.csv").write_text("date\n2019-02-28 12:00\n2019-01-11 06:00\n")
    np.testing.assert_allclose(output("sample", levels(), CURVE, "--at at.csv").estimate, [6.85, 2.025], atol=1e-6)


def test_other_numbers_are_not_taken_for_days_in_targets():
    assert "has dates" in error("sample", levels(), CURVE, "--at", table("at.csv", visit=[1, 2]))
    assert "has dates" in error("sample", levels(), CURVE, "--at", table("at.csv", date=[2019, 2020]))


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y%m%d"])
def test_validate_against_a_file_that_starts_later(spelling):
    other = levels(spelling, pd.to_datetime(["2019-02-10", "2019-02-28"]), "other.csv")
    scores = json.loads(run("validate", levels(), CURVE, "--json --against", other).stdout)
    assert scores["rmse"] < 1e-6
    assert {row["x"] for row in scores["worst"]} == {"2019-02-10", "2019-02-28"}


@pytest.mark.parametrize("grid", ["out.csv", "out.nc"])
def test_the_plot_has_dates(grid):
    run("interpolate", levels(), CURVE, "-o", grid)
    picture = read_picture(grid, PlotOptions())
    assert picture.dates.labels(picture.x[[0, -1]]) == ["2019-01-01", "2019-03-10"]
    run("plot", grid, "-o out.svg --points", levels(dates=DATES[3:], path="late.csv"), "--x date")
    assert "Feb" in Path("out.svg").read_text()


def test_range_counts_days():
    assert list(output("interpolate", levels(), CURVE, "-o - --range 1 2").date) == ["2019-01-02", "2019-01-03"]
    assert "--date" in error("interpolate", levels(), CURVE, "-o - --range 20190101 20190131", code=2)


def test_years_stay_numbers_unless_told():
    source = table(date=[2015, 2016, 2017.5, 2019], level=[1, 2, 3.5, 5])
    assert list(output("interpolate", source, CURVE, "-o - --res 2").date) == [2015, 2017, 2019]
    assert "--date-format" in error("interpolate", source, CURVE, "-o - --res 1d", code=2)
    assert output("interpolate", source, CURVE, "-o - --res 1d --date-format decimal").date[1] == "2015-01-02"


@pytest.mark.parametrize(
    "months", [[2019.08, 2019.09, 2019.1, 2019.12, 2020.01], [201908, 201909, 201910, 201912, 202001]]
)
def test_months_as_numbers(months):
    curve = output("interpolate", table(date=months, level=[1, 2, 3, 5, 6]), CURVE, "-o -").set_index("date")
    assert curve.level["2019-10-01"] == pytest.approx(3)


def test_an_impossible_date_is_named():
    source = table(date=[20190101, 20190230, 20190301, 20190302], level=[1, 2, 3, 4])
    assert "line 3" in error("interpolate", source, CURVE, "-o -")


def test_a_netcdf_keeps_its_calendar():
    with netCDF4.Dataset("model.nc", "w") as dataset:
        dataset.createDimension("time", 4)
        time = dataset.createVariable("time", "f8", ("time",))
        time.units, time.calendar, time[:] = "days since 2000-01-01", "360_day", [56, 58, 61, 63]
        for name, place in (("lon", 7), ("lat", 46)):
            dataset.createVariable(name, "f8", ("time",))[:] = place + np.array([0, 0.3, 0.1, 0.7])
        dataset.createVariable("level", "f8", ("time",))[:] = [56, 58, 61, 63]
    curve = output("interpolate model.nc --dims 1 --x time --value level --method mqs -o -").set_index("time")
    assert curve.level["2000-02-30"] == pytest.approx(59)
    curve.to_csv("out.csv")
    picture = read_picture("out.csv", PlotOptions())
    assert picture.dates.labels(picture.x) == list(curve.index)


def test_dates_keep_their_names_between_calendars():
    real, model = (TimeAxis.of("days since 2000-01-01", {"calendar": name}) for name in ("standard", "360_day"))
    np.testing.assert_array_equal(real.converted(np.array([58.0, 59, 60]), model), [59, np.nan, 60])


@pytest.mark.parametrize("spelling", ["%Y%m%d", "%Y-%m-%d %H:%M"])
def test_a_date_and_a_value_need_no_flag(spelling):
    source = table(when=DATES.strftime(spelling), level=truth(DATES))
    assert "69 times from 2019-01-01 to 2019-03-10, 1d apart" in run("interpolate", source, "-o -").stderr


def test_date_keeps_a_period():
    dates = list(output("interpolate", levels(), CURVE, "-o - --date 2019-02").date)
    assert dates == [f"2019-02-{day:02}" for day in range(1, 16)]


def test_hours_decode_exactly():
    curve = shepgrid.interpolate(levels(), res="10min", method="mqs")
    assert list(curve.date.values) == list(pd.date_range(DATES[0], DATES[-1], freq="10min").values)
