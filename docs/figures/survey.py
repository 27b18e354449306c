"""A terrain sampled along lines and contours: the lines as a table, or shaded reliefs of what they give back."""

import numpy as np
import pandas as pd
import rasterio
from contourpy import contour_generator
from matplotlib.colors import LightSource
from scipy.interpolate import RectBivariateSpline
from style import arguments, new_figure

import shepgrid

given = arguments()
with rasterio.open(given.inputs[0]) as dem:
    lon, lat = dem.xy(0, np.arange(dem.width))[0], dem.xy(np.arange(dem.height), 0)[1][::-1]
    terrain = RectBivariateSpline(lat, lon, dem.read(1)[::-1])
x, y = (part.ravel() for part in np.meshgrid(lon[::4], np.arange(lat[0], lat[-1], 0.02)))
lines = pd.DataFrame({"lon": x, "lat": y, "ground_m": terrain.ev(y, x).round(1)})

if given.output.endswith(".csv"):
    lines.assign(line=[f"L{number}" for number in pd.factorize(x)[0]]).to_csv(given.output, index=False)
else:
    lon, lat = np.arange(-108.5, -104.5, 0.01) + 0.005, np.arange(37, 41, 0.01) + 0.005
    truth = terrain(lat, lon)
    traced = [
        (line, level) for level in range(1500, 4000, 250) for line in contour_generator(lon, lat, truth).lines(level)
    ]
    contours = pd.concat(pd.DataFrame(line, columns=["lon", "lat"]).assign(ground_m=level) for line, level in traced)
    grids = [shepgrid.interpolate(each, extent=(-108.5, 37, -104.5, 41), res=0.01).values for each in (lines, contours)]
    figure = new_figure(given, 11, 4.9)
    titles = "The terrain", "From lines 14 km apart", "From 250 m contours"
    for axes, grid, title in zip(figure.subplots(1, 3), [truth[::-1], *grids], titles, strict=True):
        axes.imshow(LightSource().hillshade(grid.astype(float), 8, 870, 1110), cmap="gray", aspect=1110 / 870)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(given.output)
