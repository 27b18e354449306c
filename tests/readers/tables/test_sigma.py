from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.readers.tables.dataset import read_dataset
from shepgrid.readers.tables.targets import read_held_out, read_targets
from tests.support import error, read_options, table, vector_file

PLACES = {"x": [0, 1, 2], "y": [5, 3, 4]}
RAIN, SIGMAS = [10, 20, 30], [0.5, 0, 2]


def read(source, **given):
    return read_dataset(source, read_options(**given)).variables[0]


def by_value(points):
    return dict(zip(points.values.tolist(), points.sigmas.tolist(), strict=True))


def text(content, name="points.csv"):
    Path(name).write_text(content, encoding="utf-8")
    return name


@pytest.mark.parametrize("sigma", ["3", " 3e0", 3, np.float32(3)])
def test_a_number_is_a_constant_and_no_position(sigma):
    dataset = read_dataset(table(**PLACES, a=RAIN, b=RAIN), read_options(sigma=sigma, value=["a", "b"]))
    assert [points.sigmas.tolist() for points in dataset.variables] == [[3, 3, 3]] * 2


@pytest.mark.parametrize("sigma", ["-1", -0.1, "nan", float("nan"), "inf", "", True, [1, 2]])
def test_what_can_be_no_sigma_is_bad_usage(sigma):
    with pytest.raises(UsageError, match="--sigma takes"):
        read_options(sigma=sigma)


@pytest.mark.parametrize("header", ["x,y,rain,4\n", ""])
def test_a_number_that_names_a_column_is_refused(header):
    source, columns = text(header + "0,5,10,1\n1,3,20,1\n2,4,30,1\n"), {"x": 1, "y": 2, "value": 3}
    with pytest.raises(ShepgridError, match=r"could be that number.*write 4\.0"):
        read(source, sigma="4", **columns)
    assert read(source, sigma="4.0", **columns).sigmas.tolist() == [4, 4, 4]


@pytest.mark.parametrize("name", ["err", "Sigma", "e", "z", "depth", "hr", "code", "rain_2020"])
def test_the_column_is_taken_for_nothing_else(name):
    points = read(table(**{name: SIGMAS}, **PLACES, rain=RAIN), sigma=name.lower())
    assert (points.quantity.name, points.dims, points.ids, points.steps) == ("rain", 2, None, None)
    assert by_value(points) == {10: 0.5, 20: 0, 30: 2}


def test_the_column_leaves_a_curve_a_curve_and_a_height_the_value():
    for source in (table("a.csv", x=[0, 1, 2], y=RAIN, sd=SIGMAS), table("b.csv", sd=SIGMAS, km=[0, 1, 2], v=RAIN)):
        points = read(source, sigma="sd")
        assert (points.dims, by_value(points)) == (1, {10: 0.5, 20: 0, 30: 2})
    dates = ["2020-01-01", "2020-01-02", "2020-01-04"]
    assert read(table(date=dates, flow=RAIN, sd=SIGMAS), sigma="sd").dims == 1
    assert read(table(**PLACES, elev=RAIN, sd=SIGMAS), sigma="sd").quantity.name == "elev"


def test_without_the_flag_an_error_column_is_not_guessed_at():
    assert "could be any of rain, rain_std" in error("info", table(**PLACES, rain=RAIN, rain_std=SIGMAS))


def test_a_column_that_is_absent_or_in_use_is_refused():
    source = table(**PLACES, rain=RAIN, sd=SIGMAS)
    assert "no column 'err' in points.csv (x, y, rain, sd)" in error("interpolate", source, "--sigma err -o a.tif")
    for value in ("rain", "3"):
        assert "both name 'rain'" in error("interpolate", source, "--sigma rain -o a.tif --value", value, code=2)


@pytest.mark.parametrize(
    ("cell", "fault"), [("", "missing"), ("NA", "missing"), ("77", "missing"), ("-1", "negative"), ("inf", "infinite")]
)
def test_a_bad_sigma_names_its_rows(cell, fault):
    source = text(f"id,x,y,rain,sd\nA,0,5,10,1\nB,1,3,20,{cell}\nC,2,4,30,1\nD,3,3,40,{cell}\n")
    assert f"'sd' is {fault} (lines 3, 5: B, D)" in error("interpolate", source, "--sigma sd --missing 77 -o a.tif")


def test_a_row_without_a_value_needs_no_sigma():
    source = text("x;y;rain;sd\n0;5;10,5;±0,25\n1;3;;broken\n2;4;30;1,5\n3;3;NA;-1\n4;1;40;2\n")
    assert by_value(read(source, sigma="sd")) == {10.5: 0.25, 30: 1.5, 40: 2}


def test_a_code_for_a_gap_is_not_a_large_sigma():
    with pytest.raises(ShepgridError, match="9999 looks like a code"):
        read(table(**PLACES, rain=RAIN, sd=[1, 9999, 2]), sigma="sd")


LISTED = "id,x,y,sd\nC,2,4,3\nA,0,5,1\nB,1,3,2\nunused,9,9,\n"
BY_STATION = {11: 1, 12: 1, 21: 2, 22: 2, 31: 3}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("date,A,B,C\n2020-01-02,12,22,\n2020-01-01,11,21,31\n", BY_STATION),
        ("id,2020-01-01,2020-01-02\nA,11,12\nB,21,22\nC,31,\n", BY_STATION),
        ("id,date,rain\nA,2020-01-02,12\nB,2020-01-01,21\nA,2020-01-01,11\nB,2020-01-02,22\n", BY_STATION),
        ("date,sd,A,B\n2020-01-02,7,12,22\n2020-01-01,8,11,21\n", {11: 8, 12: 7, 21: 8, 22: 7}),
        ("id,sd,2020-01-01,2020-01-02\nA,7,11,12\nB,8,21,22\n", {11: 7, 12: 7, 21: 8, 22: 8}),
    ],
)
def test_each_reading_of_a_series_gets_its_own_sigma(content, expected):
    found = by_value(read(text(content), stations=text(LISTED, "list.csv"), sigma="sd"))
    assert len(found) >= 4
    assert found.items() <= expected.items()


def test_faults_of_the_station_list_are_named_in_it():
    source = text("date,A,B\n2020-01-01,11,21\n2020-01-02,12,22\n")
    with pytest.raises(ShepgridError, match=r"list.csv: --sigma 'sd' is missing \(line 4: B\)"):
        read(source, stations=text(LISTED.replace("3,2", "3,"), "list.csv"), sigma="sd")
    with pytest.raises(ShepgridError, match="lines 3, 6: station 'A' is listed with two values"):
        read(source, stations=text(LISTED + "A,0,5,9\n", "list.csv"), sigma="sd")


def test_frames_vector_files_and_lines():
    frame = pd.DataFrame({**PLACES, "sd": SIGMAS, "rain": RAIN})
    shapes = shapely.points(PLACES["x"], PLACES["y"])
    for source in (frame, vector_file("points.gpkg", shapes, sd=SIGMAS, rain=RAIN)):
        assert by_value(read(source, sigma="sd")) == {10: 0.5, 20: 0, 30: 2}
    lines = read(text('WKT,elev,sd\n"LINESTRING (0 0, 0 900)",10,1\n"LINESTRING (99 0, 99 900)",20,2\n'), sigma="sd")
    assert len(lines) > 4
    np.testing.assert_array_equal(lines.sigmas, lines.values / 10)


@pytest.mark.parametrize("dimensions", [("station", "time"), ("station",), ("time",), ()])
def test_a_netcdf_variable_of_any_shape(dimensions):
    times = {"time": pd.date_range("2020-01-01", periods=2)}
    data = xr.Dataset(coords={"lon": ("station", [0.0, 1, 2]), "lat": ("station", [5.0, 3, 4]), **times})
    data["rain"] = ("station", "time"), np.arange(6.0).reshape(3, 2), {"units": "mm"}
    shape = [data.sizes[name] for name in dimensions]
    data["spread"] = dimensions, 1 + np.arange(np.prod(shape)).reshape(shape), {"units": "cm"}
    data.to_netcdf("points.nc")
    expected = 10 * data.spread.broadcast_like(data.rain).transpose("station", "time").values.ravel()
    assert by_value(read("points.nc", sigma="spread")) == dict(enumerate(expected))


def test_one_column_serves_several_values_only_if_each_row_has_one():
    with pytest.raises(UsageError, match="cannot be the error of each of a, b"):
        read(table(**PLACES, a=RAIN, b=RAIN, sd=SIGMAS), value=["a", "b"], sigma="sd")
    source = text("x,y,element,result,error_value\n0,5,Fe,10,1\n0,5,Cu,20,2\n1,3,Fe,30,3\n1,3,Cu,40,4\n1,3,Zn,5,\n")
    dataset = read_dataset(source, read_options(value=["Fe", "Cu"], sigma="error_value"))
    assert list(map(by_value, dataset.variables)) == [{10: 1, 30: 3}, {20: 2, 40: 4}]


@pytest.mark.parametrize(
    ("value", "sigma", "factor"),
    [
        ("rain_mm", "err_cm", 10),
        ("rain (mm/day)", "err (cm/day)", 10),
        ("temp (°F)", "err (K)", 1.8),
        ("temp (°C)", "err (K)", 1),
        ("Au (ppm)", "err (ppb)", 0.001),
        ("mag (nT)", "err (pT)", 0.001),
        ("rh (%)", "err (%)", 1),
        ("gravity (mGal)", "err (mGal)", 1),
        ("rain (mm)", "err (1\u03c3)", 1),
        ("rain", "err_mm", 1),
    ],
)
def test_units_are_converted(value, sigma, factor):
    points = read(table(**PLACES, **{value: RAIN, sigma: SIGMAS}), sigma=sigma)
    np.testing.assert_allclose(points.sigmas, np.multiply(SIGMAS, factor))


@pytest.mark.parametrize(
    ("value", "sigma", "cells"),
    [
        ("rain_mm", "err (%)", SIGMAS),
        ("rain", "err_pct", SIGMAS),
        ("rain", "err%", SIGMAS),
        ("rain", "err", ["5%", "5%", "7%"]),
        ("rh (%)", "rel_err (%)", SIGMAS),
        ("rain_mm", "err (K)", SIGMAS),
        ("gravity (mGal)", "err (µGal)", SIGMAS),
    ],
)
def test_units_that_cannot_be_converted_are_refused(value, sigma, cells):
    with pytest.raises(ShepgridError, match="Convert it"):
        read(table(**PLACES, **{value: RAIN, sigma: cells}), sigma=sigma)


def test_other_tables_need_not_have_the_column():
    options = read_options(sigma="sd")
    dataset = read_dataset(table(**PLACES, rain=RAIN, sd=SIGMAS), options)
    assert read_held_out(table("bare.csv", **PLACES, rain=RAIN), dataset, options)[0].sigmas is None
    assert read_held_out(table("b.csv", **PLACES, sd=RAIN, mm=RAIN), dataset, options)[0].sigmas.tolist() == RAIN
    assert read_targets(table("at.csv", **PLACES), dataset.variables[0], options)[1].shape == (3, 2)
