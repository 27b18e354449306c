"""The steps of a series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError, UsageError
from shepgrid.time_axis import TimeAxis

_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_ISO_PREFIX = re.compile(r"\d{4}(-\d\d(-\d\d(T\d\d(:\d\d){0,2})?)?)?")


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
    chosen_from: Sequence[str] = ()
    """If these are some steps of a series, the labels of all, which show how long a step is."""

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
        bounds = None if self.bounds is None else self.bounds[steps]
        labels, whole = [self.labels[step] for step in steps], self.chosen_from or self.labels
        return replace(self, offsets=self.offsets[steps], labels=labels, bounds=bounds, chosen_from=whole)

    def offsets_of(self, dates: Sequence[Any]) -> Floats:
        axis = TimeAxis.of(self.units, {"calendar": self.calendar})
        assert axis is not None
        return axis.offsets(dates)

    def find(self, other: "Timeline") -> Indices:
        """For each of another timeline's steps, the same moment's step in this one, or -1."""
        steps = {label.removesuffix("T00:00:00"): step for step, label in enumerate(self.labels)}
        return np.array([steps.get(label.removesuffix("T00:00:00"), -1) for label in other.labels])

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
            moments = (label if "T" in label else f"{label}T00:00:00" for label in self.labels)
            chosen = np.flatnonzero([first <= moment and moment[: len(last)] <= last for moment in moments])
        else:
            chosen = np.flatnonzero((float(first or "-inf") <= self.offsets) & (self.offsets <= float(last or "inf")))
        if not len(chosen):
            raise ShepgridError(f"No step is in --date {period}. They run from {self.labels[0]} to {self.labels[-1]}.")
        return chosen
