"""Writes the generated files of the sample data into the folder that it is given. None of them is a measurement."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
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


def save_shapes(name, shapes):
    pd.DataFrame({"wkt": shapely.to_wkt(shapes, rounding_precision=0)}).to_csv(folder / name, index=False)


def horizon(random):
    """A dome, and two faults. Each is a row of dislocations, whose throw is greatest in the middle."""
    x, y = centres((150, 200), 20)
    top = 90 * np.exp(-(((x - 2100) / 1500) ** 2) - ((y - 1500) / 1100) ** 2) - 900 + 2 * noise(random, x.shape, 18)
    along = np.linspace(0, 1, 25)
    traces = [
        1500 + 260 * np.sin(4 * along) + (300 + 2400 * along) * 1j,
        2500 + 1100 * along + (900 + 900 * along**2) * 1j,
    ]
    for trace, throw in zip(traces, (40, -25), strict=True):
        angles = np.angle((trace[1:] - (x + 1j * y)[..., None]) / (trace[:-1] - (x + 1j * y)[..., None]))
        top += throw / (2 * np.pi) * angles @ np.sin(np.pi * (along[1:] + along[:-1]) / 2) ** 2
    faults = shapely.linestrings([np.column_stack([trace.real, trace.imag]) for trace in traces])
    wells = scattered(random, shapely.distance(shapely.points(x, y), shapely.multilinestrings(faults)) > 10, 150, 9)
    table = pd.DataFrame({"x": x[wells].astype(int), "y": y[wells].astype(int), "top_m": top[wells].round(1)})
    table.to_csv(folder / "generated_picks.csv", index=False)
    save_shapes("generated_faults.csv", faults)


def lake(random):
    """Two basins and an island. The boat kept out of the shallows."""
    x, y = centres((120, 200), 10)
    water = shapely.union_all(shapely.buffer(shapely.points([(600, 600), (1050, 500), (1500, 650)]), [480, 300, 400]))
    water = (water.buffer(90).buffer(-90) - shapely.Point(620, 680).buffer(110)).simplify(3)
    from_shore = shapely.distance(shapely.points(x, y), water.boundary) * shapely.contains_xy(water, x, y)
    depth = 22 * np.tanh(gaussian_filter(from_shore, 3) / 170) * np.exp(0.12 * noise(random, x.shape, 12))
    soundings = scattered(random, from_shore > 60, 60, 8)
    table = pd.DataFrame({"x": x[soundings].astype(int), "y": y[soundings].astype(int), "sounding_m": depth[soundings]})
    table.round(1).to_csv(folder / "generated_soundings.csv", index=False)
    water = shapely.set_precision(water, 1)
    (folder / "generated_shore.geojson").write_text(shapely.to_geojson(water) + "\n")


for make in (plume, strata, storm, horizon, lake):
    make(np.random.default_rng(0))
