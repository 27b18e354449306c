"""A field of one coordinate as a curve."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from shepgrid.arrays import Floats
from shepgrid.picture import Picture
from shepgrid.points import Points
from shepgrid.time_axis import TimeAxis
from shepgrid.writers.plot import meaning
from shepgrid.writers.plot.limits import draw_limits, is_measured
from shepgrid.writers.plot.logarithmic import mark_round_values
from shepgrid.writers.plot.scales import ALARM


def draw_curve(figure: Figure, picture: Picture, points: Points | None, span: tuple[float, float] | None) -> None:
    """`span` has the least and the greatest value of a series, so that its steps share an axis."""
    axes = figure.add_axes((0.12, 0.12, 0.8, 0.6), title=meaning.plain(picture.title))
    has_negatives = meaning.cannot_be_negative(picture, points) and bool((picture.values < 0).any())
    place = time_scale(axes, picture.dates, picture.x[0])
    if is_log := meaning.is_logarithmic(picture) and bool((picture.values > 0).any()):
        axes.set_yscale("log")
    if meaning.is_direction(picture):
        axes.set(ylim=(0, 360), yticks=range(0, 361, 90))
        (line,) = axes.plot(place(picture.x), picture.values, ".", markersize=2)  # a line would cross the page at north
    else:
        (line,) = axes.plot(place(picture.x), picture.values)
    if (spread := picture.spread) is not None:
        edges = np.array([spread.lower, spread.upper])
        shown = edges if spread.is_bounded else np.clip(edges, *_shown_bounds(picture, points))
        label = spread.label + ", within bounds" * (not np.array_equal(shown, edges, equal_nan=True))
        if is_log and not spread.is_bounded:  # it may reach 0, which is infinitely far down
            shown = np.maximum(shown, picture.values[picture.values > 0].min() / 10)
        axes.fill_between(place(picture.x), *shown, color=line.get_color(), alpha=0.25, linewidth=0, label=label)
    if has_negatives:
        axes.axhline(0, color="grey", linewidth=0.6)
        below = np.minimum(picture.values, 0)
        axes.fill_between(place(picture.x), below, color=ALARM, linewidth=0, label="below zero")
    if points is not None and meaning.is_amount(picture):
        readings = points.values % 360 if picture.is_angle else points.values
        size = 4 if len(points) < 500 else 1.5
        draw_limits(axes, points, place(points.coordinates[:, 0]), readings)
        axes.plot(
            place(points.coordinates[is_measured(points), 0]),
            readings[is_measured(points)],
            "o",
            color="black",
            markersize=size,
            zorder=1.9 if size < 4 else 2,
        )
    elif points is not None:  # only their positions mean anything on this scale
        axes.plot(place(points.coordinates[:, 0]), np.zeros(len(points)), "|", color="black")
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
    if meaning.is_chance(picture):
        axes.set_ylim(-0.03, 1.03)
    elif is_log:
        if span is not None and 0 < span[0] < span[1]:
            factor = (span[1] / span[0]) ** 0.05
            axes.set_ylim(span[0] / factor, span[1] * factor)
        mark_round_values(axes.yaxis)
    elif span is not None and span[0] < span[1] and not picture.is_angle:
        margin = 0.05 * (span[1] - span[0])
        axes.set_ylim(span[0] - margin, span[1] + margin)
    axes.set(xlabel=meaning.plain(picture.x_name), ylabel=meaning.scale_label(picture))


def _shown_bounds(picture: Picture, points: Points | None) -> tuple[float, float]:
    """Where the file does not say: an extreme that the curve rests on, and zero for what cannot be negative."""
    if picture.bounds is not None:
        return picture.bounds
    values = picture.values
    least, greatest, flats = np.nanmin(values), np.nanmax(values), values[2:][values[2:] == values[1:-1]]
    rests_on = [least < greatest and np.count_nonzero(flats == extreme) > 1 for extreme in (least, greatest)]
    floor = 0.0 if least == 0 or (least > 0 and meaning.cannot_be_negative(picture, points)) else -np.inf
    return least if rests_on[0] else floor, greatest if rests_on[1] else np.inf


def time_scale(axes: Axes, dates: TimeAxis | None, first: float) -> Callable[[Floats], Any]:
    """Label a curve of dates with them. Returns what turns its positions into the axis's."""
    if dates is None:
        return np.asarray
    if (start := dates.datetime64(first)) is None:  # matplotlib knows only the one calendar
        axes.xaxis.set_major_formatter(lambda x, _: dates.labels(np.array([x]))[0].replace("T", "\n"))
        axes.locator_params(axis="x", nbins=6, integer=True)
        return np.asarray
    axes.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return lambda x: start + np.round((x - first) * dates.unit * 1000).astype("m8[ms]")
