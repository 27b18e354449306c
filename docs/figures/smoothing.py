"""Noisy samples of a known function, as shaded reliefs without and with smoothing."""

import numpy as np
from matplotlib.colors import LightSource
from PIL import Image
from style import arguments, new_figure

from shepgrid import Interpolator


def hills(x, y):
    return np.sin(5 * x) ** 2 * np.sin(4 * y) ** 2


given, random = arguments(), np.random.default_rng(0)
points, cells = random.random((1500, 2)), tuple(np.meshgrid(*[np.linspace(0, 1, 300)] * 2))
values = np.clip(hills(*points.T) + random.normal(0, 0.05, 1500), 0, 1)
surfaces = {
    "The function": hills(*cells),
    "Through the data": Interpolator(points, values, lower=0, upper=1)(cells),
    "With --smooth": Interpolator(points, values, lower=0, upper=1, smooth=True)(cells),
}
figure = new_figure(given, 8, 3.2)
for axes, (title, heights) in zip(figure.subplots(1, 3), surfaces.items(), strict=True):
    axes.imshow(LightSource().hillshade(heights, vert_exag=80), cmap="gray")
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()
figure.savefig(given.output)
Image.open(given.output).convert("L").save(given.output, optimize=True)
