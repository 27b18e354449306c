"""Whole-process time and peak memory beside other gridders: `make benchmark`."""

import argparse
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

CASES = [(500, 500), (10_000, 2000), (100_000, 4000)]
WIDTH = 100_000  # metres


def write_stations(folder, count):
    """A showery field, about half of it dry, as CSV and as the shapefile that SAGA and gdal_grid read best."""
    x, y = np.random.default_rng(count).uniform(0, WIDTH, (2, count))
    rain = np.maximum(20 * np.sin(x / 7000) * np.cos(y / 9000) + 5 * np.sin((x + y) / 2500), 0)
    rows = np.column_stack([x, y, rain])
    np.savetxt(f"{folder}/points.csv", rows, fmt="%.2f", delimiter=",", header="x,y,rain", comments="")
    if shutil.which("ogr2ogr"):
        convert = "ogr2ogr points.shp points.csv -oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y -oo AUTODETECT_TYPE=YES"
        subprocess.run(convert.split(), cwd=folder, check=True)


def commands(count, side):
    """Each program's command for the same cells, in float32 and uncompressed."""
    cell = WIDTH / side
    first, last = cell / 2, WIDTH - cell / 2
    radius = WIDTH * math.sqrt(24 / (math.pi * count))  # holds twice the 12 neighbours, on average
    ours = (
        f"interpolate points.csv -q --positive --extent 0 0 {WIDTH} {WIDTH} --res {cell} --co COMPRESS=NONE -o ours.tif"
    )
    gdal = f"gdal_grid -q -zfield rain -txe 0 {WIDTH} -tye 0 {WIDTH} -outsize {side} {side} -ot Float32"
    gdal += " points.shp gdal.tif"
    peers = {
        "SAGA MQS": f"saga_cmd -f=s grid_gridding 4 -POINTS points.shp -FIELD rain -TARGET_USER_SIZE {cell} "
        f"-TARGET_USER_XMIN {first} -TARGET_USER_XMAX {last} -TARGET_USER_YMIN {first} -TARGET_USER_YMAX {last} "
        "-TARGET_OUT_GRID saga.sgrd",
        "gdal_grid invdistnn": f"{gdal} -a invdistnn:radius={radius}:max_points=12",
        "gdal_grid linear": f"{gdal} -a linear:radius=0",
        "GMT surface": f"gmt surface points.csv -h1 -R{first}/{last}/{first}/{last} -I{cell} -Ll0 -Ggmt.nc "
        "--IO_NC4_DEFLATION_LEVEL=0",
    }
    methods = {f"shepgrid {name}": f"-m shepgrid {ours} --method {name}" for name in ["mqs"]}
    return {
        **{name: [sys.executable, *command.split()] for name, command in methods.items()},
        **{name: command.split() for name, command in peers.items()},
    }


def measure(command, folder):
    """Seconds and peak megabytes."""
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read().decode(errors='replace')}")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def compare(count, side, rounds):
    with tempfile.TemporaryDirectory() as folder:
        write_stations(folder, count)
        programs = {}
        for name, command in commands(count, side).items():
            if shutil.which(command[0]) and ("points.shp" not in command or shutil.which("ogr2ogr")):
                programs[name] = command
            else:
                print(f"Skipping {name}: it, or ogr2ogr, is not installed.", file=sys.stderr)
        for name in programs:
            if name.startswith("shepgrid"):
                measure(programs[name], folder)  # compiles the kernels, if they are not cached
        runs = [{name: measure(command, folder) for name, command in programs.items()} for _ in range(rounds)]
    reference = next(iter(programs))
    for name in programs:
        seconds = statistics.median(run[name][0] for run in runs)
        ratio = statistics.median(run[name][0] / run[reference][0] for run in runs)
        memory = max(run[name][1] for run in runs)
        print(f"| {count:,} on {side}² | {name} | {seconds:.2f} | {ratio:.2f} | {memory:.0f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    print("| Points and cells | Program | Seconds | Ratio to the first | Peak MB |\n| --- | --- | --: | --: | --: |")
    for count, side in CASES:
        compare(count, side, rounds)


if __name__ == "__main__":
    main()
