"""The notices of the steps that a regular series lacks, and of those in which few stations reported."""

import logging
from contextlib import suppress

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.cadence import completed, is_regular
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.points import Dataset, Points
from shepgrid.timeline import Timeline

log = logging.getLogger(__name__)

_AROUND = 45
"""Steps to each side, whose median is the usual number of stations. So a network may grow or shrink over the years."""
_FEW = 0.5
_LEAST_LOSS = 3  # stations: a small network is often one or two short
_CHUNK = 10_000


def note_steps(dataset: Dataset, date: str | None) -> None:
    """`date` is that of --date. Sampling rounds are due at no time, and need not visit every station."""
    if dataset.timeline is not None and is_regular(dataset.timeline):
        _note_absent(dataset.timeline, date, dataset.variables[0].source)
        _note_thin(dataset, dataset.timeline)


def _note_absent(timeline: Timeline, date: str | None, source: str) -> None:
    series = completed(timeline.whole or timeline)
    absent, labels = series.absent, series.timeline.labels
    if date is not None and len(absent):
        stamps, absent = Timeline(series.timeline.offsets, labels, timeline.units), absent[:0]
        with suppress(ShepgridError):  # the period holds a step by its time bounds, and none by the stamps
            absent = np.intersect1d(series.absent, stamps.select(str(date)))
    if len(absent):
        runs = np.split(absent, np.flatnonzero(np.diff(absent) > 1) + 1)
        spans = (" to ".join(dict.fromkeys([labels[run[0]], labels[run[-1]]])) for run in runs)
        log.warning("%s lacks %s of its regular series: %s.", source, counted(len(absent), "step"), listed(spans))


def _note_thin(dataset: Dataset, timeline: Timeline) -> None:
    thin: dict[int, str] = {}
    for points in dataset.variables:
        counts = _stations_by_step(points, len(timeline))
        steps = np.flatnonzero((counts < _FEW * counts.max()) & (counts <= counts.max() - _LEAST_LOSS))
        name = f" for {points.quantity.name}" * (len(dataset.variables) > 1)
        for step, usual in zip(steps.tolist(), _usual(counts, steps).tolist(), strict=True):
            if counts[step] < _FEW * usual and counts[step] <= usual - _LEAST_LOSS:
                thin.setdefault(step, f"{timeline.labels[step]} ({counts[step]:,} of {usual:,.0f}{name})")
    if thin:
        steps_named = listed(thin[step] for step in sorted(thin))
        log.warning("Far fewer stations than usual reported in %s: %s.", counted(len(thin), "step"), steps_named)


def _stations_by_step(points: Points, steps: int) -> Indices:
    assert points.steps is not None
    starts = np.searchsorted(points.steps, np.arange(steps + 1))
    if points.dims < 3 and points.unused_depth is None:
        return np.diff(starts)
    # The levels of a profile are one station.
    places = points.coordinates[:, 0] + 1j * points.coordinates[:, min(points.dims, 2) - 1]
    return np.array([len(np.unique(own)) for own in np.split(places, starts[1:-1])])


def _usual(counts: Indices, steps: Indices) -> Floats:
    """The median around each of the steps. Near an end the window narrows, or a network's first years would be thin."""
    usual = np.empty(len(steps))
    reach = np.clip(np.minimum(steps, len(counts) - 1 - steps), _AROUND // 3, _AROUND)
    is_inside = reach == _AROUND
    for number in np.flatnonzero(~is_inside):
        usual[number] = np.median(counts[max(steps[number] - reach[number], 0) : steps[number] + reach[number] + 1])
    inside = np.flatnonzero(is_inside)
    for start in range(0, len(inside), _CHUNK):
        some = inside[start : start + _CHUNK]
        usual[some] = np.median(counts[steps[some, None] + np.arange(-_AROUND, _AROUND + 1)], axis=1)
    return usual
