"""Bad input gets one line with the cause and the fix, the right exit code, and leaves every file as it was."""

from pathlib import Path

import pytest

from tests.support import STATIONS, error


@pytest.fixture(autouse=True)
def _older_output():
    Path("out.tif").write_text("older")
    Path("out.nc").write_text("older")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (bytes(range(256)) * 4, "not a text table"),
        (b"x,y,rain\n", "0 rows"),
        (b"x,y,elev,rain\n1,2,500,\n2,3,600,NA\n", "0 usable rows of 2"),
        (b"x,y,elev,rain\n1,2,500,3\n2,3,600,4\n4,1,700,1O\n", "line 4, column 'rain'"),
        (b"x,y,rain\n1,2,3\n2,3,inf\n", "line 3, column 'rain' is infinite"),
        (b"x,y,rain\n1,2,3\n2,3\n4,5,6\n", "line 3"),
        (b"x,y,rain,snow\n1,2,3,4\n", "rain, snow. Choose with --value"),
        (b"a,b,c\n1,2,3\n", "--x and --y"),
        (b"lon,lat\n1,2\n", "no value column"),
        (b"lon,lat,rain\n500000,4000000,1\n", "--src-crs"),
    ],
)
def test_bad_files(content, expected):
    Path("bad.csv").write_bytes(content)
    message = error("interpolate bad.csv -o out.tif")
    assert "bad.csv" in message
    assert expected in message


@pytest.mark.parametrize(
    ("options", "code", "expected"),
    [
        ("--value snow", 1, "id, name, lon, lat, elev_m, rain_mm"),
        ("--x lat --y lon", 1, "Swap"),
        ("--upper 5", 1, "--out-of-bounds"),
        ("--lower 5 --upper 1", 2, "--lower 5 is above --upper 1"),
        ("--lower nan", 2, "--lower takes a number"),
        ("--positive --lower 1", 2, "--positive"),
        ("--lower 0.7 --upper 0.7 --out-of-bounds clip", 1, "--dtype float64"),
        ("--src-crs EPSG:99999", 2, "--src-crs: unknown CRS"),
        ("--dst-crs nonsense", 2, "--dst-crs: unknown CRS"),
        ("--res 0.000001", 2, "8,463,000 x 4,955,000 cells"),
        ("--res 1e-320", 2, "too large"),
        ("--size 1000000 1000000", 2, "too large"),
        ("--res 0", 2, "above 0"),
        ("--res 3furlongs", 2, "1km"),
        ("--res 1 --size 5 5", 2, "--res and --size"),
        ("--size 5", 2, "two numbers"),
        ("--extent 0 5 1 4", 2, "west, south, east, north"),
        ("--extent 300000 4000000 400000 4100000", 2, "--dst-crs"),
        ("--like nowhere.tif", 1, "no such file"),
        ("--like out.nc", 1, "cannot be read as a raster"),
        ("--co COMPRES=NONE", 2, "COMPRES"),
        ("--co COMPRESS=LERC --co MAX_Z_ERROR=1", 2, "lossy"),
        ("--threads 0", 2, "--threads"),
        ("--z-scale 3", 2, "--z"),
        ("--no-overwrite", 1, "exists"),
        ("-o out.csv", 2, "1D"),
        ("-o nowhere/out.tif", 1, "folder does not exist"),
    ],
)
def test_bad_options(options, code, expected):
    assert expected in error("interpolate", STATIONS, "-o out.tif", options, code=code)


def test_missing_input():
    assert "nowhere.csv: No such file" in error("interpolate nowhere.csv -o out.tif")
