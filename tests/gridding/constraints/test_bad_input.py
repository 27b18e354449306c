"""What the constraints refuse, what they say that they changed, and how limits are read."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from tests.support import error, estimates, lattice, raster, run, table

X, Y, PLANE = lattice()
FIRST = np.arange(len(X)) == 0


def mapped(flags):
    return "interpolate points.csv -o out.nc --res 1", flags


def limits(*parts):
    """Each row's mark and number, as they were read."""
    run("validate", *parts, "--below-limit censored --folds 2 --residuals read.csv")
    read = pd.read_csv("read.csv", keep_default_na=False)
    return [(mark, round(number, 9)) for mark, number in zip(read.limit, read.observed, strict=True) if mark]


def test_log_names_the_zeros_and_the_choices():
    table(x=X, y=Y, v=PLANE)
    message = error(*mapped("--log"))
    assert all(part in message for part in ("line 2", "--below-limit censored", "--out-of-bounds drop", "--positive"))
    assert "Dropped 1 value" in run(*mapped("--log --out-of-bounds drop")).stderr


def test_log_refuses_values_that_are_clipped_to_zero():
    table(x=X, y=Y, v=PLANE + 1)
    assert "--upper" in error(*mapped("--log --upper 0 --out-of-bounds clip"))


@pytest.mark.parametrize(("least", "is_told"), [(1.0, True), (0.0, False)])
def test_a_wide_range_without_zeros_is_told_of_log(least, is_told):
    table(x=X, y=Y, v=np.where(FIRST, least, 10 ** (PLANE / 10)))
    assert ("--log" in run(*mapped("--positive")).stderr) == is_told


def test_nothing_but_non_detects():
    table(x=X, y=Y, v="<1")
    assert "only a limit" in error(*mapped("--value v --below-limit censored"))


def test_a_step_with_nothing_but_non_detects_is_told_of():
    days = np.repeat(["2020-01-01", "2020-01-02"], len(X))
    table(x=np.tile(X, 2), y=np.tile(Y, 2), time=days, v=[*PLANE, *["<1"] * len(X)])
    assert "In 1 step, every reading of 'v' is only a limit" in run(*mapped("--value v --below-limit censored")).stderr


@pytest.mark.parametrize(
    ("name", "marked", "other"),
    [("nondetect", 1, 0), ("As_nondetect", "TRUE", "FALSE"), ("non_detect", "y", ""), ("detect_flag", "N", "Y")],
)
def test_a_column_of_yes_and_no_marks_non_detects(name, marked, other):
    table(x=X, y=Y, As=PLANE + 1, **{name: np.where(FIRST, marked, other)}, Bi=PLANE, Bi_nondetect=1)
    assert "marked as a non-detect" in run(*mapped("--value As")).stderr
    assert limits("points.csv --value As") == [("<", 1)]


def test_a_column_that_does_not_say_which_side_is_told_of():
    table(x=X, y=Y, depth=PLANE, censored=FIRST * 1)
    assert "'censored' is not used" in run(*mapped("--value depth")).stderr


def test_marks_are_read_where_a_column_says_what_each_row_measures():
    signs = ["<", *[""] * 23, ">"]
    table(
        x=np.tile(X, 2),
        y=np.tile(Y, 2),
        analyte=np.repeat(["benzene", "toluene"], 25),
        sign=signs + signs[::-1],
        result=np.tile(PLANE + 1, 2),
    )
    assert limits("points.csv --value benzene") == [("<", 1), (">", 45)]


@pytest.mark.parametrize(("sep", "mark"), [(",", "."), (";", ",")])
def test_limits_stay_limits_when_their_units_are_converted(sep, mark):
    for name, units, cells in (("a", "mm", "1.5 2.5 3.5"), ("b", "cm", "<0.25 0.35 >0.45")):
        rows = [f"{k}{sep}{ord(name) + k * k}{sep}{cell}" for k, cell in enumerate(cells.replace(".", mark).split())]
        Path(f"{name}.csv").write_text("\n".join([f"x{sep}y{sep}rain ({units})", *rows]))
    assert limits("a.csv b.csv") == [("<", 2.5), (">", 4.5)]


def test_a_marked_limit_is_halved_once_when_its_units_are_converted():
    table("a.csv", x=[0, 1], y=[0, 0], sign="", **{"rain (mm)": [1, 2]})
    table("b.csv", x=[0, 1], y=[1, 1], sign=["<", ""], **{"rain (cm)": [1, 2]})
    table("at.csv", x=[0], y=[1])
    assert estimates("a.csv b.csv --below-limit half --at at.csv") == pytest.approx([5])


def test_picks_out_of_order():
    table(x=X, y=Y, base=PLANE, top=PLANE + np.where(FIRST, -2, 5))
    flags = "--value base --value top --ordered"
    assert "1 row out of order (line 2)" in error(*mapped(flags))
    assert "smallest numbers to the greatest" in error(*mapped("--value top --value base --ordered"))
    assert "Dropped 1 row" in run(*mapped(f"{flags} --out-of-bounds drop")).stderr
    met = run("sample points.csv --at points.csv --out-of-bounds clip", flags)
    assert "Clipped 1 row" in met.stderr
    assert np.array(met.stdout.splitlines()[1].split(",")[-2:], float) == pytest.approx([-1, -1])


@pytest.mark.parametrize("flag", ["--ordered", "--sum 100"])
def test_one_value_is_too_few(flag):
    table(x=X, y=Y, v=PLANE)
    assert "two values or more" in error(*mapped(flag), code=2)


def test_parts_that_miss_the_total():
    flags = "--value a --value b --sum 100"
    table(x=X, y=Y, a=PLANE, b=100 - PLANE - 10 * FIRST)
    assert "1 row whose parts miss 100 (line 2)" in error(*mapped(flags))
    table(x=X, y=Y, a=PLANE, b=100 - PLANE - FIRST)
    assert "Scaled to the total 1 row" in run(*mapped(flags)).stderr
    table(x=X, y=Y, a=PLANE - 5 * FIRST, b=100 - PLANE + 5 * FIRST)
    assert "1 negative part" in error(*mapped(flags))


@pytest.mark.parametrize("flag", ["--ordered", "--sum 100"])
def test_a_step_that_lacks_a_variable_is_left_empty(flag):
    days = np.repeat(["2020-01-01", "2020-01-02"], len(X))
    table(x=np.tile(X, 2), y=np.tile(Y, 2), time=days, a=[*PLANE, *PLANE * np.nan], b=np.tile(100 - PLANE, 2))
    notices = run(*mapped(f"--value a --value b {flag}")).stderr
    assert "left as nodata" in notices
    assert "the rest" not in notices
    assert xr.load_dataset("out.nc").b.isnull().all(["x", "y"]).values.tolist() == [False, True]


def test_a_step_that_the_background_lacks_has_the_map_of_the_gauges():
    days = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04"])
    axis = np.arange(-2.0, 7)
    radar = xr.DataArray(np.random.default_rng(0).random((3, 9, 9)), {"time": days[:3], "y": axis, "x": axis})
    radar.to_dataset(name="v").to_netcdf("b.nc")
    table(x=np.tile(X, 2), y=np.tile(Y, 2), time=np.repeat(days[2:], len(X)), v=np.tile(PLANE / 40, 2))
    assert "lacks 1 step" in run(*mapped("--background b.nc")).stderr
    found = xr.load_dataset("out.nc")
    with_it, without = np.abs(found.v - (found.x + 10 * found.y) / 40).max(["x", "y"])
    assert without < 1e-5 < 0.01 < with_it


def test_a_background_in_other_units():
    table(x=X, y=Y, rain_mm=20.0)
    table("at.csv", x=[95], y=[95])

    def background(units):
        with rasterio.open(raster("b.tif", np.full((11, 11), 2.0), -10, 100, (10, 10)), "r+") as file:
            file.units = [units]
        return "points.csv --at at.csv --background b.tif"

    assert "do not convert" in error("sample", background("K"))
    assert "same units" in run("sample", background("")).stderr
    assert "converted" in run("sample", background("cm")).stderr
    assert estimates(background("cm")) == pytest.approx([20])
