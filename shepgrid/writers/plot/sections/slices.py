"""A vertical slice through a volume, in colours."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from shepgrid.options import PlotOptions
from shepgrid.picture import Picture
from shepgrid.writers.plot import meaning
from shepgrid.writers.plot.frame import ink_on
from shepgrid.writers.plot.scales import Scale, choose_scale
from shepgrid.writers.plot.sections.panel import Heights


def shared_scale(pictures: Sequence[Picture]) -> Scale | None:
    """One for all the slices of a variable, if they have any value."""
    values = np.concatenate([picture.values[np.isfinite(picture.values)] for picture in pictures])
    return choose_scale(pictures[0], values, np.empty(0), PlotOptions(), has_alarm=False) if len(values) else None


def draw_slice(axes: Axes, picture: Picture, heights: Heights, scale: Scale | None) -> None:
    levels, values = heights.levels, picture.values.T
    axes.set(ylabel=meaning.label(heights.name, heights.units), ylim=(levels[0], levels[-1]))
    if scale is None:
        return
    half_step, half_level = (picture.x[1] - picture.x[0]) / 2, (levels[1] - levels[0]) / 2
    axes.imshow(
        np.round(scale.paint(values) * 255).astype(np.uint8),
        extent=(-half_step, picture.x[-1] + half_step, levels[0] - half_level, levels[-1] + half_level),
        origin="lower",
        aspect="auto",
        interpolation="nearest" if scale.classes is not None else "bilinear",
    )
    scale.draw_bar(axes.inset_axes((1.02, 0, 0.02, 1)), meaning.scale_label(picture))
    if scale.is_cyclic or scale.classes is not None:
        return
    rounds = np.sort(scale.round_values())
    rounds = rounds[(np.fmin.reduce(values, axis=None) < rounds) & (rounds < np.fmax.reduce(values, axis=None))]
    if len(rounds):
        inks = ink_on(scale.paint(rounds)).tolist()
        contours = axes.contour(picture.x, levels, values, rounds, colors=inks, linewidths=0.5, linestyles="solid")
        axes.clabel(contours, fmt=lambda value: f"{value:,.7g}".replace("-", "−"), fontsize=7.5)
