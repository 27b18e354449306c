"""Text whose rows differ in their number of fields, or look like comments or totals."""

from pathlib import Path

import numpy as np
import pytest

from shepgrid.readers.tables.dataset import read_dataset
from shepgrid.readers.tables.sources import read_table
from tests.support import error, info, read_options, run


def saved(text, name="table.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def columns(text, **options):
    table = read_table(saved(text), read_options(**options))
    return {column.name: [cell.strip() for cell in column.text()] for column in table.columns}


def points(text, **options):
    return read_dataset(saved(text), read_options(**options)).variables[0]


@pytest.fixture(params=["careful", "numpy", "pandas"])
def _each_reader(request, monkeypatch):
    if request.param != "careful":
        monkeypatch.setattr("shepgrid.readers.formats.text.reader._BULK", 0)
    if request.param == "pandas":
        monkeypatch.setattr("shepgrid.readers.formats.text.bulk._FOR_PANDAS", 0)


GERMAN = """\
Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Bundesland
----------- --------- --------- ------------- --------- --------- ------------------- ----------
00001 19370101 19860630            478     47.8413    8.8493 Aach               Bayern
00003 18910101 20110331            202     50.7827    6.0941 Ulm                Hessen
00011 19800901 20200930            680     47.9736    8.5205 Sankt Peter 2      Bayern
00044 19690101 20220101             44     52.9336   10.2370 Hof                Sachsen
"""
ALIGNED = """\
Station history, 2 May 2020

USAF   STATION NAME      CTRY ST CALL  LAT     LON      ELEV(M) RAIN
010010 JAN MAYEN         NO      ENJA  +70.933 -008.667 +0009.0  1.5
010014 SORSTOKKEN        NO            +59.792 +005.341          2.5
010015 BRINGELAND        NO      ENBL  +61.383 +005.867 +0327.0
010016 RORVIK RYUM 2     NO            +64.850 +011.233 +0014.0 14.0
"""


@pytest.mark.usefixtures("_each_reader")
def test_a_header_that_is_out_of_line_with_its_columns():
    assert columns(GERMAN)["Stationsname"] == ["Aach", "Ulm", "Sankt Peter 2", "Hof"]
    found = points(GERMAN, value="Stationshoehe")
    assert found.values.tolist() == [478, 202, 680, 44]
    assert found.coordinates[-1].tolist() == [10.237, 52.9336]
    assert found.rows.tolist() == [3, 4, 5, 6]


@pytest.mark.parametrize("end", ["", "\nEnd of list\n"])
def test_blank_cells_shift_nothing(end):
    found = columns(ALIGNED + end)
    assert found["ELEV(M)"] == ["+0009.0", "", "+0327.0", "+0014.0"]
    assert found["RAIN"] == ["1.5", "2.5", "", "14.0"]
    assert found["STATION NAME"][-1] == "RORVIK RYUM 2"


def test_a_name_of_two_words_does_not_hide_a_blank_cell():
    text = "  x    y    u    v name\n1.0  2.0       4.0 De Bilt\n1.5  2.5  3.0  4.5 Aach\n1.7  2.9  3.5  3.7 Ulm\n"
    assert points(text, value="u").values.tolist() == [3, 3.5]


def test_comments_with_numbers_stay_comments_above_rows_in_quotes():
    assert columns('#made 2020 05 01\n#version 1 2\nx,y,v\n"0","0","1"\n"1","0","2"\n')["v"] == ["1", "2"]


def test_a_listing_without_a_header():
    assert points(GERMAN.split("\n", 2)[2], x=6, y=5, value=4).values.tolist() == [478, 202, 680, 44]


@pytest.mark.parametrize("seed", range(15))
def test_any_listing_reads_back(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(4, 30))
    names = ["Aach", "De Bilt", "Santa Cruz de Tenerife", "Mile 12", "Le Puy", "Oberstdorf"]
    truth = {
        "name": ["Le Puy", "Aach", *random.choice(names, count - 2)],
        "lon": [f"{number:.3f}" for number in random.uniform(-120, 120, count)],
        "lat": [f"{number:.2f}" for number in random.uniform(-60, 60, count)],
        "rain": ["3.5", "", *(f"{number:.1f}" if number > 30 else "" for number in random.uniform(0, 200, count - 2))],
        "elev": [str(number) for number in random.integers(0, 3000, count)],
    }
    lines = [""] * (count + 1)
    for name in random.permutation(list(truth)):
        cells = [name, *truth[name]]
        pad, gap = str.ljust if name == "name" or seed % 3 == 0 else str.rjust, " " * random.integers(1, 4)
        lines = [line + pad(cell, max(map(len, cells))) + gap for line, cell in zip(lines, cells, strict=True)]
    assert columns("\n".join(lines) + "\n") == truth


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ALIGNED[:-10], "line 7 stops before"),
        ("x y u v\n1 2 3 4\n5 7 8\n2 4 6 8\n", "line 3: 3 fields"),
        ("   x    y    v\n 100  200  300\n 1002004  300\n 110  210  310\n 120  220  320\n", "line 3: 2 fields"),
    ],
)
def test_a_damaged_listing_is_refused(text, words):
    assert words in error("info", saved(text))


SOUNDINGS = "SURVEY_ID\tLAT\tLON\tCORR_DEPTH\tMAG_TOT\tFREEAIR\n" + "".join(
    f"B1\t18.{row}\t-155.{row * 7 % 10}\t410{row}\n" for row in range(5)
)


@pytest.mark.usefixtures("_each_reader")
def test_rows_without_their_empty_last_fields():
    assert points(SOUNDINGS, value="CORR_DEPTH").values.tolist() == [4100, 4101, 4102, 4103, 4104]
    assert len(points(SOUNDINGS[:-1] + "\t\t", value="CORR_DEPTH")) == 5
    assert "--missing" in error("info", saved(SOUNDINGS.replace("4101", "void")), "--value CORR_DEPTH")
    mixed = SOUNDINGS.replace("4101", "4101\t\t7").replace("4102", "\t35000")
    assert columns(mixed)["FREEAIR"] == ["", "7", "", "", ""]
    assert "4 rows with fewer fields" in run("info", saved(mixed), "--value CORR_DEPTH").stderr
    assert columns("x,y,v,remark\n0,0,1,wet\n1,0,2\n0,1,3,dry\n")["remark"] == ["wet", "", "dry"]


@pytest.mark.usefixtures("_each_reader")
@pytest.mark.parametrize(
    ("text", "line"),
    [
        (SOUNDINGS[:-3], 6),
        (SOUNDINGS[:-6] + "\n", 6),
        ("x,y,u,v\n0,0,1,\n1,0,2\n0,1,3\n1,1,4,5\n2,2,4,5\n", 3),
    ],
)
def test_rows_that_have_lost_fields_are_refused(text, line):
    assert f"line {line}: " in error("info", saved(text), "--value 4")


SURVEY = """\
/ XYZ EXPORT [03/15/2019]
/        X          Y        MAG
/========= ========== ==========
//Flight 12
//Date 2019/03/15
Line  1010
  495000.0  6220000.0    50113.2
  495050.0  6220010.0          *
  495100.0  6220020.0    50098.4
Tie 1010
  495000.0  6220200.0    50131.0
  495100.0  6220220.0    50142.7
"""


@pytest.mark.usefixtures("_each_reader")
def test_geosofts_lines_are_groups_and_never_the_value():
    assert columns(SURVEY)["line"] == ["1010"] * 3 + ["Tie 1010"] * 2
    found = points(SURVEY.replace("Tie 1010", "Line 1020"))
    assert (found.values.tolist(), found.rows.tolist()) == ([50113.2, 50098.4, 50131, 50142.7], [7, 9, 11, 12])
    assert points(SURVEY, group="line").groups.tolist() == [0, 0, 1, 1]
    assert info(saved(SURVEY))["skipped"] == {"comment line": 4, "no MAG": 1}


@pytest.mark.usefixtures("_each_reader")
def test_geosofts_slash_is_no_column():
    stamped = "/ X Y DEM Mag DateTime\n" + "".join(
        f"49{n}.0 62{n % 2}.0 1{n}.5 501 2019/03/15 10:55:0{n}\n" for n in range(4)
    )
    assert points(stamped, value="DEM").values.tolist() == [10.5, 11.5, 12.5, 13.5]
    assert columns(stamped)["DateTime"][0] == "2019/03/15 10:55:00"
    numbered = "/  Fid Line Lon Lat Mag\n" + "".join(f" 20{n}.5 7{n // 2} 11.{n} 59.{n % 2} 50{n}\n" for n in range(4))
    assert points(numbered).values.tolist() == [500, 501, 502, 503]


def test_a_title_or_a_path_is_not_geosoft():
    assert list(columns("Line 5\nx y v\n0 0 1\n1 0 2\n0 1 3\n")) == ["x", "y", "v"]
    assert columns("/a/b.jpg,0,0,1\n/a/c.jpg,1,0,2\n/a/d.jpg,0,1,3\n")["4"] == ["1", "2", "3"]


DUTCH = """\
# STN      LON(east)   LAT(north)     ALT(m)  NAME
# 370:         5.377       51.451      22.60  EINDHOVEN
# 260:         5.180       52.100       1.90  DE BILT
# 280:         6.585       53.125       5.20  EELDE
# RH       = Etmaalsom van de neerslag (in 0.1 mm);
# STN,YYYYMMDD,   RH
#
  260,20000101,    4
  370,20000101,   12
  280,20000101,   30
"""


@pytest.mark.usefixtures("_each_reader")
@pytest.mark.parametrize("text", [DUTCH, DUTCH.replace(":", " ")])
def test_stations_that_are_listed_in_the_comments(text):
    found = points(text)
    assert found.coordinates.tolist() == [[5.18, 52.1], [5.377, 51.451], [6.585, 53.125]]
    assert found.values.tolist() == [4, 12, 30]


def test_a_list_in_the_comments_that_is_wrong_gives_way_to_stations():
    assert "listed twice" in error("info", saved(DUTCH.replace("# 280", "# 260")))
    path = saved(DUTCH.replace("  280,", "  999,"))
    assert "lacks: 999" in error("info", path)
    assert info(path, "--stations", saved("STN,x,y\n260,0,0\n370,9,0\n999,0,9\n", "list.csv"))["ranges"]["x"] == [0, 9]


def test_a_delimiter_at_the_end_of_each_line_is_no_id():
    sites = saved("ID,Nom,Latitude,Longitude\n7005,A,50.1,1.8\n7015,B,50.5,3.1\n7020,C,49.7,-1.9\n", "sites.csv")
    text = "numer_sta;date;t;\n07015;20241201000000;279.15;\n07005;20241201000000;278.75;\n07020;20241201000000;284;\n"
    assert points(text, stations=sites, value="t").coordinates[:, 0].tolist() == [3.1, 1.8, -1.9]


def labelled(*ids):
    return "id,x,y,v\n" + "".join(f"{name},{n},{n * n},{n + 10}\n" for n, name in enumerate(ids))


@pytest.mark.usefixtures("_each_reader")
@pytest.mark.parametrize(
    "ids",
    [("#1", "#2", "#3"), ("#A", "#B", "#C"), ("#1", "A", "#3 Well", "B", "#5"), ("A", "#REF!", "B"), ("A", "B", "#3")],
)
def test_an_id_may_start_with_a_number_sign(ids):
    assert columns("# a remark\n" + labelled(*ids))["id"] == list(ids)


@pytest.mark.usefixtures("_each_reader")
@pytest.mark.parametrize("ids", [("1", "#2", "3", "4"), ("A1", "#A2", "A3", "A4")])
def test_a_row_that_is_commented_out_stays_out(ids):
    path = saved(labelled(*ids))
    assert info(path)["skipped"] == {"comment line": 1}
    assert "commented out (line 3)" in run("info", path).stderr
    assert info(saved(labelled(*(f'"{name}"' for name in ids))))["points"] == 4


@pytest.mark.usefixtures("_each_reader")
@pytest.mark.parametrize(
    ("last", "footers"),
    [
        ("Media,7,2,30", 0),
        ("Max,1,7,12", 0),
        ("Max,7,2,30\nTotal,,,63", 1),
        ("Media,1.0,1.67,11", 1),
        ("Min,0,0,10\nMax,2,4,12", 2),
        ("Max,,,12", 1),
    ],
)
def test_a_last_row_is_a_summary_only_if_it_sums_up(last, footers):
    found = info(saved(labelled("A", "B", "C") + last + "\n"))
    assert (found["points"], found["skipped"].get("footer line", 0)) == (4 + last.count("\n") - footers, footers)


@pytest.mark.usefixtures("_each_reader")
def test_codes_keep_their_spelling():
    text = "x,y,v,parameter,bed\n0,0,1,00010,1.10\n1,0,2,00060,1.1\n0,1,3,00010,1.10\n"
    assert columns(text)["parameter"] == ["00010", "00060", "00010"]
    assert columns(text, where="BED=1.10")["bed"][0] == "1.10"
