"""Data on which gridders tend to fail: peaks, flats, repeats, lines, and very few or very many stations."""

import numpy as np
import pytest

from tests.support import cells, error, estimates, lattice, peak_megabytes, run, table

X, Y, PLANE = lattice()
PEAK = np.where((X == 2) & (Y == 2), 50.0, 0.0)


@pytest.fixture(params=["adaptive", "mqs"])
def method(request):
    return f"--method {request.param}"


def test_a_lone_peak_digs_no_moat(method):
    source = table(x=X, y=Y, v=PEAK)
    run("interpolate", source, method, "--positive -o bounded.tif")
    run("interpolate", source, "--method mqs -o free.tif")
    assert cells("free.tif").min() < 0 <= cells("bounded.tif").min()
    np.testing.assert_array_equal(estimates(source, method, "--positive --at", source), PEAK)


@pytest.mark.parametrize("bounds", ["", "--positive", "--lower data --upper data"])
def test_a_dry_day_is_all_zero_with_no_warning(method, bounds):
    result = run("interpolate", table(x=X, y=Y, v=0 * X), method, bounds, "-o dry.tif")
    assert (cells("dry.tif") == 0).all()
    assert all(
        line.startswith(("points.csv: 25", "Grid", "Method", "Compiling")) for line in result.stderr.splitlines()
    )


def test_a_value_out_of_bounds_is_named_and_can_be_clipped_or_dropped(method):
    source = table(x=X, y=Y, v=np.where(PEAK, -5, PLANE + 100))
    message = error("interpolate", source, "--positive -o out.tif")
    assert "line 14" in message
    assert "--out-of-bounds" in message
    assert estimates(source, method, "--positive --out-of-bounds clip --at", source)[12] == 0
    assert estimates(source, method, "--positive --out-of-bounds drop --at", source)[12] == pytest.approx(122)


@pytest.mark.parametrize("offset", [0, 1e-9])
@pytest.mark.parametrize(("rule", "merged"), [("", 25), ("--duplicates median", 23), ("--duplicates first", 22)])
def test_duplicates_are_merged_and_counted(method, offset, rule, merged):
    source = table(x=[*X, 2 + offset, 2], y=[*Y, 2, 2 - offset], v=[*PLANE, 30, 23])
    assert "Merged 3 duplicate points" in run("interpolate", source, method, rule, "-o out.tif").stderr
    assert -1 < cells("out.tif").min() < cells("out.tif").max() < 45
    assert estimates(source, method, rule, "--at", source)[12] == pytest.approx(merged)
    assert "lines 14, 27, 28" in error("interpolate", source, "--duplicates error -o out.tif")


def test_distinct_heights_stay_distinct(method):
    source = table(x=[*X * 1e6, 2e6], y=[*Y * 1e6, 2e6], z=[*(X % 2), 0.01], v=[*PLANE, 30])
    assert estimates(source, method, "--z z --at", source)[[12, 25]].tolist() == [22, 30]


def test_millimetres_far_from_the_origin_stay_distinct(method):
    source = table(x=1e7 + X / 1000, y=1e7 + Y / 1000, v=PLANE)
    at = table("at.csv", x=[1e7 + 0.0015], y=[1e7 + 0.0025])
    assert estimates(source, method, "--at", at)[0] == pytest.approx(26.5, abs=1e-3)


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, 0.7)])
@pytest.mark.parametrize("names", [("x", "y"), ("lon", "lat")])
def test_stations_on_a_line_give_a_finite_surface_and_a_notice(method, direction, names):
    along = np.arange(10.0)
    source = table(**{names[0]: along * direction[0], names[1]: 40 + along * direction[1]}, v=along)
    assert "one line" in run("interpolate", source, method, "-o line.tif").stderr
    assert -3 < cells("line.tif").min() < 1 < 8 < cells("line.tif").max() < 12


def test_stations_at_one_height_give_a_finite_surface_and_a_notice(method):
    source, at = table(x=X, y=Y, z=0 * X + 5, v=PLANE), table("at.csv", x=[1.5], y=[2.5], z=[5.5])
    assert "one height" in run("sample", source, method, "--z z --at", at).stderr
    assert estimates(source, method, "--z z --at", at)[0] == pytest.approx(26.5, abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_very_few_stations_give_a_lower_order_surface_and_a_notice(method, count):
    source = table(x=[0, 4, 1][:count], y=[0, 2, 3][:count], v=[10, 20, 12][:count])
    assert "lower order" in run("interpolate", source, method, "-o few.tif").stderr
    assert 5 < cells("few.tif").min() <= cells("few.tif").max() < 25
    assert estimates(source, method, "--at", source).tolist() == [10, 20, 12][:count]


@pytest.mark.parametrize("blank", ["", "NaN", "NA"])
def test_a_missing_value_is_skipped_and_counted_not_read_as_zero(blank):
    source = table(x=X, y=Y, v=[blank if peak else value for peak, value in zip(PEAK, PLANE, strict=True)])
    assert "Skipped 1 row with no v (line 14)" in run("interpolate", source, "-o out.tif").stderr
    assert estimates(source, "--at", source)[12] == pytest.approx(22)


@pytest.mark.parametrize(("count", "side", "method"), [(115_000, 500, "adaptive"), (100, 10_000, "mqs --nw 4")])
def test_many_points_or_many_cells_fit_in_a_gigabyte(count, side, method):
    """Any method is written tile by tile, so the hundred million cells get the quickest."""
    x, y = np.random.default_rng(0).random((2, count))
    arguments = ["interpolate", table(x=x, y=y, v=x * y), "--positive", "--size", str(side), str(side), "-o", "big.tif"]
    assert peak_megabytes(*arguments, "--method", method) < 1000
