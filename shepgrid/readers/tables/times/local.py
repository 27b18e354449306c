"""Stamps that have a time zone, and the local days that they may stand for."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from shepgrid.period import LOCAL_ZONE, NO_TIME, is_midnight, parse_zone
from shepgrid.readers.table import Column


def split_zones(dates: list[Any], column: Column | None) -> tuple[list[Any], list[timedelta] | None]:
    """The dates in UTC, and how far the clock of each is ahead of it, or None if none is."""
    if column is not None and (zone := parse_zone(column.attributes.get(LOCAL_ZONE, ""))):
        return dates, [zone] * len(dates)
    if not any(getattr(date, "tzinfo", None) for date in dates):
        return dates, None
    zones = [date.utcoffset() or NO_TIME for date in dates]
    in_utc = [date.replace(tzinfo=None) - zone for date, zone in zip(dates, zones, strict=True)]
    return in_utc, zones if any(zones) else None


def local_days(dates: Sequence[Any], zones: Sequence[timedelta]) -> list[Any] | None:
    """None unless each date, which is in UTC, starts a day on its own clock."""
    days, winter = [], min(zones)
    for date, zone in zip(dates, zones, strict=True):
        # Where the clocks go forward at midnight, that day starts at 01:00.
        starts = [date + zone, *[date + winter] * (zone - winter == timedelta(hours=1))]
        if (day := next(filter(is_midnight, starts), None)) is None:
            return None
        days.append(day)
    return days
