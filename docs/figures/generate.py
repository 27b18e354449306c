"""Writes the generated files of the sample data into the folder that it is given. None of them is a measurement."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from scipy.ndimage import gaussian_filter

folder = Path(sys.argv[1])


def noise(random, shape, cells):
    """Smooth over so many cells, with a standard deviation of 1."""
    field = gaussian_filter(random.normal(size=shape), cells, mode="wrap")
    return (field - field.mean()) / field.std()


def centres(shape, cell):
    return np.meshgrid((np.arange(shape[1]) + 0.5) * cell, (np.arange(shape[0])[::-1] + 0.5) * cell)


def scattered(random, allowed, count, apart):
    """Rows and columns of cells that are `allowed`, and no two within so many of each other."""
    chosen = np.empty((0, 2), int)
    for cell in random.permutation(np.argwhere(allowed)):
        if len(chosen) < count and (np.hypot(*(chosen - cell).T) >= apart).all():
            chosen = np.vstack([chosen, cell])
    return tuple(chosen.T)


def save_raster(name, values, cell, quantity, units):
    rows, columns = values.shape
    place = rasterio.Affine(cell, 0, 0, 0, -cell, rows * cell)
    with rasterio.open(
        folder / name, "w", "GTiff", columns, rows, 1, dtype="float32", transform=place, compress="deflate"
    ) as raster:
        raster.write(values.astype("float32"), 1)
        raster.descriptions, raster.units = [quantity], [units]


def plume(random):
    """It spreads eastward from a leak, and decays. The detection limit is 1."""
    x, y = centres((100, 200), 2)
    along = np.maximum(x - 70, 0)
    across = y - 100 - 18 * np.sin(along / 70)
    decades = 4.2 - along / 65 - (np.minimum(x - 70, 0) / 22) ** 2 - (across / (20 + along / 7)) ** 2
    benzene = 10 ** (decades + 0.15 * noise(random, x.shape, 5))
    wells = np.hstack([scattered(random, benzene > 1, 40, 8), scattered(random, benzene < 0.3, 26, 17)])
    wells = tuple(wells)
    results = ["<1" if value < 1 else f"{float(f'{value:.2g}'):g}" for value in benzene[wells]]
    table = pd.DataFrame({"x": x[wells].astype(int), "y": y[wells].astype(int), "benzene (ug/l)": results})
    table.to_csv(folder / "generated_plume.csv", index=False)


def strata(random):
    """Bedrock with a buried channel, sand that pinches out on its flanks, clay, and soil up to the ground."""
    x, y = centres((60, 100), 20)
    channel = np.exp(-(((x - 900 - 0.4 * (y - 600)) / 380) ** 2))
    ground = np.round(62 + x / 250 - 5 * channel + 2.2 * noise(random, x.shape, 3), 1)
    clay = ground - 3.5 - noise(random, x.shape, 15).clip(-2, 2)
    rock = 44 + x / 400 - 22 * channel + 1.2 * noise(random, x.shape, 10)
    sand = np.maximum(rock, 39 + 1.5 * noise(random, x.shape, 14))
    wells = scattered(random, np.ones(x.shape, bool), 70, 7)
    picks = {"rock_m": rock[wells], "sand_m": sand[wells], "clay_m": clay[wells]}
    table = pd.DataFrame({"x": x[wells].astype(int), "y": y[wells].astype(int), **picks}).round(1)
    table.loc[(table.index % 4 == 0) & (table["sand_m"] > table["rock_m"]), "rock_m"] = np.nan
    table.to_csv(folder / "generated_boreholes.csv", index=False)
    save_raster("generated_ground.tif", ground, 20, "ground", "m")


def storm(random):
    """Two showers, of which only the western has gauges. The radar reads about a third too low."""
    x, y = centres((70, 120), 1000)
    showers = [(32e3, 36e3, 14e3, 16), (96e3, 42e3, 9e3, 30)]
    rain = sum(peak * np.exp(-((x - east) ** 2 + (y - north) ** 2) / size**2) for east, north, size, peak in showers)
    rain = np.maximum(rain * np.exp(0.3 * noise(random, x.shape, 2.5)) - 0.8, 0)
    radar = np.round(0.65 * rain * np.exp(0.15 * noise(random, x.shape, 6)), 1)
    gauges = scattered(random, (x > 8e3) & (x < 58e3) & (abs(y - 35e3) < 27e3), 30, 7)
    table = pd.DataFrame({"x": x[gauges].astype(int), "y": y[gauges].astype(int), "rain_mm": rain[gauges].round(1)})
    table.to_csv(folder / "generated_gauges.csv", index=False)
    save_raster("generated_radar.tif", radar, 1000, "rain", "mm")


for make in (plume, strata, storm):
    make(np.random.default_rng(0))
