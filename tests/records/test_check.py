"""`check` finds faults that were planted in generated networks, and nothing else."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shepgrid
from shepgrid.records.faults.periods import best_periods
from tests.support import error, field_data, raster, run, table

STEPS, START, STOP = 300, 102, 192
DAYS = pd.date_range("2020-01-01", periods=STEPS).strftime("%Y-%m-%d")
WIDE = "readings.csv --stations stations.csv"


def network(quantity, side=7, steps=STEPS):
    """Stations on a jittered lattice, 10 km apart, under weather that is correlated over 150 km."""
    random = np.random.default_rng(1)
    places = 10 * np.indices((side, side)).reshape(2, -1).T + random.uniform(-3, 3, (side**2, 2))
    heights = random.uniform(0, 1500, side**2).round()
    covariance = np.exp(-np.hypot(*(places[:, None] - places).T) / 150)
    weather = random.standard_normal((steps, side**2)) @ np.linalg.cholesky(covariance).T
    if quantity == "rain":
        values = 12 * np.maximum(weather - 0.3, 0) ** 1.5
    else:
        values = 15 - 8 * np.cos(np.arange(steps) / 58)[:, None] + 3 * weather - 0.0065 * heights
    ids = [f"{number:03}" for number in range(side**2)]
    stations = pd.DataFrame({"id": ids, "x": places[:, 0], "y": places[:, 1], "height": heights})
    return pd.DataFrame(values.round(1), pd.Index(DAYS[:steps], name="date"), ids), stations


def saved(readings, stations):
    readings.to_csv("readings.csv")
    stations.to_csv("stations.csv", index=False)


def checked(readings, stations, **keywords):
    saved(readings, stations)
    return shepgrid.check("readings.csv", stations="stations.csv", **keywords)


def weekly(values):
    totals = np.zeros_like(values)
    totals[5::6] = values.reshape(-1, 6).sum(axis=1)
    return totals


SHIFTS = {"003": ("early", lambda own: np.roll(own, -1)), "013": ("late", lambda own: np.roll(own, 1))}
PLANTED = {
    "rain": SHIFTS
    | {
        "008": ("stuck", lambda own: 0 * own + 2.4),
        "018": ("false_zero", lambda own: 0 * own),
        "024": ("factor", lambda own: 10 * own),
        "029": ("factor", lambda own: own / 10),
        "040": ("offset", lambda own: own + 2),
        "045": ("accumulated", weekly),
    },
    "temperature": SHIFTS
    | {
        "008": ("stuck", lambda own: 0 * own + own[START]),
        "018": ("false_zero", lambda own: 0 * own),
        "024": ("factor", lambda own: 1.8 * own + 32),
        "029": ("factor", lambda own: own / 10),
        "040": ("offset", lambda own: own - 3),
    },
}


@pytest.mark.parametrize("quantity", PLANTED)
def test_each_fault_is_one_period_of_its_station_under_its_name(quantity):
    readings, stations = network(quantity)
    for station, (_, change) in PLANTED[quantity].items():
        readings.loc[DAYS[START:STOP], station] = change(readings[station].to_numpy())[START:STOP].round(2)
    readings.loc[DAYS[50], "035"] += 400 if quantity == "rain" else 15
    found = checked(readings, stations)
    wanted = {station: kind for station, (kind, _) in PLANTED[quantity].items()} | {"035": "spike"}
    assert list(zip(found["id"], found["fault"], strict=True)) == sorted(wanted.items())
    found = found.set_index("id")
    assert list(found.loc["035", ["start", "end", "readings"]]) == [DAYS[50], DAYS[50], 1]
    assert found.loc["035", "observed"] == pytest.approx(readings.loc[DAYS[50], "035"])
    slack = 15 if quantity == "rain" else 3  # dry days hide where a fault in rain begins
    for row in found.drop("035").itertuples():
        assert abs(DAYS.get_loc(row.start) - START) <= slack
        assert abs(DAYS.get_loc(row.end) + 1 - STOP) <= slack
    if quantity == "rain":
        assert found.loc["024", "observed"] / found.loc["024", "expected"] == pytest.approx(10, rel=0.2)
    else:
        assert float(found.loc["040", "evidence"].split()[0]) == pytest.approx(3, abs=0.3)


def test_a_storm_is_no_fault():
    readings, stations = network("rain")
    distances = np.hypot(stations["x"] - stations["x"][24], stations["y"] - stations["y"][24]).to_numpy()
    readings.iloc[60] = (250 * np.exp(-((distances / 12) ** 2))).round(1)  # five times anything else
    readings.iloc[70] = np.where(distances == 0, 35, 0)  # a shower on one gauge
    saved(readings, stations)
    assert run("check", WIDE, "--positive -o flags.csv").stdout.startswith("No faults found in 14,700 readings")
    assert Path("flags.csv").read_text() == "id,start,end,fault,readings,observed,expected,evidence\n"


def test_a_wrong_place_or_height_is_at_odds_throughout():
    readings, stations = network("temperature")
    stations.loc[0, ["x", "y"]] = 55, 55
    stations.loc[20, "height"] += 800
    found = checked(readings, stations, z="height")
    assert found[["id", "start", "end", "fault"]].to_numpy().tolist() == [
        [station, DAYS[0], DAYS[-1], "at_odds"] for station in ("000", "020")
    ]


def test_a_whole_record_that_is_late_or_dry_or_in_other_units():
    readings, stations = network("rain", side=5)
    readings["006"] = readings["006"].shift(1)
    readings["014"] = 0
    readings["018"] *= 10
    found = checked(readings, stations)
    assert list(zip(found["id"], found["fault"], strict=True)) == [
        ("006", "late"),
        ("014", "false_zero"),
        ("018", "at_odds"),
    ]
    assert (found["readings"] > 0.9 * STEPS).all()


def test_a_value_that_lasts_by_nature_is_not_stuck():
    readings, stations = network("temperature", side=4)
    assert checked(readings.clip(upper=15), stations).empty


def test_a_single_field_has_no_dates_and_places_stand_for_ids():
    readings, stations = network("temperature")
    field = stations.drop(columns="id").assign(t=readings.iloc[0].to_numpy())
    field.loc[24, ["x", "y", "t"]] = 30, 31, field["t"][24] + 8
    found = shepgrid.check(field, z="height", value="t")
    assert found[["id", "start", "end", "fault"]].to_numpy().tolist() == [
        [f"30 31 {field['height'][24]:g}", "", "", "spike"]
    ]
    assert found["expected"][0] == pytest.approx(readings.iloc[0, 24], abs=2)


def test_readings_out_of_bounds_are_rows_and_labels_survive_absent_steps():
    readings, stations = network("rain", side=4, steps=40)
    readings.loc[DAYS[20:23], "005"] = [-1, -7, -2]
    saved(readings.drop(DAYS[5:8]), stations)
    summary = json.loads(run("check", WIDE, "--positive -o flags.csv --json --plot flags.png").stdout)
    row = f'005,{DAYS[20]},{DAYS[22]},out_of_bounds,3,-3.33333,,"reads -7, below the bound of 0"'
    assert Path("flags.csv").read_text().splitlines()[1:] == [row]
    assert summary["ranking"] == [{"id": "005", "readings": 37, "flagged": 3, "faults": {"out_of_bounds": 1}}]
    assert Path("flags.png").read_bytes().startswith(b"\x89PNG")
    assert run("check", WIDE, "--positive -o -").stdout == Path("flags.csv").read_text()


def test_a_station_off_the_dem_is_not_compared():
    readings, stations = network("temperature", side=4, steps=40)
    stations.loc[3, "x"] = 90
    saved(readings, stations.drop(columns="height"))
    raster("dem.tif", np.zeros((5, 5)), west=-10.0, north=40.0, step=(10.0, 10.0))
    assert json.loads(run("check", WIDE, "--dem dem.tif --json").stdout)["unjudged"] == ["003"]


def test_a_raster_is_a_bound():
    raster("ground.tif", np.full((4, 4), 5.0))
    wells = table(id=list("abc"), x=[0.5, 2, 3], y=[1, 3, 0.5], head=[4, 6, 5])
    assert shepgrid.check(wells, upper="ground.tif")["id"].tolist() == ["b"]


def test_several_values_from_a_folder():
    readings, stations = network("temperature", side=4, steps=60)
    Path("archive").mkdir()
    for station in stations.itertuples():
        own = pd.DataFrame({"id": station.id, "x": station.x, "y": station.y, "low": readings[station.id]})
        own["high"] = own["low"] + 8 + 20 * ((own.index == DAYS[9]) & (station.id == "007"))
        own.to_csv(f"archive/{station.id}.csv")
    found = shepgrid.check("archive", value=["low", "high"])
    assert found[["id", "start", "variable"]].to_numpy().tolist() == [["007", DAYS[9], "high"]]


@pytest.mark.parametrize("count", [1, 2])
def test_too_few_stations_are_said_not_to_be_compared(count):
    readings, stations = network("temperature", side=2, steps=40)
    readings.iloc[10:30, 0] = 3.0
    saved(readings.iloc[:, :count].stack().rename_axis(["date", "id"]).rename("t"), stations)
    result = run("check", WIDE)
    assert "1 stuck" in result.stdout
    assert f"Not compared with neighbours, for lack of stations that report at the same steps: {count}" in result.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [("-o flags.txt", ".csv"), ("-o points.csv", "input"), ("--plot a.gif", ".png"), ("--angle", "directions")],
)
def test_refusals(flags, words):
    assert words in error("check", table(x=[0, 1, 2], y=[0, 2, 1], v=[1, 2, 3]), flags, code=2)


def test_the_best_period_is_that_of_brute_force():
    scores = np.random.default_rng(0).normal(-0.2, 1, (3, 60)).astype(np.float32)
    every = [(row[a:b].sum(), each, a, b) for each, row in enumerate(scores) for b in range(61) for a in range(b)]
    best = max(best_periods(scores, max(every)[0] - 0.01), key=lambda period: period.score)
    assert best[:3] == max(every)[1:]


@pytest.mark.slow
def test_the_suspect_values_of_the_australian_year():
    folder = field_data("rain_australia")
    found = shepgrid.check(folder / "daily_mm.csv", stations=folder / "stations.csv", positive=True)
    assert {822.8, 806.8, 568.4} <= set(found["observed"][found["fault"] == "spike"])
