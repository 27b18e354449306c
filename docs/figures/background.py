"""Inputs: the gauges, the radar, and their grids without it and with it."""

import pandas as pd
from matplotlib.colors import PowerNorm
from style import COLOURS, arguments, new_figure, read_grid

given = arguments()
gauges = pd.read_csv(given.inputs[0])
grids = [read_grid(path)[:3] for path in given.inputs[1:]]

figure = new_figure(given, 10, 3.3)
panels = figure.subplots(1, 3, subplot_kw={"aspect": 1, "xticks": [], "yticks": []})
scale = PowerNorm(0.5, 0, max(values.max() for _, _, values in grids))
for axes, grid, title in zip(panels, grids, ["The radar", "The gauges alone", "With --background"], strict=True):
    axes.set_title(title, fontsize=10)
    shades = axes.pcolormesh(*grid, cmap=COLOURS, norm=scale)
    axes.scatter(gauges["x"], gauges["y"], 14, gauges["rain_mm"], cmap=COLOURS, norm=scale, edgecolors="black", lw=0.4)
figure.colorbar(shades, ax=panels, label="Rain (mm)", location="bottom", ticks=[0, 1, 2, 5, 10, 20], shrink=0.5)
figure.savefig(given.output)
