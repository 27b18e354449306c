"""Two things in one column of values are found under any heading, and true replicates are left alone."""

import numpy as np
import pandas as pd
import pytest

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, info, read_options, run, table

NEAREST = "--method nearest --size 2 2 -o out.tif"


def twice(count, other, apart=0.0, **columns):
    """Each place has a value, and then `other` of it."""
    x, y, values = np.random.default_rng(count).random((3, count)) * [[9000], [9000], [40]]
    rows = {"x": [*x, *(x + apart)], "y": [*y, *y], "v": [*(values + 10), *other(values + 10)]}
    return pd.DataFrame(rows | {name: np.repeat(c, count) if len(c) == 2 else c for name, c in columns.items()})


def mixture(rows, **options):
    return read_dataset(rows, read_options(value="v", **options)).mixture


@pytest.mark.parametrize(("name", "labels"), [("Aine", ["kloridi", "fosfori"]), ("項目", ["塩素", "燐"])])
def test_two_analytes_stop_the_run_and_each_way_on_works(name, labels):
    path = table(**twice(3, lambda v: v / 200, **{name: labels}))
    assert f"--where {name}={labels[0]}" in error("info", path)
    assert info(path, f"--where {name}={labels[1]}")["points"] == 3
    assert info(path, *(f"--where {name}={label}" for label in labels))["points"] == 6
    assert f"by its column {name!r}" in run("interpolate", path, "--duplicates mean", NEAREST).stderr


@pytest.mark.parametrize(("name", "thickness"), [("Marker", 1100), ("Formation", 0.5)])
def test_a_wells_picks_lie_metres_apart(name, thickness):
    path = table(**twice(3, lambda v: v + thickness, apart=4, Sondeo=list("abc") * 2, **{name: ["Top", "Base"]}))
    message = error("interpolate", path, "--duplicates mean", NEAREST)
    assert f"one 'Sondeo' typically differ by {thickness}." in message
    assert info(path, f"--where {name}=Top")["points"] == 3


@pytest.mark.parametrize(
    ("count", "other"), [(12, lambda v: v + 5), (60, lambda v: v[::-1])], ids=["always above", "unrelated"]
)
def test_things_of_like_size(count, other):
    assert "'laag'" in mixture(twice(count, other, laag=["p", "q"])).finding


def test_a_large_table():
    assert mixture(twice(25_000, lambda v: v / 200, laag=["p", "q"]))


def test_a_choice_covers_the_column_that_says_the_same():
    rows = twice(4, lambda v: v / 200, laag=["p", "q"], kod=["00010", "00300"])
    assert "'kod'" in mixture(rows.drop(columns="laag")).finding
    assert mixture(rows, where=["laag=p", "laag=q"]) is None


@pytest.mark.parametrize(
    ("other", "columns", "options"),
    [
        (lambda v: v * 1.04, {"lab": ["North", "South"]}, {}),
        (lambda v: v * 9, {"bottle": [f"b{n}" for n in range(16)]}, {}),
        (lambda v: v * 9, {"comment": ["", "again"]}, {}),
        (lambda v: v * 9, {"date": ["2020-01-01", "2020-07-01"], "season": ["winter", "summer"]}, {}),
        (lambda v: v * 9, {"date": ["2020-01-01", "2020-07-01"], "season": ["winter", "summer"]}, {"time": "none"}),
        (lambda v: v * 9, {"depth": [1, 50], "layer": ["top", "bed"]}, {}),
        (lambda v: v * 9, {"depth": [1, 50], "layer": ["top", "bed"]}, {"z": "depth"}),
    ],
    ids=["labs", "samples", "remarks", "series", "pooled series", "profiles", "profiles in 3D"],
)
def test_what_is_one_thing(other, columns, options):
    assert mixture(twice(8, other, **columns), **options) is None


def test_districts_are_no_wells():
    district, rock = np.repeat([0, 1, 2], 8), np.tile([0, 1], 12)
    x, y = np.random.default_rng(0).random((2, 24)) * 100 + district * 9000
    labels = {"area": np.array(list("abc"))[district], "rock": np.array(["shale", "chalk"])[rock]}
    assert mixture(pd.DataFrame({"x": x, "y": y, "v": rock * 50 + district, **labels})) is None


def test_survey_lines_that_cross():
    along, across = np.tile(np.arange(50.0), 5), np.repeat(np.arange(5.0) * 10, 50)
    kinds = np.repeat(["traverse", "tie"], 250)
    lines = [f"{kind}{place}" for kind, place in zip(kinds, [*across, *across], strict=True)]
    x, y = np.append(along, across), np.append(across, along)
    rows = pd.DataFrame({"x": x, "y": y, "v": x + y + 30 * (kinds == "tie"), "kind": kinds, "run": lines})
    assert mixture(rows) is None


@pytest.mark.parametrize("name", ["remark", "merkki"])
def test_greater_than_beside_the_value_is_only_a_limit(name):
    path = table(x=[0, 9, 0, 9], y=[0, 0, 8, 8], to_rock=[12, 15, 9, 5], **{name: ["", "", "", ">"]})
    assert "--below-limit" in error("info", path)
    assert info(path, "--below-limit drop")["values"]["to_rock"]["min"] == 9
    assert info(path, "--below-limit limit")["values"]["to_rock"]["min"] == 5


def test_the_signs_of_another_measurement():
    assert info(table(x=[0, 9, 0], y=[0, 0, 8], Cu=[1, 2, 3], s=["", "<", ""], Zn=[4, 5, 6]), "--value Zn")["points"]
