"""Several inputs, or a folder, read as the same rows in one file would be."""

import gzip
import json
from pathlib import Path

import laspy
import netCDF4
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pyproj import CRS, Transformer

import shepgrid
from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.text import batches
from shepgrid.readers.tables.dataset import read_dataset
from shepgrid.readers.tables.several import listing, parts, tiles
from tests.support import cells, error, read_options, run, table

PLACES = {"A1": (2.1, 47.0), "B2": (3.0, 47.8), "C3": (2.4, 48.5)}
DAYS = ["2020-01-01", "2020-01-02", "2020-01-03"]


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def station_list():
    lon, lat = zip(*PLACES.values(), strict=True)
    return table("stations.csv", id=list(PLACES), lon=lon, lat=lat)


def readings(source, **options):
    """Each as (step's label, x, y, value)."""
    dataset = read_dataset(source, read_options(**options))
    points = dataset.variables[0]
    labels = [None] * len(points) if points.steps is None else [dataset.timeline.labels[s] for s in points.steps]
    return sorted(zip(labels, *points.coordinates.T.tolist(), points.values.tolist(), strict=True))


SERIES = sorted((day, *place, 10.0 * s + d) for s, place in enumerate(PLACES.values()) for d, day in enumerate(DAYS))


def station_files(pattern, header="date,rain", row="{day},{value}"):
    for s, (id, (lon, lat)) in enumerate(PLACES.items()):
        rows = [row.format(day=day, value=10 * s + d, id=id, lon=lon, lat=lat) for d, day in enumerate(DAYS)]
        write(pattern.format(id=id), "\n".join([header, *rows, ""]))


@pytest.mark.parametrize(
    "pattern", ["all/{id}.csv", "all/rain_{id}_daily.txt", "all/{id}/rain.csv", "all/x{id}y_{id}.csv", "all/2020/{id}"]
)
def test_a_station_is_known_by_its_files_name(pattern):
    station_files(pattern)
    assert readings("all", stations=station_list()) == SERIES


def test_a_column_of_ids_outranks_the_name():
    station_files("all/{id}.csv", "Gauge\nUnit: mm\n\nSTAID, DATE, RR", "{id},{day},{value}")
    Path("all/A1.csv").rename("all/swap")
    Path("all/B2.csv").rename("all/A1.csv")
    Path("all/swap").rename("all/B2.csv")
    assert readings("all", stations=station_list()) == SERIES
    found = json.loads(run("info", *sorted(Path("all").iterdir()), "--stations stations.csv --json").stdout)
    assert (found["points"], found["steps"], found["skipped"]) == (9, 3, {"title line": 6})


def test_files_that_place_themselves_give_their_names_as_ids():
    station_files("all/{id}.csv", "lon,lat,date,rain", "{lon},{lat},{day},{value}")
    assert readings("all") == SERIES
    assert set(read_dataset("all", read_options()).variables[0].ids) == set(PLACES)


@pytest.mark.parametrize("name", ["rain_%Y%m%d.csv", "v2019_%Y-%m-%d.txt", "%Y/%m/%d.csv", "%Y%m%dT0000Z.csv"])
def test_a_day_is_known_by_its_files_name(name):
    for day in DAYS:
        rows = [f"{x},{y},{value}" for label, x, y, value in SERIES if label == day]
        write(f"all/{pd.Timestamp(day):{name}}", "\n".join(["lon,lat,rain", *rows]))
    assert readings("all") == SERIES


def test_a_name_whose_day_may_be_its_month_is_not_guessed():
    for day in ("01-02-2020", "02-02-2020"):
        write(f"all/{day}.csv", "lon,lat,rain\n2,47,1\n3,48,2\n")
    assert "--date-format" in error("info all")
    assert {each[0] for each in readings("all", date_format="%d/%m/%Y")} == {"2020-02-01", "2020-02-02"}


def test_surveys_of_different_places_are_one_field_whatever_their_names():
    write("survey_2019.csv", "x,y,v\n0,0,1\n1,0,2\n")
    write("survey_2020.csv", "x,y,v\n0,1,3\n1,1,4\n")
    assert [each[0] for each in readings(["survey_2019.csv", "survey_2020.csv"])] == [None] * 4


def test_files_that_disagree_at_the_same_places_are_two_things():
    table("rain.csv", x=[0, 1, 0, 1], y=[0, 0, 1, 1], value=[1, 2, 3, 4])
    table("pressure.csv", x=[0, 1, 0, 1], y=[0, 0, 1, 1], value=[1001, 1003, 1002, 1004])
    assert "--where file=rain" in error("info rain.csv pressure.csv")
    assert [each[3] for each in readings(["rain.csv", "pressure.csv"], where="file=rain")] == [1, 3, 2, 4]


def test_wide_tables_may_each_have_other_stations():
    write("rain_2019.csv", "date,A1,B2\n2019-12-31,1,2\n")
    write("rain_2020.csv", "date,C3,A1\n2020-01-01,3,4\n")
    expected = [("2019-12-31", 2.1, 47, 1), ("2019-12-31", 3, 47.8, 2), ("2020-01-01", 2.1, 47, 4)]
    assert readings(["rain_2019.csv", "rain_2020.csv"], stations=station_list()) == [
        *expected,
        ("2020-01-01", 2.4, 48.5, 3),
    ]


FIRST = "lon,lat,rain_mm\n2,47,1.5\n"


@pytest.mark.parametrize(
    ("second", "value"),
    [
        ("RAIN_MM,lat,lon\n25.4,48,3\n", 25.4),
        ("Longitude;Latitude;rain_mm\n3;48;25,4\n", 25.4),
        ("lon,lat,rain_inches\n3,48,1\n4,49,-9999\n", 25.4),
        ("lon,lat,Rain (cm),remarks\n3,48,2.5,wet\n", 25),
    ],
)
def test_what_is_certain_is_converted(second, value):
    write("a.csv", FIRST)
    write("b.csv", second)
    assert readings(["a.csv", "b.csv"], missing=-9999) == [(None, 2, 47, 1.5), (None, 3, 48, pytest.approx(value))]


@pytest.mark.parametrize(
    ("second", "flags"),
    [
        ("lon,lat,temp\n3,48,2\n", ""),
        ("lon,lat,precip\n3,48,2\n", "--value rain_mm"),
        ("x,y,rain_mm\n300,480,2\n", ""),
        ("lon,lat,rain_ppm\n3,48,2\n", ""),
        ("lon,lat,date,rain_mm\n3,48,2020-01-01,2\n", ""),
        ("3,48,2\n4,49,3\n", ""),
    ],
)
def test_any_other_disagreement_names_both_files(second, flags):
    write("a.csv", FIRST)
    write("b.csv", second)
    message = error("info a.csv b.csv", flags)
    assert "a.csv" in message
    assert "b.csv" in message


def test_a_station_may_lack_a_value_that_others_measure():
    write("a.csv", "lon,lat,rain,tmax\n2,47,1,20\n3,47,1,21\n")
    write("b.csv", "lon,lat,rain\n3,48,2\n")
    result = run("info a.csv b.csv --value tmax --json")
    assert json.loads(result.stdout)["points"] == 2
    assert "1 file without a column 'tmax': b.csv" in result.stderr


def points_file(name, x, y, crs):
    shapes = shapely.to_wkb(shapely.points(x, y))
    pyogrio.raw.write(name, shapes, [np.arange(len(x), dtype=float)], ["v"], crs=crs, geometry_type="Point")


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_the_first_files_crs_holds():
    points_file("a.gpkg", [500_000, 501_000], [5_200_000, 5_200_000], "EPSG:32631")
    points_file("b.gpkg", [3.1], [47.0], "EPSG:4326")
    points_file("c.shp", [3.1], [47.0], None)
    expected = Transformer.from_crs(4326, 32631, always_xy=True).transform(3.1, 47.0)
    assert readings(["a.gpkg", "b.gpkg"])[-1][1:3] == pytest.approx(expected, abs=1e-6)
    assert "a.gpkg is in EPSG:32631, and c.shp has no CRS" in error("info a.gpkg c.shp")


def test_times_may_count_from_different_epochs():
    for s, (id, place) in enumerate(PLACES.items()):
        with netCDF4.Dataset(f"{id}.nc", "w") as file:
            file.featureType = "timeSeries"
            file.createDimension("time", 3)
            time = file.createVariable("time", "f8", "time")
            time.units, time[:] = f"hours since 2019-12-{31 - s}", 24 * (np.arange(3) + 1 + s)
            for name, units, number in zip(("lon", "lat"), ("degrees_east", "degrees_north"), place, strict=True):
                file.createVariable(name, "f8").units = units
                file[name][...] = number
            file.createVariable("rain", "f8", "time")[:] = 10 * s + np.arange(3)
    assert readings(".") == SERIES


def test_messages_name_the_file_at_fault():
    write("a.csv", FIRST)
    write("b.csv", "lon,lat,rain_mm\n3,48,2\n4,47,\n4,49,-1\n")
    write("c.csv", "lon,lat,rain_mm\n3,46,2\n5,47,1.2.3\n")
    assert "c.csv, line 3, column 'rain_mm'" in error("info a.csv c.csv")
    assert "line 4 of b.csv" in error("interpolate a.csv b.csv --positive -o rain.tif")
    assert "line 3 of b.csv" in run("info a.csv b.csv").stderr
    residuals = shepgrid.validate(["a.csv", "b.csv"], method="nearest")["residuals"]
    assert sorted(zip(residuals.file, residuals.row, strict=True)) == [("a.csv", 2), ("b.csv", 2), ("b.csv", 4)]


def test_a_file_counts_once_and_what_is_no_input_is_left_out(caplog):
    station_files("all/rain_{id}.csv")
    write("all/README.txt", "Notes")
    write("all/sources.txt", "who,where\nus,here\n")
    Path("all/rain_B2.csv.gz").write_bytes(gzip.compress(Path("all/rain_B2.csv").read_bytes()))
    Path("all/rain_B2.csv").unlink()
    stations = station_list().rename("all/stations.csv")
    assert readings(["all", "all/../all/rain_A1.csv"], stations=stations) == SERIES
    assert "Left out 1 file, unlike the others in name and columns: all/sources.txt" in caplog.text
    for _ in range(2):  # the second run finds the first's grid in the folder
        assert "all/rain.nc" not in run("interpolate all --method nearest -o all/rain.nc --stations", stations).stderr


def test_no_output_replaces_a_file_of_the_folder():
    station_files("all/{id}.csv", "lon,lat,date,rain", "{lon},{lat},{day},{value}")
    assert "is the input" in error("validate all --residuals all/B2.csv", code=2)


def test_a_stray_word_is_still_bad_usage():
    write("a.csv", FIRST)
    assert "temp is given as an input" in error("info a.csv --value rain_mm temp", code=2)


def test_the_limits_hold_for_the_sum(monkeypatch):
    station_files("all/{id}.csv", "lon,lat,date,rain", "{lon},{lat},{day},{value}")
    monkeypatch.setattr(parts, "MOST_BYTES", 2 * Path("all/C3.csv").stat().st_size)
    assert "together over the limit" in error("info all")
    monkeypatch.setattr(listing, "MOST_FILES", 2)
    assert "limit of 2 files" in error("info all")


def test_python_takes_frames_and_paths_together():
    write("a.csv", FIRST)
    frame = pd.DataFrame({"lon": [3.0, 4.0], "lat": [48.0, 47.0], "rain_mm": [2.0, 7.0]})
    assert shepgrid.sample(["a.csv", frame], at=frame, method="nearest").estimate.tolist() == [2, 7]
    with pytest.raises(ShepgridError, match="empty"):
        shepgrid.sample([], at=frame)


@pytest.mark.parametrize("skip_rows", [None, 1])
def test_a_batch_reads_what_each_file_alone_gives(monkeypatch, skip_rows):
    oddities = ["", "# a remark\n", "\n", "2020-01-04,T\n", "2020-01-04,NA\n", "Total,33\n", "date,rain\n"]
    ids = [f"S{number}" for number in range(2 * len(oddities))]
    for number, id in enumerate(ids):
        oddity, titles = oddities[number // 2] * (number % 2), "Gauge of the day\n" * (1 + number % 3)
        write(f"all/{id}.csv", f"{titles}date,rain\n2020-01-01,{number}\n2020-01-02,0.5\n2020-01-03,1\n{oddity}")
    stations = table("stations.csv", id=ids, x=range(len(ids)), y=np.arange(len(ids)) % 3)
    alone = read_dataset("all", read_options(stations=stations, skip_rows=skip_rows))
    taken, take = [], batches.Batch.takes
    monkeypatch.setattr(batches.Batch, "takes", lambda *given: taken.append(take(*given)) or taken[-1])
    monkeypatch.setattr(parts, "_FEW", 1)
    monkeypatch.setattr(batches, "_SIZE", 100)
    batched = read_dataset("all", read_options(stations=stations, skip_rows=skip_rows))
    assert sum(taken) > len(oddities)
    assert batched.skipped == alone.skipped
    for name in ("rows", "values", "coordinates", "steps"):
        np.testing.assert_array_equal(getattr(batched.variables[0], name), getattr(alone.variables[0], name))


def cloud(name, x, y, z, classes):
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales = [0.001] * 3
    header.add_crs(CRS("EPSG:32612"))
    points = laspy.LasData(header)
    points.x, points.y, points.z, points.classification = x, y, z, classes
    points.write(name)


@pytest.mark.parametrize("flags", ["", "--bin 3"])
def test_tiles_have_no_seam_and_one_choice_of_classes(flags):
    x, y = np.random.default_rng(0).uniform(0, 30, (2, 600)).round(3)
    classes = np.where((x > 10) & (y > 5), 2, 5)  # the first tile is all trees
    z = (np.sin(x / 5) + y / 10 + 20 * (classes == 5)).round(3)
    cloud("whole.las", x, y, z, classes)
    for name, kept in {"a": x < 10, "b": (x >= 10) & (x < 20), "c": x >= 20}.items():
        cloud(f"{name}.las", x[kept], y[kept], z[kept], classes[kept])
    run("interpolate whole.las --res 1 -o whole.tif", flags)
    assert "1 tile with no point" in run("interpolate a.las b.las c.las --res 1 -o tiles.tif", flags).stderr
    np.testing.assert_array_equal(cells("tiles.tif"), cells("whole.tif"))


def test_text_tiles_are_streamed(monkeypatch):
    x, y, z = np.random.default_rng(0).uniform(0, 30, (3, 600)).round(3)
    table("whole.csv", x=x, y=y, z=z)
    table("a.csv", x=x[x < 10], y=y[x < 10], z=z[x < 10])
    table("b.csv", y=y[x >= 10], x=x[x >= 10], z=z[x >= 10])
    monkeypatch.setattr(tiles, "_LARGE", 0)
    run("interpolate whole.csv --bin 3 --res 1 -o whole.tif")
    assert "read whole" not in run("interpolate a.csv b.csv --bin 3 --res 1 -o tiles.tif").stderr
    np.testing.assert_array_equal(cells("tiles.tif"), cells("whole.tif"))


@pytest.mark.parametrize(
    "text", ["id,date,t\nA1,2020-01-01,1\nB2,2020-01-01,2\nZ9,2020-01-01,3\n", "date,A1,B2,Z9\n2020-01-01,1,2,3\n"]
)
def test_unlisted_stations_may_be_skipped(text):
    write("readings.csv", text)
    assert "--skip-unlisted" in error("info readings.csv --stations", station_list())
    result = run("info readings.csv --stations stations.csv --skip-unlisted --json")
    assert json.loads(result.stdout)["values"].popitem()[1]["max"] == 2
    assert "Left out 1 station that stations.csv lacks: Z9" in result.stderr
