"""A table in which `fill` has marked its values."""

import json

import numpy as np
import pytest

from shepgrid.readers.tables.dataset import read_dataset
from tests.series import network, saved
from tests.support import error, info, read_options, run


def complete():
    return network().assign(filled=lambda rows: (rows.index % 5 == 0) * 1)


def test_the_marks_follow_their_readings():
    frame = saved(complete().sample(frac=1, random_state=0))
    (points,) = read_dataset("daily.csv", read_options()).variables
    assert points.quantity.name == "rain"
    assert set(points.values[points.filled]) == set(frame.rain[frame.filled == 1])


@pytest.mark.parametrize("name", ["snow", "Q", "wind (m/s)"])
def test_each_of_several_values_has_its_own(name):
    frame = complete().assign(**{name: np.arange(48) / 7, "filled_rain": lambda rows: rows.filled})
    frame[f"filled_{name}"] = (frame.index == 1) * 1
    saved(frame.assign(filled=frame.filled | frame[f"filled_{name}"]))
    variables = read_dataset("daily.csv", read_options()).variables
    assert {points.quantity.name: points.filled.sum() for points in variables} == {"rain": 10, name: 1}


def test_a_column_of_that_name_may_still_be_the_value():
    saved(complete())
    assert info("daily.csv --value filled")["columns"]["value"] == ["filled"]
    saved(complete().drop(columns="rain"))
    assert info("daily.csv")["columns"]["value"] == ["filled"]


@pytest.mark.parametrize("more", ["", "--bin 2", "--against {}"])
def test_validate_scores_as_if_nothing_had_been_filled(more):
    frame = complete()
    saved(frame.assign(rain=frame.rain + 1000 * frame.filled), "complete.csv")
    saved(frame[frame.filled == 0].drop(columns="filled"), "measured.csv")
    runs = [
        run("validate", name, "--method shepard --json", more.format(name)) for name in ("complete.csv", "measured.csv")
    ]
    with_filled, without = ([json.loads(each.stdout)[key] for key in ("n", "rmse", "bias")] for each in runs)
    assert with_filled == without
    assert "Left out 10 filled values" in runs[0].stderr


def test_validate_needs_something_that_was_measured():
    saved(network().assign(filled=1))
    assert "is marked as filled" in error("validate daily.csv")
