"""The steps that a regular series lacks."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.options.durations import DAY
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

_ON_THE_BEAT = 0.9
"""The least share of the intervals that are whole multiples of the usual one. A few stamps may stray."""
_LONG_RUN = 20
"""Steps in a row. Shorter runs that cover less than half of their period are sampling rounds, and none is due."""
_LONG_CLOSURE = 0.25
"""Of a day, a week or a year. A shorter closure must be seen twice to be told from a gap."""
_SHORTEST_MONTH, _LONGEST_MONTH = 28 * DAY, 31 * DAY
_MOST_STEPS = 1_000_000


class Completed(NamedTuple):
    timeline: Timeline
    places: Indices
    """Where in it each of the given steps is."""

    @property
    def absent(self) -> Indices:
        return np.setdiff1d(np.arange(len(self.timeline)), self.places)


class _Slots(NamedTuple):
    """The given steps and those that are due between them, in order."""

    before: Indices
    """The last given step at or before each."""
    ahead: Floats
    """How far past that step each is: 0 for a given one."""
    is_monthly: bool
    """Whether that is in months, and not in the timeline's units."""


def is_regular(timeline: Timeline) -> bool:
    return _slots(timeline.whole or timeline) is not None


def completed(timeline: Timeline) -> Completed:
    """With the steps that are due between its first and its last. An irregular series stays as it is.

    None is due at the hours, on the weekdays or in the season in which the series never has one.

    >>> from datetime import datetime
    >>> completed(Timeline.of_dates([datetime(2020, month, 1) for month in (1, 2, 4)])).timeline.labels
    ['2020-01-01', '2020-02-01', '2020-03-01', '2020-04-01']
    """
    whole = timeline.whole or timeline
    slots = _slots(whole)
    if slots is None or not slots.ahead.any():
        return Completed(timeline, np.arange(len(timeline)))
    full = _with_slots(whole, slots)
    places = np.flatnonzero(slots.ahead == 0)[np.searchsorted(whole.offsets, timeline.offsets)]
    if timeline.whole is not None:
        full = full.take(np.arange(places[0], places[-1] + 1))
    return Completed(full, places - places[0])


def _slots(timeline: Timeline) -> _Slots | None:
    """None unless the series is regular."""
    if len(timeline) < 3 or timeline.is_climatology:
        return None
    gaps = np.diff(timeline.offsets)
    if np.ptp(gaps) <= 1e-6 * gaps.min():
        return _Slots(np.arange(len(timeline)), np.zeros(len(timeline)), is_monthly=False)
    axis = _axis_of(timeline)
    months = None if axis is None or gaps.min() * axis.unit < _SHORTEST_MONTH else _months(axis.dates(timeline.offsets))
    if months is not None:
        gaps = np.diff(months)
    elif axis is not None and np.median(gaps) * axis.unit >= DAY:
        # Daily readings may keep to the local clock, and so come an hour early when that changes.
        local = np.diff(_local_seconds(timeline, axis)) / axis.unit
        gaps = local if local.min() > 0 and len(np.unique(local)) < len(np.unique(gaps)) else gaps
    usual = _commonest(gaps)
    counts = np.round(gaps / usual)
    is_whole = (np.abs(gaps / usual - counts) < 1e-3) & (counts > 0)
    if is_whole.mean() < _ON_THE_BEAT or counts.sum() >= _MOST_STEPS:
        return None
    spans = np.append(np.where(is_whole, counts, 1), 1).astype(np.int64)
    before = np.repeat(np.arange(len(timeline)), spans)
    ahead = (np.arange(len(before)) - (np.cumsum(spans) - spans)[before]) * usual
    slots = _Slots(before, ahead, months is not None)
    if axis is not None and ahead.any():
        is_open = ~_closed(timeline, axis, slots)
        slots = slots._replace(before=before[is_open], ahead=ahead[is_open])
    breaks = len(np.unique(slots.before[slots.ahead > 0]))
    is_dense = 2 * len(timeline) > len(slots.before) and 2 * breaks <= len(gaps)
    return slots if is_dense or len(timeline) >= _LONG_RUN * (breaks + 1) else None


def _axis_of(timeline: Timeline) -> TimeAxis | None:
    return TimeAxis.of(timeline.units, {"calendar": timeline.calendar})


def _local_seconds(timeline: Timeline, axis: TimeAxis) -> Floats:
    zones = 0.0 if timeline.zones is None or timeline.are_local_days else timeline.zones
    return axis.seconds(timeline.offsets) + zones


def _commonest(gaps: Floats) -> float:
    """The least, if several are as common."""
    _, first, counts = np.unique(np.round(gaps / gaps.min(), 6), return_index=True, return_counts=True)
    return float(gaps[first[counts.argmax()]])


def _months(dates: list[Any]) -> Floats | None:
    """Each date's month, if they are all in the middle or at the end of a month of their own, or on one day of it."""
    days = {date.day for date in dates}
    months = np.array([12.0 * date.year + date.month - 1 for date in dates])
    keep_a_day = len(days) == 1 or days <= {14, 15, 16} or _end_months(dates)
    return months if keep_a_day and np.diff(months).min() > 0 else None


def _end_months(dates: list[Any]) -> bool:
    return all(date.day == date.daysinmonth for date in dates)


def _closed(timeline: Timeline, axis: TimeAxis, slots: _Slots) -> Flags:
    """The slots at night, at the weekend or out of season, for a series that has no steps then."""
    is_given = slots.ahead == 0
    if slots.is_monthly:
        months = np.array([date.month for date in axis.dates(timeline.offsets)])[slots.before] - 1 + slots.ahead
        return _never_given(months % 12, np.cumsum(np.diff(months % 12, prepend=0) < 0), is_given)
    seconds = np.round(_local_seconds(timeline, axis)[slots.before] + slots.ahead * axis.unit)
    days = seconds // DAY
    closed = _never_given(seconds % DAY, days, is_given) | _never_given(days % 7, days // 7, is_given)
    if slots.ahead.max() * axis.unit < _SHORTEST_MONTH:
        return closed
    distinct, which = np.unique(days, return_inverse=True)
    midnight = -axis.seconds(np.zeros(1))
    dates = axis.dates((distinct * DAY + midnight) / axis.unit)
    months, years = np.array([(date.month, date.year) for date in dates], np.float64)[which].T
    out_of_season = _never_given(months, years, is_given)
    # A season does not open and close on the same days each year.
    for step in np.unique(slots.before[out_of_season]):
        gap = np.arange(np.searchsorted(slots.before, step) + 1, np.searchsorted(slots.before, step, side="right"))
        first, last = seconds[gap[out_of_season[gap]][[0, -1]]]
        if first - seconds[gap[0]] < _LONGEST_MONTH:
            closed[gap[seconds[gap] < first]] = True
        if seconds[gap[-1]] - last < _LONGEST_MONTH:
            closed[gap[seconds[gap] > last]] = True
    return closed | out_of_season


def _never_given(phases: Floats, cycles: Floats | Indices, is_given: Flags) -> Flags:
    """The slots in a part of a cycle, such as a day of the week, that is empty each time that the cycle comes round."""
    kinds, which = np.unique(phases, return_inverse=True)
    visits = which + len(kinds) * (cycles - cycles.min()).astype(np.int64)
    met = np.bincount(np.unique(visits) % len(kinds), minlength=len(kinds))
    given = np.bincount(np.unique(visits[is_given]) % len(kinds), minlength=len(kinds))
    is_empty = given == 0
    has_come_round = 2 * np.count_nonzero(given > 1) > np.count_nonzero(given)
    is_habit = (met > 1) | (is_empty.mean() >= _LONG_CLOSURE)
    return (is_empty & is_habit & has_come_round)[which]


def _with_slots(timeline: Timeline, slots: _Slots) -> Timeline:
    axis, is_new = _axis_of(timeline), slots.ahead > 0

    def moved(offsets: Floats) -> Floats:
        if axis is None or not slots.is_monthly:
            return offsets[slots.before] + slots.ahead
        dates = axis.dates(offsets)
        at_end = _end_months(dates)
        pairs = zip(slots.before, slots.ahead, strict=True)
        later = axis.offsets([_months_on(dates[step], round(count), at_end) for step, count in pairs])
        return np.where(is_new, later, offsets[slots.before])

    offsets = moved(timeline.offsets)
    labels = np.array(timeline.labels, object)[slots.before]
    if axis is None:
        labels[is_new] = [f"{number:.12g}" for number in offsets[is_new]]
    else:
        clock = "T00:00:00" * ("T" in timeline.labels[0])
        labels[is_new] = [label if "T" in label else label + clock for label in axis.labels(offsets[is_new])]
    bounds = None if timeline.bounds is None else np.column_stack([moved(side) for side in timeline.bounds.T])
    zones = None if timeline.zones is None else timeline.zones[slots.before]
    return replace(timeline, offsets=offsets, labels=labels.tolist(), bounds=bounds, zones=zones)


def _months_on(date: Any, count: int, at_end: bool) -> Any:
    years, month = divmod(date.month - 1 + count, 12)
    first = date.replace(year=date.year + years, month=month + 1, day=1)
    return first.replace(day=first.daysinmonth if at_end else min(date.day, first.daysinmonth))
