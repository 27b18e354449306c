"""One variable against the distance, with its uncertainty."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from shepgrid.arrays import Floats
from shepgrid.picture import Spread
from shepgrid.writers.plot import meaning
from shepgrid.writers.plot.sections.panel import Trace

_COLOUR = "#1f5fa8"
_MOST_MEMBERS = 5
"""More would hide each other, and the bands."""


def draw_curve(axes: Axes, trace: Trace) -> None:
    picture = trace.estimate
    axes.set_ylabel(meaning.scale_label(picture))
    axes.set_axisbelow(True)
    axes.grid(axis="y", color="#e6e6e6", linewidth=0.5)
    if meaning.is_direction(picture):
        axes.set(ylim=(0, 360), yticks=range(0, 361, 90))
        axes.plot(picture.x, picture.values, ".", color=_COLOUR, markersize=2)  # a line would cross the page at north
        return
    if picture.is_log:
        axes.set_yscale("log")
    label = "estimate" if trace.statistics else None
    axes.plot(picture.x, picture.values, color=_COLOUR, linewidth=1.5, zorder=2.2, label=label)
    for rank, (lower, upper, label, _) in enumerate(spreads(trace)):
        opacity = min(0.18 + 0.1 * rank, 0.5)
        axes.fill_between(picture.x, lower, upper, color=_COLOUR, alpha=opacity, linewidth=0, label=label)
    if shown := trace.members[:_MOST_MEMBERS]:
        lines = axes.plot(picture.x, np.transpose(shown), color="#555555", linewidth=0.3, alpha=0.45, zorder=0.9)
        lines[0].set_label("members" if len(shown) == len(trace.members) else f"members 1 to {len(shown)}")


def spreads(trace: Trace) -> Iterator[Spread]:
    """Between pairs of percentiles, from the outside in. Failing any, a standard deviation each way."""
    percentiles, estimate = trace.percentiles, trace.estimate.values
    for (low, lower), (high, upper) in zip(percentiles[: len(percentiles) // 2], percentiles[::-1], strict=False):
        yield Spread(lower, upper, f"percentiles {low:g} to {high:g}")
    if len(percentiles) == 1:
        yield Spread(estimate, percentiles[0][1], f"estimate to percentile {percentiles[0][0]:g}")
    elif not percentiles and trace.std is not None:
        yield _about(trace, trace.std)


def _about(trace: Trace, std: Floats) -> Spread:
    """Unlike percentiles, this band knows nothing of the bounds, so only its part within them is drawn."""
    estimate = trace.estimate.values
    edges = np.array([estimate - std, estimate + std])
    shown = np.clip(edges, trace.bounds.lower, trace.bounds.upper)
    if trace.estimate.is_log:  # 0 is infinitely far down
        shown = np.maximum(shown, np.fmin.reduce(estimate) / 10)
    label = "estimate ± std" + ", within bounds" * (not np.array_equal(shown, edges, equal_nan=True))
    return Spread(shown[0], shown[1], label)
