"""Labelled contours."""

import logging
import math
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from shepgrid.arrays import Floats
from shepgrid.contours.batches import Spool
from shepgrid.contours.levels import traced_values
from shepgrid.contours.tracing import blocks, trace
from shepgrid.errors import listed
from shepgrid.picture import Picture
from shepgrid.writers.plot.frame import INK, Frame, ink_on
from shepgrid.writers.plot.scales import Scale

log = logging.getLogger(__name__)

MOST_LEVELS = 100
_MOST_LABELS = 60
# Lengths on paper, in inches.
_SHORTEST_LINE, _SHORTEST_LABELLED, _BETWEEN_LABELS, _ALONG_LINE = 0.12, 0.7, 0.4, 4.0


def contour_levels(step: float | tuple[float, ...] | str, scale: Scale, least: float, greatest: float) -> Floats:
    """The multiples of `step` that the field crosses; for "auto", the scale's round values; or those of a list."""
    if isinstance(step, tuple):
        return _listed_levels(step, least, greatest)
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


def _listed_levels(levels: tuple[float, ...], least: float, greatest: float) -> Floats:
    reached = traced_values(np.array(levels), least, greatest)
    if absent := [f"{level:.12g}" for level in levels if level not in reached]:
        log.warning("There is no contour at %s: the map runs from %.7g to %.7g.", listed(absent), least, greatest)
    return np.array(list(reached))


def draw_contours(
    frame: Frame,
    picture: Picture,
    y: Floats,
    levels: Floats,
    scale: Scale,
    stations: Floats,
    barriers: Sequence[Floats] = (),
) -> None:
    """The contours end on the `barriers`, which are lines on the map."""
    traced = _traced(picture, y, levels, barriers)
    lengths = [np.hypot(*np.diff(frame.on_paper(line), axis=0).T).sum() for _, line in traced]
    kept = [(*traced[index], lengths[index]) for index in np.argsort(lengths)[::-1] if lengths[index] > _SHORTEST_LINE]
    inks: Any = ink_on(scale.paint(np.array([level for level, _, _ in kept])))
    frame.axes.add_collection(LineCollection([line for _, line, _ in kept], colors=inks, linewidths=0.45, alpha=0.7))
    _label(frame, kept, frame.on_paper(stations if len(stations) < 1000 else stations[:0]))


def _traced(picture: Picture, y: Floats, levels: Floats, barriers: Sequence[Floats]) -> list[tuple[float, Floats]]:
    cells, spool = np.where(np.isfinite(picture.values), picture.values, np.nan), Spool(BytesIO())
    rows, columns = cells.shape
    size = np.array([np.ptp(picture.x) / columns, -np.ptp(y) / rows])
    first_centre = np.array([picture.x[0], y[1]]) + size / 2
    least, greatest = float(np.fmin.reduce(cells, axis=None)), float(np.fmax.reduce(cells, axis=None))
    values = traced_values(levels, least, greatest)
    batches = trace(cells.__getitem__, blocks((rows, columns)), values, greatest, spool)
    if len(barriers):
        from shepgrid.contours.faulting import Faults

        edges = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in barriers])
        batches = Faults((edges - first_centre) / size, (rows, columns)).applied(batches, spool)
    return [(level, first_centre + size * line) for lines in batches for level, line in lines.each()]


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
