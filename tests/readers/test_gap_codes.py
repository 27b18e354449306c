"""A code for a gap is known by how it behaves, in a table, a raster or a cloud."""

import laspy
import numpy as np
import pandas as pd
import pytest

from shepgrid.readers.cells.gap_codes import codes_in
from shepgrid.readers.rasters.raster import Raster
from tests.readers.formats.test_lidar import cloud
from tests.support import SAMPLES, error, estimates, info, lattice, raster, read_options, run, table

RANDOM = np.random.default_rng(5)
X, Y, _ = lattice()
GRADES = RANDOM.uniform(3, 8, 25).round(2)
SAMPLED = {
    "grades": GRADES,
    "temperatures": RANDOM.uniform(-12, 20, 200).round(1),
    "pressures": RANDOM.uniform(990, 1030, 200).round(1),
    "rain": np.maximum(RANDOM.normal(0, 9, 200), 0).round(1),
    "depths": -RANDOM.uniform(5, 60, 200).round(1),
    "plume": 10 ** RANDOM.uniform(-3, 3, 200),
}


def spoiled(numbers, code, rows=(3, 11, 17)):
    numbers = np.array(numbers, float)
    numbers.flat[list(rows)] = code
    return numbers


@pytest.mark.parametrize(
    ("kind", "codes"),
    [
        *((kind, codes) for kind in SAMPLED for codes in ([1e31], [-1e21, 1e21], [-4321000.5], [-9999, 4.2e17])),
        *(("grades", codes) for codes in ([-999.25], [54321], [-654.3, -321.0, 76543])),
        ("temperatures", [-654.3]),
        ("pressures", [-432]),
        ("rain", [-432, 654321]),
        ("depths", [432]),
    ],
)
def test_codes_are_found_whatever_their_digits(kind, codes):
    assert codes_in(np.concatenate([SAMPLED[kind], codes, [np.nan], codes])).tolist() == sorted(codes)


@pytest.mark.parametrize(
    "numbers",
    [
        pytest.param([*SAMPLED["pressures"], 0, 0, 0], id="zeros"),
        pytest.param([*SAMPLED["pressures"], 0.005, 0.005, 0.005], id="a detection limit"),
        pytest.param([*SAMPLED["rain"], 4000, 4000, 4000], id="a saturated sensor"),
        pytest.param([*SAMPLED["plume"], 2e5, 2e5], id="a plume"),
        pytest.param([0.001, 0.002, 0.004, 0.01, 0.02, 0.05, 1200, 1200], id="background and a source"),
        pytest.param([0, 0, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 212, 212], id="a storm beside drizzle"),
        pytest.param([0, 0, 0, 0, 212, 212], id="a storm alone"),
        pytest.param([*GRADES, -4.5, -4.5], id="a frost"),
        pytest.param([*GRADES, 54321], id="one outlier"),
        pytest.param([*(GRADES * 1e21), 8e21, 8e21], id="huge throughout"),
    ],
)
def test_readings_are_no_codes(numbers):
    assert not len(codes_in(np.array(numbers, float)))


def test_no_alarm_on_the_samples(caplog):
    for path in SAMPLES.glob("*.csv"):
        for _, column in pd.read_csv(path).select_dtypes("number").items():
            assert not len(codes_in(column.to_numpy(float)))
    for path in SAMPLES.glob("*.tif"):
        whole(path)
    assert not caplog.text


@pytest.mark.parametrize("column", ["v", "x", "z"])
@pytest.mark.parametrize("code", [1e33, -87654.321987])
def test_the_advice_for_a_table_works(column, code):
    columns = {"x": X, "y": Y, "z": GRADES[::-1], "v": GRADES}
    path = table(**columns | {column: spoiled(columns[column], code)})
    message = error("info", path, "--z z --value v")
    assert f"line 5, column {column!r}" in message
    advice = message.partition("Skip them with ")[2].partition(",")[0]
    assert info(path, "--z z --value v", advice)["points"] == 22


def test_one_station_s_height_does_not_repeat_with_its_readings():
    heights = spoiled(GRADES, -412, [0])
    columns = {"x": X, "y": Y, "z": heights, "v": GRADES}
    path = table(
        **{key: np.tile(own, 2) for key, own in columns.items()}, date=np.repeat(["2020-01-01", "2020-01-02"], 25)
    )
    assert run("info", path, "--z z --value v")


def test_a_cloud_s_heights():
    data = laspy.read(path := cloud())
    data.z = spoiled(data.z, -7654.31, (50, 60, 70))
    data.write(path)
    assert "--missing -7654.31," in error("info", path)
    assert info(path, "--missing -7654.31")["points"] == 46


@pytest.mark.parametrize("rows", [(45, 46, 47), (45, 85)])
def test_a_streamed_cloud(rows, monkeypatch):
    monkeypatch.setattr("shepgrid.readers.formats.lidar.reader._CHUNK", 20)
    data = laspy.read(path := cloud())
    data.z = spoiled(data.z, -7654.31, rows)
    data.write(path)
    assert f"-7654.31 looks like a code for a missing value ({len(rows)} such" in error("info", path, "--bin 5")
    assert f"Binned {49 - len(rows)} points" in run("info", path, "--bin 5 --missing -7654.31").stderr


def whole(path, flag="--dem", **options):
    found = Raster(path, flag, reading=read_options(**options))
    return found.read(1, [(0, found.shape[0]), (0, found.shape[1])])


@pytest.mark.parametrize("code", [-9999, -4321.5, 7e22])
def test_an_untagged_raster_reads_as_a_tagged_one(code, caplog):
    cells = spoiled(GRADES.reshape(5, 5), code).astype(np.float32)
    tagged, untagged = raster("tagged.tif", cells, nodata=code), raster("untagged.tif", cells)
    np.testing.assert_array_equal(whole(untagged), whole(tagged))
    assert f"{code:g} looks like a code" in caplog.text
    np.testing.assert_array_equal(whole(untagged, missing="none"), cells)


def test_a_code_that_the_survey_misses():
    cells = np.tile(np.linspace(100, 300, 700, dtype=np.float32), (700, 1))
    cells[200:204, 200:204] = -4321.5
    assert (np.isnan(whole(raster("dem.tif", cells))) == (cells < 0)).all()


@pytest.mark.parametrize(
    ("cells", "missing", "voids"),
    [
        (spoiled(GRADES, 0), 0, 0),
        (spoiled(GRADES + 2000, 0), (), 0),
        (spoiled(GRADES, 5.5), 5.5, 0),
        (spoiled(GRADES, -1), -1, 3),
        (spoiled(GRADES * 10, 255), 255, 3),
        (spoiled(np.linspace(-990, -200, 25), -999), (), 0),
    ],
)
def test_missing_voids_only_what_cannot_be_a_value(cells, missing, voids, caplog):
    assert np.isnan(whole(raster("in.tif", cells.reshape(5, 5)), missing=missing)).sum() == voids
    assert ("--missing" in caplog.text) == (missing != ())


def test_a_code_on_the_open_side_of_a_bound_leaves_it_open():
    path = raster("in.tif", spoiled(GRADES.reshape(5, 5), -9999))
    voids = [np.isnan(whole(path, flag)).sum() for flag in ("--lower", "--upper")]
    assert voids == [0, 3]
    assert np.isnan(whole(path, "--lower", missing=-9999)).sum() == 3


@pytest.mark.parametrize("flag", ["--dem", "--covariate", "--upper"])
def test_each_flag_reaches_its_raster(flag):
    cells = np.column_stack([GRADES.reshape(5, 5) + 10, np.full(5, -1)])
    path, at = table(x=X, y=Y, v=GRADES), table("at.csv", x=[1, 5], y=[1, 1])
    tagged, untagged = (raster(f"{tag}.tif", cells, -0.5, 4.5, nodata=tag) for tag in (-1, None))
    both = (estimates(path, "--at", at, "--missing -1", flag, each) for each in (tagged, untagged))
    np.testing.assert_array_equal(*both)
