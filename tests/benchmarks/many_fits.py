"""Runs of many small fits: `validate`, and a series here and on a cluster. `python -m tests.benchmarks.many_fits`."""

import argparse
import resource
import shlex
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.speed import UTM, WIDTH, report, showers
from tests.benchmarks.timing import SHEPGRID, measure
from tests.support import STATIONS, cells

GAUGES = 600
SIDE = 400  # cells
FEW, MANY = 10, 210  # steps
OUTPUTS = "{time}.tif", "{time}.nc", "series.nc"
HEADING = "| Work | Program | Seconds | Ratio to the first | Peak MB |\n| --- | --- | --: | --: | --: |"


def validate(folder, rounds):
    gauges = f"{shlex.quote(str(STATIONS))} -q --positive"
    commands = {
        "interpolate": f"{SHEPGRID} interpolate {gauges} --co COMPRESS=NONE -o ours.tif",
        "validate": f"{SHEPGRID} validate {gauges}",
        "validate, on one thread": f"{SHEPGRID} validate {gauges} --threads 1",
    }
    measure(f"{commands['validate']} --folds 2", folder)  # compiles what is not cached
    print(HEADING)
    report("The sample gauges", commands, folder, rounds)


def write_days(folder, days=MANY):
    """Showers that drift over a network, of which a different twentieth fails to report each day."""
    random = np.random.default_rng(0)
    x, y = random.uniform(0, WIDTH, (2, GAUGES)).round()
    names = [f"G{number}" for number in range(GAUGES)]
    pd.DataFrame({"id": names, "x": x, "y": y}).to_csv(f"{folder}/gauges.csv", index=False)
    shifts = 3000 * np.arange(days)[:, None]
    rain = showers(x + shifts, y - shifts / 2) * random.lognormal(0, 0.3, (days, GAUGES))
    rain[random.random(rain.shape) < 0.05] = np.nan
    dates = pd.date_range("2020-01-01", periods=days, name="date")
    table = pd.DataFrame(rain.round(1), dates, names)
    for count in (FEW, days):
        table[:count].to_csv(f"{folder}/days{count}.csv")


def gridding(days, output):
    grid = f"--src-crs {UTM} --extent 0 0 {WIDTH} {WIDTH} --size {SIDE} {SIDE}"
    return f"{SHEPGRID} interpolate days{days}.csv --stations gauges.csv -q --positive {grid} -o '{output}'"


def series(folder, rounds):
    write_days(folder)
    commands = {
        f"{FEW} steps": gridding(FEW, "series.nc"),
        f"{MANY} steps": gridding(MANY, "series.nc"),
        f"{MANY} steps, a GeoTIFF for each": gridding(MANY, "{time}.tif"),
    }
    measure(gridding(FEW, "series.nc"), folder)  # compiles what is not cached
    print(HEADING)
    report(f"{GAUGES} gauges, {SIDE}² cells", commands, folder, rounds)


def processor_seconds(run, client):
    """What `run` costs the command, the scheduler, which is in this process, and the workers; and the time it takes."""

    def so_far():
        ended = resource.getrusage(resource.RUSAGE_CHILDREN)
        workers = sum(client.run(time.process_time).values())
        return np.array([ended.ru_utime + ended.ru_stime, time.process_time(), workers, time.perf_counter()])

    before = so_far()
    run()
    return so_far() - before


def cluster(folder, rounds):
    """Processor time, since workers on one machine compete with the client. A short run is taken from a long one."""
    from distributed import Client, LocalCluster

    write_days(folder)
    for days in (FEW, MANY):  # their variables are named for their inputs, and a series may not mix them
        Path(folder, f"remote{days}").mkdir()
    print("| Output | Start, s | Client, ms a step | Scheduler | Workers | Serial fraction | Gain from 100 workers |")
    print("| --- | --: | --: | --: | --: | --: | --: |")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as workers,
        Client(workers) as client,
    ):

        def cost(days, output):
            command = f"{gridding(days, f'remote{days}/{output}')} --scheduler {client.scheduler.address}"
            spent = processor_seconds(lambda: measure(command, folder), client)
            return spent[:3] - spent[3] * idle[:3] / idle[3]

        idle = processor_seconds(lambda: time.sleep(5), client)  # dask's heartbeats, which no step causes
        for output in OUTPUTS:
            cost(FEW, output)  # the workers import and compile
            short, long = np.median([[cost(days, output) for days in (FEW, MANY)] for _ in range(rounds)], axis=0)
            own, scheduler, shared = (long - short) / (MANY - FEW)
            gain = (own + shared) / max(own, scheduler, shared / 100)  # the three work at the same time
            each = " | ".join(f"{1000 * seconds:.1f}" for seconds in (own, scheduler, shared))
            print(f"| `{output}` | {short[0] - FEW * own:.1f} | {each} | {own / (own + shared):.1%} | {gain:.0f} |")
    measure(gridding(FEW, "local/{time}.tif"), folder)
    local, remote = (sorted(Path(folder, name).glob("*.tif")) for name in ("local", f"remote{FEW}"))
    if not np.array_equal(list(map(cells, local)), list(map(cells, remote))):
        sys.exit("The cluster's values differ from the local run's.")


WORK = {"validate": validate, "series": series, "cluster": cluster}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", help=f"any of {', '.join(WORK)}; all by default")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for name in arguments.work or WORK:
        with tempfile.TemporaryDirectory() as folder:
            WORK[name](folder, arguments.rounds)
        print(flush=True)


if __name__ == "__main__":
    main()
