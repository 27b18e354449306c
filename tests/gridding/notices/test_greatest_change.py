"""A notice that data were merged or clipped says by how much at most."""

from tests.support import run, table

FLAGS = "--method nearest --size 2 2 -o out.nc"
PLACES = {"x": [0, 0, 9, 9, 4], "y": [0, 0, 1, 1, 8]}


def test_duplicates():
    notices = run("interpolate", table(**PLACES, level_ft=[10, 11, 400, 65, 7]), FLAGS).stderr
    assert "They differ by up to 335 ft (lines 4, 5)." in notices


def test_the_worst_step_of_a_series_is_the_one_named():
    dates = sorted(["2020-01-01", "2020-01-02", "2020-01-03"] * 5)
    values = [1, 2, 3, 3, 5, 1, 1, 3, 43, 5, 1, 8, 3, 3, 5]
    notices = run("interpolate", table(x=PLACES["x"] * 3, y=PLACES["y"] * 3, date=dates, v=values), FLAGS).stderr
    assert "2020-01-02: Merged" in notices
    assert "up to 40 (lines 9, 10). Likewise in 2 other steps." in notices


def test_directions_differ_the_short_way_round():
    notices = run("interpolate", table(**PLACES, v=[350, 20, 90, 95, 7]), "--angle", FLAGS).stderr
    assert "They differ by up to 30 " in notices


def test_clipping():
    path = table(x=range(4), y=[0, 5, 1, 7], v=[-1, 5, 70, -3])
    notices = run("interpolate", path, "--lower 0 --upper 10 --out-of-bounds clip", FLAGS).stderr
    assert "70 is above 10, the farthest, by 60 (line 4)" in notices
