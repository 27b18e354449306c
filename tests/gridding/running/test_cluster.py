import json
import os
import pickle
import signal
import socket
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import rasterio
from distributed import Client, LocalCluster

from shepgrid import ShepgridError, __version__
from shepgrid.commands.interpolate import Job
from shepgrid.core.threads import Threads
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.running.cluster import ClusterRunner
from shepgrid.options import FitOptions, Request
from shepgrid.projection.locations import Locations
from tests.gridding.overlays.rasters import series, stack
from tests.series import network, saved
from tests.support import SAMPLES, STATIONS, error, run, table


def local_cluster():
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


@pytest.fixture(scope="module")
def address():
    with local_cluster() as cluster:
        yield cluster.scheduler_address


def check_same_as_local(address, *parts):
    run("interpolate", *parts, "--dtype float64 -o remote.tif --scheduler", address)
    run("interpolate", *parts, "--dtype float64 -o local.tif")
    with rasterio.open("remote.tif") as remote, rasterio.open("local.tif") as local:
        np.testing.assert_array_equal(remote.read(), local.read())


@pytest.mark.slow
def test_barriers_and_breaklines_reach_the_workers(address):
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 24))
    table(x=x, y=y, year=[2020, 2021] * 12, value=x + 20 * (y > 5))
    table("fault.csv", wkt=["LINESTRING (-1 5, 8 5)"])
    table("shore.csv", wkt=["LINESTRING (-1 0, -1 10)"])
    for flags in ("--time year", "--time none"):
        check_same_as_local(
            address, "points.csv --value value --res 1 --barrier fault.csv --breakline shore.csv -3", flags
        )


@pytest.mark.parametrize(
    "parts",
    [
        (STATIONS, "--positive --res 0.02 --extent -130 30 -100 45"),
        (STATIONS, "--positive --res 0.1 --bin 50km"),
        (
            STATIONS,
            "--positive --res 0.01 --method mqs --hull --upper",
            SAMPLES / "elevation.tif",
            "--out-of-bounds drop",
        ),
        (SAMPLES / "temperature.csv", "--res 1km --dst-crs EPSG:32613 --dem", SAMPLES / "elevation.tif"),
        (SAMPLES / "monthly_rain_1989.csv", "--positive --res 0.1 --max-distance 40km"),
        (STATIONS, "--res 0.02 --method triangle"),
        (STATIONS, "--res 0.02 --method local-shepard"),
        (SAMPLES / "flue_gas.csv", "--positive --method spline"),
    ],
    ids=lambda parts: parts[1],
)
def test_values_equal_the_local_runs(address, parts):
    check_same_as_local(address, *parts)


def test_an_estimate_far_beyond_the_data_gets_its_notice(address):
    path = table(x=np.arange(5.0), v=np.arange(5.0))
    result = run("interpolate", path, "--method mqs --range 0 6.5 --res 0.5 -o v.csv --scheduler", address)
    assert "reaches 6.5 at x = 6.5" in result.stderr


def test_a_worker_lost_in_mid_run_costs_only_time():
    with local_cluster() as cluster, Client(cluster, set_as_default=False) as client:
        lost = []

        def stop_one():
            while not client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks > 10):
                time.sleep(0.01)
            lost.append(client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
            os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)

        killer = threading.Thread(target=stop_one, daemon=True)
        killer.start()
        check_same_as_local(cluster.scheduler_address, STATIONS, "--positive --res 0.004")
        assert lost[0] > 0


@pytest.mark.parametrize("method", ["adaptive", "mqs", "triangle", "local-shepard"])
def test_a_task_gets_only_the_nodes_that_it_needs(method):
    x, y = np.random.default_rng(0).random((2, 10_000))
    inputs = Inputs.read(table(x=x, y=y, v=x * y), Request(fit=FitOptions(method=method)))
    model = inputs.fitter().fit(inputs.dataset.variables, Threads())
    along = np.linspace(0.4, 0.5, 9)
    places = inputs.on_tile(Locations(along[None], along[:, None], None), None).at(0)
    assert len(pickle.dumps(model.around(places))) < len(pickle.dumps(model)) / 10
    np.testing.assert_array_equal(model.around(places).at(places), model.at(places))


def test_a_worker_that_was_not_checked_at_the_start_is_refused(address):
    def install(version):
        sys.modules["shepgrid._version"].__version__ = version

    with closing(ClusterRunner(address, Threads())) as runner, Client(address, set_as_default=False) as client:
        assert list(runner.each(max, 1, [lambda: 2])) == [2]
        client.run(install, "0.0.1")
        try:
            with pytest.raises(ShepgridError, match=r"The worker tcp://127\S+ does not have shepgrid"):
                list(runner.each(max, 1, [lambda: 2]))
        finally:
            client.run(install, __version__)


def test_an_unreachable_scheduler():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        assert "Cannot reach" in error(
            "interpolate", STATIONS, f"-o out.tif --scheduler 127.0.0.1:{ours.getsockname()[1]}"
        )


def test_without_the_extra(monkeypatch, address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "extra" in error("interpolate", STATIONS, "-o out.tif --scheduler", address)


@pytest.mark.parametrize("grid", ["--res 0.25", "--size 1500 1400 --date 2020-03-02/"])
def test_rasters_with_time_reach_the_workers(address, grid):
    days = ["2020-03-01", "2020-03-02", "2020-03-03"]
    source = series(days, [10, 20, 30])
    rasters = "--lower", stack("floor.nc", days, [9, 19, 29]), "--covariate", stack("cover.nc", days[1:], [2, 3])
    check_same_as_local(address, source, *rasters, "--extent -1 -1 5 5", grid)


@pytest.mark.parametrize("method", ["adaptive", "nearest"])
def test_means_over_polygons_are_the_same_as_local(address, method):
    parts = "average", SAMPLES / "monthly_rain_1989.csv", "--date 1989-01/1989-03 --positive --method", method
    parts += "--over", SAMPLES / "counties.geojson"
    remote = run(*parts, "--scheduler", address)
    assert "Cluster: 2 workers" in remote.stderr
    assert remote.stdout == run(*parts).stdout


DAYS = ["2020-01-10", "2020-01-11", "2020-01-12", "2020-01-13"]


def step_files(folder, name, *parts):
    """Each file's bytes, the notices and the summary."""
    result = run(f"interpolate daily.csv --x x --y y --res 0.5 --json -o {folder}/{name}", *parts)
    notices = [line for line in result.stderr.splitlines() if not line.startswith(("Cluster", "Compiling"))]
    summary = json.loads(result.stdout.replace(folder, ""))
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}, notices, summary


def check_same_files(address, monkeypatch, name, *parts):
    """Return the notices. A file records its command, so both runs are given the same words for it."""
    start = Job.__init__
    monkeypatch.setattr(Job, "__init__", lambda job, source, request, _: start(job, source, request, "shepgrid"))
    local = step_files("local", name, *parts)
    monkeypatch.setattr(Job, "tiles", None)  # no cell is to come back as such
    assert step_files("remote", name, *parts, "--scheduler", address) == local
    return "\n".join(local[1])


@pytest.mark.parametrize(
    ("name", "flags", "notice"),
    [
        ("{time}.nc", "--value rain --value snow --method nearest --nodata 22 --hull", "--nodata 22 is also"),
        ("{time}.tif", "--value snow --method mqs --extent -50 0 10 10 --src-crs EPSG:2056", "reaches"),
        ("{time}.asc", "--value rain --method mqs --lower data --upper lid.nc", "Nodata in"),
        pytest.param(
            "{time}.tif", "--value rain --value snow --ordered --std --cog", "Nodata in", marks=pytest.mark.slow
        ),
        pytest.param("{time}.nc", "--value rain --members 2 --covariate lid.nc", "Nodata in", marks=pytest.mark.slow),
    ],
)
def test_the_workers_make_the_very_files_of_a_local_run(address, monkeypatch, name, flags, notice):
    frame = network(DAYS).assign(rain=lambda rows: rows.rain.where(rows.date > DAYS[0]))
    saved(frame.assign(x=frame.x * 0.4, y=frame.y * 0.4, snow=frame.rain + frame.x**2))
    stack("lid.nc", DAYS, [11, 21, 31, 41])
    assert notice in check_same_files(address, monkeypatch, name, flags)


def test_a_writer_on_a_worker_warns_and_refuses_as_it_would_here(address, monkeypatch):
    saved(network(DAYS[:2]).assign(x=lambda rows: rows.x + 1e6, y=lambda rows: rows.y + 3e6))
    parts = "--method nearest --src-crs", Path("+proj=geos +h=35786023 +ellps=GRS80 +sweep=x")
    assert "A .prj cannot hold" in check_same_files(address, monkeypatch, "{time}.asc", *parts)
    refused = "interpolate daily.csv --method nearest --cog -o maps/{time}.asc --scheduler", address
    assert "do not apply to an ASCII grid" in error(*refused, code=2)
    assert not Path("maps").exists()
