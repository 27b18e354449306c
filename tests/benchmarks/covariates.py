"""What covariates gain, beside kriging with external drift (KED) on the same folds: part of `make accuracy`."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import rasterio
from scipy.ndimage import map_coordinates

from tests.benchmarks import peers
from tests.benchmarks.accuracy import FOLDS, Split, clipped, rmse
from tests.benchmarks.surveys import in_metres

SEEDS = range(3)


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
