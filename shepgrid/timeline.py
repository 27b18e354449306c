"""The steps of a series."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError, UsageError
from shepgrid.period import DAY_ZONE, LOCAL_ZONE, MIDNIGHT, NO_TIME, Period, spell_zone
from shepgrid.time_axis import TimeAxis

log = logging.getLogger(__name__)

_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_ISO_PREFIX = re.compile(r"\d{4}(-\d\d(-\d\d(T\d\d(:\d\d){0,2})?)?)?")


class Rounding(NamedTuple):
    period: timedelta
    usual_move: timedelta
    """The median of what was added to the stamps."""


@dataclass(frozen=True)
class Timeline:
    """Moments in ascending order, as CF stores them and as people read them."""

    offsets: Floats
    labels: Sequence[str]
    units: str | None = None
    """None if the steps are plain numbers."""
    calendar: str = "proleptic_gregorian"
    bounds: Floats | None = None
    """Shape (steps, 2): the offsets at which each step's period starts and ends, if the source says."""
    is_climatology: bool = False
    """Whether each step stands for its part of every year within its bounds (CF 7.4)."""
    zones: Floats | None = None
    """The seconds by which each step's clock is ahead of UTC, if the source says."""
    are_local_days: bool = False
    """Whether every step is at a local midnight. Offsets, labels and bounds are then local, and otherwise in UTC."""
    rounding: Rounding | None = None
    """What --round-time did."""
    whole: "Timeline | None" = None
    """If these are some steps of a series, all of them, which show how long a step is."""

    @classmethod
    def of_dates(cls, dates: Sequence[Any]) -> Self:
        """From datetime or cftime objects.

        >>> from datetime import datetime
        >>> timeline = Timeline.of_dates([datetime(2020, 2, 28), datetime(2020, 3, 1)])
        >>> timeline.offsets, timeline.units, timeline.labels
        (array([0., 2.]), 'days since 2020-02-28 00:00:00', ['2020-02-28', '2020-03-01'])
        """
        origin = dates[0].replace(hour=0, minute=0, second=0, microsecond=0)
        seconds = np.array([(date - origin).total_seconds() for date in dates])
        unit = next((unit for unit, size in _SECONDS.items() if not (seconds % size).any()), "seconds")
        labels = [date.isoformat().partition("T")[0] if unit == "days" else date.isoformat() for date in dates]
        calendar = getattr(origin, "calendar", "standard" if origin.year > 1582 else cls.calendar)
        return cls(seconds / _SECONDS[unit], labels, f"{unit} since {origin.isoformat(' ')}", calendar)

    @classmethod
    def of_numbers(cls, numbers: Sequence[float]) -> Self:
        return cls(np.array(numbers, np.float64), [f"{number:.15g}" for number in numbers])

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, steps: Indices) -> Self:
        bounds, zones = (None if each is None else each[steps] for each in (self.bounds, self.zones))
        labels, whole = [self.labels[step] for step in steps], self.whole or self
        return replace(self, offsets=self.offsets[steps], labels=labels, bounds=bounds, zones=zones, whole=whole)

    @cached_property
    def periods(self) -> list[Period]:
        """Empty if the steps are plain numbers. A climatology's bounds span years, and are left out."""
        if (axis := TimeAxis.of(self.units, {"calendar": self.calendar})) is None:
            return []
        zones = np.zeros(len(self)) if self.zones is None else self.zones
        parts = [self.offsets, *(() if self.bounds is None or self.is_climatology else self.bounds.T)]
        dates = zip(*(axis.dates(part - zones * self.are_local_days / axis.unit) for part in parts), strict=True)
        return [Period(*each)._replace(zone=timedelta(seconds=zone)) for each, zone in zip(dates, zones, strict=True)]

    def zone_tag(self, step: int) -> dict[str, str]:
        """How an output records the step's zone."""
        if self.zones is None:
            return {}
        return {DAY_ZONE if self.are_local_days else LOCAL_ZONE: spell_zone(timedelta(seconds=self.zones[step]))}

    def offsets_of(self, dates: Sequence[Any]) -> Floats:
        axis = TimeAxis.of(self.units, {"calendar": self.calendar})
        assert axis is not None
        return axis.offsets(dates)

    def find(self, other: "Timeline") -> Indices:
        """For each of another timeline's steps, the step of the same day or moment in this one, or -1."""
        found = _positions(self.labels, other.labels)
        if (self.bounds is not None or other.bounds is not None) and self._are_days and other._are_days:
            by_day = _positions(*([period.name[:10] for period in each.periods] for each in (self, other)))
            # A table that was made from the series has its stamps, and more of those match.
            is_copy = (self.bounds is None or other.bounds is None) and (found >= 0).sum() > (by_day >= 0).sum()
            if not is_copy and not np.array_equal(by_day, found):
                log.info("The dates of the two tables are matched by the days that the time bounds give.")
                return by_day
        if self.are_local_days == other.are_local_days or not any("T" in each.labels[0] for each in (self, other)):
            return found
        return _positions(self._in_utc(), other._in_utc())

    @property
    def _are_days(self) -> bool:
        if self.bounds is None:
            return self.units is not None and "T" not in self.labels[0]
        return bool(self.periods) and all(period.is_daily for period in self.periods)

    def _in_utc(self) -> Sequence[str]:
        return [period.stamp.isoformat() for period in self.periods] if self.are_local_days else self.labels

    def select(self, period: str) -> Indices:
        """The steps in a --date: a year, month, day or time, or FIRST/LAST, where either end may be left out."""
        ends = [end.strip().replace(" ", "T") for end in re.split(r"/|\.\.", period)]
        pattern = _ISO_PREFIX if self.units else re.compile(r"-?\d+(\.\d+)?")
        if len(ends) > 2 or not any(ends) or not all(pattern.fullmatch(end) for end in ends if end):
            raise UsageError(
                f"--date takes a step such as {self.labels[0]}, or a range such as "
                f"{self.labels[0]}/{self.labels[-1]}, not {period!r}."
            )
        first, last = ends[0], ends[-1]
        if self.units:
            chosen = self._between(first, last)
        else:
            chosen = np.flatnonzero((float(first or "-inf") <= self.offsets) & (self.offsets <= float(last or "inf")))
        if not len(chosen):
            raise ShepgridError(f"No step is in --date {period}. They run from {self.labels[0]} to {self.labels[-1]}.")
        return chosen

    def _between(self, first: str, last: str) -> Indices:
        """A day, month or year holds the steps that belong to it on their own clock. A time is that of a stamp."""
        stamped = _within(self.labels, first, last)
        if "T" in first + last:
            return stamped if len(stamped) else _within(self._in_utc(), first, last)
        if self.bounds is None and (self.zones is None or self.are_local_days):
            return stamped
        chosen = _within([period.name for period in self.periods], first, last)
        if not len(chosen) and len(stamped):
            period = self.periods[stamped[0]]
            ends = [date.isoformat().removesuffix(MIDNIGHT) for date in (period.start, period.end) if period.length]
            log.warning(
                "No step belongs to --date %s, so it goes by the stamps. The step stamped %s %s.",
                *("/".join(dict.fromkeys([first, last])), self.labels[stamped[0]]),
                "covers {} to {}".format(*ends) if ends else f"belongs to the local day {period.name[:10]}",
            )
            return stamped
        if not len(chosen):
            return chosen
        if not np.array_equal(chosen, stamped):
            reason = "the time bounds" if self.periods[0].zone == NO_TIME else "local time"
            log.info("--date goes by %s, and so starts with the step stamped %s.", reason, self.labels[chosen[0]])
        return np.arange(chosen[0], chosen[-1] + 1)


def _within(labels: Sequence[str], first: str, last: str) -> Indices:
    moments = (label if "T" in label else label + MIDNIGHT for label in labels)
    return np.flatnonzero([first <= moment and moment[: len(last)] <= last for moment in moments])


def _positions(labels: Sequence[str], wanted: Sequence[str]) -> Indices:
    steps = {label.removesuffix(MIDNIGHT): step for step, label in enumerate(labels)}
    return np.array([steps.get(label.removesuffix(MIDNIGHT), -1) for label in wanted])
