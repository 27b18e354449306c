"""The sample table, saved in the ways that people save tables, must give the same points."""

import gzip
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import STATIONS, cells, error, info, read_options, run

CLEAN = pd.read_csv(STATIONS, dtype={"id": str}).assign(
    name=lambda rows: rows["name"] + " é", rain_mm=lambda rows: rows["rain_mm"] + 0.25
)
TEXT = CLEAN.to_csv(index=False)
HEADER, BODY = TEXT.split("\n", 1)
PLAIN = CLEAN[["lon", "lat", "rain_mm"]]


def sexagesimal(pattern):
    def spell(degrees, letters):
        minutes, seconds = divmod(round(abs(degrees) * 3600, 1), 60)
        return pattern.format(
            d=int(minutes // 60),
            m=int(minutes % 60),
            s=round(seconds, 1),
            h=letters[degrees < 0],
            sign="-" * (degrees < 0),
        )

    return CLEAN.assign(lon=[spell(x, "EW") for x in CLEAN["lon"]], lat=[spell(y, "NS") for y in CLEAN["lat"]]).to_csv(
        index=False
    )


FORMS = {
    **{code: TEXT.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "bars": CLEAN.to_csv(index=False, sep="|"),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "declared delimiter": "sep=;\n" + CLEAN.to_csv(index=False, sep=";"),
    "spaces": PLAIN.to_string(index=False),
    "spaces and quotes": CLEAN.to_csv(index=False, sep=" "),
    "pandas' index": CLEAN.to_csv(),
    "title": "Rainfall, November 1989\nSource: the 2nd survey\n\n" + TEXT,
    "comments": f"# made by hand\n{HEADER}\n# 1,2,3,4,5,6\n{BODY}# end\n",
    "header in a comment": "# " + PLAIN.to_csv(index=False, sep=" "),
    "units row": f"{HEADER}\n,,deg,deg,m,mm\n{BODY}",
    "blank rows": TEXT.replace("\n", "\n\n,,,,,\n", 9),
    "padding": TEXT.replace(",", " ,  "),
    "trailing commas": TEXT.replace("\n", ",,\n"),
    "footer": TEXT + "Total,,,,,9999\n\nExported on 1 May 2020\n",
    "repeated header": TEXT.replace("\n050109", f"\n{HEADER}\n050109"),
    "German": "Nr,Name,Länge,Breite,Höhe (m),Niederschlag [mm]\n" + BODY,
    "French": "CODE,NOM,LONGITUDE (°),LATITUDE (°),ALTITUDE,Pluie (mm)\n" + BODY,
    "Spanish": "Estación,Nombre,Longitud,Latitud,Altitud,Precipitación\n" + BODY,
    "marks": sexagesimal("{d}°{m}'{s}\"{h}"),
    "colons": sexagesimal("{sign}{d}:{m:02}:{s}"),
    "letter first": sexagesimal("{h} {d} {m} {s}"),
    "packed": sexagesimal("{d:03}{m:02}{s:04.1f}{h}"),
    "ouest": sexagesimal("{d}°{m}'{s}\"{h}").replace('""W', '""O').replace(",lon,", ",Longitud,"),
    "Geo-EAS": "Rain, 1989\n3\nlon   degrees\nlat\nrain mm\n" + PLAIN.to_csv(index=False, header=False, sep=" "),
    "USGS": "# a survey\ndec_long_va\tdec_lat_va\train_va\n16s\t16s\t8n\n"
    + PLAIN.to_csv(index=False, header=False, sep="\t"),
    "GMT segments": "> first\n" + PLAIN.to_csv(index=False, sep=" ").replace("\n", "\n>\n", 3),
    "a last station named like a total": CLEAN.assign(name="Media").to_csv(index=False),
    "gzip": gzip.compress(TEXT.encode()),
}


def check(source, expected=CLEAN, **options):
    (points,) = read_dataset(source, read_options(**options)).variables
    np.testing.assert_allclose(points.coordinates, expected[["lon", "lat"]], rtol=1e-13)
    np.testing.assert_allclose(points.values, expected["rain_mm"], rtol=1e-15)
    assert points.crs.to_epsg() == 4326


def saved(content, name="table.txt"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


@pytest.fixture(params=["careful", "numpy", "pandas"])
def _each_reader(request, monkeypatch):
    """The size of a file chooses among them."""
    if request.param != "careful":
        monkeypatch.setattr("shepgrid.readers.formats.text.reader._BULK", 0)
    if request.param == "pandas":
        monkeypatch.setattr("shepgrid.readers.formats.text.bulk._FOR_PANDAS", 0)


@pytest.mark.usefixtures("_each_reader")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_points(form):
    check(saved(FORMS[form]))


@pytest.mark.usefixtures("_each_reader")
@pytest.mark.parametrize("delimiter", ";\t")
def test_points_that_mark_thousands(delimiter):
    path = saved("x;y;v\n0;0;1.234\n1;0;987\n0;1;2.500\n".replace(";", delimiter))
    assert info(path, "--decimal ,")["values"]["v"]["max"] == 2500
    if delimiter == ";":
        assert "--decimal" in error("info", path)


@pytest.mark.usefixtures("_each_reader")
@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("9,A,-105,40,7", ["line 3", "5 fields"]),
        ("9,A,-105,40,7,1,2", ["line 3", "7 fields"]),
        ("9,A,-105,40,7,12 mm", ["line 3", "'rain_mm'", "--missing"]),
        ("9,A,-105,40,7,-9999", ["line 3", "--missing -9999"]),
        ("9,A,-105,40,7,inf", ["line 3", "infinite"]),
        ('9,"A,-105,40,7,1', ["line 3", "quote"]),
    ],
)
def test_a_faulty_row_is_named(row, words):
    message = error("info", saved(TEXT.replace("\n050109", f"\n{row}\n050109")))
    assert all(word in message for word in ["table.txt", *words])


def test_a_workbook_with_a_title_a_margin_and_a_sheet_of_notes():
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Rain")
    for row in [["November"], [], list(CLEAN), *CLEAN.to_numpy().tolist()]:
        sheet.append([None, *row])
    book.save("rain.xlsx")
    check("rain.xlsx")


def test_a_workbooks_dates_make_a_series():
    pd.concat(CLEAN.assign(date=datetime(2020, 1, day)) for day in (2, 3)).to_excel("days.xlsx", index=False)
    assert info("days.xlsx")["period"] == ["2020-01-02", "2020-01-03"]


def test_a_zipped_table_and_standard_input_give_the_same_grid():
    with zipfile.ZipFile("rain.zip", "w") as archive:
        archive.writestr("data/rain.csv", TEXT)
    run("interpolate rain.zip --res 0.5 -o zipped.tif")
    run("interpolate - --res 0.5 -o piped.tif", stdin=FORMS["gzip"])
    run("interpolate", saved(TEXT), "--res 0.5 -o clean.tif")
    np.testing.assert_array_equal([cells("zipped.tif"), cells("piped.tif")], [cells("clean.tif")] * 2)


@pytest.mark.usefixtures("_each_reader")
def test_declared_gaps_are_skipped_and_traces_count():
    marked = CLEAN.astype({"rain_mm": object})
    marked.loc[:3, "rain_mm"] = [-9999, "gap", "NA", "T"]
    path, expected = saved(marked.to_csv(index=False)), CLEAN[3:].copy()
    expected.loc[3, "rain_mm"] = 0.05
    check(path, expected, missing=[-9999, "gap"], trace=0.05)
    assert info(path, "--missing -9999 --missing gap")["skipped"] == {"no rain_mm": 3}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('x,y,v\n0,0,"1,234"\n1,0,"2,500"\n0,1,7\n', "--decimal"),
        ("x,y,rain,snow\n0,0,1,2\n1,0,3,4\n", "--value"),
        ("lon,lat,v\n372.1,658.9,1\n303.5,665.9,2\n", "--src-crs"),
        ("0,0,1\n1,0,3\n0,1,4\n", "--x 1"),
        ("<!DOCTYPE html>\n<p>404, 1, 2</p>\n", "web page"),
        ('[{"lon": 1, "lat": 2, "v": 3}]', "plain JSON"),
        ("utm_zone,easting,northing,v\n32N,700000,5000000,1\n33N,300000,5000100,2\n", "zones 32, 33"),
        ("STN,YYYYMMDD,RH\n260,20200101,1\n270,20200101,5\n", "--stations"),
    ],
)
def test_a_refusal_names_the_flag_that_decides_or_the_cause(text, words):
    assert words in error("info", saved(text))


def test_a_gzip_that_is_cut_short():
    assert "cut short" in error("info", saved(FORMS["gzip"][:-200]))


def test_a_round_number_at_the_edge_of_the_data_is_no_sentinel():
    assert info(saved("x,y,hpa\n0,0,999\n1,0,1003\n0,1,1021\n"))["points"] == 3


def test_declaring_one_code_does_not_let_another_through():
    path = saved("x,y,v\n0,0,-9999\n1,0,-9996\n0,1,2\n1,1,3\n")
    assert "--missing -9996" in error("info", path, "--missing -9999")
    assert info(path, "--missing -9999 --missing none")["values"]["v"]["min"] == -9996
