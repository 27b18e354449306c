"""Names are checked against content, and cells that were typed stay as they are."""

from pathlib import Path

import netCDF4
import pandas as pd
import pytest

from shepgrid.readers.formats.detection import opened, read_file
from shepgrid.readers.tables.dataset import read_dataset
from shepgrid.readers.tables.roles import coordinate_columns
from tests.support import error, info, read_options, run, table

SITES = {"x": [1, 5, 3, 8] * 2, "y": [1, 2, 7, 6] * 2}
YEARS = [2016] * 4 + [2017] * 4


def test_molybdenum_is_no_month():
    for mo in ([2, 1, 5, 2, 3, 1, 4, 1], [0.8] * 8):
        path = table(**SITES, Year=YEARS, Cu=range(8), Mo=mo)
        assert info(path, "--value Cu")["period"] == ["2016-01-01", "2017-01-01"]
        assert "Cu, Mo" in error("info", path)


@pytest.mark.parametrize("value", ["rain", "Pb"])
def test_a_month_that_is_spelled_like_it_still_is_one(value):
    found = info(table(**SITES, Year=[2016] * 8, Mo=[3] * 4 + [4] * 4, **{value: range(8)}))
    assert found["period"] == ["2016-03-01", "2016-04-01"]


def test_elements_do_not_rival_a_date():
    dates = [f"{year}-03-10T00:00:00Z" for year in YEARS]
    found = info(table(**SITES, date=dates, Cl=range(8), Mo=[0.7999] * 8, Dy=[0.7999] * 8), "--value Cl")
    assert (found["columns"]["time"], found["steps"]) == ("date", 2)


def test_a_slope_is_no_day():
    path = table(**SITES, v=range(8), sx=range(8), dy=range(1, 9))
    assert read_dataset(path, read_options(gradient=("sx", "dy"))).timeline is None


@pytest.mark.parametrize(
    ("header", "expected", "crs"),
    [
        ("UTM-X,UTM-Y,Y,Cu", "UTM-X UTM-Y", None),
        ("x,y,Y,Cu", "x y", None),
        ("E,N,Y (ppm),Cu", "E N", None),
        ("x,Y,a,Cu", "x Y", None),
        ("VL_LATITUDE,VL_LONGITUDE,lat_error,Cu", "VL_LONGITUDE VL_LATITUDE", "EPSG:4326"),
        ("collar_easting,collar_northing,a,Cu", "collar_easting collar_northing", None),
        ("long,lati,a,Cu", "long lati", "EPSG:4326"),
    ],
)
def test_the_clear_pair_wins(header, expected, crs):
    Path("a.csv").write_text(f"{header}\n11,12,13,14\n21,22,23,24\n")
    found = info("a.csv --value Cu")
    assert (f"{found['columns']['x']} {found['columns']['y']}", found["crs"]) == (expected, crs)


def test_two_pairs_are_a_question_and_nitrogen_is_a_value():
    assert "X, Easting" in error("info", table(X=[1], Y=[2], Easting=[3], Northing=[4], v=[5]))
    assert "N, P" in error("info", table(lon=[1], lat=[2], N=[3], P=[4]))
    assert info(table(lon=[1], lat=[2], n=[3], P=[4]))["columns"]["value"] == ["P"]


@pytest.mark.parametrize("cells", [["<1", "<1", "2"], [">99", "12.5E", "3"], ["dry"] * 200 + ["1"] * 400])
def test_a_column_of_mostly_numbers_is_a_candidate(cells):
    count = range(len(cells))
    assert "v, casing" in error("info", table(x=count, y=count, v=cells, casing=count))


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_typed_number_is_not_read_again(decimal):
    frame = pd.DataFrame({"x": [0.125, 1, 2], "y": [0, 1.375, 4], "v": [1.234, "2,5", 3.375]})
    frame.to_excel("a.xlsx", index=False)
    for source in (frame, "a.xlsx"):
        points = read_dataset(source, read_options(decimal=decimal)).variables[0]
        assert (points.values.tolist(), points.coordinates[0, 0]) == ([1.234, 2.5, 3.375], 0.125)


def test_text_that_looks_like_a_typed_number_is_still_text():
    frame = pd.DataFrame({"x": [0, 1], "y": [0, 1], "v": [1.234, "1.234"]})
    assert read_dataset(frame, read_options(decimal=",")).variables[0].values.tolist() == [1.234, 1234]


@pytest.mark.parametrize("name", ["date", "when"])
@pytest.mark.parametrize("stamp", ["2019010{}", "2019-01-0{}", "2019-01-01 0{}:00"])
@pytest.mark.parametrize("options", [{}, {"dims": 1}, {"value": "level"}])
def test_dates_and_numbers_are_a_curve(name, stamp, options):
    with opened(table(level=[1.5, 2.5], **{name: map(stamp.format, (1, 2))})) as file:
        columns = coordinate_columns(read_file(file, read_options(), True), read_options(**options))
    assert [column.name for column in columns] == [name]


def test_the_dates_of_several_stations_are_no_curve():
    assert "--stations" in error("info", table(station=["A", "B"], date=["2019-01-01", "2019-01-02"], level=[1, 2]))


@pytest.mark.parametrize(
    ("axes", "others", "is_kept"),
    [
        ("lon lat", [(7.2, 46.1), (-0.2, 5.6), (-74.0, 40.7)], False),
        ("x y", [(500100, 5e6), (500900, 5.001e6)], False),
        ("lon lat", [(1.5, -2.5), (-7.1, -3.2)], True),
        ("lon lat", [(7.5, 0), (0, 7.5), (7.5, 7.5)], True),
        ("x y", [(500100, 5e5), (100, 9e5)], True),
    ],
)
def test_a_position_of_zero_and_zero(axes, others, is_kept):
    columns = dict(zip(axes.split(), zip((0, 0), (0, 0), *others, strict=True), strict=True))
    path = table(**columns, v=range(len(others) + 2))
    assert info(path)["skipped"] == ({} if is_kept else {"no position": 2})
    assert info(path, "--missing none")["points"] == len(others) + 2


def test_one_bad_longitude():
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("report", 6)
        for name, cells in {"lat": range(35, 41), "lon": [-100, -95, -90, -790.2, -85, -105], "T": range(6)}.items():
            file.createVariable(name, "f4", "report")[:] = list(cells)
    message = error("info a.nc --value T")
    assert " 4, column 'lon': -790.2 is" in message
    assert message.endswith("skip it with --missing -790.2.")
    assert info("a.nc --value T --missing -790.2")["skipped"] == {"no lon": 1}
    assert "--src-crs none" in error("info", table(lon=[500, 600], lat=[700, 800], v=[1, 2]))


def test_names_above_the_coordinates_are_counted():
    Path("a.csv").write_text("id,A,B\nname,Alp,Bay\nlon,7.1,8.2\nlat,46.1,47.2\n2020-01-01,1,2\n2020-01-02,3,4\n")
    assert "Skipped 1 label line (line 2)" in run("info a.csv").stderr
