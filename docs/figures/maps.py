"""Inputs: a grid, and its points."""

import numpy as np
import pandas as pd
from style import COLOURS, arguments, extremes, new_figure, read_grid

from shepgrid.readers.cells.column_names import role_of

given = arguments()
x, y, values, name = read_grid(given.inputs[0])
points = pd.read_csv(given.inputs[1]).rename(columns=lambda column: role_of(column) or column)
across, along = ("lon", "lat") if "lon" in points else ("x", "y")

figure = new_figure(given, height=5 if across == "lon" else 3.6)
axes = figure.add_subplot(
    xlabel=across, ylabel=along, aspect=1 / np.cos(np.radians(y.mean())) if across == "lon" else 1
)
axes.set_title(extremes(values), fontsize=10)
top = given.upper or max(np.nanmax(values), 0.1)
image = axes.pcolormesh(x, y, values, cmap=COLOURS, vmin=0, vmax=top)
axes.contour(x, y, values, np.linspace(0, top, 9)[1:-1], colors="grey", linewidths=0.5)
axes.plot(points[across], points[along], "o", color="white", markeredgecolor="black", markersize=4)
axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
figure.colorbar(image, label=name, extend="both" if given.upper else "min")
figure.savefig(given.output)
