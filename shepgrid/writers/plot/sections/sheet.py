"""The layout of a sheet of sections, and what each panel says of its line."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shepgrid.projection.lengths import METRES
from shepgrid.writers.plot import meaning
from shepgrid.writers.plot.logarithmic import mark_round_values
from shepgrid.writers.plot.sections.curve import draw_curve
from shepgrid.writers.plot.sections.panel import Course, Panel
from shepgrid.writers.plot.sections.slices import draw_slice, shared_scale
from shepgrid.writers.plot.sections.strata import LEVEL_UNITS, draw_strata

_WIDTH, _HEIGHT, _MARGIN = 8.0, 2.8, 0.6  # inches
_COMPASS = "N", "NE", "E", "SE", "S", "SW", "W", "NW"
_GREY = "#595959"
_MOST_BENDS = 15
"""A line with more is a curve, such as a river."""
_LEAST_IN_KM = 5000


def draw_sheet(figure: Figure, panels: Sequence[Panel]) -> None:
    """The panels of one variable share their vertical scale, or their colours."""
    row = _HEIGHT + 2 * _MARGIN
    figure.set_size_inches(_WIDTH + 2 * _MARGIN, row * len(panels))
    size = np.tile(figure.get_size_inches(), 2)
    by_variable: dict[str, list[tuple[Axes, Panel]]] = {}
    for rank, panel in enumerate(panels):
        axes = figure.add_axes(tuple([_MARGIN, row * (len(panels) - 1 - rank) + _MARGIN, _WIDTH, _HEIGHT] / size))
        by_variable.setdefault(panel.traces[0].estimate.name, []).append((axes, panel))
    for alike in by_variable.values():
        _fill(alike)
        for axes, panel in alike:
            _annotate(axes, panel)


def _fill(alike: Sequence[tuple[Axes, Panel]]) -> None:
    first_axes, first = alike[0]
    scale = None if first.heights is None else shared_scale([panel.traces[0].estimate for _, panel in alike])
    for axes, panel in alike:
        if axes is not first_axes:
            axes.sharey(first_axes)
        axes.set_xlim(0, panel.traces[0].estimate.x[-1])
        if panel.heights is not None:
            draw_slice(axes, panel.traces[0].estimate, panel.heights, scale)
        elif len(panel.traces) > 1:
            draw_strata(axes, panel)
        else:
            draw_curve(axes, panel.traces[0])
    if first_axes.get_yscale() == "log":
        mark_round_values(first_axes.yaxis)
    if first.counts_down:
        first_axes.invert_yaxis()


def _annotate(axes: Axes, panel: Panel) -> None:
    course, picture = panel.course, panel.traces[0].estimate
    level = None if picture.level is None else f"z = {picture.level:g}"
    axes.set_title(meaning.plain(", ".join(filter(None, [course.name[:50], picture.time, level]))), pad=8)
    _mark_distances(axes, course, picture.x[-1])
    _mark_course(axes, course)
    if all(np.isnan(trace.estimate.values).all() for trace in panel.traces):
        axes.text(0.5, 0.5, "no value along this line", transform=axes.transAxes, ha="center", color=_GREY)
    elif (exaggeration := _exaggeration(axes, panel)) is not None:
        words = f"vertical exaggeration {float(f'{exaggeration:.2g}'):,g}"
        below = {"xycoords": "axes fraction", "xytext": (0, -22), "textcoords": "offset points"}
        axes.annotate(words, (1, 0), ha="right", va="top", fontsize=8, color=_GREY, **below)  # type: ignore[arg-type]
    if axes.get_legend_handles_labels()[0]:
        # A slice has its colour bar at the side.
        corner, columns = ((1.01, 1), 1) if panel.heights is None else ((0, -0.1), 2)
        axes.legend(loc="upper left", bbox_to_anchor=corner, ncols=columns, borderaxespad=0, frameon=False, fontsize=9)


def _mark_distances(axes: Axes, course: Course, length: float) -> None:
    size, unit = (1000, "km") if course.unit == "m" and length >= _LEAST_IN_KM else (1, course.unit)
    axes.xaxis.set_major_formatter(lambda distance, _: f"{distance / size:,.10g}")
    axes.set_xlabel(meaning.label("distance", unit))


def _mark_course(axes: Axes, course: Course) -> None:
    """Where each end is and which way it faces, and where the line bends or has a gap."""
    for end, (x, y) in enumerate(course.ends):
        above = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": ("left", "right")[end]}
        axes.annotate(f"{x:.7g}, {y:.7g}", (end, 1), (0, 4), fontsize=7.5, color=_GREY, **above)  # type: ignore[arg-type]
        if course.facing is not None:
            point = _COMPASS[round(course.facing[end] / 45) % 8]
            axes.annotate(point, (end, 1), (0, 15), fontweight="bold", **above)  # type: ignore[arg-type]
    for rank, distance in enumerate(course.bends if len(course.bends) <= _MOST_BENDS else ()):
        axes.axvline(distance, color=_GREY, linewidth=0.6, linestyle=":", label=None if rank else "bend in the line")
    for rank, distance in enumerate(course.breaks):
        axes.axvline(distance, color="white", linewidth=5, zorder=2.3)
        label = None if rank else "gap in the line"
        axes.axvline(distance, color=_GREY, linewidth=0.8, linestyle="-.", zorder=2.4, label=label)


def _exaggeration(axes: Axes, panel: Panel) -> float | None:
    """Of a slice or of layers, if both axes are lengths."""
    units = {trace.estimate.units for trace in panel.traces} if panel.heights is None else {panel.heights.units}
    lengths = LEVEL_UNITS if panel.heights is None else set(METRES)
    is_curve = panel.heights is None and len(panel.traces) == 1
    if is_curve or panel.course.metres is None or len(units) > 1 or not units <= lengths:
        return None
    height = np.ptp(axes.get_ylim()) * METRES[str(units.pop())]
    length = np.ptp(axes.get_xlim()) * panel.course.metres
    return float((_HEIGHT / height) / (_WIDTH / length))
