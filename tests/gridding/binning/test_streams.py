"""A source that is binned block by block gives the points, the notices and the errors of one that is read whole."""

import logging
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import pytest

from shepgrid import ShepgridError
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
}
READ_WHOLE = {
    "a trace": (lambda: with_cells(cloud(), "v", LATE, "T"), {}),
    "a non-detect": (lambda: with_cells(cloud(), "v", LATE, "<4"), {"below_limit": "half"}),
    "a row commented out": (lambda: with_lines("#1,5400001,3"), {}),
    "harmless flags": (lambda: with_cells(cloud().assign(flag="A"), "flag", LATE, "E"), {}),
    "dates unnamed": (series, {}),
    "west": (lambda: lon_lat().rename(columns={"lon": "Longitude (W)"}), {}),
    "directions": (cloud, {"angle": True}),
    "sigmas": (lambda: cloud().assign(sd=1 + np.arange(3000) % 3), {"sigma": "sd"}),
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
}
CASES = STREAMED | READ_WHOLE | REFUSED


@pytest.mark.parametrize("name", CASES)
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
    for found, truth in zip(streamed.variables, whole.variables, strict=True):
        for part in ("coordinates", "rows", "steps", "sigmas", "unused_depth"):
            np.testing.assert_array_equal(getattr(found, part), getattr(truth, part))
        np.testing.assert_allclose(found.values, truth.values, rtol=1e-12)


def test_a_stream_gives_the_means_of_brute_force(monkeypatch):
    in_small_blocks(monkeypatch)
    frame = series().assign(v=lambda f: f.v.where(f.index % 5 > 0))
    frame.to_csv("cloud.csv", index=False, na_rep="-9999")
    points = read("cloud.csv", bin=2, time="date", missing=-9999).variables[0]
    for step, (_, day) in enumerate(frame[frame.date != ""].groupby(frame.date.str[:10])):
        assert_means(points.at_step(step), brute_force(day, 2))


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
