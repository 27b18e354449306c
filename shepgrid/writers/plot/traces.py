"""Barriers and breaklines on a map."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection

from shepgrid.arrays import Floats
from shepgrid.picture import Picture
from shepgrid.writers.plot.frame import INK, Frame

_TO_A_CELL, _MOST_SAMPLES = 4, 2_000_000  # places along a line


class Traces(NamedTuple):
    """Lines in the map's coordinates."""

    barriers: Sequence[Floats] = ()
    breaklines: Sequence[Floats] = ()

    def near(self, longitude: float, turn: float) -> "Traces":
        """Each line moved by whole turns."""
        return Traces(
            *([line - [turn * np.round((line[:, 0].mean() - longitude) / turn), 0] for line in kind] for kind in self)
        )


def draw_traces(frame: Frame, traces: Traces) -> None:
    """Barriers are solid, and breaklines dashed. Each has a pale rim, to show on any colour."""
    for lines, width, dashes in ((traces.barriers, 1.2, "solid"), (traces.breaklines, 0.8, "dashed")):
        rim: Any = {"colors": "white", "linewidths": width + 0.9, "alpha": 0.5}
        ink: Any = {"colors": INK, "linewidths": width, "linestyles": dashes}
        for style in (rim, ink) if lines else ():
            frame.axes.add_collection(LineCollection(lines, zorder=3, snap=False, **style), autolim=False)


def without_jumps(picture: Picture, y: Floats, traces: Traces) -> Picture:
    """With no value in the cells that a barrier crosses, or else every level within its jump is drawn along it."""
    if not traces.barriers:
        return picture
    rows, columns = picture.values.shape
    values = picture.values.astype(np.float64)
    for line in traces.barriers:
        cells = (line - [picture.x[0], y[1]]) * [columns / np.ptp(picture.x), -rows / np.ptp(y)]
        along = np.append(0, np.hypot(*np.diff(cells, axis=0).T).cumsum())
        distances = np.linspace(0, along[-1], min(int(_TO_A_CELL * along[-1]) + 2, _MOST_SAMPLES))
        column, row = (np.floor(np.interp(distances, along, axis)).astype(np.int64) for axis in cells.T)
        is_on = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        values[row[is_on], column[is_on]] = np.nan
    return replace(picture, values=values)
