"""--round-time, and telling when it is called for."""

import logging
from collections.abc import Callable, Sequence
from datetime import timedelta
from statistics import median_low
from typing import Any

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import UsageError, counted
from shepgrid.options.durations import DAY, SECONDS, parse_duration, spell_duration
from shepgrid.timeline import Rounding, Timeline

log = logging.getLogger(__name__)

_SCHEDULES = DAY, 3600, 1800, 900, 600, 300, 60
_MOST_OFF = 600
"""Seconds. Airports report up to ten minutes before the hour."""


def rounding_period(given: str) -> float:
    """In seconds."""
    period = parse_duration(given, "--round-time")
    if round(DAY * 1000) % round(period * 1000):
        raise UsageError(f"--round-time must divide a day, as 10min, 1h, 6h and 1d do; {given} does not.")
    return period


def rounded(dates: Sequence[Any], period: float) -> list[Any]:
    """Each to the nearest multiple of the period since its midnight. A half goes up."""
    step = timedelta(seconds=period)
    midnights = (date.replace(hour=0, minute=0, second=0, microsecond=0) for date in dates)
    return [day + (date - day + step / 2) // step * step for date, day in zip(dates, midnights, strict=True)]


def rounded_on_clock(
    dates: Sequence[Any], zones: Sequence[timedelta] | None, period: float
) -> tuple[list[Any], Rounding]:
    """Dates in UTC, rounded on the clock that they clearly keep to. In doubt, days are local, and hours in UTC."""

    def distance(moved: Sequence[Any]) -> float:
        return float(sum(abs(new - old).total_seconds() for new, old in zip(moved, dates, strict=True)))

    tidy = rounded(dates, period)
    if zones is not None:
        local = rounded([date + zone for date, zone in zip(dates, zones, strict=True)], period)
        local = [date - zone for date, zone in zip(local, zones, strict=True)]
        if distance(local) < distance(tidy) * (2 if period == DAY else 0.5):
            tidy = local
    moves = (new - old for new, old in zip(tidy, dates, strict=True))
    return tidy, Rounding(timedelta(seconds=period), median_low(moves))


def note_greatest_move(dates: Sequence[Any], tidy: Sequence[Any], place: Callable[[int], str]) -> None:
    moves = [abs(new - old).total_seconds() for new, old in zip(tidy, dates, strict=True)]
    if greatest := max(moves):
        log.info("--round-time moved stamps by up to %s (%s).", spell_duration(greatest), place(moves.index(greatest)))


def note_stray_stamps(source: str, name: str, timeline: Timeline, steps: Indices, places: Floats) -> bool:
    """Warn if stations that keep one schedule are split over steps, because their clocks differ a little."""
    unit = SECONDS.get((timeline.units or "").partition(" ")[0], DAY)
    seconds = timeline.offsets * unit
    if unit > 60 or len(timeline) < 2 or np.diff(seconds).min() > _MOST_OFF:
        return False
    steps, places = steps[steps >= 0], np.nan_to_num(places[steps >= 0])
    rows = np.bincount(steps, minlength=len(timeline))
    for period in _SCHEDULES:
        slots = np.floor(seconds / period + 0.5)
        is_near = np.abs(seconds - slots * period) <= min(period / 6, _MOST_OFF)
        kept, slot_of = np.unique(slots, return_inverse=True)
        if rows[is_near].sum() < 0.9 * len(steps) or len(np.unique(slots[is_near])) == is_near.sum():
            continue
        stations = np.unique(places[:, 0] + 1j * places[:, -1], return_inverse=True)[1] * len(timeline)
        # Where a station has several stamps in a slot, they are readings of their own.
        if len(np.unique(stations + slot_of[steps])) >= 0.9 * len(np.unique(stations + steps)):
            off = np.flatnonzero(is_near & (seconds != slots * period))
            log.warning(
                "%s: some stamps in %r are a little off, such as %s, and each makes a step of its own. "
                "--round-time %s would make %s of these %s.",
                *(source, name, timeline.labels[off[0]], spell_duration(period)),
                *(counted(len(kept), "step"), f"{len(timeline):,}"),
            )
            return True
    return False
