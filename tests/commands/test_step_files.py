"""A file for each step, by {time} in the output's name."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from shepgrid.gridding.fitting import Fitter
from shepgrid.system.leftovers import claimed, remove_leftovers
from tests.series import network, saved
from tests.support import COMMAND, cells, error, run

QUICK = "interpolate daily.csv --method shepard --res 1"
DAYS = [f"2020-01-{day}" for day in range(10, 16)]


def contents(folder="."):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize("suffix", ["tif", "asc", "nc"])
def test_each_file_is_a_band_of_the_series(suffix):
    frame = network()
    saved(frame[(frame.date != DAYS[2]) | (frame.x < frame.x.max())])  # one step alone would get another grid
    run(QUICK, "-o all.tif")
    found = json.loads(run(QUICK, f"--json -o maps/{{time:%Y}}/rain_{{time}}.{suffix}").stdout)
    assert found["written"] == [str(Path(f"maps/2020/rain_{day}.{suffix}")) for day in DAYS]
    for band, name in enumerate(found["written"], 1):
        assert np.array_equal(cells(name), cells("all.tif", band))


def test_values_statistics_and_members_are_those_of_one_file():
    saved(network(DAYS[:2]).assign(snow=lambda rows: rows.x * rows.rain))
    command = "interpolate daily.csv --value rain --value snow --res 2 --std --members 2 -o"
    run(command, "all.nc")
    run(command, "{time:%d}.nc")
    whole = xr.load_dataset("all.nc")
    for step in range(2):
        own = xr.load_dataset(f"1{step}.nc")
        xr.testing.assert_equal(own, whole.isel(time=[step]))
        assert json.loads(own.shepgrid_data_range)["rain"] == [10 * step, 10 * step + 7]
        assert set(json.loads(own.shepgrid_parameters)["fields"]) == {f"rain {DAYS[step]}", f"snow {DAYS[step]}"}


def test_each_ascii_grid_keeps_the_bounds_of_its_own_step():
    frame = saved(network().assign(rain=lambda rows: rows.rain + 0.7))
    run("interpolate daily.csv --method nearest --res 1 --lower data --upper data -o {time}.asc")
    for day, readings in frame.groupby("date").rain:
        values = np.loadtxt(f"{day}.asc", skiprows=6)
        assert readings.min() <= values.min() < values.max() <= readings.max()


@pytest.mark.parametrize("suffix", ["tif", pytest.param("asc", marks=pytest.mark.slow), "nc"])
def test_only_the_new_step_is_fitted(suffix, monkeypatch):
    command = QUICK, f"--src-crs EPSG:2056 --no-overwrite --json -o {{time}}.{suffix}"
    saved(network(DAYS[:5]))
    run(*command)
    saved(network())
    before, fitted, fit = contents(), [], Fitter.fit
    monkeypatch.setattr(Fitter, "fit", lambda *given: fitted.append(given[1][0].values.min()) or fit(*given))
    assert json.loads(run(*command).stdout)["written"] == [f"{DAYS[5]}.{suffix}"]
    assert json.loads(run(*command).stdout)["written"] == []
    assert fitted == [50]
    assert before.items() <= contents().items()


@pytest.mark.parametrize("suffix", ["tif", pytest.param("asc", marks=pytest.mark.slow), "nc"])
def test_a_new_station_must_not_move_the_grid(suffix):
    command = "interpolate daily.csv --method shepard --src-crs EPSG:4326", f"-o r{{time}}.{suffix}"
    saved(network(DAYS[:5]))
    run(*command, "--res 1")
    frame = network()
    frame.loc[47, ["id", "x"]] = "new", 15.0
    saved(frame)
    assert "on another grid" in error(*command, "--res 1 --date", DAYS[5])
    message = error(*command, "--res 1 --no-overwrite")
    run(*command, "--no-overwrite --like", message.partition("--like ")[2].split()[0])
    assert cells(f"r{DAYS[5]}.{suffix}").shape == cells(f"r{DAYS[0]}.{suffix}").shape
    run(*command, "--res 1")  # replacing them all is no clash


def test_the_same_numbers_in_another_crs_are_another_grid():
    saved(network())
    run(QUICK, "--src-crs EPSG:32632 -o {time}.asc --date", DAYS[0])
    assert "another grid" in error(QUICK, "--src-crs EPSG:32633 --no-overwrite -o {time}.asc")


@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_other_levels_are_another_grid(suffix):
    saved(network(DAYS[:2]).assign(elev=lambda rows: rows.x * rows.y))
    command = QUICK, f"--z-scale 1 --no-overwrite -o {{time}}.{suffix} --levels"
    run(*command, "10,20 --date", DAYS[0])
    assert "other levels" in error(*command, "10,30")
    run(*command, "10,20")


@pytest.mark.slow
def test_a_model_grid_resumes_on_a_cluster():
    from distributed import LocalCluster

    def model(name, shift):
        row, column = np.mgrid[:4, :5]
        xr.Dataset({"lon": (("j", "i"), 2.0 * column + row + shift), "lat": (("j", "i"), 2.0 * row)}).to_netcdf(name)
        return f"interpolate daily.csv --method shepard --src-crs EPSG:4326 --no-overwrite --like {name} -o"

    saved(network(DAYS[:3]))
    command = model("model.nc", 0.0)
    run(command, "all.nc")
    run(command, "{time}.nc --date", DAYS[1])
    assert "another grid" in error(model("other.nc", 0.5), "{time}.nc")
    with LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        run(command, "{time}.nc --scheduler", cluster.scheduler_address)
    steps = [xr.load_dataset(f"{day}.nc").rain[0] for day in DAYS[:3]]
    assert np.array_equal(steps, xr.load_dataset("all.nc").rain)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_run_resumes_to_the_same_bytes(monkeypatch):
    saved(network(pd.date_range("2020-01-01", periods=12)))
    words = "interpolate ../daily.csv --res 0.2 --threads 2 --no-overwrite -o rain_{time}.tif"
    for folder in ("killed", "whole"):
        Path(folder).mkdir()
    with subprocess.Popen([*COMMAND, *words.split()], cwd="killed", stderr=subprocess.DEVNULL) as child:
        while True:
            child.send_signal(signal.SIGSTOP)  # so that it cannot finish between the look and the kill
            assert child.poll() is None
            time.sleep(0.002)
            if any(Path("killed").glob("*.tif")) and any(Path("killed").glob(".*/claim")):
                break
            child.send_signal(signal.SIGCONT)
            time.sleep(0.005)
        child.kill()
    assert 0 < len(list(Path("killed").glob("*.tif"))) < 12
    root = Path.cwd()
    for folder in ("killed", "whole"):
        monkeypatch.chdir(root / folder)
        run(words)
    assert len(contents()) == 12
    assert contents(root / "killed") == contents()


def test_the_folder_of_a_run_that_is_at_work_stays():
    (folder := Path(".shepgrid-0")).mkdir()
    with claimed(folder):
        remove_leftovers(Path())
        assert folder.exists()


def test_an_empty_step_has_a_file_but_an_empty_run_has_none():
    frame = network()
    saved(frame.assign(rain=frame.rain.where(frame.date > DAYS[1])))
    assert "Every cell" in error(QUICK, "--extent 20 20 25 25 --hull -o maps/{time}.tif")
    assert not Path("maps").exists()
    run(QUICK, "--nodata -1 -o {time}.tif")
    assert [bool((cells(f"{day}.tif") == -1).all()) for day in DAYS] == [True] * 2 + [False] * 4
    with rasterio.open(f"{DAYS[0]}.tif") as found:
        assert found.tags(1)["time"] == DAYS[0]


@pytest.mark.slow
def test_a_picture_for_each_step(pictures):
    saved(network(DAYS[:2]))
    run(QUICK, "-o {time}.asc --plot pictures/{time}.png")
    assert [int(picture.values.min()) // 10 for picture in pictures] == [0, 1]
    assert len(list(Path("pictures").iterdir())) == 2


@pytest.mark.parametrize(
    ("more", "words", "code"),
    [
        ("-o {time:%Y%m}.tif", "the steps 2020-01-10 and 2020-01-11 one name, 202001.tif", 2),
        ("-o {time.tif", "write the step as {time}", 2),
        ("-o {time}.tif --time none", "is not a series", 1),
        ("-o {time}.tif --plot map.png", "--plot draws each", 2),
        ("-o maps/{time}.asc --value rain --value x", "holds one band", 2),
        ("-o in_{time:%d}.tif --mask in_14.tif", "is the input in_14.tif", 2),
        ("-o in_{time:%d}.tif --mask in_14.tif --no-overwrite", "is the input in_14.tif", 2),
    ],
)
def test_refused_before_anything_is_written(more, words, code):
    saved(network())
    run(QUICK, "-o in_14.tif --date", DAYS[4])
    before = contents()
    assert words in error(QUICK, "--x x --y y", more, code=code)
    assert contents() == before


def test_other_braces_and_other_steps():
    saved(network([1, 2, 3]))
    run(QUICK, "--time date -o {a}.tif")
    run(QUICK, "--time date -o {a}_{time:03d}.tif")
    assert "plain numbers" in error(QUICK, "--time date -o {time:%Y}.tif", code=2)
    saved(network(["2020-01-01 00:00", "2020-01-01 06:30"]))
    run(QUICK, "-o {time}.tif")
    names = {"{a}", "{a}_001", "{a}_002", "{a}_003", "2020-01-01T000000", "2020-01-01T063000"}
    assert {path.stem for path in Path().glob("*.tif")} == names
