"""What the cells of a time column stand for: dates, or plain numbers."""

import math
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from shepgrid.errors import ShepgridError
from shepgrid.options.durations import SECONDS
from shepgrid.readers.cells.dates import DateError, parse_zoned_dates
from shepgrid.readers.cells.numbers import is_missing, parse_number
from shepgrid.readers.table import Column
from shepgrid.time_axis import parse_epoch

_MONTHS = {"month": 1, "year": 12}


def is_stamp(text: str) -> bool:
    return text[:1].isdecimal() or not is_missing(text)


def read_moments(
    texts: Sequence[str], date_format: str | None, place: Callable[[str], str], column: Column | None
) -> list[Any]:
    """Dates with any zone that their texts give, or floats for steps that are only counted. `place` finds a text."""
    numbers = [number for text in texts if (number := parse_number(text, ".")) is not None]
    are_numbers = len(numbers) == len(texts)
    if column is not None and " since " in (column.units or "") and are_numbers:
        try:
            return cf_dates(numbers, str(column.units), column.attributes.get("calendar", "standard"))
        except (ValueError, OverflowError, TypeError) as error:
            raise ShepgridError(
                f"{place(texts[0])}: its times cannot be read ({error}). Pool them with --time none."
            ) from None
    if date_format is None and are_numbers and max(map(abs, numbers)) < 1000:
        return numbers
    try:
        return parse_zoned_dates(texts, date_format)
    except DateError as error:
        raise ShepgridError(f"{place(error.text)}: {error}") from None


def cf_dates(numbers: Sequence[float], units: str, calendar: str) -> list[Any]:
    from cftime import num2date

    unit, _, since = units.partition(" since ")
    unit, epoch = unit.strip().lower(), parse_epoch(since, calendar)
    if months := _MONTHS.get(unit.removesuffix("s")):
        # CF's own month is a twelfth of a year, but files that use it mean the calendar's.
        counts = [math.floor(number * months + 1e-3) for number in numbers]
        dates = [_months_after(epoch, count) for count in counts]
        if len(set(counts)) < len(set(numbers)):  # the fractions tell steps apart
            dates = [
                date + (_months_after(epoch, count + 1) - date) * max(number * months - count, 0)
                for date, count, number in zip(dates, counts, numbers, strict=True)
            ]
    elif unit in SECONDS:
        dates = [epoch + timedelta(seconds=number * SECONDS[unit]) for number in numbers]
    else:
        dates = num2date(numbers, units, epoch.calendar)
    # Fractions of a day leave stray microseconds, but a fast instrument's steps must stay apart.
    whole = [(date + timedelta(seconds=0.5)).replace(microsecond=0) for date in dates]
    return whole if len(set(whole)) == len(set(dates)) or SECONDS.get(unit, 1) > 1 else list(dates)


def _months_after(epoch: Any, count: int) -> Any:
    years, month = divmod(epoch.month - 1 + count, 12)
    first = epoch.replace(year=epoch.year + years, month=month + 1, day=1)
    return first.replace(day=min(epoch.day, first.daysinmonth))
