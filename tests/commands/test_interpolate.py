"""The main job, on real gauges."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio

from tests.support import COMMAND, SAMPLES, STATIONS, cells, centres, estimates, field_data, other_program, run, table


@pytest.mark.parametrize("network", ["sample", "australia"])
def test_real_gauges_give_a_placed_map_with_no_negative_cell(network):
    source = STATIONS if network == "sample" else field_data("rain_australia/day_2020-02-09.csv")
    result = run("interpolate", source, "--positive -o rain.tif")
    assert "x = lon, y = lat, value = rain_mm; EPSG:4326" in result.stderr
    assert not result.stdout
    run("interpolate", source, "--method mqs -o free.tif")
    assert np.nanmin(cells("free.tif")) < -1
    assert np.nanmin(cells("rain.tif")) >= 0

    info = json.loads(other_program("gdalinfo -json rain.tif"))
    assert info["coordinateSystem"]["wkt"].endswith('ID["EPSG",4326]]')
    gauges, cell = pd.read_csv(source), info["geoTransform"][1]
    corners = info["cornerCoordinates"]
    np.testing.assert_allclose(corners["lowerLeft"], [gauges.lon.min(), gauges.lat.min()], atol=cell)
    np.testing.assert_allclose(corners["upperRight"], [gauges.lon.max(), gauges.lat.max()], atol=cell)
    assert info["bands"][0]["block"] == [256, 256]
    assert info["metadata"]["IMAGE_STRUCTURE"]["COMPRESSION"] == "DEFLATE"


def test_cells_hold_the_surface_at_their_centres():
    run("interpolate", STATIONS, "--positive --res 0.2 --dtype float64 -o rain.tif")
    lon, lat = centres("rain.tif")
    sampled = estimates(STATIONS, "--positive --at", table(lon=lon.ravel(), lat=lat.ravel()))
    np.testing.assert_allclose(cells("rain.tif").ravel(), sampled, atol=1e-8)


@pytest.mark.parametrize("method", ["mqs"])
@pytest.mark.parametrize("layout", ["lattice", "scattered"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32633"])
def test_values_do_not_depend_on_row_order_extent_tiling_or_threads(method, layout, crs):
    random = np.random.default_rng(1)
    x, y = np.mgrid[0:50, 0:50].reshape(2, -1) / 5 if layout == "lattice" else random.uniform(0, 10, (2, 2500))
    values, order = np.maximum(np.sin(x) * np.cos(y) + random.normal(0, 0.2, 2500), 0), random.permutation(2500)
    common = f"--method {method} --positive --res 0.02 --dtype float64 --src-crs {crs}"
    run("interpolate", table(x=x, y=y, v=values), common, "--extent 0 0 10 10 --threads 1 -o whole.tif")
    shuffled = table(x=x[order], y=y[order], v=values[order])
    run("interpolate", shuffled, common, "--extent 1.06 0.5 9 9.74 --threads 3 -o part.tif")
    np.testing.assert_array_equal(cells("part.tif"), cells("whole.tif")[13:475, 53:450])


@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_bounds_hold_in_float32(suffix):
    x, y = np.random.default_rng(0).random((2, 200))
    run("interpolate", table(x=x, y=y, v=np.clip(2 * x, 0.7, 1.1)), f"--lower 0.7 --upper 1.1 -o out.{suffix}")
    values = cells(f"out.{suffix}").astype(float)
    assert 0.7 <= np.nanmin(values) < 0.7 + 1e-7
    assert 1.1 - 2e-7 < np.nanmax(values) <= 1.1


@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_a_rerun_gives_the_same_file_and_records_how_it_was_made(suffix, tmp_path):
    versions = []
    for _ in range(2):
        run("interpolate", STATIONS, f"--positive --method mqs --nq 15 -o rain.{suffix}")
        versions.append((tmp_path / f"rain.{suffix}").read_bytes())
    assert versions[0] == versions[1]
    with rasterio.open(f"rain.{suffix}") as dataset:
        tags = {key.removeprefix("NC_GLOBAL#"): text for key, text in dataset.tags().items()}
    assert "--nq 15" in tags["shepgrid_command"]
    assert json.loads(tags["shepgrid_parameters"]) == {
        "method": "mqs",
        "radii": "renka",
        "nq": 15,
        "nw": 19,
        "lower": 0,
    }


def test_cells_out_of_reach_are_nodata_and_counted():
    result = run("interpolate", STATIONS, "--method mqs --extent -120 30 -100 45 --res 1 --nodata -99 --json -o a.tif")
    empty = int((cells("a.tif") == -99).sum())
    assert 100 < empty == json.loads(result.stdout)["nodata_cells"]
    assert f"{empty} cells" in result.stderr


def test_a_nodata_value_that_hides_real_cells_is_reported():
    assert "will read as empty" in run("interpolate", STATIONS, "--positive --nodata 0 -o a.tif").stderr


@pytest.mark.parametrize(("options", "times"), [("--res 8", range(0, 33, 8)), ("--range 2 10 --size 3", [2, 6, 10])])
def test_a_file_with_one_coordinate_gives_a_curve(options, times):
    run("interpolate", SAMPLES / "flue_gas.csv", options, "--positive -o curve.csv")
    curve = pd.read_csv("curve.csv")
    assert list(curve) == ["time_min", "oxygen_pct"]
    assert curve.time_min.tolist() == list(times)
    assert curve.oxygen_pct.iloc[0] == (20.8 if times[0] == 0 else 8.8)


def test_reads_standard_input_and_can_be_quiet():
    run("interpolate", STATIONS, "-o file.tif")
    assert not run("interpolate - -q -o piped.tif", stdin=STATIONS.read_bytes()).stderr
    np.testing.assert_array_equal(cells("piped.tif"), cells("file.tif"))


def test_help_loads_no_heavy_library():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "interpolate", "-h"], capture_output=True
    )
    assert b"--positive" in loaded.stdout
    assert b"numpy" not in loaded.stderr
