"""What one step stands for, in a table or in a raster."""

from datetime import timedelta
from typing import Any, NamedTuple

MIDNIGHT = "T00:00:00"
ONE_DAY, NO_TIME = timedelta(days=1), timedelta()
_CLOCK_CHANGE = timedelta(hours=1)

LOCAL_ZONE, DAY_ZONE = "local_zone", "day_zone"
"""Where an output keeps its zone: under the first if its stamps are in UTC, and the second if they are local days."""
ENDS, CLIMATOLOGY_ENDS = ("time_start", "time_end"), ("climatology_start", "climatology_end")
"""The names of a period's ends where CF's bounds cannot go: in a GeoTIFF's tags and a DataArray's coordinates."""


class Period(NamedTuple):
    """Its dates are datetime or cftime objects, in UTC."""

    stamp: Any
    start: Any = None
    end: Any = None
    """Both are None unless the source says what the step covers."""
    zone: timedelta = NO_TIME
    """How far the source's clock is ahead of UTC."""

    @property
    def length(self) -> timedelta:
        """Zero for a moment, and if it is not known."""
        return NO_TIME if self.start is None else self.end - self.start

    @property
    def middle(self) -> Any:
        return self.stamp if self.start is None else self.start + self.length / 2

    @property
    def is_daily(self) -> bool:
        return abs(self.length - ONE_DAY) <= _CLOCK_CHANGE

    @property
    def name(self) -> str:
        """A local time, in ISO 8601, that lies in the day, month and year to which the step belongs.

        >>> from datetime import datetime
        >>> Period(datetime(2020, 2, 1), datetime(2020, 1, 1), datetime(2020, 2, 1)).name
        '2020-01-31T23:59:59'
        """
        local = self.stamp + self.zone
        if self.is_daily and self.stamp in (self.start, self.end):
            local = self.middle + self.zone
        elif self.length and self.stamp == self.end and is_midnight(local):
            local -= timedelta(seconds=1)
        return str(local.isoformat())


def is_midnight(date: Any) -> bool:
    return not (date.hour or date.minute or date.second or date.microsecond)


def spell_zone(zone: timedelta) -> str:
    """
    >>> spell_zone(timedelta(hours=-3.5))
    '-03:30'
    """
    hours, minutes = divmod(round(abs(zone).total_seconds() / 60), 60)
    return f"{'-' if zone < NO_TIME else '+'}{hours:02}:{minutes:02}"


def parse_zone(text: str) -> timedelta:
    """Zero for anything that `spell_zone` would not write."""
    hours, _, minutes = text[1:].partition(":")
    if len(text) != 6 or text[0] not in "+-" or not (hours.isdecimal() and minutes.isdecimal()):
        return NO_TIME
    return timedelta(hours=int(hours), minutes=int(minutes)) * (-1 if text[0] == "-" else 1)
