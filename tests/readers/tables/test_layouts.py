"""The same readings, laid out in different ways, must give the same series."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shepgrid.readers.tables.dataset import read_dataset
from tests.support import error, info, read_options, run

RAIN = pd.DataFrame(
    {
        "id": ["A", "B", "C"] * 2,
        "lon": [1.5, 2.5, 3.0] * 2,
        "lat": [40.0, 41.5, 40.5] * 2,
        "date": ["2020-02-29"] * 3 + ["2020-03-01"] * 3,
        "rain": [0.0, 1.5, 2.0, 3.0, 4.5, 5.0],
    }
)
LABELLED = pd.concat(
    [RAIN.assign(element="TMAX", unit="°C", rain=RAIN["rain"] + 20), RAIN.assign(element="PRCP", unit="mm")]
).rename(columns={"rain": "value"})
POINTS = [f"POINT ({x} {y})" for x, y in zip(RAIN["lon"], RAIN["lat"], strict=True)]
LAYOUTS = {
    "labelled rows": (LABELLED, {"value": "PRCP"}),
    "WKT": (RAIN.drop(columns=["lon", "lat"]).assign(geometry=POINTS), {}),
    "day of the year": (RAIN.drop(columns="date").assign(year=2020, doy=[60] * 3 + [61] * 3), {}),
    "seconds": (RAIN.assign(date=[1582934400] * 3 + [1583020800] * 3), {"date_format": "unix"}),
    "coordinates above the readings": (
        RAIN.pivot(index=["id", "lon", "lat"], columns="date", values="rain")
        .reset_index(["lon", "lat"])
        .T.reset_index(),
        {},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_every_layout_gives_the_same_series(layout, name):
    rows, options = LAYOUTS[layout]
    (rows.to_csv if name.endswith("csv") else rows.to_excel)(name, index=False)
    dataset = read_dataset(name, read_options(**options))
    (points,) = dataset.variables
    assert [dataset.timeline.labels[step] for step in points.steps] == RAIN["date"].tolist()
    np.testing.assert_array_equal(np.column_stack([points.coordinates, points.values]), RAIN[["lon", "lat", "rain"]])


def test_labelled_quantities_are_never_averaged_together():
    LABELLED.to_csv("a.csv", index=False)
    assert "--value 'TMAX'" in error("interpolate a.csv --value value -o out.nc")
    found = info("a.csv --value PRCP --value TMAX")["values"]
    assert {name: (each["max"], each["units"]) for name, each in found.items()} == {
        "PRCP": (5, "mm"),
        "TMAX": (25, "degC"),
    }
    assert "n = 6" in run("validate a.csv --value PRCP --against a.csv").stdout
    LABELLED.assign(unit=["mm", "in"] * 6).to_csv("a.csv", index=False)
    assert "in, mm" in error("info a.csv --value PRCP")


def test_a_label_that_only_describes_each_station_changes_nothing():
    Path("a.csv").write_text("x,y,formation,head\n0,0,Chalk,1\n1,0,Gault,2\n0,1,Chalk,3\n")
    assert info("a.csv")["points"] == 3


def test_readings_and_stations_in_one_workbook():
    with pd.ExcelWriter("a.xlsx") as book:
        RAIN[["id", "date", "rain"]].assign(qc=0).to_excel(book, sheet_name="days", index=False)
        RAIN[["id", "lon", "lat"]][:3].to_excel(book, sheet_name="sites", index=False)
    assert "a.xlsx:days" in error("info a.xlsx --layer days --stations a.xlsx")
    assert info("a.xlsx --layer days --stations a.xlsx:sites")["ranges"] == {"x": [1.5, 3], "y": [40, 41.5]}


def test_a_large_table_keeps_its_decimal_commas(monkeypatch):
    monkeypatch.setattr("shepgrid.readers.formats.text.reader._BULK", 0)
    monkeypatch.setattr("shepgrid.readers.formats.text.bulk._FOR_PANDAS", 0)
    LABELLED.assign(value=1.234).to_csv("a.csv", index=False, sep=";", decimal=",")
    assert info("a.csv --value PRCP --decimal ,")["values"]["PRCP"]["max"] == 1.234
