"""Inputs: the points, then a curve, or a free curve and a constrained one."""

import numpy as np
import pandas as pd
from style import BELOW, arguments, extremes, new_figure

given = arguments()
points, *curves = map(pd.read_csv, given.inputs)
figure = new_figure(given)
axes = figure.add_subplot(xlabel=points.columns[0], ylabel=points.columns[1])
axes.axhline(0, color="grey", linewidth=0.6)
for curve, name in zip(curves, ["free: ", "positive: "] if curves[1:] else [""], strict=True):
    x, values = curve.to_numpy().T
    axes.plot(x, values, "--" if name.startswith("free") else "-", label=name + extremes(values))
    axes.fill_between(x, np.minimum(values, 0), color=BELOW, alpha=0.5, linewidth=0)
axes.plot(*points.to_numpy().T, "ko", markersize=4)
axes.legend()
figure.savefig(given.output)
