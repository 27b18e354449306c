"""The papers' methods give the release's values."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.release.stored import COMMANDS, FOLDER, read
from tests.support import run

CASES = [json.loads(line) for line in (FOLDER / "methods.jsonl").read_text().splitlines()]
ROUNDING = {"rtol": 1e-8, "atol": 1e-8}
"""Room for another processor's rounding, as a least-squares fit magnifies it."""


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_cells_are_the_same(case):
    parameters = json.loads(run(case["command"], "-o out.nc --json").stdout)["parameters"]
    assert {key: parameters.get(key) for key in case["parameters"]} == pytest.approx(case["parameters"])
    values = np.ravel([field.values for field in read("out.nc").fields])
    assert_allclose(values, np.array(case["values"], float), **ROUNDING)


@pytest.mark.parametrize("name", ["sample.csv", "sample_series.csv", "residuals.csv", "residuals_series.csv"])
def test_the_tables_are_the_same(name):
    run(COMMANDS[name]["command"].replace(name, "out.csv"))
    stored = pd.read_csv(name)
    # New columns may follow; scripts find the old ones by position.
    pd.testing.assert_frame_equal(pd.read_csv("out.csv").iloc[:, : stored.shape[1]], stored, **ROUNDING)
