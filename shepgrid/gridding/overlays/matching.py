"""Which of a raster's steps serves each of the data's. Dates are compared by name, so calendars may differ."""

import logging
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta
from itertools import pairwise
from statistics import median_low
from typing import TYPE_CHECKING, Any

from shepgrid.errors import ShepgridError, listed
from shepgrid.options.durations import spell_duration
from shepgrid.period import MIDNIGHT, NO_TIME, ONE_DAY, Period, is_midnight
from shepgrid.timeline import Timeline

if TYPE_CHECKING:
    from shepgrid.readers.rasters.stamps import Stamps

log = logging.getLogger(__name__)

_YEAR, _MONTH, _DAY, _MOMENT = 4, 7, 10, 99
"""How many characters of an ISO 8601 time name such a period."""
_LONGER = 1.5
"""A period that is so many times another is of another kind. Months, and days as the clocks change, differ by less."""

Candidates = list[list[int]]
"""For each of the data's steps, those of the raster that match it."""


def matched_bands(stamps: "Stamps", timeline: Timeline, name: str, source: str) -> list[int | None]:
    """For each step of the timeline the raster's band, or None if it lacks that step."""
    wanted, series = timeline.periods, (timeline.whole or timeline).periods
    by_season = stamps.is_climatology and bool(wanted)
    if by_season:
        found = _by_season(stamps, wanted, is_yearly=len(series) > 1 and _unit(series, ()) == _YEAR)
    elif stamps.periods and wanted:
        found = _by_date(stamps, timeline, name)
    else:
        found = _by_key(stamps.labels, timeline.labels)
    for label, steps in zip(timeline.labels, found, strict=True):
        if steps[1:]:
            labels = sorted(_short(stamps.labels[step]) for step in steps)
            fix = "Remove the repeat" if labels[0] == labels[-1] else "Sum or average it to the data's steps"
            raise ShepgridError(
                f"{name} has {len(steps):,} steps that match {label} of {source}: {listed(labels, 3)}. "
                f"{fix}, as cdo can."
            )
    pairs = [(step, steps[0]) for step, steps in enumerate(found) if steps]
    if not pairs:
        raise ShepgridError(
            f"{name} has no step in common with {source}: it has {period_of(stamps.labels)}, "
            f"and the data have {period_of(timeline.labels)}. {_fix(stamps, wanted)}."
        )
    if stamps.periods and wanted and not by_season:
        _check_periods([(wanted[step], stamps.periods[own]) for step, own in pairs], series, stamps.is_total, name)
    named = [(timeline.labels[step], _short(stamps.labels[own])) for step, own in pairs]
    if by_season:
        log.info("%s is a climatology, which serves every year: %s takes its step %s.", name, *named[0])
    elif inexact := next((pair for pair in named if _short(pair[0]) != pair[1]), None):
        log.info("%s is stamped otherwise than the data: %s takes its %s.", name, *inexact)
    return [stamps.bands[steps[0]] if steps else None for steps in found]


def period_of(labels: Sequence[str]) -> str:
    ordered = sorted(labels) if are_dates(labels) else labels
    return " to ".join(dict.fromkeys([_short(ordered[0]), _short(ordered[-1])]))


def are_dates(labels: Sequence[str]) -> bool:
    return bool(re.match(r"-?\d{4}-\d\d-\d\d", labels[0]))


def _short(label: str) -> str:
    return label.removesuffix(MIDNIGHT)


def _spelled(length: timedelta) -> str:
    return spell_duration(length.total_seconds())


def _fix(stamps: "Stamps", wanted: Sequence[Period]) -> str:
    if len(stamps.bands) == 1:
        return "To have it serve every step, drop its time"
    if stamps.periods and wanted and stamps.periods[0].length > _LONGER * wanted[0].length > NO_TIME:
        lengths = _spelled(stamps.periods[0].length), _spelled(wanted[0].length)
        return "Its steps cover {} each, and the data's {}. Sum or average the data to its steps".format(*lengths)
    if len(stamps.bands) == 12 == len({label[5:7] for label in stamps.labels}):
        return "If these are the months of every year, number them 1 to 12 on an axis named 'month'"
    if wanted and not all(is_midnight(period.stamp + period.zone) for period in wanted):
        return "Check the dates and zones; or if the stamps are only a little apart, give --round-time"
    return "Check the dates and zones"


def _by_key(own: Iterable[Any], wanted: Iterable[Any]) -> Candidates:
    steps = defaultdict(list)
    for step, key in enumerate(own):
        steps[key].append(step)
    return [steps.get(key, []) for key in wanted]


def _by_season(stamps: "Stamps", wanted: Sequence[Period], is_yearly: bool) -> Candidates:
    """A climatology's step serves its days or months in every year."""
    if is_yearly:
        return [list(range(len(stamps.bands)))] * len(wanted)
    names = [period.name for period in wanted]
    if not (own := stamps.periods):
        return _by_key(map(int, stamps.labels), (int(name[5:7]) for name in names))
    if len(own) >= 12 or not own[0].length:
        local = [(period.stamp + period.zone).isoformat() for period in own]
        part = next((part for part in (_MONTH, _DAY) if len({each[5:part] for each in local}) == len(own)), _MOMENT)
        return _by_key((each[5:part] for each in local), (name[5:part] for name in names))
    seasons = [((each.start + each.zone).month, (each.end + each.zone - ONE_DAY).month) for each in own]
    return [
        [step for step, (first, last) in enumerate(seasons) if (int(name[5:7]) - first) % 12 <= (last - first) % 12]
        for name in names
    ]


def _by_date(stamps: "Stamps", timeline: Timeline, name: str) -> Candidates:
    own, wanted, series = stamps.periods, timeline.periods, (timeline.whole or timeline).periods
    if all(period.length for period in (*own, *wanted)):
        return _by_middle(own, [(period.start, period.end) for period in wanted])
    by_stamp, unit = _by_key(_stamps(own), _stamps(wanted)), _unit(series, own)
    if unit == _MOMENT:
        if timeline.rounding is None:
            return by_stamp
        half = timeline.rounding.period / 2
        spans = [(period.stamp - half, period.stamp + half) for period in wanted]
        rounded = _by_middle([Period(period.stamp) for period in own], spans)
        return [exact or near for exact, near in zip(by_stamp, rounded, strict=True)]
    names = [_rounded_name(period, timeline)[:unit] for period in own]
    by_name = _by_key(names, (period.name[:unit] for period in wanted))
    goes_by_stamp = unit == _DAY and _keep_one_schedule(own, series)
    shared = set(_stamps(own)) & set(_stamps(series))
    if by_name == by_stamp or not shared or own[0].length or not series[0].length:
        return by_stamp if goes_by_stamp else by_name

    # Only the data have time bounds, so a stamp of the raster's may name its own day, or the data's period.
    if len(shared) == len(own) == len(series):
        goes_by_stamp, reason = True, "but the very stamps of the data"
    elif stamps.may_have_lost_periods:
        goes_by_stamp, reason = True, "as the shepgrid that wrote it kept none"
    else:
        reason = "but is stamped at the data's hour" if goes_by_stamp else "and the data have"
    step = next(step for step in range(len(wanted)) if by_name[step] != by_stamp[step])
    taken, other = (
        _short(stamps.labels[found[step][0]]) if found[step] else "none"
        for found in ((by_stamp, by_name) if goes_by_stamp else (by_name, by_stamp))
    )
    log.warning(
        "%s has no time bounds, %s, so it is matched by %s: for the data's step %s, that gives %s, where the %s would "
        "give %s. If that is wrong, give it time bounds, or shift it, as with `cdo shifttime`.",
        *(name, reason, "stamp" if goes_by_stamp else "date", _step(wanted[step])),
        *(taken, "date" if goes_by_stamp else "stamp", other),
    )
    return by_stamp if goes_by_stamp else by_name


def _stamps(periods: Iterable[Period]) -> list[str]:
    return [period.stamp.isoformat() for period in periods]


def _rounded_name(period: Period, timeline: Timeline) -> str:
    """As --round-time moved the data. Noon names its own day, unless the data too were moved on from about then."""
    if (rounding := timeline.rounding) is None or period.length:
        return period.name
    if period.name.endswith("T12:00:00") and rounding.usual_move < ONE_DAY / 4:
        return period.name
    return str((period.stamp + period.zone + rounding.period / 2).isoformat())


def _keep_one_schedule(own: Sequence[Period], series: Sequence[Period]) -> bool:
    """Whether the two share a moment that is more than a date, as 09:00 is, or a local midnight written in UTC."""
    if all(period.zone and is_midnight(period.stamp + period.zone) for period in (own[0], series[0])):
        return False
    is_finer = len({period.name[:_DAY] for period in own}) < len(own) - 1  # a change of the clocks may double one day
    if is_finer and (len(series) > 1 or series[0].length):
        return False
    return any(not stamp.endswith(MIDNIGHT) for stamp in set(_stamps(own)) & set(_stamps(series)))


def _by_middle(own: Sequence[Period], spans: Iterable[tuple[Any, Any]]) -> Candidates:
    """The raster's steps whose middle is in each span, and that are no longer than it."""
    middles = sorted((period.middle.isoformat(), step) for step, period in enumerate(own))
    found = []
    for start, end in spans:
        first, stop = (bisect_left(middles, (date.isoformat(), -1)) for date in (start, end))
        found.append([step for _, step in middles[first:stop] if own[step].length <= _LONGER * (end - start)])
    return found


def _unit(series: Sequence[Period], own: Sequence[Period]) -> int:
    """A date stands for its whole day, and a series of first days for whole months or years."""
    if all(period.is_daily for period in series):
        return _DAY
    if all(NO_TIME < period.length < ONE_DAY for period in series):
        return _MOMENT
    data, raster = ([(period.stamp + period.zone).isoformat() for period in side] for side in (series, own))
    for length, start in ((_YEAR, "-01-01"), (_MONTH, "-01")):
        starts_each = all(label[length:] == start + MIDNIGHT for label in data)
        if starts_each and (len(data) > 1 or _recurs(raster, length)):
            return length
        if _recurs(data, length) and _recurs(raster, length):
            return length
    are_days = all(label.endswith(MIDNIGHT) for label in data)
    is_once_a_day = len(data) == 1 or _recurs(data, _DAY) or _recurs(_stamps(series), _DAY)
    return _DAY if are_days or (is_once_a_day and _recurs(raster, _DAY)) else _MOMENT


def _recurs(labels: Sequence[str], length: int) -> bool:
    """Whether there is one stamp to a period, always at the same point: a time of day, or a start, middle or end."""
    if not 1 < len(labels) == len({label[:length] for label in labels}):
        return False
    if length == _DAY:
        return len({label[_DAY:] for label in labels}) == 1
    marks = {_MONTH: ("01", "1[4-6]", "28|29|3."), _YEAR: ("01-01", "06-30|07-0[12]", "12-3.")}[length]
    return any(all(re.fullmatch(mark, label[length + 1 : _DAY]) for label in labels) for mark in marks)


def _check_periods(pairs: Sequence[tuple[Period, Period]], series: Sequence[Period], is_total: bool, name: str) -> None:
    """Say so where a raster's step covers other hours than the data's. A total of a part of them is of no use."""
    # Data that do not say what they cover, cover no more than lies between their steps, and a date at least its day.
    are_dates = len(series) > 1 and all(is_midnight(period.stamp + period.zone) for period in series)
    gaps = [later.stamp - earlier.stamp for earlier, later in pairwise(series)]
    least, most = ONE_DAY * are_dates, median_low(gaps) if gaps else None
    for data, own in pairs:
        is_short = NO_TIME < _LONGER * own.length < (data.length or least)
        if is_short or (most and not data.length and own.length > _LONGER * most):
            news = f"{name} covers {_span(own)}, and so not the data's step {_step(data)}"
            if is_total and is_short:  # a longer one may be meant, as the last month's rain is for a well
                raise ShepgridError(f"{news}. Totals must be of one period: sum it to the data's steps, as cdo can.")
            log.warning("%s. It is used even so.", news)
            return
    for data, own in pairs:
        if data.length and own.length:
            is_shifted = own.start.isoformat() != data.start.isoformat() and data.length < 2 * ONE_DAY
        else:
            is_shifted = are_dates and own.is_daily and not is_midnight(own.start + own.zone)
            is_shifted = is_shifted and not is_midnight(own.start + data.zone)
        if is_shifted:
            log.warning(
                "%s covers %s, which is the nearest to the data's step %s, but not the same hours.",
                *(name, _span(own), _step(data)),
            )
            return


def _span(period: Period) -> str:
    return f"{_spelled(period.length)} from {_short(period.start.isoformat())}"


def _step(period: Period) -> str:
    return f"of {_span(period)}" if period.length else _short(period.name)
