"""Inputs: a terrain, and the rain on it."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from style import COLOURS, arguments, extremes, new_figure, read_grid

given = arguments()
(x, y, heights, height_name), (_, _, rain, name) = map(read_grid, given.inputs)
scale = ScalarMappable(Normalize(0, max(np.nanmax(rain), 0.1)), COLOURS)
figure = new_figure(given, width=8, height=5)
axes = figure.add_subplot(projection="3d", xlabel="lon", ylabel="lat", zlabel=height_name)
axes.set_title(extremes(rain), fontsize=10)
axes.plot_surface(
    x,
    y,
    heights,
    facecolors=scale.to_rgba(rain),
    rstride=1,
    cstride=1,
    antialiased=False,
    lightsource=LightSource(225, 60),
)
axes.set_box_aspect((1.2, 1, 0.35))
axes.view_init(42, -65)
axes.locator_params(nbins=4)
figure.colorbar(scale, ax=axes, label=name, extend="min", shrink=0.7, pad=0.1)
figure.savefig(given.output)
