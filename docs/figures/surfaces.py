"""Inputs: one or more grids, each drawn in perspective."""

import numpy as np
from matplotlib.colors import LightSource, Normalize
from style import COLOURS, arguments, extremes, new_figure, read_grid

given = arguments()
figure = new_figure(given, width=2 + 4.5 * len(given.inputs))
for number, path in enumerate(given.inputs, 1):
    x, y, values, _ = read_grid(path)
    axes = figure.add_subplot(1, len(given.inputs), number, projection="3d", xlabel="x", ylabel="y")
    axes.set_title(extremes(values), fontsize=10)
    colours = COLOURS(Normalize(0, given.upper or np.nanmax(values))(values))
    axes.plot_surface(
        x, y, values, facecolors=colours, rcount=150, ccount=150, antialiased=False, lightsource=LightSource(225, 60)
    )
    axes.set_box_aspect((np.ptp(x) / np.ptp(y), 1, 0.6))
    axes.view_init(35, -115 if x.shape[0] == x.shape[1] else -70)
    axes.locator_params(nbins=4)
figure.savefig(given.output)
