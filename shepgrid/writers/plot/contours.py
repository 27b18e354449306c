"""Labelled contours."""

import logging
import math
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from shepgrid.arrays import Floats
from shepgrid.picture import Picture
from shepgrid.writers.plot.frame import INK, Frame, ink_on
from shepgrid.writers.plot.scales import Scale

log = logging.getLogger(__name__)

MOST_LEVELS = 100
_MOST_LABELS = 60
# Lengths on paper, in inches.
_SHORTEST_LINE, _SHORTEST_LABELLED, _BETWEEN_LABELS, _ALONG_LINE = 0.12, 0.7, 0.4, 4.0


def contour_levels(step: float | str, scale: Scale, least: float, greatest: float) -> Floats:
    """The multiples of `step` that the field crosses; for "auto", the scale's round values."""
    levels: Any
    if isinstance(step, str) or least == greatest:
        levels = scale.round_values()
    else:
        if (count := (greatest - least) / step) > MOST_LEVELS:
            wider = step * 10.0 ** math.ceil(math.log10(count / MOST_LEVELS))
            log.warning("--contours %g is over the limit of %s levels, so the step is %g.", step, MOST_LEVELS, wider)
            step = wider
        levels = step * np.arange(math.floor(least / step), math.ceil(greatest / step) + 1, dtype=np.float64)
    return levels[(least < levels) & (levels < greatest)]


def draw_contours(frame: Frame, picture: Picture, y: Floats, levels: Floats, scale: Scale, stations: Floats) -> None:
    rows, columns = picture.values.shape
    if min(rows, columns) < 2:
        return
    east = np.linspace(picture.x[0], picture.x[1], 2 * columns + 1)[1::2]
    north = np.linspace(y[1], y[0], 2 * rows + 1)[1::2]
    tracer = contour_generator(east, north, np.ma.masked_invalid(picture.values), line_type="Separate")
    traced = [(level, np.asarray(line)) for level in levels.tolist() for line in tracer.lines(level)]
    lengths = [np.hypot(*np.diff(frame.on_paper(line), axis=0).T).sum() for _, line in traced]
    kept = [(*traced[index], lengths[index]) for index in np.argsort(lengths)[::-1] if lengths[index] > _SHORTEST_LINE]
    inks: Any = ink_on(scale.paint(np.array([level for level, _, _ in kept])))
    frame.axes.add_collection(LineCollection([line for _, line, _ in kept], colors=inks, linewidths=0.45, alpha=0.7))
    _label(frame, kept, frame.on_paper(stations if len(stations) < 1000 else stations[:0]))


def _label(frame: Frame, lines: list[tuple[float, Floats, float]], stations: Floats) -> None:
    """Longest line first, where it is straight and clear of stations and of other labels. `clabel` heeds neither."""
    taken = np.empty((0, 2))
    for level, line, length in lines:
        if length < _SHORTEST_LABELLED or len(taken) >= _MOST_LABELS:
            return
        paper = frame.on_paper(line)
        along = np.append(0, np.hypot(*np.diff(paper, axis=0).T).cumsum())
        for stretch in np.array_split(np.arange(0.1, length - 0.1, 0.04), math.ceil(length / _ALONG_LINE)):
            before, places, after = (_at(stretch + shift, along, paper) for shift in (-0.1, 0, 0.1))
            is_free = (_clearance(places, taken) > _BETWEEN_LABELS) & (places > 0.14).all(axis=1)
            is_free &= (places < [frame.width - 0.14, frame.height - 0.14]).all(axis=1)
            if not is_free.any():
                continue
            merit = np.minimum(_clearance(places, stations), 0.18) + np.hypot(*(after - before).T)
            best = int(np.argmax(merit * is_free))
            run, rise = after[best] - before[best]
            east, north = _at(stretch[best : best + 1], along, line)[0]
            frame.axes.text(
                east,
                north,
                f"{level + 0:,.10g}".replace("-", "−"),
                rotation=(math.degrees(math.atan2(rise, run)) + 90) % 180 - 90,
                size=7,
                color=INK,
                ha="center",
                va="center",
                zorder=5,
                path_effects=[withStroke(linewidth=1.8, foreground="white", alpha=0.85)],
            )
            taken = np.vstack([taken, places[best]])


def _at(distances: Floats, along: Floats, line: Floats) -> Floats:
    return np.column_stack([np.interp(distances, along, part) for part in line.T])


def _clearance(places: Floats, others: Floats) -> Floats:
    return np.linalg.norm(places[:, None] - others, axis=2).min(axis=1, initial=np.inf)
