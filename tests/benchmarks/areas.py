"""Means over polygons, beside gridding the same series: python -m tests.benchmarks.areas"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from tests.benchmarks.speed import report
from tests.benchmarks.timing import SHEPGRID, measure
from tests.support import vector_file


def catchments(stations, count=200):
    """Polygons with winding outlines of about a thousand vertices, which fill the stations' hull."""
    random = np.random.default_rng(0)
    land = shapely.multipoints(stations).convex_hull & shapely.box(113.5, -43.7, 153.7, -10)
    seeds = random.uniform(land.bounds[:2], land.bounds[2:], (10 * count, 2))
    seeds = seeds[shapely.contains_xy(land, *seeds.T)][:count]
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=land))
    outlines = shapely.segmentize(shapely.intersection(cells, land), 0.01)
    return shapely.transform(outlines, lambda xy: xy + 0.1 * np.sin(4 * xy[:, ::-1]) + 0.01 * np.sin(37 * xy[:, ::-1]))


def average(folder, rounds):
    if not (data := os.environ.get("SHEPGRID_FIELD_DATA")):
        print("Skipping the Australian year, as SHEPGRID_FIELD_DATA is not set.", file=sys.stderr)
        return
    source = Path(data, "rain_australia").resolve()
    stations = pd.read_csv(source / "stations.csv")[["lon", "lat"]].to_numpy()
    vector_file(f"{folder}/basins.gpkg", catchments(stations), "EPSG:4326")
    rain = f"'{source}/daily_mm.csv' --stations '{source}/stations.csv' -q --positive"
    means = f"{SHEPGRID} average {rain} --over basins.gpkg -o year.csv"
    commands = {
        "gridding at 0.1°": f"{SHEPGRID} interpolate {rain} --extent 113.5 -43.7 153.7 -10 --res 0.1 "
        "--co COMPRESS=NONE -o year.nc",
        "`average`": means,
        "`average --method nearest`": f"{means} --method nearest",
    }
    for command in commands.values():
        measure(f"{command} --date 2020-02-09", folder)  # compiles what is not cached
    report("Australia, 366 days over 200 polygons", commands, folder, rounds)
    bars = f"{means} --std --percentile 5 --percentile 95"
    measure(f"{bars} --date 2020-02-09", folder)
    report("The same, with error bars", {"`average`": means, "with std, p5 and p95": bars}, folder, rounds)


if __name__ == "__main__":
    print("| Work | Program | Seconds | Ratio to the first | Peak MB |\n| --- | --- | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as scratch:
        average(scratch, 3)
