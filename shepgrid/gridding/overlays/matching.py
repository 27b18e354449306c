"""Which of a raster's steps serves each of the data's. Dates are compared by name, so calendars may differ."""

import logging
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from shepgrid.errors import ShepgridError, listed
from shepgrid.readers.rasters.stamps import Stamps
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

log = logging.getLogger(__name__)

_YEAR, _MONTH, _DAY, _MOMENT = 4, 7, 10, 99
"""How many characters of an ISO 8601 time name such a period."""
_MIDNIGHT = "T00:00:00"


def matched_bands(stamps: Stamps, timeline: Timeline, name: str, source: str) -> list[int | None]:
    """For each step of the timeline the raster's band, or None if it lacks that step."""
    found = _candidates(stamps, timeline)
    for label, steps in zip(timeline.labels, found, strict=True):
        if steps[1:]:
            labels = sorted(_short(stamps.labels[step]) for step in steps)
            fix = "Remove the repeat" if labels[0] == labels[-1] else "Sum or average it to the data's steps"
            raise ShepgridError(
                f"{name} has {len(steps):,} steps that match {label} of {source}: {listed(labels, 3)}. "
                f"{fix}, as cdo can."
            )
    pairs = [(label, stamps.labels[steps[0]]) for label, steps in zip(timeline.labels, found, strict=True) if steps]
    if not pairs:
        fix = "To have it serve every step, drop its time" if len(stamps.bands) == 1 else "Check the dates and zones"
        raise ShepgridError(
            f"{name} has no step in common with {source}: it has {period_of(stamps.labels)}, "
            f"and the data have {period_of(timeline.labels)}. {fix}."
        )
    if inexact := next((pair for pair in pairs if _short(pair[0]) != _short(pair[1])), None):
        log.info("%s is stamped otherwise than the data: %s takes its %s.", name, inexact[0], _short(inexact[1]))
    return [stamps.bands[steps[0]] if steps else None for steps in found]


def period_of(labels: Sequence[str]) -> str:
    ordered = sorted(labels) if are_dates(labels) else labels
    return " to ".join(dict.fromkeys([_short(ordered[0]), _short(ordered[-1])]))


def are_dates(labels: Sequence[str]) -> bool:
    return bool(re.match(r"-?\d{4}-\d\d-\d\d", labels[0]))


def _short(label: str) -> str:
    return label.removesuffix(_MIDNIGHT)


def _full(labels: Sequence[str]) -> list[str]:
    return [label if "T" in label else label + _MIDNIGHT for label in labels]


def _candidates(stamps: Stamps, timeline: Timeline) -> list[list[int]]:
    own, wanted, length = stamps.labels, timeline.labels, _MOMENT
    if are_dates(own) and are_dates(wanted):
        axis = TimeAxis.of(timeline.units, {"calendar": timeline.calendar})
        if axis and stamps.periods is not None and timeline.bounds is not None and np.diff(timeline.bounds).all():
            return _by_period(stamps.periods, map(axis.dates, timeline.bounds))
        own, wanted = _full(own), _full(wanted)
        length = _compared_length(_full(timeline.chosen_from or wanted), own)
        if stamps.periods is not None and length <= _DAY:
            # A total that is stamped at the midnight that ends its period belongs to the day before.
            own = [
                (end - timedelta(seconds=1)).isoformat()
                if label == end.isoformat() and label.endswith(_MIDNIGHT) and (end - start).days > 0
                else label
                for label, (start, end) in zip(own, stamps.periods, strict=True)
            ]
    steps = defaultdict(list)
    for step, label in enumerate(own):
        steps[label[:length]].append(step)
    return [steps.get(label[:length], []) for label in wanted]


def _by_period(periods: Sequence[tuple[Any, Any]], wanted: Iterable[Sequence[Any]]) -> list[list[int]]:
    """Where both sides say what they cover: the raster's steps whose middle is in a step, and that are no longer."""
    middles = sorted(((start + (end - start) / 2).isoformat(), step) for step, (start, end) in enumerate(periods))
    found = []
    for start, end in wanted:
        first, stop = (bisect_left(middles, (date.isoformat(), -1)) for date in (start, end))
        within = (step for _, step in middles[first:stop])
        found.append([step for step in within if periods[step][1] - periods[step][0] <= 1.5 * (end - start)])
    return found


def _compared_length(data: Sequence[str], raster: Sequence[str]) -> int:
    """A date stands for its whole day, and a series of first days for whole months or years."""
    for length, start in ((_YEAR, "-01-01"), (_MONTH, "-01")):
        starts_each = all(label[length:] == start + _MIDNIGHT for label in data)
        if starts_each and (len(data) > 1 or _recurs(raster, length)):
            return length
        if _recurs(data, length) and _recurs(raster, length):
            return length
    are_days = all(label.endswith(_MIDNIGHT) for label in data)
    return _DAY if are_days or (_recurs(raster, _DAY) and (len(data) == 1 or _recurs(data, _DAY))) else _MOMENT


def _recurs(labels: Sequence[str], length: int) -> bool:
    """Whether there is one stamp to a period, always at the same point: a time of day, or a start, middle or end."""
    if not 1 < len(labels) == len({label[:length] for label in labels}):
        return False
    if length == _DAY:
        return len({label[_DAY:] for label in labels}) == 1
    marks = {_MONTH: ("01", "1[4-6]", "28|29|3."), _YEAR: ("01-01", "06-30|07-0[12]", "12-3.")}[length]
    return any(all(re.fullmatch(mark, label[length + 1 : _DAY]) for label in labels) for mark in marks)
