"""Errors at held-out points, beside kriging and others on the same folds: `make accuracy`."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import Proj
from scipy.spatial import KDTree

from shepgrid import Interpolator
from tests.benchmarks import peers, surveys
from tests.benchmarks.timing import installed
from tests.support import SAMPLES

FOLDS = 5
WET_DAYS = 12
NETWORKS = ["australia", "catalonia", "colorado", "emilia"]
SMOOTH = {
    "eˣ sin y": lambda x, y: np.exp(x) * np.sin(y),
    "eˣ sin² y": lambda x, y: np.exp(x) * np.sin(y) ** 2,
    "sin² x sin² y": lambda x, y: np.sin(x) ** 2 * np.sin(y) ** 2,
    "(1 + cos xy) / 2": lambda x, y: (1 + np.cos(x * y)) / 2,
}


class Split(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truths: np.ndarray


def ours(method, points, values, targets, **bounds):
    """Where a method gives no value, as outside the hull, it is scored on the nearest station's."""
    estimates = Interpolator(points, values, method=method, **({} if method == "local-shepard" else bounds))(targets)
    return np.where(np.isnan(estimates), values[KDTree(points).query(targets)[1]], estimates)


def clipped(peer, points, values, targets, lower=-np.inf, upper=np.inf):
    return np.clip(peer(points, values, targets), lower, upper)


ESTIMATORS = {
    "adaptive": partial(ours, "adaptive"),
    "kriging": partial(clipped, peers.kriging),
    "IDW": partial(clipped, peers.inverse_distance),
    "thin plate": partial(clipped, peers.thin_plate),
    **{name: partial(ours, name) for name in ("mqs", "isotropic", "shepard", "local-shepard", "triangle")},
}


def rmse(estimator, splits, **bounds):
    errors = [estimator(split.points, split.values, split.targets, **bounds) - split.truths for split in splits]
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def folds(stations, value, columns=()):
    """Every method gets the same kilometres, on a map centred on the network, with duplicate stations averaged."""
    stations = (
        stations.dropna(subset=[value, *columns]).groupby(["lon", "lat"], as_index=False)[[value, *columns]].mean()
    )
    centred = Proj(proj="aeqd", lon_0=stations["lon"].mean(), lat_0=stations["lat"].mean(), units="km")
    points = np.column_stack([*centred(stations["lon"], stations["lat"]), *(stations[name] for name in columns)])
    values, fold = stations[value].to_numpy(), np.random.default_rng(0).permutation(len(points)) % FOLDS
    return [Split(points[fold != k], values[fold != k], points[fold == k], values[fold == k]) for k in range(FOLDS)]


def evenly(items, count):
    return items if len(items) <= count else items[np.linspace(0, len(items) - 1, count).round().astype(int)]


def wet_days(folder):
    """Days on which at least a fifth of the gauges had rain."""
    stations, daily = (
        pd.read_csv(folder / "stations.csv", index_col="id"),
        pd.read_csv(folder / "daily_mm.csv", index_col=0),
    )
    days = evenly(daily.index[(daily > 0).sum(axis=1) >= daily.count(axis=1) / 5], WET_DAYS)
    return [split for day in days for split in folds(stations.assign(rain=daily.loc[day]), "rain")]


def monthly_rain():
    stations = pd.read_csv(SAMPLES / "monthly_rain_1989.csv")
    return [split for month in stations.filter(like="1989") for split in folds(stations, month)]


def sic97():
    known, hidden = (pd.read_csv(SAMPLES / f"sic97_{part}.csv") for part in ("train", "test"))
    return [
        Split(
            *(
                part
                for table in (known, hidden)
                for part in (table[["x", "y"]].to_numpy(float), table["rain_mm"].to_numpy())
            )
        )
    ]


def smooth(function):
    targets = np.random.default_rng(99).uniform(0, 3, (2000, 2))
    networks = (np.random.default_rng(seed).uniform(0, 3, (100, 2)) for seed in range(5))
    return [Split(points, function(*points.T), targets, function(*targets.T)) for points in networks]


def temperature(columns=("elev_m",)):
    stations = pd.read_csv(SAMPLES / "temperature.csv")
    return folds(stations, stations.columns[-1], columns)


def humidity(folder):
    readings = pd.read_csv(folder / "humidity_pct.csv")
    days = evenly(readings["date"].unique(), 6)
    return [split for day in days for split in folds(readings[readings["date"] == day], "MaxRelativeHumidity")]


def row(name, splits, estimators=ESTIMATORS, **bounds):
    errors = {method: rmse(estimator, splits, **bounds) for method, estimator in estimators.items()}
    show(name, errors, "#.3g")
    return errors


def show(name, numbers, style):
    cells = (format(numbers[method], style).rstrip(".") if method in numbers else "" for method in ESTIMATORS)
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def field_rows(data):
    rows = [row(f"Daily rain, {name.title()} (mm)", wet_days(data / f"rain_{name}"), lower=0) for name in NETWORKS]
    ratios = {
        method: np.exp(np.mean([np.log(each[method] / each["kriging"]) for each in rows])) for method in ESTIMATORS
    }
    show("**Daily rain, ratio to kriging**", ratios, ".3f")
    row("Greatest humidity, Catalonia (%)", humidity(data / "rain_catalonia"), lower=0, upper=100)
    mud = pd.read_csv(data / "fractions_petrel/petrel.csv").rename(columns={"long": "lon"})
    row("Mud, Petrel sub-basin (%)", folds(mud, "mud"), lower=0, upper=100)


def survey_rows(data):
    columns = ["adaptive", "linear", "GMT -T0", "GMT -T0.25", "Ratio to the best peer"]
    print(f"\n| RMSE | {' | '.join(columns)} |\n| --- |{' --: |' * len(columns)}")
    for title, group in (("**Geometric mean**", surveys.SURVEYS), ("**Geometric mean of these**", surveys.OTHERS)):
        ratios = []
        for name, make in group.items():
            survey = make(data)
            others = (partial(peers.gmt_surface, cell=survey.cell, tension=tension) for tension in (0, 0.25))
            errors = [rmse(estimator, [survey]) for estimator in (ESTIMATORS["adaptive"], peers.linear, *others)]
            ratios.append(errors[0] / min(errors[1:]))
            figures = " | ".join(f"{error:#.3g}".rstrip(".") for error in errors)
            print(f"| {name} | {figures} | {ratios[-1]:.2f} |", flush=True)
        print(f"| {title} |  |  |  |  | {np.exp(np.log(ratios).mean()):.2f} |")


def main():
    print(f"| RMSE | {' | '.join(ESTIMATORS)} |\n| --- |{' --: |' * len(ESTIMATORS)}")
    if data := os.environ.get("SHEPGRID_FIELD_DATA"):
        field_rows(Path(data))
    else:
        print("Skipping the field networks, as SHEPGRID_FIELD_DATA is not set.", file=sys.stderr)
    row("Monthly rain, sample (mm)", monthly_rain(), lower=0)
    row("SIC97 (mm)", sic97(), lower=0)
    row("Temperature, sample (K)", temperature(columns=()))
    in_3d = {name: ESTIMATORS[name] for name in ("adaptive", "mqs", "isotropic", "shepard")}
    row("The same with elevation (K)", temperature(), in_3d | {"kriging": peers.kriging_with_drift})
    row(
        "The same, variogram of the residuals (K)",
        temperature(),
        {"kriging": partial(peers.kriging_with_drift, on_residuals=True)},
    )
    for name, function in SMOOTH.items():
        row(name, smooth(function), lower=0)
    if data and installed("gmt"):
        survey_rows(Path(data))


if __name__ == "__main__":
    main()
