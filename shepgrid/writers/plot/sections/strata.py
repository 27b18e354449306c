"""Ordered surfaces, with the layers between them filled."""

from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from shepgrid.writers.plot import meaning
from shepgrid.writers.plot.frame import INK
from shepgrid.writers.plot.sections.curve import spreads
from shepgrid.writers.plot.sections.panel import Panel

LEVEL_UNITS = {"m", "ft"}
"""Layers in these are taken to lie in the ground. Millimetres are as likely to be rain."""
# Neighbours differ in lightness too, so that a grey print still shows the layers.
_FILLS = "#f0d67a", "#8fae7e", "#e3bfa0", "#7f9fc4", "#d9dcc0", "#c0826b", "#b9d8d6", "#a08bb5", "#f2c4c4", "#8c8c78"


def draw_strata(axes: Axes, panel: Panel) -> None:
    """A layer is named for both its surfaces, since nothing says whether they are tops or bases."""
    pictures = [trace.estimate for trace in panel.traces]
    distances = pictures[0].x
    surfaces = [panel.floor, *((picture.name, picture.values) for picture in pictures), panel.roof]
    named = [(meaning.plain(name), values) for name, values in filter(None, surfaces)]
    count = len(named) - 1
    fills = _FILLS[:count] if count <= len(_FILLS) else colormaps["tab20"](np.arange(count) % 20)
    layers = list(zip(pairwise(named), fills, strict=True))
    # The legend lists them as they lie.
    for ((first, least), (second, greatest)), fill in layers if panel.counts_down else layers[::-1]:
        axes.fill_between(distances, least, greatest, facecolor=fill, linewidth=0, label=f"{first} to {second}")
    for _, values in named:
        axes.plot(distances, values, color=INK, linewidth=0.8)
    outermost = [spread for trace in panel.traces if (spread := next(spreads(trace), None)) is not None]
    for spread in outermost:
        lines = axes.plot(distances, np.transpose(spread[:2]), color=INK, linewidth=0.5, linestyle=(0, (4, 3)))
    if outermost:
        lines[0].set_label(max((spread.label for spread in outermost), key=len))
    units = {picture.units for picture in pictures}
    name = "depth" if panel.counts_down else "level" if units <= LEVEL_UNITS else "value"
    axes.set_ylabel(meaning.label(name, units.pop() if len(units) == 1 else None))
