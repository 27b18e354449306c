"""Readings above a limit, points of the compass, and calms."""

import numpy as np
import pytest

from shepgrid.readers.tables.columns.measurements import read_measurements
from shepgrid.readers.tables.sources import read_table
from tests.support import error, info, read_options, table

PLACES = {"x": [1, 2, 3, 4, 5, 6], "y": [4, 6, 5, 1, 3, 2]}
WINDS = [0, 0, 0, 200, 190, 210]


def measured(path, name, **options):
    found = read_table(path, read_options(**options))
    return read_measurements(found, [found.find(name, "--value")], read_options(**options))


def test_a_reading_above_its_limit():
    path = table(**PLACES, rock=["12.5", ">40", "≥ 7.5", "<0.5", "3", "4"])
    assert "line 3, column 'rock': '>40' is only a limit" in error("info", path)
    for rule in ("half", "zero"):
        assert f"--below-limit {rule} makes no sense" in error("info", path, "--below-limit", rule)
    found = measured(path, "rock", below_limit="limit")
    assert found.values.tolist() == [12.5, 40, 7.5, 0.5, 3, 4]
    assert (np.flatnonzero(found.above_limit).tolist(), np.flatnonzero(found.below_limit).tolist()) == ([1, 2], [3])
    assert info(path, "--below-limit drop")["skipped"] == {"no detected rock": 1, "no exact rock": 2}


def test_points_of_the_compass():
    path = table(**PLACES, wind=["NW", "ene", "South-west", "Calm", "VRB", "12"])
    np.testing.assert_array_equal(measured(path, "wind", angle=True).values, [315, 67.5, 225, np.nan, np.nan, 12])
    assert info(path, "--value wind --angle")["skipped"] == {"no wind": 2}
    assert "--angle" in error("info", path, "--value wind")


@pytest.mark.parametrize(
    ("other", "calms"),
    [
        ({"wind_speed": [0, 0, 4, 0, 7, 3]}, [0, 1, 3]),
        ({"tuulen_nopeus": [0, 0, 4, 8, 7, 3]}, [0, 1]),
        ({"current_speed": [2, 1, 4, 0, 7, 3]}, []),
        ({"rain": [0, 0, 4, 0, 7, 3]}, []),
        ({"eastward": [0, 0, 0, -2, -1, -3]}, []),
        ({"radians": np.radians(WINDS)}, []),
    ],
)
def test_a_calm_has_no_direction(other, calms):
    path = table(**PLACES, wind_dir=WINDS, **other)
    assert np.flatnonzero(np.isnan(measured(path, "wind_dir", angle=True).values)).tolist() == calms
    assert measured(path, "wind_dir", angle=True, missing="none").values.tolist() == WINDS
