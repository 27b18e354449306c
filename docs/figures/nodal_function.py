"""The third node's quadratic, from eqs. 5, 6 and 12 of Brodlie et al. (2003). Input: the points."""

import numpy as np
import pandas as pd
from style import BELOW, arguments, new_figure

NODE, NQ, NW = 2, 18, 9

given = arguments()
points = pd.read_csv(given.inputs[0])
x, f = points.to_numpy().T
fit_radius, reach = np.ptp(x) / 2 * np.array([NQ, NW]) / len(x)
offsets, rises = np.delete(x - x[NODE], NODE), np.delete(f - f[NODE], NODE)
weights = np.maximum(1 / np.abs(offsets) - 1 / fit_radius, 0)
slope, curvature = np.linalg.lstsq(np.column_stack([offsets, offsets**2]) * weights[:, None], rises * weights)[0]

places = np.linspace(x[0], x[NODE] + reach, 500)
change = slope * (places - x[NODE]) + curvature * (places - x[NODE]) ** 2
factor = f[NODE] / -change.min()

figure = new_figure(given)
axes = figure.add_subplot(xlabel=points.columns[0], ylabel=points.columns[1])
axes.axhline(0, color="grey", linewidth=0.6)
axes.plot(places, f[NODE] + change, "--" if given.scaled else "-", label="$Q_3$, as far as it reaches")
axes.fill_between(places, np.minimum(f[NODE] + change, 0), color=BELOW, alpha=0.5, linewidth=0)
if given.scaled:
    axes.plot(places, f[NODE] + factor * change, label=f"$R_3$, scaled by {factor:.3f}")
axes.plot(x, f, "ko", markersize=4)
axes.legend()
figure.savefig(given.output)
