"""Means over polygons: python -m tests.benchmarks.areas [WORK ...]"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from tests.benchmarks.speed import UTM, WIDTH, report, write_stations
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


def parcels(count):
    """Polygons of about twenty vertices, which fill the square of `write_stations`."""
    square = shapely.box(0, 0, WIDTH, WIDTH)
    seeds = shapely.multipoints(np.random.default_rng(0).uniform(0, WIDTH, (count, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=square)), square)
    return shapely.segmentize(cells, WIDTH / np.sqrt(count) / 4)


def island(vertices):
    """A coast with bays of every size, around half of that square."""
    angles, waves = np.linspace(0, 2 * np.pi, vertices, endpoint=False), 3 ** np.arange(1, 10)[:, None]
    radii = WIDTH * (0.39 + 0.12 * (np.sin(waves * angles + waves) / waves**0.7).sum(axis=0))
    return shapely.Polygon(WIDTH / 2 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def australia(folder):
    """The arguments that give the year's rain, with catchments in basins.gpkg. None without the data."""
    if not (data := os.environ.get("SHEPGRID_FIELD_DATA")):
        print("Skipping the Australian year, as SHEPGRID_FIELD_DATA is not set.", file=sys.stderr)
        return None
    source = Path(data, "rain_australia").resolve()
    stations = pd.read_csv(source / "stations.csv")[["lon", "lat"]].to_numpy()
    vector_file(f"{folder}/basins.gpkg", catchments(stations), "EPSG:4326")
    return f"'{source}/daily_mm.csv' --stations '{source}/stations.csv' -q --positive"


def means_of(rain):
    return f"{SHEPGRID} average {rain} --over basins.gpkg -o year.csv"


def report_year(work, commands, folder, rounds):
    for command in commands.values():
        measure(f"{command} --date 2020-02-09", folder)  # compiles what is not cached
    report(work, commands, folder, rounds)


def year(folder, rounds):
    if rain := australia(folder):
        grid = f"{SHEPGRID} interpolate {rain} --extent 113.5 -43.7 153.7 -10 --res 0.1 --co COMPRESS=NONE -o year.nc"
        commands = {"gridding at 0.1°": grid, "`average` over 200 polygons": means_of(rain)}
        report_year("Australia, 366 days", commands, folder, rounds)


def thiessen(folder, rounds):
    if rain := australia(folder):
        commands = {"`average`": means_of(rain), "`average --method nearest`": f"{means_of(rain)} --method nearest"}
        report_year("Australia, 366 days over 200 polygons", commands, folder, rounds)


def error_bars(folder, rounds):
    if rain := australia(folder):
        bars = f"{means_of(rain)} --std --percentile 5 --percentile 95"
        commands = {"`average`": means_of(rain), "with std, p5 and p95": bars}
        report_year("The same year's means, with error bars", commands, folder, rounds)


def mask(folder, rounds):
    write_stations(folder, 500)
    vector_file(f"{folder}/parcels.gpkg", parcels(10_000), UTM)
    vector_file(f"{folder}/island.gpkg", [island(100_000)], UTM)
    means = f"{SHEPGRID} average points.csv --src-crs {UTM} -q --positive --over parcels.gpkg -o means.csv"
    measure(means, folder)
    commands = {"`average`": means, "with a mask of 100,000 vertices": f"{means} --mask island.gpkg"}
    report("500 points, 10,000 polygons", commands, folder, rounds)


WORK = {work.__name__: work for work in (year, thiessen, error_bars, mask)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", help=f"any of {', '.join(WORK)}; all by default")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print("| Work | Program | Seconds | Ratio to the first | Peak MB |\n| --- | --- | --: | --: | --: |")
    for name in arguments.work or WORK:
        with tempfile.TemporaryDirectory() as folder:
            WORK[name](folder, arguments.rounds)


if __name__ == "__main__":
    main()
