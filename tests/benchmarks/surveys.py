"""Data that were sampled along lines or around gaps, each with the places between them at which to score."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import rasterio
from contourpy import contour_generator
from pyproj import Proj
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter
from scipy.spatial import Delaunay

POSTING = 90.0  # metres between the cells of the Jacksboro DEM


class Survey(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truths: np.ndarray
    cell: float
    """What GMT grids at."""

    @classmethod
    def of(cls, points, values, targets, truths, cell):
        """Only the targets in the hull count, as linear interpolation has no value beyond it."""
        corner = points.min(axis=0)
        inside = Delaunay(points - corner).find_simplex(targets - corner) >= 0
        return cls(points, values, targets[inside], truths[inside], cell)

    @classmethod
    def holding_out(cls, points, values, hidden, cell):
        points, values, hidden = np.asarray(points, float), np.asarray(values, float), np.asarray(hidden)
        return cls.of(points[~hidden], values[~hidden], points[hidden], values[hidden], cell)


def in_metres(table):
    centred = Proj(proj="aeqd", lon_0=table["lon"].mean(), lat_0=table["lat"].mean())
    return np.column_stack(centred(table["lon"], table["lat"]))


def every(nth, labels, start=1):
    return np.unique(labels, return_inverse=True)[1] % nth == start


def flight_lines(data, start=1):
    lines = pd.read_csv(data / "mag_rio/lines.csv").query("line_type == 'LINE'")
    return Survey.holding_out(in_metres(lines), lines["anomaly_nt"], every(4, lines["line"], start), 200)


def ship_tracks(data, start=1):
    soundings = pd.read_csv(data / "ship_baja/soundings.csv")
    return Survey.holding_out(in_metres(soundings), soundings["z_m"], every(5, soundings["segment"], start), 2500)


def map_contours(data, start=1):
    vertices = pd.read_csv(data / "contours_eberg/vertices.csv")
    return Survey.holding_out(vertices[["x", "y"]], vertices["z_m"], every(2, vertices["z_m"], start), 15)


def lidar(data, seed=0):
    x, y, z = pd.read_csv(data / "lidar_topography/ground.csv").to_numpy(float)[:, :3].T
    squares = np.unique(x // 15 * 1e6 + y // 15, return_inverse=True)[1]
    hidden = np.random.default_rng(seed).permutation(squares.max() + 1)[squares] % 5 == 0
    return Survey.holding_out(np.column_stack([x, y]), z, hidden, 0.7)


def jacksboro(data, corner=(0, 0)):
    with rasterio.open(data / "dem_jacksboro/dem.tif") as dem:
        return dem.read(1)[corner[0] :, corner[1] :][:200, :200].astype(float)


def sampled(terrain, points, values=None):
    """The truth is the terrain read bilinearly, at random places."""
    axis = POSTING * np.arange(len(terrain))
    truth = RegularGridInterpolator((axis, axis), terrain.T)
    targets = np.random.default_rng(0).uniform(0, axis[-1], (20_000, 2))
    return Survey.of(points, truth(points) if values is None else values, targets, truth(targets), POSTING / 2)


def lines_over(terrain, apart=600, along=20):
    side = POSTING * (len(terrain) - 1)
    x, y = np.meshgrid(np.arange(0, side, apart), np.arange(0, side, along))
    return sampled(terrain, np.column_stack([x.ravel(), y.ravel()]))


def contours_of(terrain, interval=100):
    axis = POSTING * np.arange(len(terrain))
    levels = np.arange(np.ceil(terrain.min() / interval), terrain.max() / interval) * interval
    lines = [(line, level) for level in levels for line in contour_generator(axis, axis, terrain).lines(level)]
    points = np.clip(np.vstack([line for line, _ in lines]), 0, axis[-1])
    return sampled(terrain, points, np.concatenate([np.full(len(line), level) for line, level in lines]))


def under_cloud(image, seed=0):
    """A third of the pixels are hidden, in blobs of many sizes."""
    noise = np.random.default_rng(seed).normal(size=(3, *image.shape))
    cloud = sum(size * gaussian_filter(part, size) for size, part in zip((2, 5, 12), noise, strict=True))
    pixels = np.indices(image.shape).reshape(2, -1).T
    return Survey.holding_out(pixels, image.ravel(), (cloud > np.quantile(cloud, 2 / 3)).ravel(), 1)


SURVEYS = {
    "Flight lines, Rio (nT)": flight_lines,
    "Ship tracks, Baja California (m)": ship_tracks,
    "Contours, Ebergötzen (m)": map_contours,
    "Lidar with gaps (m)": lidar,
    "Lines over Jacksboro (m)": lambda data: lines_over(jacksboro(data)),
    "Contours of Jacksboro (m)": lambda data: contours_of(jacksboro(data)),
}
OTHERS = {
    "Other contours of Jacksboro, every 50 m (m)": lambda data: contours_of(jacksboro(data, (144, 200)), 50),
    "Jacksboro, a third under cloud (m)": lambda data: under_cloud(jacksboro(data, (144, 200))),
    "Its slopes, as a rough image, likewise": lambda data: under_cloud(
        np.hypot(*np.gradient(jacksboro(data, (0, 200)))), 1
    ),
}
