"""Spans of time with a unit, such as 1d or 10min."""

import re

from shepgrid.errors import UsageError

DAY = 86400
_UNITS = {
    7 * DAY: ("w", "week", "weeks"),
    DAY: ("d", "day", "days"),
    3600: ("h", "hr", "hour", "hours"),
    60: ("min", "minute", "minutes"),
    1: ("s", "sec", "second", "seconds"),
}
SECONDS = {name: size for size, names in _UNITS.items() for name in names}


def parse_duration(given: float | str, flag: str, plain: float | None = None) -> float:
    """In seconds. A number without a unit counts `plain` seconds, if that is given.

    >>> parse_duration("10min", "--res"), parse_duration(2, "--res", plain=DAY)
    (600.0, 172800.0)
    """
    match = re.fullmatch(r"\+?((?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)", str(given).strip().lower())
    size = match and (SECONDS.get(match[2]) if match[2] else plain)
    if not match or not size or not 1e-3 <= float(match[1]) * size < 1e12:
        raise UsageError(f"{flag} takes a span of time here, such as 30s, 10min, 1h, 1d or 2w, not {given!r}.")
    return float(match[1]) * size


def spell_duration(seconds: float) -> str:
    """As `parse_duration` reads it.

    >>> spell_duration(5400), spell_duration(14 * DAY), spell_duration(0.5)
    ('90min', '14d', '0.5s')
    """
    size = next((size for size in (DAY, 3600, 60) if round(seconds, 3) % size == 0), 1)
    return f"{round(seconds, 3) / size:.10g}{_UNITS[size][0]}"
