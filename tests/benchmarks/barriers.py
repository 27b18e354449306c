"""What --barrier and --breakline gain: part of `make accuracy`."""

import logging
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import shepgrid
from tests.benchmarks.constraints import held_out, rmse

SPLITS = 3  # into five folds each
_TURN = np.linspace(-np.pi / 2, np.pi / 2, 60)
HORSESHOE = shapely.LineString([(3, 0.5), *zip(-np.cos(_TURN) / 2, -np.sin(_TURN) / 2, strict=True), (3, -0.5)]).buffer(
    0.4, quad_segs=24
)
_NORTH = np.linspace(-0.2, 0.7, 400)
SPIT = shapely.LineString([(0.5, -0.2), (0.48, 0.3), (0.55, 0.7)]).buffer(0.02)


def horseshoe(x, y):
    """Ramsay's (2002) test function, in the form of Wood, Bravington and Hedley (2008)."""
    along = np.where(x < 0, np.arctan2(y, -x) / 2, np.sign(y) * (np.pi / 4 + x))
    across = np.where(x < 0, np.hypot(x, y), np.abs(y)) - 0.5
    return along + across**2


def trace(y):
    return 0.5 + 0.12 * np.sin(5 * y)


FAULT = shapely.LineString(np.column_stack([trace(_NORTH), _NORTH]))


def faulted(x, y):
    """A dipping horizon, with a throw of 40 in the south that dies out at the fault's northern tip."""
    share = np.clip((0.7 - y) / 0.5, 0, 1)
    throw = 40 * share**2 * (3 - 2 * share) * np.exp(-np.square((x - trace(y)) / 0.4))
    return 30 * x + 8 * np.sin(4 * y + 2 * x) + np.sign(x - trace(y)) * throw / 2


def round_the_spit(x, y):
    """It rises all the way round the spit's end."""
    turn = np.arctan2(x - np.interp(y, [-0.2, 0.3, 0.7], [0.5, 0.48, 0.55]), y - 0.7)
    return 10 * turn * np.tanh(np.hypot(x - 0.55, y - 0.7) / 0.3) ** 2 + 3 * np.sin(5 * x)


GENERATED = {
    "A curved fault that dies out": (faulted, FAULT, shapely.box(0, 0, 1, 1)),
    "A spit of land": (round_the_spit, SPIT, shapely.box(0, 0, 1, 1) - SPIT),
}
REAL = {
    "Landers, north (cm)": ("fault_landers", "north", "faults"),
    "Landers, east (cm)": ("fault_landers", "east", "faults"),
    "Aral Sea, chlorophyll": ("shore_aral", "chl", "water"),
    "Reek horizon (m)": ("fault_reek", "depth", "faults"),
    "Lake Rotoma, with its shore (m)": ("lake_rotoma", "depth", "water"),
}


def scattered(area, count, random):
    places = random.uniform(area.bounds[:2], area.bounds[2:], (4 * count, 2))
    return places[shapely.contains_xy(area, *places.T)][:count]


def median_errors(truth, barrier, area, count, draws=5, noise=0.0):
    """The RMSE against the truth, without the barrier and with it."""
    errors = []
    for seed in range(draws):
        random = np.random.default_rng(seed)
        points, cells = scattered(area, count, random), scattered(area, 3000, random)
        values = truth(*points.T) + random.normal(0, noise, count)
        surfaces = (shepgrid.Interpolator(points, values, smooth=noise > 0, barriers=each) for each in (None, barrier))
        errors.append([rmse(surface(cells) - truth(*cells.T)) for surface in surfaces])
    return np.median(errors, axis=0)


def on_the_horseshoe(draws=40):
    return median_errors(horseshoe, HORSESHOE.boundary, HORSESHOE, 100, draws, noise=0.1)


def _surfaces(data, name):
    """Functions that fit some rows without the lines and with them."""
    folder, column, lines = REAL[name]
    shapes = shapely.get_parts(shapely.from_geojson(Path(data, folder, f"{lines}.geojson").read_text()))
    plain = {"positive": folder == "lake_rotoma"}
    given = {"breaklines": (shapes, 0)} if plain["positive"] else {"barriers": shapes}
    return [
        lambda rows, keywords=keywords: shepgrid.Interpolator(rows[["x", "y"]], rows[column], **keywords)
        for keywords in (plain, plain | given)
    ]


def cross_validated(data, name):
    folder, column, _ = REAL[name]
    rows = pd.read_csv(Path(data, folder, "points.csv"))

    def errors(fit, seed):
        return held_out(rows, lambda known, other: fit(known)(other[["x", "y"]]), seed) - rows[column].to_numpy()

    return [rmse([errors(fit, seed) for seed in range(SPLITS)]) for fit in _surfaces(data, name)]


def against_all_soundings(data, name="Lake Rotoma, with its shore (m)"):
    rows, truth = (pd.read_csv(Path(data, "lake_rotoma", f"{each}.csv")) for each in ("points", "all_points"))
    return [rmse(fit(rows)(truth[["x", "y"]]) - truth["depth"]) for fit in _surfaces(data, name)]


def main():
    logging.disable(logging.WARNING)

    def show(name, errors):
        print(f"| {name} | {errors[0]:.3g} | {errors[1]:.3g} | {errors[1] / errors[0]:.3f} |", flush=True)

    print("| RMSE | Without the lines | With them | Ratio |\n| --- | --: | --: | --: |")
    show("The horseshoe, 100 noisy points, `--smooth`", on_the_horseshoe())
    for name, case in GENERATED.items():
        for count in (100, 1000):
            show(f"{name}, {count:,} points", median_errors(*case, count))
    if not (data := os.environ.get("SHEPGRID_FIELD_DATA")):
        print("Skipping the real networks, as SHEPGRID_FIELD_DATA is not set.", file=sys.stderr)
        return
    for name in REAL:
        show(name, cross_validated(data, name))
    show("The same lake, against its 10,000 soundings", against_all_soundings(data))


if __name__ == "__main__":
    main()
