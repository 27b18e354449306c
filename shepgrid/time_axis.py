"""The x of a curve, where it is a time: numbers that count from an epoch, and the dates that they stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.options.durations import DAY, SECONDS

_WHOLE_UNITS = {"days": DAY, "hours": 3600, "minutes": 60, "seconds": 1}
_GREGORIAN = "standard", "gregorian", "proleptic_gregorian"


@dataclass(frozen=True)
class TimeAxis:
    epoch: Any
    """A cftime date, which knows its calendar."""
    unit: int
    """In seconds."""

    @classmethod
    def of(cls, units: str | None, attributes: Mapping[str, str]) -> Self | None:
        """None unless these are CF's units and calendar of a time. Months and years, which vary, stay numbers."""
        unit, since, epoch = (units or "").partition(" since ")
        if not since or "calendar" not in attributes or unit.strip().lower() not in SECONDS:
            return None
        try:
            return cls(parse_epoch(epoch, attributes["calendar"]), SECONDS[unit.strip().lower()])
        except (ValueError, OverflowError, TypeError):
            return None

    @property
    def calendar(self) -> str:
        return str(self.epoch.calendar)

    def holds(self, offsets: Floats) -> bool:
        """Whether these have dates, in years of four digits."""
        years = self.epoch.year + offsets * self.unit / (DAY * (360 if self.calendar == "360_day" else 365.25))
        return not ((years < 0) | (years >= 9999)).any()

    def seconds(self, offsets: Floats) -> Floats:
        """Since the midnight before the epoch, without the noise that fractions of a day have."""
        clock = 3600 * self.epoch.hour + 60 * self.epoch.minute + self.epoch.second + self.epoch.microsecond / 1e6
        return np.round(offsets * self.unit + clock, 3)

    def dates(self, offsets: Floats) -> list[Any]:
        midnight = self._midnight
        return [midnight + timedelta(milliseconds=round(1000 * each)) for each in self.seconds(offsets).tolist()]

    def labels(self, offsets: Floats) -> list[str]:
        """ISO 8601, all to the same precision."""
        seconds = self.seconds(offsets)
        if not (seconds % DAY).any():
            return [date.isoformat().partition("T")[0] for date in self.dates(offsets)]
        precision = "milliseconds" if (seconds % 1).any() else "seconds"
        return [date.isoformat(timespec=precision) for date in self.dates(offsets)]

    def exactly(self, offsets: Floats) -> tuple[Floats, str]:
        """The same times and their CF units, in the largest unit that makes them whole, so that they decode exactly."""
        seconds = self.seconds(offsets)
        name = next((name for name, size in _WHOLE_UNITS.items() if not (seconds % size).any()), "seconds")
        return seconds / _WHOLE_UNITS[name], f"{name} since {self._midnight.isoformat(' ')}"

    def converted(self, offsets: Floats, other: "TimeAxis") -> Floats:
        """Another axis's offsets on this one. Between calendars a date keeps its name, or is NaN if it has none."""
        if other.calendar == self.calendar:
            return (offsets * other.unit + (self._named(other.epoch) - self.epoch).total_seconds()) / self.unit
        known: Flags = ~np.isnan(offsets)
        converted = np.full(len(offsets), np.nan)
        converted[known] = self.offsets(other.dates(offsets[known]))
        return converted

    def offsets(self, dates: Sequence[Any]) -> Floats:
        def offset(date: Any) -> float:
            try:
                return float((self._named(date) - self.epoch).total_seconds() / self.unit)
            except ValueError:
                return np.nan

        return np.array([offset(date) for date in dates])

    def datetime64(self, offset: float) -> np.datetime64 | None:
        """None if the date is not in numpy's calendar."""
        (date,) = self.dates(np.array([offset]))
        return np.datetime64(date.isoformat(), "ms") if self.calendar in _GREGORIAN and date.year > 1582 else None

    @property
    def _midnight(self) -> Any:
        return self.epoch.replace(hour=0, minute=0, second=0, microsecond=0)

    def _named(self, date: Any) -> Any:
        parts = "year", "month", "day", "hour", "minute", "second", "microsecond"
        return self.epoch.replace(**{part: getattr(date, part) for part in parts})


def parse_epoch(text: str, calendar: str) -> Any:
    """What follows "since" in CF's units."""
    from cftime import num2date

    calendar = calendar.lower()
    if calendar in _GREGORIAN and not text.strip().partition("-")[0].strip("0"):
        calendar = "proleptic_gregorian"  # the only Gregorian calendar that has a year 0
    return num2date(0, f"days since {text}", calendar)
