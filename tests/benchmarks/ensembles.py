"""Members and the errors of means, against truths that are known everywhere: part of `make accuracy`."""

import logging
import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
from pykrige.ok import OrdinaryKriging
from scipy.spatial.distance import cdist
from scipy.stats import norm

import shepgrid
from tests.benchmarks.constraints import show
from tests.benchmarks.peers import VARIOGRAM
from tests.support import mesh, vector_file

PERCENTILES = np.arange(2.5, 100, 2.5)
COVARIANCES = {
    "exponential, range 20": (lambda d: np.exp(-d / 20), 0.0),
    "exponential, range 6": (lambda d: np.exp(-d / 6), 0.0),
    "Matérn 3/2, range 12": (lambda d: (1 + d / 12) * np.exp(-d / 12), 0.0),
    "Gaussian, range 15": (lambda d: np.exp(-((d / 15) ** 2)), 1e-6),
    "exponential with a nugget": (lambda d: np.exp(-d / 20), 0.25),
    "Matérn with a nugget": (lambda d: (1 + d / 20) * np.exp(-d / 20), 0.1),
}


def squares(corners, side, folder):
    path = Path(folder, "squares.gpkg")
    path.unlink(missing_ok=True)
    with warnings.catch_warnings(action="ignore"):  # about the lack of a CRS
        vector_file(path, [shapely.box(x, y, x + side, y + side) for x, y in corners], None)
    return path


def block_kriging(points, values, blocks, covariance=None, nugget=0.0):
    """The mean and the standard deviation of each block's mean, by ordinary kriging. A block is some places."""
    if covariance is None:
        with warnings.catch_warnings(action="ignore"):
            sill, reach, nugget = OrdinaryKriging(*points.T, values, **VARIOGRAM).variogram_model_parameters

        def covariance(d):
            return sill * np.where(d < reach, 1 - 1.5 * d / reach + 0.5 * (d / reach) ** 3, 0.0)

    count = len(points)
    system = np.block(
        [[covariance(cdist(points, points)) + nugget * np.eye(count), np.ones((count, 1))], [np.ones(count), 0]]
    )
    sides = np.array([np.append(covariance(cdist(points, block)).mean(axis=1), 1.0) for block in blocks]).T
    weights = np.linalg.lstsq(system, sides, rcond=None)[0]
    within = covariance(cdist(blocks[0], blocks[0])).mean()
    return values @ weights[:-1], np.sqrt(np.maximum(within - (weights * sides).sum(axis=0), 1e-12))


def crps(quantiles, truths):
    misses = truths[:, None] - quantiles
    return 2 * (misses * (PERCENTILES / 100 - (misses < 0))).mean(axis=1)


def basins(fields, gauges, side, folder, seed=0):
    """Random cells of each square field are its gauges, and squares of `side` cells its basins."""
    random, rows = np.random.default_rng([seed, gauges]), []
    for field in fields:
        size = len(field)
        points = np.column_stack(np.unravel_index(random.choice(size * size, gauges, replace=False), field.shape))
        values = field[tuple(points.T)].astype(float)
        if np.count_nonzero(values) < 3:
            continue
        starts = np.linspace(size // 16, size - size // 16 - side, 6 if side < size / 4 else 3).astype(int)
        corners = mesh(starts, starts).astype(int)
        truths = np.array([field[x : x + side, y : y + side].mean() for x, y in corners])
        table = pd.DataFrame({"x": points[:, 0] + 0.5, "y": points[:, 1] + 0.5, "rain": values})
        ours = shepgrid.average(table, squares(corners, side, folder), positive=True, percentile=PERCENTILES)
        inner = mesh(*[(np.arange(8) + 0.5) * side / 8] * 2)
        means, deviations = block_kriging(points + 0.5, values, [corner + inner for corner in corners])
        kriged = np.maximum(means[:, None] + deviations[:, None] * norm.ppf(PERCENTILES / 100), 0.0)
        held = (ours.p5 - 1e-9 <= truths) & (truths <= ours.p95 + 1e-9)
        rows.append(
            np.column_stack(
                [truths, crps(ours.iloc[:, 3:].to_numpy(), truths), crps(kriged, truths), held, truths < ours.p5 - 1e-9]
            )
        )
    truths, own, theirs, held, below = np.vstack(rows).T
    is_wettest = truths >= np.quantile(truths, 0.8)
    return {
        "CRPS over block kriging's": own.mean() / theirs.mean(),
        "90% interval holds": held.mean(),
        "In the wettest fifth": held[is_wettest].mean(),
        "Truth below it": below.mean(),
    }


def radar_hours(data):
    """The twelve wettest."""
    with rasterio.open(data / "radar_germany/rain.tif") as dataset:
        hours = dataset.read() * np.array(dataset.scales)[:, None, None]
    return hours[np.sort(np.argsort(-hours.mean(axis=(1, 2)))[:12])]


def other_storms(data):
    """The middle of Piedmont's radar, for a day and for an hour, each with four networks. Its cells are of 800 m."""
    fields = []
    for period in ("daily", "h15-16"):
        with rasterio.open(data / f"radar_piedmont/radar_{period}.tif") as dataset:
            top, left = ((side - 256) // 2 for side in dataset.shape)
            fields += [dataset.read(1, masked=True).filled(0)[top : top + 256, left : left + 256]] * 4
    return fields


def gaussian(name, folder, seeds=range(6), count=200):
    """The members' semivariance at three lags, and the spread of the means of two sizes of block, over the exact."""
    covariance, nugget = COVARIANCES[name]
    figures = []
    for seed in seeds:
        random = np.random.default_rng(seed)
        points = random.uniform(0, 100, (count, 2))
        matrix = covariance(cdist(points, points)) + (nugget + 1e-10) * np.eye(count)
        values = np.linalg.cholesky(matrix) @ random.normal(size=count)
        surface, starts, row = shepgrid.Interpolator(points, values), random.uniform(10, 80, (400, 2)), {}
        for lag in (1.0, 3.0, 10.0):
            turns = random.uniform(0, np.pi / 2, len(starts))
            ends = starts + lag * np.column_stack([np.cos(turns), np.sin(turns)])
            changes = np.diff(surface.members(np.stack([starts, ends]), 32, seed), axis=1)
            sides = covariance(cdist(points, ends)) - covariance(cdist(points, starts))
            weights = np.linalg.solve(matrix, sides)
            exact = (values @ weights) ** 2 + 2 * (nugget + 1 - covariance(lag)) - (weights * sides).sum(axis=0)
            row[f"Lag {lag:g}"] = np.mean(changes**2) / exact.mean()
        table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "v": values})
        for side in (10, 40):
            corners = mesh(*[np.linspace(10, 90 - side, 3)] * 2)
            inner = mesh(*[(np.arange(24) + 0.5) * side / 24] * 2)
            exact = block_kriging(points, values, [corner + inner for corner in corners], covariance, nugget)[1]
            ours = shepgrid.average(table, squares(corners, side, folder), std=True)["std"]
            row[f"Block of {side}"] = np.sqrt(np.mean(ours**2) / np.mean(exact**2))
        figures.append(row)
    return np.exp(np.log(pd.DataFrame(figures)).mean()).to_dict()


def monthly_means(data, quantity, months=("2001-01", "2002-04", "2003-07", "2003-10")):
    """How often the members' 90% interval holds a held-out station's mean of a month."""
    stations = pd.read_csv(data / "temp_trentino/stations.csv")
    days = pd.read_csv(data / f"temp_trentino/{quantity}_c.csv").melt("date", var_name="id", value_name="t").dropna()
    held = []
    for fold, month in enumerate(months):
        readings = days[days.date.str.startswith(month)].merge(stations)
        is_out = readings.id.isin(stations.id[fold::4])
        at = readings[is_out]
        found = shepgrid.sample(readings[~is_out], at, value="t", z="elev_m", members=100)
        means = found.groupby("id")[["t", *found.filter(like="member_")]].mean().to_numpy()
        low, high = np.quantile(means[:, 1:], [0.05, 0.95], axis=1)
        held += list((low <= means[:, 0]) & (means[:, 0] <= high))
    return {"90% interval holds": np.mean(held)}


def main():
    logging.getLogger("shepgrid").setLevel(logging.ERROR)
    data = Path(os.environ["SHEPGRID_FIELD_DATA"])
    with tempfile.TemporaryDirectory() as folder:
        tables = {
            "basins": lambda: {
                f"{gauges} gauges, {side} km": basins(radar_hours(data), gauges, side, folder)
                for gauges in (40, 150)
                for side in (8, 32, 96)
            },
            "storms": lambda: {
                f"{gauges} gauges, {side * 0.8:g} km": basins(other_storms(data), gauges, side, folder)
                for gauges in (40, 150)
                for side in (10, 40, 120)
            },
            "gaussian": lambda: {name: gaussian(name, folder) for name in COVARIANCES},
            "months": lambda: {quantity: monthly_means(data, quantity) for quantity in ("tmin", "tmax")},
        }
        for name in sys.argv[1:] or tables:
            show(name, tables[name]())


if __name__ == "__main__":
    main()
