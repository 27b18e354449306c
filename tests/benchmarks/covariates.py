"""What covariates gain, beside kriging with external drift (KED) on the same folds: part of `make accuracy`."""

import io
import logging
import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from scipy.ndimage import map_coordinates

from shepgrid import Interpolator
from tests.benchmarks import peers
from tests.benchmarks.accuracy import FOLDS, Split, clipped, rmse
from tests.benchmarks.surveys import in_metres
from tests.support import SAMPLES, run

SEEDS = range(3)
WET_HOUR = 0.2  # mm, in the gauges' mean
COLUMNS = ["KED's RMSE", "Without", "With", "With noise instead", "With / without", "Noise / without"]


class Network(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    covariates: np.ndarray
    lower: float | None

    @classmethod
    def of(cls, points, values, covariates, lower=None):
        """Duplicate stations are averaged, as kriging cannot take them."""
        table = pd.DataFrame(np.column_stack([points, values, *covariates])).dropna()
        merged = table.groupby([0, 1], as_index=False, sort=False).mean().to_numpy(float)
        return cls(merged[:, :2], merged[:, 2], merged[:, 3:], lower)

    def fold_labels(self, seed):
        return np.random.default_rng(seed).permutation(len(self.values)) % FOLDS

    def splits(self, seed):
        """The covariates follow x and y, as further columns of the points."""
        points, values, fold = np.hstack([self.points, self.covariates]), self.values, self.fold_labels(seed)
        return [Split(points[fold != k], values[fold != k], points[fold == k], values[fold == k]) for k in range(FOLDS)]

    def with_noise(self, seed):
        return self._replace(covariates=np.random.default_rng([seed, 1]).normal(size=(len(self.values), 1)))


def read_at(raster, x, y):
    """Bilinear, among the cells that have a value."""
    with rasterio.open(raster) as dataset:
        cells = dataset.read(1, masked=True).astype(float)
        columns, rows = ~dataset.transform * (np.asarray(x), np.asarray(y))
    blend = partial(map_coordinates, coordinates=[rows - 0.5, columns - 0.5], order=1, mode="nearest")
    return blend(cells.filled(0)) / blend(1.0 - np.ma.getmaskarray(cells))


def projected(folder, table, value, rasters, lower=None):
    stations = pd.read_csv(folder / table)
    covariates = [read_at(folder / raster, stations["x"], stations["y"]) for raster in rasters]
    return Network.of(stations[["x", "y"]], stations[value], covariates, lower)


def piedmont(data, period):
    return projected(data / "radar_piedmont", f"gauges_{period}.csv", "rain_mm", [f"radar_{period}.tif"], 0)


def meuse(data, value="zinc_ppm"):
    return projected(data / "meuse", "points.csv", value, ["dist_norm.tif", "dem.tif"], 0)


def pacific_northwest(data):
    return projected(data / "model_pacific_nw", "temp_2004-01-27.csv", "temp_c", ["model_c_2004-01-27.tif"])


def gravity(data, value="free_air_mgal", count=500, seed=0):
    folder = data / "gravity_south_africa"
    stations = pd.read_csv(folder / "stations.csv").query("offshore == 0").sample(count, random_state=seed)
    ground = read_at(folder / "topography.tif", stations["lon"], stations["lat"])
    return Network.of(in_metres(stations), stations[value], [ground])


def swiss_climatology(data):
    return projected(data / "clim_sic97", "gauges.csv", "rain_mm", ["chelsa_may_mm.tif"], 0)


NETWORKS = {
    "Piedmont, a day's rain (mm), with radar": partial(piedmont, period="daily"),
    "Piedmont, an hour's rain (mm), with radar": partial(piedmont, period="h15-16"),
    "Meuse, zinc (ppm), with the river's distance and a DEM": meuse,
    "Pacific Northwest, temperature (K), with a forecast": pacific_northwest,
    "South Africa, free-air gravity (mGal), with topography": gravity,
}


def ked(points, values, targets, lower):
    peer = partial(peers.kriging_with_drift, on_residuals=True)
    return clipped(peer, points, values, targets, -np.inf if lower is None else lower)


def without_covariates(points, values, targets, lower):
    return Interpolator(points[:, :2], values, lower=lower)(targets[:, :2])


def with_covariates(points, values, targets, lower):
    surface = Interpolator(points[:, :2], values, lower=lower, covariates=points[:, 2:])
    return surface(targets[:, :2], covariates=targets[:, 2:])


def errors(network, seed):
    splits, noisy = network.splits(seed), network.with_noise(seed).splits(seed)
    trials = (ked, splits), (without_covariates, splits), (with_covariates, splits), (with_covariates, noisy)
    return [rmse(estimator, chosen, lower=network.lower) for estimator, chosen in trials]


def geometric_mean(rows):
    return np.exp(np.log(rows).mean(axis=0))


def show(name, kriged, ratios):
    print(f"| {name} | {kriged} | {' | '.join(f'{ratio:.3f}' for ratio in ratios)} |", flush=True)


def row(name, network):
    """Each figure is the geometric mean over several draws of the folds, as one draw moves it by a few per cent."""
    kriged, without, merged, noise = geometric_mean([errors(network, seed) for seed in SEEDS])
    ratios = [without / kriged, merged / kriged, noise / kriged, merged / without, noise / without]
    show(name, f"{kriged:#.3g}".rstrip("."), ratios)
    return ratios


def each_gauge_left_out(folder, gauges, *flags):
    """A gauge is left out of every hour at once, as the steps of a series inform each other."""
    stations, estimates = pd.read_csv(folder / "stations.csv", index_col="id")[["lon", "lat"]], {}
    with tempfile.TemporaryDirectory() as work:
        rain, places, target = (Path(work, name) for name in ("rain.csv", "stations.csv", "target.csv"))
        stations.to_csv(places)
        for gauge in gauges:
            gauges.drop(columns=gauge).to_csv(rain)
            stations.loc[[gauge]].to_csv(target)
            output = run("sample", rain, "--stations", places, "--at", target, "--positive -q", *flags).stdout
            estimates[gauge] = pd.read_csv(io.StringIO(output), index_col="time", parse_dates=True)["estimate"]
    return pd.DataFrame(estimates)


def radar_at_gauges(folder):
    stations = pd.read_csv(folder / "stations.csv", index_col="id")[["x", "y"]].to_xarray()
    radar = xr.load_dataset(folder / "radar_hourly.nc")["rain"]
    return radar.interp(x=stations["x"], y=stations["y"]).to_pandas()


def hourly_series(folder):
    """Scored where both the gauge and the radar have a value. A missing estimate there makes the figure NaN."""
    gauges = pd.read_csv(folder / "hourly_mm.csv", index_col="time", parse_dates=True)
    estimates = {
        "Gauges alone": each_gauge_left_out(folder, gauges),
        "Radar alone": radar_at_gauges(folder),
        "Merged": each_gauge_left_out(folder, gauges, "--covariate", folder / "radar_hourly.nc"),
    }
    wet = gauges[gauges.mean(axis=1) >= WET_HOUR]
    misses = {name: (table.reindex_like(wet) - wet).to_numpy() for name, table in estimates.items()}
    scored = np.isfinite(misses["Radar alone"])
    figures = (f"{np.sqrt(np.mean(miss[scored] ** 2)):#.3g}" for miss in misses.values())
    print(f"\n| RMSE, each gauge left out | {' | '.join(misses)} |\n| --- |{' --: |' * len(misses)}")
    print(f"| Gothenburg, {scored.sum()} readings in {len(wet)} wet hours (mm) | {' | '.join(figures)} |")


def main():
    logging.disable(logging.WARNING)
    print(f"\n| Covariates: ratios to KED | {' | '.join(COLUMNS)} |\n| --- |{' --: |' * len(COLUMNS)}")
    sample = projected(SAMPLES, "meuse_zinc.csv", "zinc_ppm", ["meuse_river_distance.tif"], 0)
    if data := os.environ.get("SHEPGRID_FIELD_DATA"):
        rows = [row(name, load(Path(data))) for name, load in NETWORKS.items()]
        show("**Geometric mean**", "", geometric_mean(rows))
        row("SIC97, rain (mm), with a climatology that is useless that day", swiss_climatology(Path(data)))
    else:
        print("Skipping the field networks, as SHEPGRID_FIELD_DATA is not set.", file=sys.stderr)
    row("Zinc, sample (ppm), with the river's distance", sample)
    if data:
        hourly_series(Path(data, "radar_openmrg"))


if __name__ == "__main__":
    main()
