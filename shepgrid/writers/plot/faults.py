"""Stations against time, with their faults and their gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from shepgrid.arrays import Flags
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline
from shepgrid.writers.plot.curves import time_scale
from shepgrid.writers.plot.meaning import plain

_MOST_STATIONS = 60
_MOST_CHARTS = 6
_ROW, _MARGIN, _WIDTH = 0.17, 1.2, 10.0  # inches
_SOUND = "#e3e3e3"
_COLOURS = [colormaps["tab10"](each) for each in (5, 3, 4, 1, 0, 9, 2, 8, 6)] + ["#333333"]


class Chart(NamedTuple):
    name: str
    ids: Sequence[str]
    timeline: Timeline | None
    is_present: Flags
    """A row for each station, and a column for each step."""
    faults: Sequence[tuple[int, int, int, str]]
    """Each one's station, first step, step after the last, and kind."""
    kinds: Sequence[str]
    """All that there may be, so that each keeps its colour."""

    def shown(self) -> list[int]:
        """Those with the most flagged steps first. A large network shows only stations with faults, if it has any."""
        lengths = np.zeros(len(self.ids))
        for station, start, stop, _ in self.faults:
            lengths[station] += self.is_present[station, start:stop].sum()
        ranked = np.argsort(-lengths, kind="stable")
        count = np.count_nonzero(lengths) if len(ranked) > _MOST_STATIONS and self.faults else len(ranked)
        return [int(each) for each in ranked[: min(count, _MOST_STATIONS)]]


def draw_charts(figure: Figure, charts: Sequence[Chart]) -> None:
    charts = charts[:_MOST_CHARTS]
    heights = [_ROW * max(len(chart.shown()), 8) for chart in charts]
    top = total = sum(heights) + _MARGIN * len(charts)
    figure.set_size_inches(_WIDTH, total)
    for chart, height in zip(charts, heights, strict=True):
        top -= height + _MARGIN
        _draw_chart(figure.add_axes((0.15, (top + _MARGIN / 2) / total, 0.7, height / total)), chart)


def _draw_chart(axes: Axes, chart: Chart) -> None:
    shown, timeline = chart.shown(), chart.timeline
    times = np.zeros(1) if timeline is None else timeline.offsets
    dates = None if timeline is None else TimeAxis.of(timeline.units, {"calendar": timeline.calendar})
    last = times[-1] + (np.median(np.diff(times)) if len(times) > 1 else 1)
    edges = time_scale(axes, dates, times[0])(np.append(times, last))
    colours = ListedColormap(["white", _SOUND])
    rows = np.arange(len(shown) + 1) - 0.5
    axes.pcolormesh(edges, rows, chart.is_present[shown], cmap=colours, vmin=0, vmax=1, rasterized=True)
    axes.hlines(rows, edges[0], edges[-1], colors="white", linewidth=1)
    row_of = {station: row for row, station in enumerate(shown)}
    legend = [Patch(facecolor=_SOUND, label="not flagged"), Patch(facecolor="white", edgecolor="grey", label="gap")]
    for kind, colour in zip(chart.kinds, _COLOURS, strict=False):
        own = [(row_of[each[0]], each[1], each[2]) for each in chart.faults if each[3] == kind and each[0] in row_of]
        if own:
            row, start, stop = np.array(own).T
            # The outline keeps one step of a long record visible.
            axes.barh(row, edges[stop] - edges[start], 0.7, edges[start], color=colour, edgecolor=colour, linewidth=1.2)
            legend.append(Patch(facecolor=colour, label=kind))
    axes.set_yticks(range(len(shown)), [plain(chart.ids[each][:30]) for each in shown], fontsize=8)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(len(shown) - 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
    if timeline is None:
        axes.set_xticks([])
    faulty = len({fault[0] for fault in chart.faults})
    some = f"; {len(shown)} are shown" * (faulty > len(shown) or (not faulty and len(chart.ids) > len(shown)))
    axes.set_title(plain(f"{chart.name}: faults at {faulty:,} of {len(chart.ids):,} stations{some}"))
    axes.legend(handles=legend, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
