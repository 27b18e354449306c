"""Zones by name, Julian dates, and tracks."""

import numpy as np
import pytest
import xarray as xr

from shepgrid.readers.cells.dates import DateError, is_date, parse_dates
from tests.support import info, run, table


@pytest.mark.parametrize(
    ("named", "offsets"),
    [
        (["01:00:00 PDT", "01:00:00 PST"], ["01:00-07:00", "01:00-08:00"]),
        (["1:00 PM CDT", "1:00 PM EDT"], ["13:00-05:00", "13:00-04:00"]),
        (["09:00 NZDT", "09:00 ACST", "09:00 UTC"], ["09:00+13:00", "09:00+09:30", "09:00Z"]),
        (["09:00 IST", "09:00 IDT"], ["09:00+02:00", "09:00+03:00"]),
    ],
)
def test_a_named_zone_is_its_offset(named, offsets):
    texts = [f"2023-11-05 {time}" for time in named]
    assert all(map(is_date, texts))
    truth = parse_dates([f"2023-11-05T{time}" for time in offsets])
    assert parse_dates(texts) == truth


def test_a_format_may_end_in_a_named_zone():
    assert str(*parse_dates(["05/11/23 01:00 JST"], "%d/%m/%y %H:%M %Z")) == "2023-11-04 16:00:00"


@pytest.mark.parametrize(("name", "words"), [("CST", r"-06:00 or .*\+08:00"), ("QQT", "not a known zone")])
def test_a_name_that_is_in_doubt_is_refused(name, words):
    with pytest.raises(DateError, match=words):
        parse_dates([f"2023-11-05 01:00 {name}"])


@pytest.mark.parametrize("calendar", ["julian", "standard"])
def test_julian_dates_that_count_from_the_year_minus_4713(calendar):
    time = "t", [2451545.5, 2451546.5], {"units": "days since -4713-01-01T00:00:00Z", "calendar": calendar}
    places = {"lon": ("s", [1.0, 2, 3]), "lat": ("s", [5.0, 7, 6]), "t": time}
    xr.Dataset({"v": (("t", "s"), np.arange(6.0).reshape(2, 3))}, places).to_netcdf("in.nc")
    assert info("in.nc")["period"] == ["2000-01-01T12:00:00", "2000-01-02T12:00:00"]
    assert "programs differ" not in run("info in.nc").stderr


def test_a_track_that_halts_is_advised_to_pool_its_times():
    places = {"x": np.repeat([0, 5, 2, 7], 3), "y": np.repeat([0, 1, 4, 6], 3), "v": np.arange(12.0)}
    track = table(time=[f"2011-07-01T{hour:02}:00" for hour in range(12)], **places)
    assert "--time none" in run("info", track).stderr
    network = table(time=[f"2011-07-01T{hour:02}:00" for hour in range(3)] * 4, **places)
    assert "--time none" not in run("info", network).stderr
