"""--exclude leaves out the readings that a flag file lists, and no others."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shepgrid
from shepgrid.readers.tables.dataset import read_dataset
from shepgrid.records.record import Record
from tests.series import network, saved
from tests.support import cells, error, info, read_options, run

HEAD = "id,start,end,fault\n"


def lost(flags, frame=None, **options):
    """The values that go, each of which is ten times its step plus its station."""
    saved(network() if frame is None else frame)
    if isinstance(flags, str):
        Path("flags.csv").write_text(flags)
        flags = "flags.csv"
    before, after = (read_dataset("daily.csv", read_options(**options, exclude=each)) for each in (None, flags))
    gone = [sorted(set(a.values) - set(b.values)) for a, b in zip(before.variables, after.variables, strict=True)]
    assert after.skipped["excluded"] == sum(map(len, gone))
    return gone[0] if len(gone) == 1 else gone


@pytest.mark.parametrize(
    ("flags", "values"),
    [
        (HEAD + "012,2020-01-11,2020-01-13,stuck\n", [11, 21, 31]),
        (HEAD + "A3,2020-01-14,,\n007,,2020-01-10,\nA3,2020-01-15,2020-01-15,\n", [0, 42, 52]),
        (HEAD + "B4,,,\n", [3, 13, 23, 33, 43, 53]),
        (HEAD + "B4,2020-01,2020-01,\n", [3, 13, 23, 33, 43, 53]),
        (HEAD + "B4,2019-01-01,2019-02-01,\nclosed,2019-01-01,2019-02-01,\n", []),
        (HEAD, []),
        ("\ufeffID;Start;End;fault;ratio\r\n12;11.01.2020;12.01.2020;too high, by far;2,5\r\n;;;;\r\n", [11, 21]),
        (HEAD + "7,1/12/2020,1/13/2020,\n", [20, 30]),
        (HEAD + "a3,15 Jan 2020,15 Jan 2020,\n", [52]),
    ],
)
def test_periods_and_spellings(flags, values):
    assert lost(flags) == values


def test_a_date_covers_its_day_and_a_time_does_not():
    hourly = network(pd.date_range("2020-01-10 12:00", periods=5, freq="12h"))
    assert lost(HEAD + "007,2020-01-11,2020-01-11,\n", hourly) == [10, 20]
    assert lost(HEAD + "007,2020-01-11T00:00:00,2020-01-11T00:00:00,\n", hourly) == [10]
    assert lost(HEAD + "007,2020-01-11T13:00+01:00,2020-01-12T01:00+01:00,\n", hourly) == [20, 30]
    day = pd.to_datetime(["2020-01-11"])
    assert lost(pd.DataFrame({"id": [7], "start": day, "end": day}), hourly) == [10, 20]


def test_day_and_month_in_doubt():
    flags = HEAD + "007,01/02/2020,01/03/2020,\n"
    assert lost(flags, network(pd.date_range("2020-01-01", periods=5, freq="MS"))) == [10, 20]
    daily = network(pd.date_range("2020-01-01", periods=5).strftime("%Y-%m-%d"))
    with pytest.raises(shepgrid.ShepgridError, match="day or the month first"):
        lost(flags, daily)
    assert lost(flags, daily, date_format="%m/%d/%Y") == [10, 20]


def test_numbered_steps_and_single_fields():
    assert lost(HEAD + "007,2,10,\n", network([1, 2, 10, 11]), time="date") == [10, 20]
    assert lost(HEAD + "A3,,,\n", network()[:8].drop(columns="date")) == [2]
    assert lost(HEAD + "A3,2020-01-10,,\nB4,2020-01-11,,\n", network()[:8]) == [2]


def test_stations_without_ids_go_by_the_names_of_the_record():
    frame = saved(network().drop(columns="id").assign(elev=lambda rows: 100 * rows.x, side=list("ew") * 24))
    for options in ({}, {"z": "elev"}):
        record = Record.of(read_dataset("daily.csv", read_options(**options)))
        flags = HEAD + f"{record.ids[record.stations[0][3]]},2020-01-11,2020-01-11,\n"
        assert lost(flags, frame) == lost(flags, frame, z="elev") == [13]
        assert lost(flags, frame, where="side=e") == []
        assert lost(flags, frame.assign(id=[f"{x:g} {y:g}" for x, y in frame[["x", "y"]].to_numpy()])) == [13]


def test_a_variable():
    frame = network().assign(snow=lambda rows: rows.rain + 100)
    flags = "id,start,end,variable\n007,,2020-01-10,snow\n012,,2020-01-10,\n"
    assert lost(flags, frame, value=["rain", "snow"]) == [[1], [100, 101]]
    assert lost(flags, frame, value="rain") == [1]
    long = frame.melt(["id", "x", "y", "date"], var_name="element")
    assert lost(flags, long, where="element=snow") == [100, 101]
    assert lost(flags, long, where="element=rain") == [1]
    with pytest.raises(shepgrid.ShepgridError, match="has no 'snw'"):
        lost(flags.replace("snow", "snw"), frame, value="rain")


def test_what_other_flags_leave_out_is_not_unknown():
    frame, flags = network().assign(side=list("ew") * 24), HEAD + "012,2020-01-11,2020-01-12,\n"
    assert lost(flags, frame, where="side=e") == []
    assert lost(flags, frame, date="2020-01-12/") == [21]
    stations = saved(frame[["id", "x", "y", "side"]][:8], "stations.csv")
    wide = frame.pivot(index="date", columns="id", values="rain").reset_index()
    for readings in (frame[["id", "date", "rain"]], wide):
        assert lost(flags, readings, stations="stations.csv") == [11, 21]
        assert lost(flags, readings, stations="stations.csv", where="side=e") == []
        assert lost(flags, readings, stations=stations.drop(1), skip_unlisted=True) == []


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (HEAD + "A3,,,\nZ9,2020-01-11,,\n", "1 station that daily.csv lacks (line 3): Z9"),
        (HEAD + "A3,2020-01-11,soon,\n", "line 2, column 'end': 'soon' is not a date"),
        (HEAD + "A3,2020-01-13,2020-01-11,\n", "before its start"),
        (HEAD + ",2020-01-11,2020-01-13,x\n", "is blank"),
        ("id,from,to\nA3,2020-01-11,2020-01-13\n", "no column 'start'"),
        (HEAD + "".join(f"{name},,,\n" for name in set(network().id)), "leaves no 'rain'"),
    ],
    ids=range(6),
)
def test_bad_flags(flags, words):
    saved(network())
    Path("flags.csv").write_text(flags)
    assert words in error("interpolate daily.csv --exclude flags.csv -o out.nc")


def test_an_id_that_lost_its_zeros_must_be_of_one_station():
    frame = network().replace({"id": {"A3": "0012"}})
    assert lost(HEAD + "0012,,2020-01-10,\n", frame) == [2]
    with pytest.raises(shepgrid.ShepgridError, match="could be any of 0012, 012"):
        lost(HEAD + "12,,,\n", frame)


@pytest.mark.parametrize("more", ["", "--bin 3"])
def test_the_map_is_that_of_a_table_without_them_and_no_bound_sees_them(more):
    frame = network()
    frame.loc[10, "rain"] = -5
    Path("archive").mkdir()
    saved(frame, "archive/daily.csv")
    saved(frame.drop(10), "clean.csv")
    Path("archive/flags.csv").write_text(HEAD + "A3,2020-01-11,2020-01-11,spike\n")
    common = f"--positive --method shepard --res 1 {more}"
    assert "Left out 1 reading" in run("interpolate archive --exclude archive/flags.csv -o a.tif", common).stderr
    run("interpolate clean.csv -o b.tif", common)
    assert np.array_equal(cells("a.tif", 2), cells("b.tif", 2))
    assert info("archive --exclude archive/flags.csv", more)["skipped"] == {"excluded": 1}


def test_python_takes_a_frame_and_no_output_replaces_the_file():
    frame, flags = saved(network()), saved(pd.DataFrame({"id": ["A3"], "start": [None], "end": [None]}), "flags.csv")
    found = shepgrid.interpolate(frame, exclude=flags, method="nearest", res=0.5)
    assert set(np.unique(found[0])) == {0, 1, 3, 4, 5, 6, 7}
    assert "is the input flags.csv" in error("validate daily.csv --exclude flags.csv --residuals flags.csv", code=2)
