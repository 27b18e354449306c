"""Lines to skip, files that are no tables, and tables whose layout or numbers are easily mistaken."""

import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.text import bulk
from shepgrid.readers.tables.dataset import read_dataset
from shepgrid.readers.tables.sources import read_table
from tests.support import error, info, other_program, raster, read_options

ROWS = "45.0,5.0,1010.5\n45.2,6.8,1011.5\n46.6,5.8,1012.5\n"


def saved(text, name="table.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def points(path, **options):
    return read_dataset(path, read_options(**options)).variables[0]


def stream_everything(monkeypatch):
    monkeypatch.setattr("shepgrid.readers.formats.text.streaming._LARGE", 0)
    monkeypatch.setattr("shepgrid.readers.formats.text.reader.parse_text", None)


@pytest.mark.parametrize("is_streamed", [False, True])
@pytest.mark.parametrize("above", ["3,3\n", '1,2,3\n\n"open\r\n', "9,9,9\n" * 50_000], ids=["count", "mixed", "long"])
def test_skipped_lines_keep_their_numbers(above, is_streamed, monkeypatch):
    if is_streamed:
        stream_everything(monkeypatch)
    count = above.count("\n")
    read = points(saved(above + ROWS), skip_rows=count, x=2, y=1, value=3)
    assert read.coordinates.tolist() == [[5, 45], [6.8, 45.2], [5.8, 46.6]]
    assert read.rows.tolist() == [count + 1, count + 2, count + 3]


def test_a_dialect_may_follow_the_skipped_lines():
    assert points(saved("1 2\n3\nTitle\n3\nx\ny\nv\n" + ROWS), skip_rows=2).rows.tolist() == [8, 9, 10]


def test_skipped_rows_of_a_sheet():
    book = openpyxl.Workbook()
    for row in ([], ["x", "y", "old"], [1, 2, 3], ["x", "y", "new"], [0, 0, 5], [1, 1, 6]):
        book.active.append(row)
    book.save("book.xlsx")
    read = points("book.xlsx", skip_rows=3)
    assert (read.quantity.name, read.rows.tolist()) == ("new", [5, 6])
    assert "has only 6 rows" in error("info book.xlsx --skip-rows 6")


def test_the_station_list_is_not_skipped():
    stations = saved("id,x,y\nA,0,0\nB,1,1\n", "stations.csv")
    assert info(saved("2\nid,v\nA,1\nB,2\n"), "--skip-rows 1 --stations", stations)["points"] == 2


def test_nothing_is_left():
    assert "has only 3 lines, so --skip-rows 3" in error("info", saved(ROWS), "--skip-rows 3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3,3\n" + ROWS, r"starts at line 2 \(45.0, 5.0, 1010.5\), give --skip-rows 1 "),
        ("lat,lon\n" + ROWS, r"the header has 2 names \(lat, lon\), but the rows have 3 fields"),
        ("1 2 3\n4 5 6 7\n1 2 3 4 5\n", "not a regular table: its lines have from 3 to 5 fields"),
        ("lat,lon,v\n" + ROWS + "1,2,3,4\n" + ROWS, "line 5: 4 fields, where the table has 3. Mend the row"),
    ],
)
def test_only_a_faulty_row_is_blamed(text, message):
    with pytest.raises(ShepgridError, match=message):
        points(saved(text))


def test_tabs_beyond_many_blank_columns():
    names = ["x", "y", *(f"note {number}" for number in range(50)), "a", "b", "c", "d"]
    rows = [["0", "0", *["a b"] * 50, *"1234"], *[[*[""] * 52, *"5678"]] * 7]
    table = read_table(saved("".join("\t".join(row) + "\n" for row in [names, *rows])), read_options())
    assert table.find("d", "").cells.tolist() == ["4", *"8" * 7]


def test_dates_of_two_words_in_a_listing():
    text = (
        "Site    Name        Lat       Lon      Opened   End       Years\n"
        "  70001 BLUE GUM    -31.0000  136.0000 Jan 1950 Oct 1990   30.5\n"
        "  70002 A LONG WAY  -31.5000  137.5000 Feb 1951 Nov 1991   31.5\n"
        "  70003 FLAT        -32.0000  136.2500 Mar 1952 Dec 1992   32.5\n"
    )
    assert points(saved(text), time="none").coordinates.tolist() == [[136, -31], [137.5, -31.5], [136.25, -32]]
    assert read_table(saved(text), read_options()).find("End", "").cells[0] == "Oct 1990"


@pytest.mark.parametrize("number", ["0.0000000000000000123", "-0.00000000012345678901234", "000000000000000000123.5"])
def test_leading_zeros_in_a_large_file(number, monkeypatch):
    stream_everything(monkeypatch)
    assert points(saved(f"x,y,v\n0.5,0,1.5\n1,1,{number}\n")).values[1] == float(number)


@pytest.mark.parametrize(
    ("number", "read", "is_lost"),
    [
        ("0.0000000000000000123", 0.0, True),
        ("0.00000000012345678901234", 1.234567e-10, True),
        ("0.000000000000000000e+00", 0.0, False),
        ("0.00001", 1e-5, False),
        ("0.12345678901234568", 0.1234567890123456, False),
    ],
)
def test_only_lost_digits_call_for_the_slow_parser(number, read, is_lost):
    import pandas as pd

    assert bulk._has_lost_digits(f"1,{number}\n2,1.5\n3,2.5".encode(), pd.DataFrame({"v": [read]}), ".") == is_lost


# Each has nodes at x = 100, 110, 120 and y = 200, 210, which hold 1 to 6 from the south-west.
GRIDS = {
    "a Surfer grid": "DSAA\n3 2\n100 120\n200 210\n1 6\n1 2 3\n\n4 5 6\n",
    "an ESRI ASCII grid": "NCOLS 3\nNROWS 2\nXLLCENTER 100\nYLLCENTER 200\nCELLSIZE 10\n4 5 6\n1 2 3\n",
    "a GRASS ASCII grid": "north: 215\nsouth: 195\neast: 125\nwest: 95\nrows: 2\ncols: 3\n4 5 6\n1 2 3\n",
    "a GXF grid": "#TITLE\nA survey of nothing\n#POINTS\n3\n#ROWS\n2\n#PTSEPARATION\n10\n#RWSEPARATION\n10\n"
    "#XORIGIN\n100\n#YORIGIN\n200\n#GRID\n1 2 3\n4 5 6\n",
    "a ZMAP grid": "! top\n@top HEADER, GRID, 4\n10, 1E30, , 1, 1\n2, 3, 100, 120, 200, 210\n0.0, 0.0, 0.0\n@\n"
    + "".join(f"{south + 3:10.1f}{south:10.1f}\n" for south in (1, 2, 3)),
}


@pytest.mark.parametrize("kind", GRIDS)
def test_the_command_converts_the_grid(kind):
    message = error("info", saved(GRIDS[kind], "a grid.dat"))
    assert f"is {kind}, and not a table" in message
    other_program(*map(Path, shlex.split(message.partition("run: ")[2])))
    read = points("points.xyz")
    assert read.coordinates[read.values.argsort()].tolist() == [[x, y] for y in (200, 210) for x in (100, 110, 120)]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("an Irap grid", "-996 2 10.0 10.0\n100 120 200 210\n3 0.0 100 200\n0 0 0 0 0 0 0\n1 2 3 4 5 6\n"),
        ("a CPS-3 grid", "FSASCI 0 1 COMPUTED 0 1E30\nFSATTR 0 0\nFSLIMI 0 1 0 1 1 4\nFSNROW 2 2\n->top\n1 2 3 4\n"),
        ("a GSLIB grid", "Realisation\n1 2 2 1\nporosity\n0.1\n0.2\n0.3\n0.4\n"),
    ],
)
def test_other_grids_are_named(kind, text):
    assert f"is {kind}" in error("info", saved(text))


def test_a_geotiff_is_named():
    raster("dem.tif", np.ones((2, 2)))
    assert "is a TIFF raster" in error("info dem.tif")


def test_a_table_may_start_like_a_grid():
    assert len(points(saved("-996 2 10 10\n" + "1 2 3 4\n" * 5), x=1, y=2, value=3)) == 6
