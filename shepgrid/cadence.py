"""The steps that a regular series lacks."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

_REGULAR = 0.5
"""The least share of the steps that follow the one before at once. With fewer, as for sampling rounds, none is due."""
_MOST_STEPS = 1_000_000


class Completed(NamedTuple):
    timeline: Timeline
    places: Indices
    """Where in it each of the given steps is."""

    @property
    def absent(self) -> Indices:
        return np.setdiff1d(np.arange(len(self.timeline)), self.places)


def completed(timeline: Timeline) -> Completed:
    """With the steps that are due between its first and its last. An irregular series stays as it is.

    >>> from datetime import datetime
    >>> completed(Timeline.of_dates([datetime(2020, month, 1) for month in (1, 2, 4)])).timeline.labels
    ['2020-01-01', '2020-02-01', '2020-03-01', '2020-04-01']
    """
    as_it_is = Completed(timeline, np.arange(len(timeline)))
    axis = TimeAxis.of(timeline.units, {"calendar": timeline.calendar})
    if len(timeline) < 3 or timeline.is_climatology:
        return as_it_is
    dates = [] if axis is None else axis.dates(timeline.offsets)
    months = np.array([12.0 * date.year + date.month - 1 for date in dates])
    is_monthly = bool(dates) and np.diff(months).min() > 0 and _keep_a_day(dates)
    gaps = np.diff(months if is_monthly else timeline.offsets)
    counts = np.round(gaps / gaps.min())
    if np.abs(gaps / gaps.min() - counts).max() > 1e-6 or not _REGULAR <= np.mean(counts == 1) < 1:
        return as_it_is
    if counts.sum() >= _MOST_STEPS:
        return as_it_is
    places = np.append(0, np.cumsum(counts)).astype(np.int64)
    before = np.searchsorted(places, np.arange(places[-1] + 1), side="right") - 1
    ahead = (np.arange(places[-1] + 1) - places[before]) * gaps.min()

    def moved(offsets: Floats) -> Floats:
        if axis is None or not is_monthly:
            return offsets[before] + ahead
        later = [_months_on(date, int(count)) for date, count in zip(axis.dates(offsets[before]), ahead, strict=True)]
        return axis.offsets(later)

    offsets = moved(timeline.offsets)
    labels = [f"{number:.15g}" for number in offsets] if axis is None else axis.labels(offsets)
    bounds = None if timeline.bounds is None else np.column_stack([moved(side) for side in timeline.bounds.T])
    zones = None if timeline.zones is None else timeline.zones[before]
    return Completed(replace(timeline, offsets=offsets, labels=labels, bounds=bounds, zones=zones, whole=None), places)


def _keep_a_day(dates: list[Any]) -> bool:
    """Whether they are all at the start, the middle or the end of their months, or on one day."""
    days = {date.day for date in dates}
    return len(days) == 1 or days <= {14, 15, 16} or all(date.day == date.daysinmonth for date in dates)


def _months_on(date: Any, count: int) -> Any:
    years, month = divmod(date.month - 1 + count, 12)
    first = date.replace(year=date.year + years, month=month + 1, day=1)
    return first.replace(day=first.daysinmonth if date.day == date.daysinmonth else min(date.day, first.daysinmonth))
