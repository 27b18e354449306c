from pathlib import Path

import pytest

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, read_options


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("id,name,lon,lat,elev_m,rain_mm", {}, "lon lat rain_mm"),
        ("LATITUDE,Longitude,Station ID,year,Precip (mm)", {}, "Longitude LATITUDE Precip (mm)"),
        ("x,y,z", {}, "x y z"),
        ("x,y,z,value", {}, "x y value"),
        ("x,y,z,value", {"dims": 3}, "x y z value"),
        ("Easting,Northing,lon,lat,snow_depth", {}, "lon lat snow_depth"),
        ("Easting,Northing,lon,lat,v", {"x": "easting"}, "Easting Northing v"),
        (",Länge,Breite,Höhe,Niederschlag", {}, "Länge Breite Niederschlag"),
        ("a,b,c,d", {"x": "2", "y": 1, "value": "D"}, "b a d"),
        ("time,oxygen", {}, "time oxygen"),
        ("x,y", {}, "x y"),
        ("temperature,depth_m", {}, "depth_m temperature"),
        ("a,b,c", {"x": "b", "value": "c"}, "b c"),
    ],
)
def test_columns_are_recognised(header, options, expected):
    Path("a.csv").write_text(f"{header}\n{','.join('123456'[: header.count(',') + 1])}\n", encoding="utf-8")
    points = read_dataset("a.csv", read_options(**options)).variables[0]
    assert " ".join(part.name for part in (*points.axes, points.quantity)) == expected


def test_without_a_header_columns_go_by_number():
    Path("a.csv").write_text("1,2,3\n4,5,6\n")
    assert "--x 1 --y 2 --value 3" in error("interpolate a.csv -o out.tif")
    points = read_dataset("a.csv", read_options(x="2", y="1", value="3")).variables[0]
    assert (points.coordinates.tolist(), points.values.tolist()) == ([[2, 1], [5, 4]], [3, 6])
