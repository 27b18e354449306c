"""Whole-process time and peak memory beside other gridders: `make benchmark`."""

import argparse
import math
import os
import shlex
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from pyproj import CRS

from tests.benchmarks.timing import SHEPGRID, installed, measure, side_by_side
from tests.support import cells

WIDTH = 100_000  # metres
DEGREES = 0.9  # about the same, at the equator
UTM = "EPSG:32631"
OTHER_METHODS = ["isotropic", "shepard", "local-shepard", "triangle"]


def showers(x, y):
    return np.maximum(20 * np.sin(x / 7000) * np.cos(y / 9000) + 5 * np.sin((x + y) / 2500), 0)


def write_lines(folder):
    """A hundred lines that wander a little, with points ten times as close along them as they are apart."""
    y, phases = np.linspace(0, WIDTH, 1000), np.random.default_rng(0).uniform(0, 6, (100, 1))
    x, y = np.broadcast_arrays(centres(100)[:, None] + 100 * np.sin(y / 3000 + phases), y)
    survey = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "rain": showers(x, y).ravel()})
    survey.round(2).to_csv(f"{folder}/points.csv", index=False)


def write_stations(folder, count, name="points", clustered=False):
    """A showery field, about half of it dry: in metres with heights, and in degrees."""
    random = np.random.default_rng(count)
    x, y = random.uniform(0, WIDTH, (2, count))
    if clustered:  # nine in ten are in 20 towns
        towns, some = random.uniform(0.1 * WIDTH, 0.9 * WIDTH, (2, 20)), count * 9 // 10
        x[:some], y[:some] = towns[:, random.integers(20, size=some)] + random.normal(0, 1000, (2, some))
    rain = showers(x, y)
    pd.DataFrame({"x": x, "y": y, "rain": rain}).round(2).to_csv(f"{folder}/{name}.csv", index=False)
    in_degrees = pd.DataFrame({"lon": x / WIDTH * DEGREES, "lat": y / WIDTH * DEGREES, "rain": rain.round(2)})
    in_degrees.round(7).to_csv(f"{folder}/{name}_degrees.csv", index=False)


def texture(x, y):
    """Detail that is too fine for the stations to resolve, so that a covariate which has it is put to use."""
    return (2 + np.sin(x / 130) * np.cos(y / 170)).astype("float32")


def centres(side):
    return (np.arange(side) + 0.5) * WIDTH / side


def write_textured_stations(folder, count):
    write_stations(folder, count)
    stations = pd.read_csv(f"{folder}/points.csv")
    stations["rain"] = ((stations["rain"] + 1) * texture(stations["x"], stations["y"])).round(2)
    stations.to_csv(f"{folder}/points.csv", index=False)
    return stations


def write_texture(path, side, with_voids=False):
    layout = {"width": side, "height": side, "count": 1, "dtype": "float32", "tiled": True}
    transform = rasterio.transform.from_bounds(0, 0, WIDTH, WIDTH, side, side)
    x, y = centres(side), centres(side)[::-1, None]
    is_void = with_voids & (np.sin(x / 4000) * np.cos(y / 5000) > 0.8)  # two dozen, which make 7% of the map
    with rasterio.open(path, "w", crs=UTM, transform=transform, **layout) as raster:
        raster.write(np.where(is_void, np.nan, texture(x, y)), 1)


def write_texture_series(path, side, days):
    frames = np.broadcast_to(texture(centres(side), centres(side)[:, None]), (len(days), side, side))
    axes = {name: (name, centres(side), {"standard_name": f"projection_{name}_coordinate"}) for name in "xy"}
    variables = {"texture": (("time", "y", "x"), frames, {"grid_mapping": "crs"}), "crs": ((), 0, CRS(UTM).to_cf())}
    xr.Dataset(variables, axes | {"time": days}).to_netcdf(path)


def ours(side, flags="--positive", name="points", width=WIDTH, output="ours.tif"):
    grid = f"--extent 0 0 {width} {width} --size {side} {side}"
    return f"{SHEPGRID} interpolate {name}.csv -q {grid} --co COMPRESS=NONE -o {output} {flags}"


def peers(folder, count, side):
    """The same cells, in float32 and uncompressed. SAGA and gdal_grid get the shapefile that they read best."""
    cell = WIDTH / side
    first, last = cell / 2, WIDTH - cell / 2
    found = {}
    if installed("ogr2ogr", "gdal_grid"):
        columns = "-oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y -oo AUTODETECT_TYPE=YES"
        measure(f"ogr2ogr -overwrite points.shp points.csv {columns}", folder)
        radius = WIDTH * math.sqrt(24 / (math.pi * count))  # holds twice the 12 neighbours, on average
        gdal = f"gdal_grid -q -zfield rain -txe 0 {WIDTH} -tye 0 {WIDTH} -outsize {side} {side} -ot Float32"
        found["gdal_grid invdistnn"] = f"{gdal} -a invdistnn:radius={radius}:max_points=12 points.shp gdal.tif"
        found["gdal_grid linear"] = f"{gdal} -a linear:radius=0 points.shp gdal.tif"
        if installed("saga_cmd"):
            found["SAGA MQS"] = (
                f"saga_cmd -f=s grid_gridding 4 -POINTS points.shp -FIELD rain -TARGET_USER_SIZE {cell} "
                f"-TARGET_USER_XMIN {first} -TARGET_USER_XMAX {last} -TARGET_USER_YMIN {first} "
                f"-TARGET_USER_YMAX {last} -TARGET_OUT_GRID saga.sgrd"
            )
    if installed("gmt"):
        region = f"-R{first}/{last}/{first}/{last} -I{cell}"
        found["GMT surface"] = f"gmt surface points.csv -h1 {region} -Ll0 -Ggmt.nc --IO_NC4_DEFLATION_LEVEL=0"
    return found


def report(work, commands, folder, rounds):
    results = side_by_side(commands, folder, rounds)
    first = next(iter(results.values()))
    for name, result in results.items():
        figures = f"{result.median:.2f} | {result.ratio_to(first):.2f} | {result.megabytes:.0f}"
        print(f"| {work if result is first else ''} | {name} | {figures} |", flush=True)


def against_peers(folder, rounds, count, side, methods=("mqs",)):
    write_stations(folder, count)
    commands = {"shepgrid": ours(side)}
    for method in methods:
        commands[f"shepgrid {method}"] = ours(side, f"--method {method}" + " --positive" * (method != "local-shepard"))
    report(f"{count:,} points, {side}² cells", commands | peers(folder, count, side), folder, rounds)


def small(folder, rounds):
    against_peers(folder, 2 * rounds + 1, 500, 500)


def medium(folder, rounds):
    against_peers(folder, rounds, 10_000, 2000)


def large(folder, rounds):
    against_peers(folder, rounds, 100_000, 4000)


def lines(folder, rounds):
    write_lines(folder)
    rivals = {name: run for name, run in peers(folder, 100_000, 4000).items() if name.endswith(("linear", "surface"))}
    report("100,000 points on lines, 4000² cells", {"shepgrid": ours(4000)} | rivals, folder, rounds)


def methods(folder, rounds):
    write_stations(folder, 10_000)
    commands = {"adaptive": ours(1000)}
    for method in ["mqs", *OTHER_METHODS]:
        commands[method] = ours(1000, f"--method {method}" + " --positive" * (method != "local-shepard"))
    x = np.sort(np.random.default_rng(0).uniform(0, 100, 1000))
    pd.DataFrame({"x": x, "rain": np.maximum(np.sin(x), 0)}).to_csv(f"{folder}/curve.csv", index=False)
    commands["spline (1,000 points, 100,000 cells)"] = (
        f"{SHEPGRID} interpolate curve.csv -q --method spline --positive --size 100000 -o ours.nc"
    )
    side_by_side(commands, folder, 1)  # compiles what is not cached
    report("10,000 points, 1000² cells", commands, folder, rounds)


def year(folder, rounds):
    """The loop gets each day's points ready-made, and a radius that leaves little of the land empty."""
    if not (data := os.environ.get("SHEPGRID_FIELD_DATA")):
        print("Skipping the Australian year, as SHEPGRID_FIELD_DATA is not set.", file=sys.stderr)
        return
    source = Path(data, "rain_australia").resolve()
    commands = {
        "shepgrid": f"{SHEPGRID} interpolate '{source}/daily_mm.csv' --stations '{source}/stations.csv' -q --positive "
        "--extent 113.5 -43.7 153.7 -10 --res 0.1 --co COMPRESS=NONE -o year.nc"
    }
    if installed("gdal_grid"):
        stations = pd.read_csv(source / "stations.csv", index_col="id")[["lon", "lat"]]
        for date, rain in pd.read_csv(source / "daily_mm.csv", index_col="date").iterrows():
            day = stations.assign(rain=rain).dropna()
            day.assign(WKT=[f"POINT Z ({x} {y} {z})" for x, y, z in day.to_numpy()]).to_csv(f"{folder}/day{date}.csv")
        commands["a loop over gdal_grid invdistnn"] = (
            "for day in day*.csv; do gdal_grid -q -txe 113.5 153.7 -tye -43.7 -10 -outsize 402 337 -ot Float32 "
            "-a invdistnn:radius=5:max_points=12 $day $day.tif; done"
        )
    report("Australia, 366 days at 0.1°", commands, folder, 1)


def variations(folder, rounds):
    write_stations(folder, 100_000)
    write_stations(folder, 100_000, "towns", clustered=True)
    write_stations(folder, 10_000, "tenth")
    measure(f"{ours(1000, '--src-crs EPSG:32631', 'tenth', output='terrain.tif')}", folder)
    measure(f"{ours(1000, '--src-crs EPSG:32631 --lower 50 --out-of-bounds clip', 'tenth', output='lid.tif')}", folder)
    commands = {
        "shepgrid": ours(4000),
        "on one thread": ours(4000, "--positive --threads 1"),
        "in lon/lat": ours(4000, name="points_degrees", width=DEGREES),
        "clustered": ours(4000, name="towns"),
        "on a DEM": ours(4000, "--positive --src-crs EPSG:32631 --dem terrain.tif"),
        "under a raster": ours(4000, "--positive --src-crs EPSG:32631 --upper lid.tif"),
        "from lon/lat to Mercator": ours(4000, "--positive --dst-crs EPSG:3857", "points_degrees"),
        "compressed": ours(4000).replace("--co COMPRESS=NONE", ""),
        "a tenth of the points and cells": ours(1265, name="tenth"),
    }
    report("100,000 points, 4000² cells", commands, folder, rounds)


def write_faults(path, count, segments):
    """Winding traces, of 1,000 km in all."""
    random = np.random.default_rng(count)
    headings = random.uniform(0, 2 * np.pi, (count, 1)) + random.normal(0, 0.1, (count, segments + 1)).cumsum(axis=1)
    traces = random.uniform(0, WIDTH, (count, 2)) @ [[1], [1j]] + (100 * np.exp(1j * headings)).cumsum(axis=1)
    pd.DataFrame({"wkt": shapely.linestrings(np.stack([traces.real, traces.imag], axis=-1))}).to_csv(path, index=False)


def barriers(folder, rounds):
    write_stations(folder, 100_000)
    commands = {"shepgrid": ours(4000)}
    for count in (100, 1000):
        write_faults(f"{folder}/faults{count}.csv", count, 10_000 // count)
        commands[f"with 10,000 segments in {count:,} faults"] = ours(4000, f"--positive --barrier faults{count}.csv")
    side_by_side(commands, folder, 1)  # compiles what is not cached
    report("100,000 points, 4000² cells", commands, folder, rounds)


def covariate(folder, rounds):
    write_textured_stations(folder, 100_000)
    flags = f"--positive --src-crs {UTM}"
    commands = {"shepgrid": ours(4000, flags)}
    for side in (1000, 4000, 8000):
        write_texture(f"{folder}/texture{side}.tif", side)
        commands[f"with a covariate of {side}² cells"] = ours(4000, f"{flags} --covariate texture{side}.tif")
    write_texture(f"{folder}/voids.tif", 1000, with_voids=True)
    commands["with one of 1000² cells that has voids"] = ours(4000, f"{flags} --covariate voids.tif")
    side_by_side(commands, folder, 1)  # compiles what is not cached
    report("100,000 points, 4000² cells", commands, folder, rounds)


def error_maps(folder, rounds):
    write_stations(folder, 100_000)
    flags = "--positive --percentile 5 --percentile 95 --above 10"
    commands = {
        "shepgrid": ours(4000),
        "with p5, p95 and above 10": ours(4000, flags),
        "with std, p95 and above 10": ours(4000, flags.replace("--percentile 5", "--std")),
        "the same, on a quarter of the cells": ours(2000, flags.replace("--percentile 5", "--std")),
        "with --smooth": ours(4000, "--positive --smooth"),
    }
    side_by_side(commands, folder, 1)  # compiles what is not cached
    report("100,000 points, 4000² cells", commands, folder, rounds)


def members(folder, rounds, count=50, side=1000):
    """GSTools draws only five, and once, as even that takes minutes."""
    write_stations(folder, 500)
    flags = f"--positive --members {count}"
    commands = {
        "shepgrid, the estimate alone": ours(side),
        f"with {count} members": ours(side, flags),
        f"with {4 * count} members": ours(side, f"--positive --members {4 * count}"),
        f"with {count} members, on a quarter of the cells": ours(side // 2, flags),
    }
    measure(ours(100, flags), folder)  # compiles what is not cached
    report(f"500 points, {side}² cells", commands, folder, rounds)
    if find_spec("gstools") is None:
        print("Skipping GSTools, which is not installed.", file=sys.stderr)
        return
    script = Path(__file__).with_name("gstools_members.py")
    peer = shlex.join([sys.executable, str(script), "5", str(side), str(WIDTH)])
    commands = {f"shepgrid, {count} members": ours(side, flags), "GSTools CondSRF, 5 members": peer}
    report(f"500 points, {side}² cells", commands, folder, 1)


def covariate_series(folder, rounds):
    stations, commands = write_textured_stations(folder, 500), {}
    for steps in (10, 100):
        days = pd.date_range("2020-01-01", periods=steps)
        pd.concat(stations.assign(date=day) for day in days).to_csv(f"{folder}/days{steps}.csv", index=False)
        write_texture_series(f"{folder}/texture{steps}.nc", 1000, days)
        flags = f"--positive --src-crs {UTM} --covariate texture{steps}.nc"
        commands[f"{steps} steps"] = ours(1000, flags, f"days{steps}", output="ours.nc")
    measure(commands["10 steps"], folder)  # compiles what is not cached
    report("500 points, 1000² cells, a covariate for each step", commands, folder, 1)


def huge(folder, rounds):
    write_stations(folder, 100_000, "tenth")
    write_stations(folder, 1_000_000)
    commands = {"a tenth of the points and cells": ours(6325, name="tenth"), "shepgrid": ours(20_000)}
    commands["on one thread"] = ours(20_000, "--positive --threads 1")
    report("1,000,000 points, 20,000² cells", commands, folder, 1)


def reading(folder, rounds):
    write_stations(folder, 1_000_000)
    commands = {
        "pandas.read_csv": "import pandas; pandas.read_csv('points.csv')",
        "shepgrid": "from shepgrid.readers.tables.dataset import *; read_dataset('points.csv', ReadOptions())",
    }
    report(
        "Reading 1,000,000 rows",
        {name: f'{sys.executable} -c "{code}"' for name, code in commands.items()},
        folder,
        rounds,
    )


def first_run(folder, rounds):
    write_stations(folder, 500)
    commands = {
        name: f"rm -rf cache && NUMBA_CACHE_DIR=cache {ours(500, f'--positive --method {method}')}"
        for name, method in [("shepgrid", "adaptive"), ("shepgrid mqs", "mqs")]
    }
    report("The first run, which compiles", commands, folder, 1)


def cluster(folder, rounds):
    from distributed import LocalCluster

    write_stations(folder, 100_000)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as workers:
        remote = ours(4000, f"--positive --scheduler {workers.scheduler_address}", output="remote.tif")
        report("100,000 points, 4000² cells", {"shepgrid": ours(4000), "on two local workers": remote}, folder, rounds)
    if not np.array_equal(cells(f"{folder}/ours.tif"), cells(f"{folder}/remote.tif")):
        sys.exit("The cluster's values differ from the local run's.")


WORK = {
    work.__name__: work
    for work in (
        small,
        medium,
        large,
        lines,
        year,
        variations,
        barriers,
        covariate,
        covariate_series,
        error_maps,
        members,
        huge,
        methods,
        reading,
        first_run,
        cluster,
    )
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", help=f"any of {', '.join(WORK)}; all by default")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print("| Work | Program | Seconds | Ratio to the first | Peak MB |\n| --- | --- | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as folder:
        write_stations(folder, 500)
        for method in ("adaptive", "mqs"):
            measure(ours(100, f"--method {method}"), folder)  # compiles what is not cached
    for name in arguments.work or WORK:
        with tempfile.TemporaryDirectory() as folder:
            WORK[name](folder, arguments.rounds)


if __name__ == "__main__":
    main()
