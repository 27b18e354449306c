"""Inputs: the points, a covariate, and their grids without it and with it."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from PIL import Image
from style import arguments, new_figure, read_grid

given = arguments()
points = pd.read_csv(given.inputs[0])
covariate, *grids = (read_grid(path)[:3] for path in given.inputs[1:])

figure = new_figure(given, 9, 4.6)
left, *panels = figure.subplots(1, 3, subplot_kw={"aspect": 1, "xticks": [], "yticks": []})
left.set_title("The covariate", fontsize=10)
shades = left.pcolormesh(*covariate, cmap="Blues_r", vmax=1000)
figure.colorbar(shades, label="Distance to the river (m)", location="bottom", extend="max", shrink=0.85)

scale = LogNorm(100, 2000, clip=True)
for axes, grid, title in zip(panels, grids, ["From the samples alone", "With the covariate"], strict=True):
    axes.set_title(title, fontsize=10)
    shades = axes.pcolormesh(*grid, cmap="YlOrBr", norm=scale)
ticks = np.array([100, 200, 500, 1000, 2000])
figure.colorbar(
    shades, ax=panels, label="Zinc (ppm)", location="bottom", ticks=ticks, format="%d", aspect=40, shrink=0.85
)
for axes in (left, *panels):
    axes.plot(points["x"], points["y"], ".", color="black", markersize=2)
figure.savefig(given.output)
# A palette keeps the manual's copy small.
Image.open(given.output).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(given.output, optimize=True)
