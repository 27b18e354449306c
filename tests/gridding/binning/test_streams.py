"""A source that is binned block by block gives the points, the notices and the errors of one that is read whole."""

import logging
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import pytest

from shepgrid import ShepgridError
from shepgrid.readers.tables.sources import table_in
from tests.gridding.binning.truth import assert_means, brute_force, cloud, read
from tests.support import error, info, run

TEXT = "shepgrid.readers.formats.text.streaming"
WHOLE = "is read whole"


def in_small_blocks(monkeypatch):
    for name, size in {"_LARGE": 0, "_HEAD": 20_000, "_BLOCK": 12_000}.items():
        monkeypatch.setattr(f"{TEXT}.{name}", size)


def outcome(caplog, **keywords):
    caplog.clear()
    with caplog.at_level(logging.INFO, "shepgrid"):
        try:
            dataset = read("cloud.csv", **keywords)
        except ShepgridError as refusal:
            return str(refusal), caplog.messages
    return dataset, caplog.messages


def with_cells(frame, column, rows, cell):
    frame = frame.astype({column: object})
    frame.loc[rows, column] = cell
    return frame


def with_lines(*added, start=2000):
    lines = cloud().to_csv(index=False).splitlines()
    return "\n".join([*lines[:start], *added, *lines[start:]]) + "\n"


def mostly_dry():
    """Too few of the rows that lead the blocks are wet to tell that -9 is no reading."""
    return cloud().assign(v=lambda f: np.where(f.index % 1000 == 700, -9, f.v * (f.index % 150 == 77)))


def series():
    days = np.random.default_rng(0).choice(["2020-01-03", "2020-01-01", "2020-01-01 00:00", "2020-01-02", ""], 3000)
    return cloud().assign(date=days)


def lon_lat():
    return cloud(west=170, south=40).rename(columns={"x": "lon", "y": "lat"})


def winds(**others):
    """In tens of degrees, around north."""
    return cloud().assign(v=lambda f: (f.v * 0.6).round() * 10 % 370, **others)


def speeds():
    return np.random.default_rng(1).integers(0, 30, 3000)


def with_sigmas(name="sd"):
    return cloud().assign(**{name: np.random.default_rng(2).integers(1, 4, 3000) / 10})


def on_lines():
    return cloud().assign(line=np.random.default_rng(3).choice(["10.1", "10.10", "B", " B", "a7"], 3000))


def stations():
    return cloud(100).drop(columns="v").assign(id=[f"{number:03}" for number in range(100)])


def readings(station_list=None):
    """Of all the stations but the last, under ids that have lost their zeros."""
    (stations() if station_list is None else station_list).to_csv("stations.csv", index=False)
    return series().drop(columns=["x", "y"]).assign(id=np.random.default_rng(4).integers(0, 99, 3000))


ANGLE = {"angle": True, "value": "v"}
LISTED = {"stations": "stations.csv", "time": "date", "bin": 4}
LATE, OFTEN = [2500], slice(None, None, 7)
STREAMED = {
    "plain": (cloud, {}),
    "one thread": (cloud, {"threads": 1}),
    "windows": (lambda: "\ufeff" + cloud().to_csv(index=False, lineterminator="\r\n"), {}),
    "german": (lambda: cloud().to_csv(index=False, sep=";", decimal=","), {}),
    "spaces": (lambda: cloud().to_csv(index=False, sep=" ", header=False), {"x": 1, "y": 2, "value": 3}),
    "title and total": (lambda: "Survey 7\n\n" + with_lines() + "Total,,9\n", {}),
    "no last break": (lambda: with_lines().rstrip(), {}),
    "joined files": (lambda: with_lines("", "# the second day", "x,y,v"), {}),
    "gaps": (lambda: with_cells(with_cells(cloud(), "v", OFTEN, "NA"), "x", LATE, ""), {}),
    "declared code": (lambda: with_cells(cloud(), "v", OFTEN, -9999), {"missing": -9999}),
    "declared zero": (lambda: with_cells(with_cells(cloud(), "v", OFTEN, 0), "x", [2501], 0), {"missing": 0}),
    "kept code": (lambda: with_cells(cloud(), "v", LATE, -9999), {"missing": "none"}),
    "no position": (lambda: with_lines("0,0,50"), {}),
    "where": (lambda: cloud().assign(qc=np.arange(3000) % 3), {"where": ["qc=0", "qc=2"]}),
    "where, late": (lambda: cloud().assign(kind=np.repeat(["a", "b"], 1500)), {"where": "kind=b"}),
    "two values": (lambda: cloud().assign(w=cloud(seed=1).v.where(lambda v: v > 50)), {"value": ["v", "w"]}),
    "series": (series, {"time": "date"}),
    "one date": (series, {"time": "date", "date": "2020-01-02"}),
    "levels": (lambda: cloud().assign(depth=np.arange(3000) % 3), {"z": "depth"}),
    "clipped": (cloud, {"lower": 45, "upper": 60, "out_of_bounds": "clip"}),
    "dropped": (cloud, {"lower": 45, "out_of_bounds": "drop"}),
    "one sigma": (cloud, {"sigma": 2}),
    "lon/lat": (lon_lat, {"bin": "200km"}),
    "ids": (lambda: cloud().assign(id=[f"p{row}" for row in range(3000)]), {}),
    "late exponents": (lambda: with_lines("1e0,5.400001e6,5.05e1", "+1,5400001 ,50.0000000000000001"), {}),
    "directions": (winds, ANGLE),
    "0 and 360": (lambda: with_cells(winds(), "v", OFTEN, 0), ANGLE),
    "stray directions": (lambda: with_cells(with_cells(winds(), "v", OFTEN, -20), "v", LATE, 400), ANGLE),
    "radians": (lambda: with_cells(cloud().assign(v=lambda f: f.index % 6), "v", LATE, 0.5), ANGLE),
    "calms": (lambda: winds(speed=speeds()).assign(v=lambda f: f.v * (f.speed > 0)), ANGLE),
    "unnamed calms": (lambda: winds(w=speeds()).assign(v=lambda f: f.v * (f.w > 0)), ANGLE),
    "a component": (lambda: with_cells(winds(w=speeds()).assign(v=lambda f: f.v * (f.w > 0)), "w", LATE, -1), ANGLE),
    "sigmas": (with_sigmas, {"sigma": "sd"}),
    "exact readings": (lambda: with_cells(with_sigmas(), "sd", slice(None, None, 97), 0), {"sigma": "sd"}),
    "sigmas in cm": (lambda: with_sigmas("sd (cm)").rename(columns={"v": "v (m)"}), {"sigma": "sd (cm)"}),
    "no value, no sigma": (
        lambda: with_cells(with_cells(with_sigmas(), "v", OFTEN, ""), "sd", OFTEN, -1),
        {"sigma": "sd"},
    ),
    "sigmas on a date": (
        lambda: with_sigmas().assign(d=series().date),
        {"sigma": "sd", "time": "d", "date": "2020-01-02"},
    ),
    "groups": (on_lines, {"group": "line"}),
    "a late group": (lambda: with_cells(on_lines(), "line", LATE, "0"), {"group": "line"}),
    "a group of gaps": (
        lambda: with_cells(with_cells(on_lines(), "line", LATE, "0"), "v", slice(2000, 2600), ""),
        {"group": "line"},
    ),
    "groups on a date": (lambda: on_lines().assign(d=series().date), {"group": 4, "time": "d", "date": "2020-01-02"}),
    "stations": (readings, LISTED),
    "a station with no x": (lambda: readings(with_cells(stations(), "x", [7], "")), LISTED),
    "unlisted stations": (lambda: readings(stations()[5:]), LISTED | {"skip_unlisted": True}),
    "chosen stations": (lambda: readings(stations().assign(net=["a", "b"] * 50)), LISTED | {"where": "net=b"}),
    "rows with no id": (
        lambda: with_cells(readings(stations()[5:]), "id", OFTEN, ""),
        LISTED | {"skip_unlisted": True},
    ),
    "stations' sigmas": (lambda: readings(stations().assign(sd=[1, 2] * 50)), LISTED | {"sigma": "sd"}),
    "stations' groups": (lambda: readings(stations().assign(net=["b", "a"] * 50)), LISTED | {"group": "net"}),
    "stations' levels": (lambda: readings().assign(depth=np.arange(3000) % 3), LISTED | {"z": "depth"}),
}
READ_WHOLE = {
    "a trace": (lambda: with_cells(cloud(), "v", LATE, "T"), {}),
    "a non-detect": (lambda: with_cells(cloud(), "v", LATE, "<4"), {"below_limit": "half"}),
    "a row commented out": (lambda: with_lines("#1,5400001,3"), {}),
    "harmless flags": (lambda: with_cells(cloud().assign(flag="A"), "flag", LATE, "E"), {}),
    "dates unnamed": (series, {}),
    "west": (lambda: lon_lat().rename(columns={"lon": "Longitude (W)"}), {}),
    "groups at the same places": (lambda: pd.concat([cloud(1500).assign(g=g) for g in "ab"]), {"group": "g"}),
    "sigmas far apart": (lambda: with_cells(with_sigmas(), "sd", slice(1500, None), 1e-200), {"sigma": "sd"}),
    "an unused station's fault": (lambda: readings(stations().assign(sd=[*[1] * 99, None])), LISTED | {"sigma": "sd"}),
    "profiles": (lambda: pd.concat([cloud(1500).assign(depth=depth) for depth in (0, 9)]), {}),
}
REFUSED = {
    "a late code": (lambda: with_cells(cloud(), "v", LATE, -9999), {}),
    "many codes": (lambda: with_cells(cloud(), "v", OFTEN, -9999), {}),
    "a short code": (mostly_dry, {}),
    "a code for x": (lambda: with_cells(cloud(), "x", LATE, -99999), {}),
    "infinity": (lambda: with_cells(cloud(), "v", LATE, "inf"), {}),
    "a huge value": (lambda: with_cells(cloud(), "v", LATE, 1e200), {}),
    "a typing error": (lambda: with_cells(cloud(), "v", LATE, "5O.1"), {}),
    "a late decimal comma": (lambda: with_cells(cloud(), "v", LATE, "1,5").to_csv(index=False, sep="\t"), {}),
    "a long row": (lambda: with_lines("1,5400001,3,4"), {}),
    "a short row": (lambda: with_lines("1,5400001"), {}),
    "cut short": (lambda: with_lines() + "1,54", {}),
    "an open quote": (lambda: with_lines('1,"5400001,3'), {}),
    "a bad flag": (lambda: with_cells(cloud().assign(qc=1), "qc", LATE, 4), {}),
    "a second unit": (lambda: with_cells(cloud().assign(unit="mm"), "unit", LATE, "inch"), {}),
    "a second zone": (lambda: with_cells(cloud().assign(epsg=32631), "epsg", LATE, 32632), {}),
    "a late rival": (lambda: cloud().assign(w=lambda f: f.v.where(f.index == 2500)), {}),
    "no latitude": (lambda: with_cells(lon_lat(), "lat", LATE, 95), {}),
    "no such rows": (lambda: cloud().assign(qc=1), {"where": "qc=2"}),
    "out of bounds": (lambda: with_cells(cloud(), "v", LATE, -1), {"positive": True}),
    "codes for directions": (lambda: with_cells(with_cells(winds(), "v", OFTEN, 555), "v", LATE, 666), ANGLE),
    "a late gap in the sigmas": (lambda: with_cells(with_sigmas(), "sd", LATE, ""), {"sigma": "sd"}),
    "a negative sigma": (lambda: with_cells(with_sigmas(), "sd", LATE, -1), {"sigma": "sd"}),
    "a code for a sigma": (lambda: with_cells(with_sigmas(), "sd", OFTEN, 9999), {"sigma": "sd"}),
    "a blank group": (lambda: with_cells(on_lines(), "line", LATE, "NA"), {"group": "line"}),
    "a late stranger": (lambda: with_cells(readings(), "id", LATE, 500), LISTED),
    "a station that moved": (lambda: readings(with_cells(stations(), "id", [99], "007")), LISTED),
}
CASES = STREAMED | READ_WHOLE | REFUSED
RARER = {
    *("radians", "a component", "sigmas on a date", "groups on a date", "a group of gaps", "a negative sigma"),
    *("a station with no x", "rows with no id", "stations' levels", "an unused station's fault"),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in RARER)) for name in CASES])
def test_blocks_give_what_the_whole_does(name, caplog, monkeypatch):
    made, keywords = CASES[name][0](), {"bin": 2} | CASES[name][1]
    Path("cloud.csv").write_bytes((made if isinstance(made, str) else made.to_csv(index=False)).encode())
    whole, expected = outcome(caplog, **keywords)
    in_small_blocks(monkeypatch)
    streamed, notices = outcome(caplog, **keywords)
    assert isinstance(whole, str) == (name in REFUSED)
    if name in REFUSED:
        assert streamed == whole
        return
    assert any(WHOLE in notice for notice in notices) == (name in READ_WHOLE)
    assert [notice for notice in notices if WHOLE not in notice] == expected
    assert (streamed.skipped, streamed.columns, streamed.steps) == (whole.skipped, whole.columns, whole.steps)
    assert streamed.mixture == whole.mixture
    for found, truth in zip(streamed.variables, whole.variables, strict=True):
        for part in ("coordinates", "rows", "steps", "groups", "unused_depth"):
            np.testing.assert_array_equal(getattr(found, part), getattr(truth, part))
        np.testing.assert_allclose(found.values, truth.values, rtol=1e-12, atol=1e-10 * ("angle" in keywords))
        assert (found.sigmas is None) == (truth.sigmas is None)
        if truth.sigmas is not None:
            np.testing.assert_allclose(found.sigmas, truth.sigmas, rtol=1e-12)


def test_a_stream_gives_the_means_of_brute_force(monkeypatch):
    in_small_blocks(monkeypatch)
    frame = series().assign(v=lambda f: f.v.where(f.index % 5 > 0))
    frame.to_csv("cloud.csv", index=False, na_rep="-9999")
    points = read("cloud.csv", bin=2, time="date", missing=-9999).variables[0]
    for step, (_, day) in enumerate(frame[frame.date != ""].groupby(frame.date.str[:10])):
        assert_means(points.at_step(step), brute_force(day, 2))


@pytest.mark.parametrize("name", ["plain", "sigmas"])
def test_neither_threads_nor_the_order_of_rows_change_the_means(name, monkeypatch):
    in_small_blocks(monkeypatch)
    make, keywords = STREAMED[name]
    found = []
    for frame, threads in ((make(), 1), (make(), 3), (make()[::-1], 3)):
        frame.to_csv("cloud.csv", index=False)
        points = read("cloud.csv", **{"bin": 2, "threads": threads} | keywords).variables[0]
        parts = points.values, points.coordinates, points.steps, points.groups
        means = np.column_stack([part for part in parts if part is not None])
        found.append(means[np.lexsort(means.T)])
    np.testing.assert_array_equal(found[1], found[0])
    np.testing.assert_array_equal(found[2][:, 1:], found[0][:, 1:])
    np.testing.assert_allclose(found[2][:, 0], found[0][:, 0], rtol=1e-12, atol=1e-10)


@pytest.mark.parametrize("key", ["Run", "04"])
def test_groups_that_are_spelled_like_one_number_stay_apart(key, monkeypatch):
    in_small_blocks(monkeypatch)
    frame = cloud().assign(run=["10.1", "10.10", "1", "1.0"] * 750)
    frame.to_csv("cloud.csv", index=False)
    assert_means(read("cloud.csv", bin=2, group=key).variables[0], brute_force(frame, 2, apart=["run"]))


def test_a_field_too_many_is_found_wherever_a_block_starts(monkeypatch):
    in_small_blocks(monkeypatch)
    first = with_lines()[: len("x,y,v\n") + 12_000].count("\n")
    for start in range(first - 1, first + 5):
        Path("cloud.csv").write_text(with_lines("1,5400001,3,4", start=start))
        assert f"line {start + 1}: 4 fields" in error("info cloud.csv --bin 2")


def test_without_bins_blocks_give_every_row(monkeypatch):
    in_small_blocks(monkeypatch)
    monkeypatch.setattr("shepgrid.readers.formats.text.reader.parse_text", None)
    Path("cloud.csv").write_text(with_lines("# the second day", "x,y,v"))
    points = read("cloud.csv").variables[0]
    np.testing.assert_array_equal(np.column_stack([points.coordinates, points.values]), cloud())
    assert points.rows.tolist() == [*range(2, 2001), *range(2003, 3004)]


def lidar(name, frame, classes):
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = [2.0**-10] * 3, [0, 5_400_000, 0]
    data = laspy.LasData(header)
    data.x, data.y, data.z, data.classification = *frame.to_numpy().T, classes
    data.intensity = np.arange(len(frame))
    data.write(name)
    return pd.DataFrame({field: np.array(data[field], float) for field in ("x", "y", "z", "intensity")})


@pytest.mark.parametrize("name", ["tile.las", "tile.laz"])
def test_lidar_is_binned_in_chunks_and_starts_over_at_the_ground(name, monkeypatch):
    monkeypatch.setattr("shepgrid.readers.formats.lidar.reader._CHUNK", 500)
    classes = np.concatenate([np.full(1200, 5), np.tile([2, 5, 7], 600)])
    frame = lidar(name, cloud(), classes)
    assert_means(read(name, bin=2).variables[0], brute_force(frame[classes == 2], 2, "z"))
    trees = read(name, bin=2, where="classification=5", value="intensity").variables[0]
    assert_means(trees, brute_force(frame[classes == 5], 2, "intensity"))
    notices = run("info", name, "--bin 2").stderr
    assert "600 noise points" in notices
    assert WHOLE not in notices


def test_lidar_keeps_its_groups_apart_and_weighs_its_readings(monkeypatch):
    monkeypatch.setattr("shepgrid.gridding.binning.reading.table_in", None)  # the cloud must never be held
    monkeypatch.setattr("shepgrid.readers.formats.lidar.reader._CHUNK", 500)
    frame = lidar("tile.laz", cloud(), np.tile([8, 2, 40], 1000)).assign(kind=np.tile([8, 2, 40], 1000))
    points = read("tile.laz", bin=2, group="classification").variables[0]
    assert_means(points, brute_force(frame, 2, "z", ["kind"]))
    assert points.groups.tolist() == [{2: 0, 40: 1, 8: 2}[kind] for kind in frame.kind[points.rows - 1]]  # as text
    points = read("tile.laz", bin=2, sigma="classification").variables[0]
    sums = frame.assign(w=frame.kind**-2.0, wz=frame.z / frame.kind**2).groupby(
        [frame.x // 2, frame.y // 2], sort=False
    )
    np.testing.assert_allclose(points.values, sums.wz.sum() / sums.w.sum(), rtol=1e-12)
    np.testing.assert_allclose(points.sigmas, sums.w.sum() ** -0.5, rtol=1e-12)


@pytest.mark.parametrize("flags", ["", "--bin 2"])
@pytest.mark.parametrize("count", [0, 10])
def test_lidar_with_nothing_to_take(count, flags):
    lidar("tile.laz", cloud(count), np.full(count, 7))
    assert "tile.laz" in error("info tile.laz", flags)


@pytest.mark.parametrize("name", ["cloud.csv", "tile.laz"])
def test_the_limit_on_points_names_bin_and_counts_the_means(name, monkeypatch):
    in_small_blocks(monkeypatch)
    monkeypatch.setattr("shepgrid.points.MOST_POINTS", 1000)
    monkeypatch.setattr("shepgrid.readers.formats.text.read", None)  # the text must never be held
    cloud().to_csv("cloud.csv", index=False)
    lidar("tile.laz", cloud(), np.full(3000, 2))
    assert "limit of 1,000 points to grid at once. Reduce them with --bin" in error("info", name)
    assert "give --bin a larger size" in error("info", name, "--bin 0.01")
    assert info(name, "--bin 2")["points"] == 100


@pytest.mark.parametrize("name", ["directions", "groups", "sigmas", "stations"])
def test_the_limit_comes_before_the_text_is_held_whatever_the_flags(name, monkeypatch):
    in_small_blocks(monkeypatch)
    monkeypatch.setattr("shepgrid.points.MOST_POINTS", 500)
    make, keywords = STREAMED[name]
    make().to_csv("cloud.csv", index=False)
    for module in ("gridding.binning.reading", "readers.tables.sources"):
        monkeypatch.setattr(f"shepgrid.{module}.table_in", only_for_lists)
    with pytest.raises(ShepgridError, match=r"limit of 500 points to grid at once\. Reduce them with --bin"):
        read("cloud.csv", **keywords | {"bin": None})
    assert len(read("cloud.csv", **keywords | {"bin": 10}).variables[0]) <= 16


def test_the_readings_of_stations_that_are_left_out_are_not_held(monkeypatch):
    in_small_blocks(monkeypatch)
    monkeypatch.setattr("shepgrid.points.MOST_POINTS", 1000)
    monkeypatch.setattr("shepgrid.gridding.binning.reading.table_in", None)
    frame = readings(stations()[:50].assign(net=["a", *"bbbb"] * 10))
    frame.to_csv("cloud.csv", index=False)
    dataset = read("cloud.csv", **LISTED | {"time": "none"}, skip_unlisted=True, where="net=a")
    chosen = frame[(frame.id < 50) & (frame.id % 5 == 0)].join(stations()[["x", "y"]], on="id")
    assert_means(dataset.variables[0], brute_force(chosen, 4))
    assert sum(dataset.skipped.values()) == len(frame) - len(chosen)


def only_for_lists(file, options, values_needed=True):
    assert not values_needed, "the readings were read whole"
    return table_in(file, options, values_needed)


def test_the_limit_is_for_each_field(monkeypatch):
    in_small_blocks(monkeypatch)
    monkeypatch.setattr("shepgrid.points.MOST_POINTS", 1000)
    cloud().assign(day=np.arange(3000) % 3).to_csv("cloud.csv", index=False)
    assert info("cloud.csv --time day")["points"] == 3000
    assert info("cloud.csv --value v --where day=1")["points"] == 1000
    with pytest.raises(ShepgridError, match="limit of 1,000 points"):
        read(cloud())


def test_a_size_that_saves_nothing_is_told_early(monkeypatch):
    in_small_blocks(monkeypatch)
    monkeypatch.setattr("shepgrid.gridding.binning.means._TELLING", (1000, 0.99))
    cloud().to_csv("cloud.csv", index=False)
    assert run("info cloud.csv --bin 0.001").stderr.count("Is --bin too small?") == 1
    assert "too small" not in run("info cloud.csv --bin 0.5").stderr
