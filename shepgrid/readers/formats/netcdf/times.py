"""Times as UDUNITS spells them (CF 4.4), respelled in the one way that cftime reads rightly."""

import logging
import re
import warnings
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.period import DAY_ZONE, LOCAL_ZONE, NO_TIME, parse_zone
from shepgrid.readers.cells.units import size_in
from shepgrid.readers.formats.netcdf.values import attribute, decoded, is_numeric

log = logging.getLogger(__name__)

_COUNT = re.compile(r"(.+?)(?: (since|after|from|ref) | ?@ ?)(.+)", re.I)
_ZONE = r" ?(?:z|utc|gmt|ut)?(?: ?(?P<sign>[-+ ])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?: ?(?:z|utc))?"
_EPOCHS = (
    r"(\d{4})(\d\d)(\d\d)(?:[t ]?(\d\d)(?::?(\d\d)(?::?(\d\d(?:\.\d*)?))?)?)?",
    r"\+?(-?\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[t _]+(\d\d?)(?::?(\d\d|(?<=:)\d)(?::?(\d\d?(?:\.\d*)?))?)?)?)?)?",
)
_MONTHS = {"month": 1, "mon": 1, "year": 12, "yr": 12}
_JULIAN_EPOCH = -4712
"""The year from which Julian dates count, as astronomers number it. Without a year 0, it is -4713."""
_PLAIN = {86400.0: "days", 3600.0: "hours", 60.0: "minutes", 1.0: "seconds"}
_CALENDARS = {"": "standard", "gregorian": "standard", "utc": "standard", "no_leap": "noleap", "360": "360_day"}


class Times(NamedTuple):
    numbers: Floats
    bounds: Floats | None
    units: str
    calendar: str
    zone: timedelta = NO_TIME
    """How far the file's clock is ahead of UTC."""


class Edges(NamedTuple):
    bounds: Floats | None
    """Each time's start and end, along a last dimension."""
    is_climatology: bool


def edges_of(time: Any) -> Edges:
    """CF 7.1 and 7.4."""
    for key in ("climatology", "bounds"):
        edges = time.group().variables.get(attribute(time, key))
        if edges is not None and is_numeric(edges) and edges.shape == (*time.shape, 2):
            return Edges(np.sort(decoded(edges), axis=-1), key == "climatology")
    return Edges(None, bool(attribute(time, "climatology")))


def is_time(units: str) -> bool:
    """Whether the units count from a date, as "degrees from north" do not."""
    if not (match := _COUNT.fullmatch(" ".join(units.split()))):
        return False
    if (match[2] or "").lower() == "since":
        return True
    return match[3][0].isdecimal() and bool(_months_in(match[1]) or size_in(match[1], "s"))


def times_on(time: Any, numbers: Floats, bounds: Floats | None, place: str) -> Times:
    """Some of a variable's numbers as `plain_times`, with the zone that an output of ours records."""
    times = plain_times(numbers, bounds, attribute(time, "units"), attribute(time, "calendar"), place)
    if zone := parse_zone(attribute(time, DAY_ZONE)):
        shift = zone.total_seconds() / (size_in(times.units.partition(" ")[0], "s") or np.inf)
        moved = None if times.bounds is None else times.bounds - shift
        return times._replace(numbers=times.numbers - shift, bounds=moved, zone=zone)
    return times._replace(zone=times.zone or parse_zone(attribute(time, LOCAL_ZONE)))


def plain_times(numbers: Floats, bounds: Floats | None, units: str, calendar: str, place: str) -> Times:
    """The same moments in days, hours, minutes or seconds since a full date in UTC."""
    calendar = _CALENDARS.get(calendar.lower(), calendar.lower())
    match = _COUNT.fullmatch(" ".join(units.split()))
    if match is None or not match[3].lstrip("+-")[:1].isdecimal():
        return Times(numbers, bounds, units.lower(), calendar)  # refused later, if the times are needed
    try:
        with warnings.catch_warnings(action="ignore"):  # about years before 1
            start, zone = _epoch(match[3].lower(), calendar)
            if start.year < 0 and calendar == "julian":  # it only names the day from which Julian dates count
                calendar, start = "standard", start.change_calendar("standard", has_year_zero=True)
            if months := _months_in(match[1]):
                unit, size = "days", 86400.0
                numbers = _days(start, _whole_if_monthly(numbers * months))
                bounds = None if bounds is None else _days(start, _whole_if_monthly(bounds * months, middles=False))
                factor = 1.0
            elif seconds := size_in(match[1], "s"):
                size = seconds if seconds in _PLAIN else 1.0
                unit, factor = _PLAIN[size], seconds / size
            else:
                raise ValueError(match[1])
            epoch, start = (start - zone).replace(microsecond=0), start - zone
            shift = start.microsecond / 1e6
            if epoch.year < 1 and calendar in ("standard", "julian"):
                epoch = epoch.replace(year=1, month=1, day=1) if epoch.year else epoch.replace(year=1)
                shift = (start - epoch).total_seconds()
                if start.year == 0 and not (numbers * factor * size > -shift).any():
                    shift = 0  # a climatology, whose year means nothing
                elif start.year != _JULIAN_EPOCH:
                    log.warning(
                        "%s counts from the year %d, on which programs differ. By the %s calendar, it starts on %s.",
                        *(place, start.year, calendar),
                        start + timedelta(seconds=round(np.nanmin(numbers) * factor * size)),
                    )
    except (ValueError, OverflowError, TypeError):
        raise ShepgridError(
            f"{place}: its times, in {units[:60]!r} and the {calendar[:20]} calendar, cannot be read. "
            "Mend those attributes, or pool the times with --time none."
        ) from None
    clock = f"{epoch.hour:02}:{epoch.minute:02}:{epoch.second:02}"
    return Times(
        numbers * factor + shift / size,
        None if bounds is None else bounds * factor + shift / size,
        f"{unit} since {epoch.year:04}-{epoch.month:02}-{epoch.day:02} {clock}",
        calendar,
        zone,
    )


def _months_in(unit: str) -> int | None:
    return _MONTHS.get(unit.lower().removeprefix("calendar").strip(" _").removesuffix("s"))


def _epoch(text: str, calendar: str) -> tuple[Any, timedelta]:
    """The local date, and how far its zone is ahead of UTC."""
    import cftime

    match = next(filter(None, (re.fullmatch(form + _ZONE, text) for form in _EPOCHS)), None)
    if match is None:
        raise ValueError(text)
    year, month, day, hour, minute, second = match.groups()[:6]
    # CF's real calendars have no year 0, so their -1 is the year before 1.
    lacks_zero = calendar in ("standard", "julian") and _JULIAN_EPOCH != int(year) < 0
    date = cftime.datetime(
        int(year) + lacks_zero, int(month or 1), int(day or 1), calendar=calendar, has_year_zero=True
    )
    clock = timedelta(hours=int(hour or 0), minutes=int(minute or 0), seconds=float(second or 0))
    zone = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    return date + clock, -zone if match["sign"] == "-" else zone


def _whole_if_monthly(months: Floats, middles: bool = True) -> Floats:
    """A monthly series is stamped at each month's start or middle, often to few digits, and is dated by its start."""
    distinct = np.unique(months[np.isfinite(months)])
    for stamp in (0.0, 0.5)[: 1 + middles]:
        whole = np.round(distinct - stamp)
        if (np.abs(distinct - stamp - whole) < 0.07).all() and np.diff(whole).all():
            return np.round(months - stamp)
    return months


def _days(start: Any, months: Floats) -> Floats:
    """CF's own month is a twelfth of a year, but files that use it mean the calendar's."""

    def after(count: int) -> float:
        years, month = divmod(start.month - 1 + count, 12)
        first = start.replace(year=start.year + years, month=month + 1, day=1)
        return (first.replace(day=min(start.day, first.daysinmonth)) - start) / timedelta(days=1)

    days, known = np.full(months.shape, np.nan), np.isfinite(months)
    wholes, codes = np.unique(np.floor(months[known]), return_inverse=True)
    begins, ends = (np.array([after(int(whole) + more) for whole in wholes])[codes] for more in (0, 1))
    days[known] = begins + (months[known] - wholes[codes]) * (ends - begins)
    return days
