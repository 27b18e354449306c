"""The text tables of Petrel, GSLIB, Ocean Data View and GHCN-Daily."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

from shepgrid.errors import ShepgridError
from shepgrid.readers.tables.dataset import read_dataset
from shepgrid.readers.tables.sources import read_table
from tests.support import error, read_options

ROWS = "0 0 1.5\n90 10 2.5\n40 80 3.5\n"
PLACES = [[0, 0], [90, 10], [40, 80]]


def saved(text, name="table.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def points(text, **options):
    return read_dataset(saved(text), read_options(**options)).variables[0]


@pytest.fixture(params=["whole", "streamed"])
def _each_size(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr("shepgrid.readers.formats.text.streaming._LARGE", 0)
        monkeypatch.setattr("shepgrid.readers.formats.text.reader._BULK", 0)
        monkeypatch.setattr("shepgrid.readers.formats.text.bulk._FOR_PANDAS", 0)


@pytest.mark.usefixtures("_each_size")
@pytest.mark.parametrize(
    "text",
    [
        "Title\n3\nXlocation\nYlocation\ngrade\n" + ROWS,
        "\n3 1 1 1 0.5 0.5\nX position\nY position\ngrade\n" + ROWS.replace(" ", "\t"),
        "2021\n 3  variables\nEasting\nNorthing\n2nd assay\n" + ROWS.replace(" ", ","),
        "# points\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nEND HEADER\n" + ROWS,
    ],
)
def test_a_name_on_each_line(text):
    read = points(text)
    assert read.coordinates.tolist() == PLACES
    assert read.values.tolist() == [1.5, 2.5, 3.5]
    assert read.rows[-1] == text.count("\n")


@pytest.mark.usefixtures("_each_size")
def test_geo_eas_units():
    assert points("Soil\n3\nx\ny\nCadmium   ppm\n\n" + ROWS).quantity.units == "ppm"


@pytest.mark.usefixtures("_each_size")
def test_petrel_attributes():
    text = (
        '# Unit in depth: ft\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nSTRING "Well"\nFLOAT, "Net sand, total"\nEND HEADER\n'
        '0.0 0.0 -999.00 "A 1" 0.25\n90.0 10.0 -1200.50 "" -999\n40.0 80.0 -800.25 "B -9990" 0.75\n'
    )
    sand, tops = points(text), points(text, value="Z")
    assert (sand.quantity.name, sand.values.tolist()) == ("Net sand, total", [0.25, 0.75])
    assert sand.ids.tolist() == ["A 1", "B -9990"]
    assert (tops.values.tolist(), tops.quantity.units) == ([-999, -1200.5, -800.25], "ft")


@pytest.mark.parametrize("above", ["Gauges\n3 stations\nchecked\nin May\n", "Gauges\n3 stations\n"])
def test_a_title_that_counts_is_no_gslib_head(above):
    assert points(above + "x y v\n" + ROWS).coordinates.tolist() == PLACES


def test_another_programs_begin_header():
    assert len(points("BEGIN HEADER\nmade by hand\nin May\nEND HEADER\nx y v\n" + ROWS)) == 3


def odv(notes=0, flags="QV:SEADATANET"):
    head = ["Cruise", "Station", "Type", "yyyy-mm-ddThh:mm", "Longitude [degrees_east]", "Latitude [degrees_north]"]
    head += [f"note {number}" for number in range(notes)]
    rows = [[*head, "Depth [m]", "QV:ODV", "Temp [degC]", flags]]
    for cast in range(3):
        for level in range(3):
            meta = ["C1", cast + 1, "B", f"2015-03-0{cast + 1}T10:00", 17.5 + cast, 35.5 - cast, *["a b c"] * notes]
            rows.append([*([""] * len(meta) if level else meta), 5 + 50 * level, 0, 20.5 + cast - level, 1])
    return rows


def joined(rows, delimiter="\t"):
    return "//<DataType>Profiles</DataType>\n" + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


CASTS = [[17.5 + cast, 35.5 - cast, 5 + 50 * level] for cast in range(3) for level in range(3)]


@pytest.mark.usefixtures("_each_size")
@pytest.mark.parametrize(("notes", "delimiter"), [(0, "\t"), (0, ";"), (55, "\t")])
def test_compact_casts(notes, delimiter):
    read = points(joined(odv(notes), delimiter), z="Depth [m]")
    assert read.coordinates.tolist() == CASTS
    assert read.values.tolist() == [20.5, 19.5, 18.5, 21.5, 20.5, 19.5, 22.5, 21.5, 20.5]


def test_compact_casts_in_a_sheet():
    book = openpyxl.Workbook()
    for row in odv():
        book.active.append(row)
    book.save("casts.xlsx")
    assert read_dataset("casts.xlsx", read_options(z="Depth [m]")).variables[0].coordinates.tolist() == CASTS


def test_casts_raise_the_question_of_depth():
    assert "differ in 'Depth [m]'" in error("interpolate", saved(joined(odv())), "-o out.tif")


def test_a_samples_time_outranks_its_casts():
    rows = odv(notes=1)
    rows[0][6:8] = "Start date", "time_ISO8601"
    for index, row in enumerate(rows[1:]):
        row[6:8] = row[6] and "2014-01-01", f"2015-04-0{1 + index % 3}"
    dataset = read_dataset(saved(joined(rows)), read_options())
    assert list(dataset.timeline.labels) == ["2015-04-01", "2015-04-02", "2015-04-03"]


def test_a_cast_without_a_position_takes_no_others():
    rows = odv()
    rows[4][4:6] = "", ""
    assert points(joined(rows), z="Depth [m]").coordinates.tolist() == CASTS[:3] + CASTS[6:]


def test_blank_rows_of_an_ordinary_table_stay_blank():
    assert len(points("cruise,station,lon,lat,t\nA,1,5,50,1.5\n,,,,2.5\nA,2,6,51,3.5\nA,3,7,50,4.5\n")) == 3


@pytest.mark.parametrize(("flags", "bad", "good"), [("QV:SEADATANET", 3, 8), ("QF", 8, 1), ("QV:ODV:SAMPLE", 4, 0)])
def test_bad_values_by_their_scheme(flags, bad, good):
    rows = odv(flags=flags)
    rows[2][-1], rows[3][-1] = bad, good
    assert points(joined(rows), z="Depth [m]").coordinates.tolist() == CASTS[:1] + CASTS[2:]
    assert points(joined(rows), z="Depth [m]", where=f"10={bad}").values.tolist() == [19.5]


def month(station, when, element, days):
    """`days` gives some days their value and their three flags."""
    cells = (days.get(day, (-9999, "   ")) for day in range(1, 32))
    return station + when + element + "".join(f"{value:5}{flags}" for value, flags in cells) + "\n"


STATIONS = (
    "ZZ000000001  17.1167  -61.7833   10.1    ST ANNE 2 FLD                  GSN     41196\n"
    "ZZ10adam002 -40.5680 -108.5069 -999.9 NE HILL 1.5 S\n"
)
DAYS = (
    month("ZZ000000001", "200002", "TMAX", {1: (-123, "  7"), 2: (555, " X7"), 29: (7, "H S"), 30: (1, "  7")})
    + month("ZZ000000001", "200002", "PRCP", {1: (12345, "  7"), 2: (0, "T 7")})
    + month("ZZ10adam002", "190002", "SNOW", {28: (25, "  N"), 29: (30, "  N")})
)


def days(element, text=DAYS, **options):
    options = read_options(value=element, stations=saved(STATIONS, "stations.txt"), **options)
    dataset = read_dataset(saved(text), options)
    (read,) = dataset.variables
    dates = [dataset.timeline.labels[step] for step in read.steps]
    return dict(zip(dates, read.values.tolist(), strict=True)), read, dataset.skipped


@pytest.mark.usefixtures("_each_size")
def test_ghcn_days():
    values, read, skipped = days("TMAX")
    assert values == {"2000-02-01": -12.3, "2000-02-29": 0.7}
    assert (read.quantity.units, read.coordinates[0].tolist()) == ("degC", [-61.7833, 17.1167])
    assert skipped == {"quality-flagged value": 1, "impossible date": 1, "no TMAX": 26}
    assert days("prcp", trace=0.05)[0] == {"2000-02-01": 1234.5, "2000-02-02": 0.05}
    values, read, _ = days("SNOW", DAYS.replace("   \n", "\n"))
    assert (values, read.coordinates.tolist()) == ({"1900-02-28": 25}, [[-108.5069, -40.568]])


def test_ghcn_stations():
    assert points(STATIONS).values.tolist() == [10.1]
    assert read_table(saved(STATIONS), read_options()).find("name", "").cells.tolist() == [
        "ST ANNE 2 FLD",
        "HILL 1.5 S",
    ]


def test_a_station_that_lacks_the_element_has_the_same_columns():
    table = read_table(saved(DAYS), read_options(value="TMIN"))
    assert table.names() == "station, date, TMIN"
    assert np.isnan(table.columns[-1].cells).all()


@pytest.mark.parametrize(
    ("text", "element", "message"),
    [
        (DAYS, (), "any of TMAX, PRCP, SNOW"),
        (DAYS, "rain", "station, date, TMAX, PRCP, SNOW"),
        (DAYS[:-40], "TMAX", "line 3 is not a month of GHCN-Daily"),
        (DAYS.replace("12345", "12-45"), "PRCP", "line 2 is not a month"),
        (DAYS + DAYS.replace(" -123", " -124"), "TMAX", "lines 1 and 4"),
    ],
    ids=["several elements", "no such element", "cut short", "no number", "twice"],
)
def test_ghcn_faults(text, element, message):
    with pytest.raises(ShepgridError, match=message):
        days(element, text)
