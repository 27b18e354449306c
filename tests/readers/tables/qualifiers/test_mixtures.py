"""A column that qualifies the value stops the run, with advice that works. One that does not is left alone."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shepgrid
from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, info, read_options, run, table

PLACES = {"lon": [135.1, 135.6, 135.3, 135.9], "lat": [-30.1, -30.4, -30.9, -30.7]}
UTM = {"EASTING_GDA2020": [534979, 309223, 356129, 610400], "NORTHING_GDA2020": [7006677, 6129577, 6534482, 6900200]}


def advised(*parts):
    """What is read when the first --where of the message is followed."""
    flag = re.search(r'--where ("[^"]*"|\S+=[^\s.,]*)', error("info", *parts))[1]
    return info(*parts, "--where", Path(shlex.split(flag)[0]))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("CHEM_CODE", "Fe Au Fe Fe"),
        ("Characteristic Name", "Iron Gold Iron Iron"),
        ("parameter_cd", "00010 00300 00010 00010"),
        ("unit", "% ppm % %"),
        ("ResultMeasure.MeasureUnitCode", "mg/L µg/L mg/l mg/L"),
        ("units", "C F C C"),
        ("qc", "1 4 1 1"),
        ("value_flag", "- X - -"),
        ("status", "good rejected good good"),
    ],
)
def test_the_advice_leaves_one_kind_of_row(name, cells):
    found = advised(table(**PLACES, **{name: cells.split()}, value=[1, 900, 2, 3]), "--value value")
    assert (found["points"], found["values"]["value"]["max"]) == (3, 3)
    assert found["skipped"] == {f"other {name} row": 1}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("name", "A B C D"),
        ("county", "Kent Essex Kent Kent"),
        ("operator", "BP Shell BP ENI"),
        ("unit", "Chalk Gault Chalk Lias"),
        ("unit", "A B C A"),
        ("depth_unit", "m ft m m"),
        ("unit", "ppm mg/kg PPM g/t"),
        ("wind_qc", "1 4 1 1"),
        ("status", "active closed active active"),
        ("flag", "Norway Panama Norway Malta"),
        ("rain_flag", "T E - -"),
        ("element", "1 2 3 4"),
        ("zone", "52 53 54 52"),
    ],
)
def test_no_false_alarm(name, cells):
    assert info(table(**PLACES, **{name: cells.split()}, rain=[1, 9, 2, 3]), "--value rain")["points"] == 4


def test_an_analyte_is_named_before_its_unit_which_is_then_used():
    path = table(**PLACES, CHEM_CODE=["Fe", "Au", "Fe", "Fe"], VALUE=[1, 9, 2, 3], UNIT=["%", "ppm", "%", "%"])
    assert "--where CHEM_CODE=Fe or --value 'Fe'" in error("info", path)
    assert advised(path)["values"]["VALUE"]["units"] == info(path, "--value Fe")["values"]["Fe"]["units"] == "%"


def test_only_rows_with_a_value_count_and_only_for_the_reading():
    path = table(**PLACES, analyte=list("aaab"), unit=["m", "m", "m", "ft"], result=[1, 2, 3, None], casing=range(4))
    assert (info(path, "--value result")["points"], info(path, "--value casing")["points"]) == (3, 4)


@pytest.mark.parametrize("code", [-9999, "gone"])
def test_the_flag_of_a_declared_gap_does_not_count(code):
    assert info(table(**PLACES, v=[1, 2, 3, code], qc=[1, 1, 1, 9]), f"--missing {code}")["points"] == 3


def test_a_label_chosen_by_value_has_its_unit_and_flags_checked():
    path = table(**PLACES, element=["Fe"] * 4, value=[1, 900, 2, 3], unit=["%", "ppm", "%", "%"], qc=[1, 1, 1, 4])
    assert "'qc'" in error("info", path, "--value Fe")
    assert advised(path, "--value Fe --where qc=1")["values"]["Fe"]["max"] == 2
    assert info(path, "--where qc=1 --where qc=4 --where unit=%")["points"] == 3


def test_a_column_for_each_date_is_checked_too():
    path = table(**PLACES, element=["TMAX", "PRCP"] * 2, **{"2020": range(4), "2021": range(4)})
    assert advised(path)["points"] == 4


@pytest.mark.parametrize("name", ["ZONE", "ZONE_GDA2020", "utm_zone", "EPSG"])
def test_several_zones(name):
    path = table(**UTM, **{name: [52, 54, 53, 52]}, VALUE=[1, 2, 3, 4])
    assert advised(path, "--value VALUE")["points"] == 2
    run("info", path, f"--value VALUE --where {name}=52 --where {name}=53", code=int(name != "ZONE"))


def test_the_zones_of_one_field_are_not_utm_zones():
    assert info(table(x=[500100, 500300, 500200], y=[5e6, 5e6, 5.0001e6], zone=[1, 2, 3], v=range(3)))["points"] == 3


def test_labels_without_coordinates_are_refused_for_the_coordinates():
    Path("a.csv").write_text("x,y,element,value\n,,Fe,1\n,,Au,2\n")
    assert "2 rows with no x" in error("info a.csv --x x --y y --value value")


@pytest.mark.parametrize("name", ["depth_m", "sample_depth", "height"])
def test_profiles_are_not_averaged_unasked(name):
    path = table(x=[0, 9, 4] * 2, y=[0, 1, 8] * 2, **{name: [2] * 3 + [7] * 3}, temp=range(6))
    assert info(path)["points"] == 6
    for command in ("interpolate -o a.tif", "validate", "sample --at points.csv"):
        assert f"--z {name} (and for a grid, --levels), choose one level with --where {name}=" in error(command, path)
    for flags in ("--duplicates mean", f"--where {name}=7", f"--z {name} --levels 5"):
        run("interpolate", path, flags, "--method shepard --size 2 2 --overwrite -o a.nc")


@pytest.mark.parametrize(("repeated", "expected"), [(3000, "depth"), (300, None)])
def test_profiles_are_found_in_a_large_table(repeated, expected):
    x, y, depth = np.random.default_rng(1).random((3, 50_000))
    x[-repeated:], y[-repeated:] = x[:repeated], y[:repeated]
    dataset = read_dataset(pd.DataFrame({"x": x, "y": y, "depth": depth, "v": x}), read_options())
    assert dataset.variables[0].unused_depth == expected


@pytest.mark.parametrize(
    "columns",
    [
        {"x": [0, 9, 4] * 2, "depth": [2, 3, 4] * 2},
        {"x": [0, 9, 4] * 2, "depth": range(6), "date": ["2020-01-01"] * 3 + ["2020-01-02"] * 3},
        {"x": [0, 0, 1, 2, 3, 4], "elev": range(6)},
    ],
    ids=["repeats at one depth", "a depth for each step", "two gauges in one town"],
)
def test_what_is_no_profile(columns):
    run("interpolate", table(**columns, y=[1] * 6, v=range(6)), "--method shepard --extent 0 0 9 9 --size 2 2 -o a.nc")


def test_in_python_too_only_a_given_rule_merges_profiles():
    path = table(x=[0, 9, 4] * 2, y=[0, 1, 8] * 2, depth=[2] * 3 + [7] * 3, temp=range(6))
    with pytest.raises(shepgrid.ShepgridError, match="differ in 'depth'"):
        shepgrid.interpolate(path, method="shepard", size=(2, 2))
    shepgrid.interpolate(path, method="shepard", size=(2, 2), duplicates="mean")
