"""The steps that are due, against pandas' calendars."""

from dataclasses import replace

import cftime
import numpy as np
import pandas as pd
import pytest

from shepgrid.cadence import completed, is_regular
from shepgrid.timeline import Timeline


def timeline_of(dates):
    return Timeline.of_dates(list(pd.DatetimeIndex(dates).to_pydatetime()))


def absent(timeline):
    series = completed(timeline)
    assert [series.timeline.labels[place] for place in series.places] == list(timeline.labels)
    assert np.array_equal(series.timeline.offsets[series.places], timeline.offsets)
    assert (np.diff(series.timeline.offsets) > 0).all()
    return [series.timeline.labels[step] for step in series.absent]


def dates(start, count, step):
    return pd.date_range(start, periods=count, freq=step)


DAYS, HOURS, MONTHS = dates("2019-01-01", 1096, "D"), dates("2020-03-01", 120, "h"), dates("2019-01-01", 48, "MS")
SCHEDULES = {
    "days": DAYS,
    "hours": HOURS,
    "ten minutes": dates("2020-03-01 23:00", 30, "10min"),
    "weeks": dates("2020-01-06", 30, "7D"),
    "months": MONTHS,
    "months' ends": MONTHS + pd.Timedelta(days=32) - pd.to_timedelta((MONTHS + pd.Timedelta(days=32)).day, "D"),
    "the 28th": dates("2018-08-01", 20, "MS") + pd.Timedelta(days=27),
    "the 15th at noon": MONTHS + pd.Timedelta(days=14.5),
    "quarters": MONTHS[::3],
    "years": dates("1990-01-01", 20, "YS"),
    "weekdays": DAYS[DAYS.day_of_week < 5],
    "daytime": HOURS[(HOURS.hour > 5) & (HOURS.hour < 19)],
    "summer days": DAYS[DAYS.month.isin([6, 7, 8])],
    "two winters": DAYS[DAYS.month.isin([12, 1, 2]) & (DAYS > "2019-06") & (DAYS < "2021-06")],
    "summer months": MONTHS[MONTHS.month.isin([5, 6, 7, 8, 9])],
    "summer weekdays": DAYS[DAYS.month.isin([6, 7, 8]) & (DAYS.day_of_week < 5)],
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_exactly_the_steps_that_were_taken_out_are_absent(name):
    whole, lost = timeline_of(SCHEDULES[name]), [4, 7, 8]
    assert is_regular(whole)
    assert absent(whole) == []
    assert absent(timeline_of(SCHEDULES[name].delete(lost))) == [whole.labels[step] for step in lost]


def test_a_season_may_open_on_another_day_each_year_but_not_be_lost():
    def summers(*spans):
        return timeline_of(np.concatenate([pd.date_range(*span) for span in spans]))

    first, second = ("2018-05-03", "2018-09-20"), ("2019-05-19", "2019-09-28")
    assert absent(summers(first, second, ("2020-05-09", "2020-09-11"))) == []
    lost = absent(summers(first, second, ("2021-05-09", "2021-09-11")))
    assert lost == list(pd.date_range("2020-05-01", "2020-09-30").strftime("%Y-%m-%d"))


@pytest.mark.parametrize(("count", "first", "last"), [(600, "2019-10", "2019-11"), (1096, "2019-04", "2021-06")])
def test_a_long_outage_is_no_season(count, first, last):
    is_lost = (DAYS[:count] >= first) & (DAYS[:count] < last)
    assert len(absent(timeline_of(DAYS[:count][~is_lost]))) == is_lost.sum()


def test_a_leap_day_is_due():
    assert absent(timeline_of(DAYS[DAYS != "2020-02-29"])) == ["2020-02-29"]


@pytest.mark.parametrize(
    "days",
    [
        [0, 95, 181, 280, 371],
        [0, 1, 2, 90, 91, 92, 185, 186, 187],
        [0, 1, 40],
        [0, 7, 28, 35, 91, 126, 133],
        [0, 10, 20, 31, 41, 51, 59, 69, 79, 90],
    ],
)
def test_nothing_is_due_between_sampling_rounds(days):
    timeline = timeline_of(DAYS[days])
    assert not is_regular(timeline)
    assert absent(timeline) == []


def test_a_stray_stamp_hides_no_gap():
    stamps = HOURS.delete(50).append(pd.DatetimeIndex(["2020-03-01 10:30"])).sort_values()
    assert absent(timeline_of(stamps)) == ["2020-03-03T02:00:00"]


def test_daily_readings_follow_the_local_clock():
    local = pd.date_range("2020-03-26 09:00", periods=8, freq="D", tz="Europe/Zurich").delete(5)
    zones = np.array([date.utcoffset().total_seconds() for date in local])
    assert absent(replace(timeline_of(local.tz_convert(None)), zones=zones)) == ["2020-03-31T07:00:00"]


def test_plain_numbers():
    assert absent(Timeline.of_numbers([1, 2, 3, 5, 6])) == ["4"]
    assert absent(Timeline.of_numbers([0.1, 0.2, 0.4, 0.5, 0.6])) == ["0.3"]
    assert absent(Timeline.of_numbers([1, 2, 5, 10, 20, 50])) == []


def test_a_calendar_of_360_days():
    days = [cftime.Datetime360Day(2001, *day) for day in [(2, 27), (2, 28), (2, 29), (3, 1), (3, 2)]]
    assert absent(Timeline.of_dates(days)) == ["2001-02-30"]


def test_an_absent_month_gets_its_own_bounds():
    edges = np.array([0.0, 31, 60, 91, 121, 152])
    bounds, kept = np.column_stack([edges[:-1], edges[1:]]), [0, 2, 3, 4]
    timeline = replace(timeline_of(dates("2020-01-01", 5, "MS")[kept]), bounds=bounds[kept])
    assert np.array_equal(completed(timeline).timeline.bounds, bounds)


def test_some_steps_keep_the_schedule_of_the_whole_series():
    some = timeline_of(SCHEDULES["weekdays"].delete(7)).take(np.arange(2, 9))
    assert absent(some) == ["2019-01-10"]
