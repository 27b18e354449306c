"""Estimate against observation, beside the residuals where they fell."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shepgrid.arrays import Floats
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn
from shepgrid.time_axis import TimeAxis
from shepgrid.writers.plot.curves import time_scale
from shepgrid.writers.plot.frame import INK, Frame
from shepgrid.writers.plot.limits import draw_limits, is_measured
from shepgrid.writers.plot.logarithmic import mark_round_values
from shepgrid.writers.plot.meaning import label, plain
from shepgrid.writers.plot.scales import DIVERGING, colours_named, ratio_scale, signed_scale
from shepgrid.writers.plot.traces import Traces, draw_traces

WIDTH, ROW = 12.5, 5.0
"""In inches."""
_SIDE, _BLUE = 3.8, "#2166ac"


class Comparison(NamedTuple):
    """One variable's held-out points, all of which got an estimate."""

    truth: Points
    residuals: Floats
    """If `is_log`, those of the common logarithms."""
    scheme: str
    is_angle: bool
    is_log: bool
    truth_word: str
    """What the axes call the true values."""
    traces: Traces = Traces()

    def label(self, name: str) -> str:
        return label(name, "°" if self.is_angle else self.truth.quantity.units)

    @property
    def residual_label(self) -> str:
        return f"estimate / {self.truth_word}" if self.is_log else self.label(f"estimate − {self.truth_word}")

    def without_limits(self) -> "Comparison":
        """A reading that is only a limit has no error."""
        chosen = is_measured(self.truth)
        return self._replace(truth=self.truth.take(chosen), residuals=self.residuals[chosen])


def draw_comparison(figure: Figure, bottom: float, comparison: Comparison) -> None:
    def panel(left: float, width: float) -> Axes:
        return figure.add_axes(tuple([left, bottom + 0.6, width, _SIDE] / np.tile(figure.get_size_inches(), 2)))

    _draw_scatter(panel(0.9, _SIDE), comparison)
    if comparison.truth.dims == 1:
        _draw_along(panel(5.9, 5.5), comparison.without_limits())
    else:
        _draw_residuals(figure, (5.9, bottom + 0.6, 5.5, _SIDE), comparison)


def _dots(axes: Axes, x: Floats, y: Floats) -> None:
    size, alpha = float(np.clip(300 / np.sqrt(len(x)), 2, 22)), float(np.clip(20 / np.sqrt(len(x)), 0.25, 0.7))
    axes.scatter(x, y, s=size, color=_BLUE, alpha=alpha, linewidths=0, rasterized=len(x) > 3000)


def _draw_scatter(axes: Axes, comparison: Comparison) -> None:
    truth, residuals = comparison.truth, comparison.residuals
    # An estimate of 2° for 358° is drawn as 362°, beside the diagonal.
    observed = truth.values % 360 if comparison.is_angle else truth.values
    estimates = observed * 10**residuals if comparison.is_log else observed + residuals
    if comparison.is_log:
        axes.set(xscale="log", yscale="log")
    _dots(axes, observed[is_measured(truth)], estimates[is_measured(truth)])
    if not is_measured(truth).all():
        # An estimate far beyond its limit is no error, and must not shrink the rest: it is drawn at the edge.
        shown = np.append(observed, estimates[is_measured(truth)])
        least, greatest = (shown.min() / 3, shown.max() * 3) if comparison.is_log else _widened(shown)
        draw_limits(axes, truth, observed, np.clip(estimates, least, greatest))
        axes.legend(loc="lower right")
    ends = [*axes.get_xlim(), *axes.get_ylim()]
    ends = [min(ends), max(ends)]
    axes.plot(ends, ends, color=INK, linewidth=0.7)
    axes.set(xlim=ends, ylim=ends, xlabel=comparison.label(comparison.truth_word), ylabel=comparison.label("estimate"))
    if comparison.is_log:
        mark_round_values(axes.xaxis, most=7)
        mark_round_values(axes.yaxis, most=7)
    else:
        axes.locator_params(nbins=6)
    if comparison.is_angle:
        ticks = [tick for tick in range(0, 361, 90) if ends[0] <= tick <= ends[1]]
        axes.set(**({"xticks": ticks, "yticks": ticks} if len(ticks) > 2 else {}))
    axes.set_title(plain(f"{truth.quantity.name}: {comparison.scheme}"))
    axes.text(0.04, 0.96, _scores(comparison.without_limits()), transform=axes.transAxes, va="top", linespacing=1.4)


def _widened(values: Floats) -> tuple[float, float]:
    margin = 0.1 * float(np.ptp(values))
    return float(values.min()) - margin, float(values.max()) + margin


def _scores(comparison: Comparison) -> str:
    residuals = comparison.residuals
    rmse, bias = np.sqrt(np.mean(residuals**2)), residuals.mean()
    if comparison.is_log:
        scores = {"RMSE of log10": rmse, "bias of log10": bias}
    else:
        scores = {"RMSE": rmse, "MAE": np.abs(residuals).mean(), "bias": bias}
    lines = [f"{name} = {score:.4g}".replace("= -", "= −") for name, score in scores.items()]
    return "\n".join([f"n = {len(residuals):,}", *lines])


def _draw_along(axes: Axes, comparison: Comparison) -> None:
    axis, x = comparison.truth.axes[0], comparison.truth.coordinates[:, 0]
    dates = TimeAxis.of(axis.units, axis.attributes)
    shown = 10**comparison.residuals if comparison.is_log else comparison.residuals
    _dots(axes, time_scale(axes, dates, x.min())(x), shown)
    axes.axhline(1 if comparison.is_log else 0, color=INK, linewidth=0.7)
    if comparison.is_log:
        axes.set_yscale("log")
        mark_round_values(axes.yaxis)
    axes.set(title="Residuals", xlabel=label(axis.name, None if dates else axis.units))
    axes.set_ylabel(comparison.residual_label)


def _draw_residuals(figure: Figure, room: tuple[float, ...], comparison: Comparison) -> None:
    truth, is_scored = comparison.truth, is_measured(comparison.truth)
    everywhere = truth.coordinates[:, :2].copy()
    if turn := full_turn(truth.crs):
        everywhere[:, 0] = _together(everywhere[:, 0], turn)
    places, owners = np.unique(everywhere[is_scored], axis=0, return_inverse=True)
    means = np.bincount(owners.ravel(), comparison.residuals[is_scored]) / np.bincount(owners.ravel())
    least, greatest = everywhere.min(axis=0), everywhere.max(axis=0)
    span = float((greatest - least).max()) or 1.0
    margin = np.maximum(0.04 * span, (span / 4 - (greatest - least)) / 2)
    x, y = np.column_stack([least - margin, greatest + margin])
    frame = Frame(figure, room, x, np.clip(y, -turn / 4, turn / 4) if turn else y, truth.crs)
    draw_traces(frame, comparison.traces.near(x.mean(), turn) if turn else comparison.traces)
    order = np.argsort(np.abs(means))
    shown = 10**means if comparison.is_log else means
    scale = (ratio_scale if comparison.is_log else signed_scale)(shown, colours_named(DIVERGING))
    frame.draw_discs(places[order], scale.paint(shown[order]), largest=8)
    draw_limits(frame.axes, truth, *everywhere.T)
    frame.axes.set_title("Residuals" if len(places) == is_scored.sum() else "Mean residual at each place")
    scale.draw_bar(frame.bar_axes, comparison.residual_label)


def _together(longitudes: Floats, turn: float) -> Floats:
    """Cut the circle at its widest gap, so that a network across the antimeridian is in one piece."""
    ordered = np.sort(longitudes % turn)
    gaps = np.diff(ordered, prepend=ordered[-1] - turn)
    if gaps.max() < turn / 12:
        return longitudes
    west = ordered[gaps.argmax()] - gaps.max() / 2
    return (longitudes - west) % turn + west
