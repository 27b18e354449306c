"""Inputs: the boreholes, the ground, and the tops of the rock, the sand and the clay as the bands of one grid."""

import numpy as np
import pandas as pd
import rasterio
from style import arguments, new_figure, read_grid

NORTH = 610
UNITS = {"Rock": "#8d8d99", "Sand": "#f0d27a", "Clay": "#8fae9b", "Soil": "#8a6446"}

given = arguments()
wells = pd.read_csv(given.inputs[0])
x, y, ground, _ = read_grid(given.inputs[1])
with rasterio.open(given.inputs[2]) as dataset:
    rock, sand, clay = dataset.read()[:, ::-1]

figure = new_figure(given, 10, 3.3)
plan, section = figure.subplots(1, 2, width_ratios=[2, 3])
shades = plan.pcolormesh(x, y, sand - rock, cmap="YlOrBr", vmin=0)
figure.colorbar(shades, label="Thickness of the sand (m)", location="bottom", shrink=0.8, pad=0.02)
is_short = wells["rock_m"].isna()
plan.plot(wells["x"][~is_short], wells["y"][~is_short], ".", color="black", markersize=3)
plan.plot(wells["x"][is_short], wells["y"][is_short], "o", color="black", markerfacecolor="white", markersize=4)
plan.axhline(NORTH, color="black", linewidth=0.8, linestyle="--")
plan.set(aspect=1, xticks=[], yticks=[])

row = np.abs(y[:, 0] - NORTH).argmin()
levels = [np.full(x.shape[1], 15), rock[row], sand[row], clay[row], ground[row]]
for (name, colour), base, top in zip(UNITS.items(), levels[:-1], levels[1:], strict=True):
    section.fill_between(x[row], base, top, color=colour, linewidth=0, label=name)
section.set(xlim=x[row, [0, -1]], ylim=(15, None), xlabel="x along the dashed line (m)", ylabel="Elevation (m)")
section.legend(loc="lower right", reverse=True)
figure.savefig(given.output)
