"""Dates and times in their usual spellings. Where the order of day and month is in doubt, the user decides."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from shepgrid.errors import ShepgridError

# The starts of each month's name in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar maa mrz mrt",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_CLOCK = re.compile(
    r"(?:t|[ ,_]+)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:([-+])([0-9]{2}):?([0-9]{2})?)?$"
)
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:t?([0-9]{2})([0-9]{2})?([0-9]{2})?)?z?")
_YEAR_FIRST = re.compile(r"([0-9]{4})(?:[-/._ ]([0-9]{1,2})(?:[-/._ ]([0-9]{1,2}))?)?")
_YEAR_LAST = re.compile(r"(?:([0-9]{1,2})([-/. ]) ?)?([0-9]{1,2})[-/. ] ?([0-9]{4})")
_COUNTS = {"excel": (datetime(1899, 12, 30), 86400), "unix": (datetime(1970, 1, 1), 1)}
"""Formats that count from an epoch, in units of so many seconds."""


class DateError(ShepgridError):
    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"{text[:60]!r} {problem}")
        self.text = text


def parse_dates(texts: Sequence[str], date_format: str | None = None) -> list[datetime]:
    """Read all the texts in one way. Times with a zone become UTC."""
    if date_format is not None:
        return [_formatted(text, date_format) for text in texts]
    readings = [[parse_date(text, day_first) for text in texts] for day_first in (True, False)]
    complete = [[date for date in reading if date] for reading in readings if all(reading)]
    if not complete:
        reading = max(readings, key=lambda dates: sum(map(bool, dates)))
        raise DateError(
            texts[reading.index(None)],
            "is not a date like the others, or in a form that is known. Correct it, or give --date-format, "
            "such as %d/%m/%y, 'excel' for a spreadsheet's day numbers, or 'unix' for seconds.",
        )
    for text, one, other in zip(texts, complete[0], complete[-1], strict=True):
        if one != other:
            raise DateError(text, "may have the day or the month first. Give --date-format, such as %d/%m/%Y.")
    return complete[0]


def is_date(text: str) -> bool:
    return bool(parse_date(text, True) or parse_date(text, False))


def parse_date(text: str, day_first: bool) -> datetime | None:
    """The moment, or None if the text is not one. `day_first` matters only for the likes of 01/02/2020.

    >>> [str(parse_date(text, True)) for text in ("9 févr. 2020", "2020-02-09T01:00+01:00", "20200230")]
    ['2020-02-09 00:00:00', '2020-02-09 00:00:00', 'None']
    """
    text = " ".join(unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower().split())
    with suppress(ValueError, OverflowError):
        if compact := _COMPACT.fullmatch(text):
            year, month, day, *clock = (int(part or 0) for part in compact.groups())
            return datetime(year, month, day) + _since_midnight(*clock)
        time = _CLOCK.search(text)
        year, month, day = _calendar_day(text[: time.start()] if time else text, day_first)
        return datetime(year, month, day) + (_time_of_day(time) if time else timedelta())
    return None


def _calendar_day(text: str, day_first: bool) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text) or re.fullmatch(r"((?:1[6-9]|2[01])[0-9]{2})([0-9]{2})()", text):
        return int(match[1]), int(match[2] or 1), int(match[3] or 1)
    if match := re.fullmatch(r"([0-9]{4})-([0-9]{3})", text):  # ISO 8601's day of the year
        date = datetime(int(match[1]), 1, 1) + timedelta(int(match[2]) - 1)
        if date.year != int(match[1]):
            raise ValueError(text)
        return date.year, date.month, date.day
    if match := _YEAR_LAST.fullmatch(text):
        if not match[1]:
            return int(match[4]), int(match[3]), 1
        day, month = (match[1], match[3]) if day_first or match[2] == "." else (match[3], match[1])
        return int(match[4]), int(month), int(day)
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(de|of)\b|(?<=[0-9])(st|nd|rd|th|er)\b", "", text)
    (name,), numbers = re.findall("[a-z]+", text), sorted(re.findall("[0-9]+", text), key=len, reverse=True)
    months = [number for number, starts in enumerate(_MONTHS, 1) if name.startswith(tuple(starts.split()))]
    if len(months) != 1 or len(name) > 10 or [len(number) for number in numbers] not in ([4], [4, 1], [4, 2]):
        raise ValueError(text)
    return int(numbers[0]), months[0], int(numbers[1]) if numbers[1:] else 1


def _time_of_day(match: re.Match[str]) -> timedelta:
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups()
    if half and int(hour) > 12:
        raise ValueError(match[0])
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    zone = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    return _since_midnight(hours, int(minute), float((second or "0").replace(",", "."))) + (
        zone if sign == "-" else -zone
    )


def _since_midnight(hours: int, minutes: int = 0, seconds: float = 0) -> timedelta:
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if minutes > 59 or seconds > 60 or time > timedelta(days=1):  # 24:00 ends a day
        raise ValueError(time)
    return time


def _formatted(text: str, date_format: str) -> datetime:
    try:
        if date_format in _COUNTS:
            epoch, unit = _COUNTS[date_format]
            return epoch + timedelta(seconds=round(float(text.replace(",", ".")) * unit))
        date = datetime.strptime(text.strip(), date_format)
        return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
    except (ValueError, OverflowError, re.error):
        raise DateError(text, f"does not match --date-format {date_format}. Correct one of them.") from None
