"""How well the predictive distribution holds at held-out readings, beside kriging's: part of `make accuracy`."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from shepgrid import Interpolator
from tests.benchmarks import accuracy, covariates, peers, surveys

INTERVALS = [5.0, 25.0, 50.0, 75.0, 95.0]
LEVELS = np.append(INTERVALS, (np.arange(40) + 0.5) * 2.5)
"""Those of the intervals, and then those of the CRPS."""
COLUMNS = ["Readings", "CRPS / kriging's", "Above p95", "Below p5", "90% holds", "In the top fifth", "Kriging's there"]
DRAWN_COLUMNS = ["Readings", "Over 0: draws", "Gauges", "0.1 mm or more: draws", "Gauges", "p99: draws", "Gauges"]
DRAWS = (np.arange(200) + 0.5) / 2
"""Equally likely percentiles, which stand for draws."""
DAYS = {"australia": 60, "catalonia": 30, "colorado": 300, "emilia": 8}
"""Enough for a hundred readings beyond the 99th percentile, or else all that there are."""


class Outcome(NamedTuple):
    truths: np.ndarray
    estimates: np.ndarray
    quantiles: np.ndarray

    @classmethod
    def of(cls, predictor, splits, **bounds):
        predictions = [predictor(split.points, split.values, split.targets, **bounds) for split in splits]
        return cls(np.hstack([split.truths for split in splits]), *map(np.hstack, zip(*predictions, strict=True)))

    @property
    def crps(self):
        misses = self.truths - self.quantiles[5:]
        return 2 * np.mean(misses * (LEVELS[5:, None] / 100 - (misses < 0)))

    @property
    def is_above(self):
        return self.truths > self.quantiles[4]

    @property
    def is_below(self):
        return self.truths < self.quantiles[0]

    @property
    def held(self):
        return 1 - np.mean(self.is_above | self.is_below)

    @property
    def held_at_top(self):
        return 1 - np.mean((self.is_above | self.is_below)[self.estimates >= np.quantile(self.estimates, 0.8)])


def ours(points, values, targets, **bounds):
    surface = Interpolator(points, values, **bounds)
    return surface(targets), surface.percentile(targets, LEVELS)


def with_covariates(points, values, targets, **bounds):
    surface, known = Interpolator(points[:, :2], values, covariates=points[:, 2:], **bounds), targets[:, 2:]
    return surface(targets[:, :2], known), surface.percentile(targets[:, :2], LEVELS, known)


def kriging(points, values, targets, lower=-np.inf, upper=np.inf):
    """A normal with its mean and variance, clipped."""
    mean, variance = peers.kriging_with_variance(points, values, targets)
    return mean, np.clip(mean + np.sqrt(np.maximum(variance, 0)) * norm.ppf(LEVELS / 100)[:, None], lower, upper)


def row(name, splits, predictor=ours, beside_kriging=True, **bounds):
    found, ratio, theirs = Outcome.of(predictor, splits, **bounds), np.nan, ""
    if beside_kriging:
        kriged = Outcome.of(kriging, splits, **bounds)
        ratio, theirs = found.crps / kriged.crps, f"{kriged.held_at_top:.0%}"
    shares = f"{found.is_above.mean():.1%} | {found.is_below.mean():.1%} | {found.held:.0%} | {found.held_at_top:.0%}"
    print(f"| {name} | {len(found.truths):,} | {f'{ratio:.3f}' * beside_kriging} | {shares} | {theirs} |", flush=True)
    return ratio


def draws_and_readings(splits):
    draws = [Interpolator(split.points, split.values, lower=0).percentile(split.targets, DRAWS) for split in splits]
    return np.hstack(draws), np.hstack([split.truths for split in splits])


def wet_share(rain):
    return np.mean(rain >= 0.1 - 1e-9)  # a draw at a gauge that reads 0.1 may be rounded down


def drawn_row(name, splits):
    both = draws_and_readings(splits)
    cells = [f"{np.mean(rain > 0):.1%}" for rain in both]
    cells += [f"{wet_share(rain):.1%}" for rain in both]
    cells += [f"{np.percentile(rain, 99):.1f}" for rain in both]
    print(f"| {name} | {len(both[1]):,} | {' | '.join(cells)} |", flush=True)


def any_days(data, name):
    """Evenly spread, dry ones included."""
    stations = pd.read_csv(data / f"rain_{name}/stations.csv", index_col="id")
    daily = pd.read_csv(data / f"rain_{name}/daily_mm.csv", index_col=0)
    days = accuracy.evenly(daily.index, DAYS[name])
    return [split for day in days for split in accuracy.folds(stations.assign(rain=daily.loc[day]), "rain")]


def new_zealand(data, least_wet=0.2):
    readings = pd.read_csv(data / "nz_gsod_2011/daily.csv")
    days = (day for _, day in readings.groupby("date") if (day["rain_mm"] > 0).mean() >= least_wet)
    return [split for day in days for split in accuracy.folds(day, "rain_mm")]


def piedmont_hour(data):
    gauges = covariates.piedmont(data, "h15-16")
    return gauges._replace(covariates=gauges.covariates[:, :0]).splits(0)


def meuse(data):
    return covariates.meuse(data)._replace(covariates=np.empty((155, 0))).splits(0)


def petrel(data):
    return accuracy.folds(pd.read_csv(data / "fractions_petrel/petrel.csv").rename(columns={"long": "lon"}), "mud")


def drawn_table(data):
    print(f"\n| Data | {' | '.join(DRAWN_COLUMNS)} |\n| --- |{' --: |' * len(DRAWN_COLUMNS)}")
    for name in DAYS:
        drawn_row(f"Daily rain, {name.title()}", any_days(data, name))
    drawn_row("Daily rain, New Zealand", new_zealand(data, least_wet=0))
    drawn_row("Monthly rain, sample", accuracy.monthly_rain())
    drawn_row("Hourly rain, Piedmont", piedmont_hour(data))


def main():
    if not (folder := os.environ.get("SHEPGRID_FIELD_DATA")):
        sys.exit("Set SHEPGRID_FIELD_DATA to the folder of the field data.")
    data = Path(folder)
    print(f"\n| Data | {' | '.join(COLUMNS)} |\n| --- |{' --: |' * len(COLUMNS)}")
    rain = {f"Daily rain, {name.title()}": accuracy.wet_days(data / f"rain_{name}") for name in accuracy.NETWORKS}
    ratios = [row(name, splits, lower=0) for name, splits in rain.items()]
    print(f"| **Geometric mean** |  | **{covariates.geometric_mean(ratios):.3f}** |  |  |  |  |  |")
    row("Daily rain, New Zealand", new_zealand(data), lower=0)
    row("Monthly rain, sample", accuracy.monthly_rain(), lower=0)
    row("SIC97", accuracy.sic97(), lower=0)
    row("Meuse, zinc", meuse(data), lower=0)
    row("Greatest humidity, Catalonia", accuracy.humidity(data / "rain_catalonia"), lower=0, upper=100)
    row("Mud, Petrel sub-basin", petrel(data), lower=0, upper=100)
    row("Temperature with elevation", accuracy.temperature(), beside_kriging=False)
    row("Piedmont, with radar", covariates.piedmont(data, "daily").splits(0), with_covariates, False, lower=0)
    for name, make in surveys.SURVEYS.items():
        row(name.removesuffix(" (m)").removesuffix(" (nT)"), [make(data)], beside_kriging=False)
    drawn_table(data)


if __name__ == "__main__":
    main()
