"""Dates and times in their usual spellings. Where the order of day and month is in doubt, the user decides."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

from shepgrid.errors import ShepgridError
from shepgrid.period import spell_zone
from shepgrid.readers.cells.numbers import is_number
from shepgrid.readers.cells.zones import offsets_of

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
_NAMED_ZONE = re.compile(r"(.*[0-9]:[0-9.,]+(?: ?[AaPp]\.?[Mm]\.?)?) ?(?!UTC|GMT)([A-Z][A-Za-z]{1,3}[A-Z]) *")
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:t?([0-9]{2})([0-9]{2})?([0-9]{2})?)?z?")
_YEAR_FIRST = re.compile(r"([0-9]{4})(?:[-/._ ]([0-9]{1,2})(?:[-/._ ]([0-9]{1,2}))?)?")
_YEAR_LAST = re.compile(r"(?:([0-9]{1,2})([-/. ]) ?)?([0-9]{1,2})[-/. ] ?([0-9]{4})")
_DOTTED_YEAR = re.compile(r"\s*([0-9]{4})[.,]([0-9]+)\s*")
_TYPED = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?([-+][0-9:]{5})?)?")
"""ISO 8601 in full, which leaves no doubt, and so may stand beside dates in another format."""
_COUNTS = {"excel": (datetime(1899, 12, 30), 86400), "unix": (datetime(1970, 1, 1), 1)}
"""Formats that count from an epoch, in units of so many seconds."""


class Stamp(str):
    """A date that its file has typed, in ISO 8601. No --date-format applies to it."""

    __slots__ = ()


class DateError(ShepgridError):
    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"{text[:60]!r} {problem}")
        self.text = text


def parse_dates(texts: Sequence[str], date_format: str | None = None) -> list[datetime]:
    """Read all the texts in one way. Times with a zone become UTC."""
    return [_in_utc(date) for date in parse_zoned_dates(texts, date_format)]


def _in_utc(date: datetime) -> datetime:
    return date if (zone := date.utcoffset()) is None else date.replace(tzinfo=None) - zone


def parse_zoned_dates(texts: Sequence[str], date_format: str | None = None) -> list[datetime]:
    """Read all the texts in one way. Times keep any zone that they have."""
    if date_format is None or date_format.endswith("%Z"):
        named = {text: match for text in texts if text[-1:] > "9" and (match := _NAMED_ZONE.fullmatch(text))}
        if named:
            return _with_named_zones(texts, named, date_format and date_format.removesuffix("%Z").rstrip())
    if date_format in (None, "%Y.%m") and any(map(_DOTTED_YEAR.fullmatch, texts)):
        months = _with_whole_months(texts, is_told=date_format is not None)
        if months != texts:
            return parse_zoned_dates(months, date_format)
    if date_format is not None:
        return [_formatted(text, date_format) for text in texts]
    readings = [[_zoned_date(text, True) for text in texts]]
    if not all(text[:4].isdecimal() for text in texts):  # after a year, the month is always first
        readings.append([_zoned_date(text, False) for text in texts])
    complete = [[date for date in reading if date] for reading in readings if all(reading)]
    if not complete:
        reading = max(readings, key=lambda dates: sum(map(bool, dates)))
        raise DateError(
            texts[reading.index(None)],
            "is not a date like the others, or in a form that is known. Correct it, or give --date-format, "
            "such as %d/%m/%y, 'excel' for a spreadsheet's day numbers, 'unix' for seconds, or 'decimal' for years.",
        )
    for text, one, other in zip(texts, complete[0], complete[-1], strict=True):
        if one != other:
            raise DateError(text, "may have the day or the month first. Give --date-format, such as %d/%m/%Y.")
    return complete[0]


def _with_named_zones(texts: Sequence[str], named: dict[str, re.Match[str]], date_format: str | None) -> list[datetime]:
    bare = [named[text][1] if text in named else text for text in texts]
    try:
        dates = parse_zoned_dates(bare, date_format)
    except DateError as error:
        error.text = texts[bare.index(error.text)]
        raise
    examples = {match[2].upper(): text for text, match in reversed(named.items())}
    offsets = offsets_of(examples, {extreme(date.year for date in dates) for extreme in (min, max)})
    for name, possible in offsets.items():
        if len(possible) != 1:
            doubt = f"may be {' or '.join(map(spell_zone, possible))}" if possible else "is not a known zone"
            example = spell_zone(possible[0]) if possible else "-03:00"
            raise DateError(examples[name], f"has {name}, which {doubt}. Replace it with its offset, as in {example}.")
    return [
        date.replace(tzinfo=timezone(offsets[named[text][2].upper()][0])) if text in named else date
        for text, date in zip(texts, dates, strict=True)
    ]


def _with_whole_months(texts: Sequence[str], is_told: bool) -> Sequence[str]:
    """2018.5 is May or midyear, and as a number, October's 2020.10 is 2020.1. Only the other cells can tell."""
    matches = [match for text in texts if (match := _DOTTED_YEAR.fullmatch(text))]
    fractions = {match[2] for match in matches}
    are_months = all(len(fraction) < 3 and 1 <= int(fraction) <= 12 for fraction in fractions)
    short = {fraction for fraction in fractions if len(fraction) == 1}
    if are_months and short == {"1"} and any(fraction[0] == "0" for fraction in fractions) and "10" not in fractions:
        return [f"{text.strip()}0" if text.strip().endswith(".1") else text for text in texts]
    if are_months and (not short or "10" in fractions):
        return texts
    doubtful = next((match for match in matches if len(match[2]) == 1), matches[0])[0]
    if are_months and "1" in short and fractions & {"11", "12"} and ("9" in short or short == {"1"}):
        text = next(match[0] for match in matches if match[2] == "1")
        raise DateError(text, "may be January, or October without its 0. Write the months as in 2020-10.")
    if is_told:
        return texts
    if are_months and len(matches) == len(texts) and "." in doubtful:
        raise DateError(doubtful, "may be a decimal year, or a year and month. Give --date-format decimal or %Y.%m.")
    if all(len(fraction) == 3 and 1 <= int(fraction) <= 366 for fraction in fractions):
        raise DateError(doubtful, "may be a decimal year, or a year and day. Give --date-format decimal or %Y.%j.")
    if all(is_number(text) for text in texts):
        raise DateError(doubtful, "is not a date. If these are decimal years, give --date-format decimal.")
    return texts


def is_date(text: str) -> bool:
    if text[-1:] > "9" and (named := _NAMED_ZONE.fullmatch(text)):
        text = named[1]
    return bool(parse_date(text, True) or parse_date(text, False))


def parse_date(text: str, day_first: bool) -> datetime | None:
    """The moment, or None if the text is not one. `day_first` matters only for the likes of 01/02/2020.

    >>> [str(parse_date(text, True)) for text in ("9 févr. 2020", "2020-02-09T01:00+01:00", "20200230")]
    ['2020-02-09 00:00:00', '2020-02-09 00:00:00', 'None']
    """
    date = _zoned_date(text, day_first)
    return date and _in_utc(date)


def _zoned_date(text: str, day_first: bool) -> datetime | None:
    text = " ".join(unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower().split())
    with suppress(ValueError, OverflowError):
        if compact := _COMPACT.fullmatch(text):
            year, month, day, *clock = (int(part or 0) for part in compact.groups())
            return datetime(year, month, day) + _since_midnight(*clock)
        time = _CLOCK.search(text)
        year, month, day = _calendar_day(text[: time.start()] if time else text, day_first)
        return _at_time(datetime(year, month, day), time) if time else datetime(year, month, day)
    return None


def _calendar_day(text: str, day_first: bool) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text) or re.fullmatch(r"((?:1[6-9]|2[01])[0-9]{2})([0-9]{2})()", text):
        return int(match[1]), int(match[2] or 1), int(match[3] or 1)
    if match := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", text):  # before a time of day
        return int(match[1]), int(match[2]), int(match[3])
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


def _at_time(day: datetime, match: re.Match[str]) -> datetime:
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups()
    if half and int(hour) > 12:
        raise ValueError(match[0])
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    date = day + _since_midnight(hours, int(minute), float((second or "0").replace(",", ".")))
    if not sign:
        return date
    zone = timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    return _with_zone(date, zone)


def _with_zone(date: datetime, zone: timedelta) -> datetime:
    """Raises OverflowError if the moment has no date in UTC."""
    return (date - zone).replace(tzinfo=UTC).astimezone(timezone(zone))


def _since_midnight(hours: int, minutes: int = 0, seconds: float = 0) -> timedelta:
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if minutes > 59 or seconds > 60 or time > timedelta(days=1):  # 24:00 ends a day
        raise ValueError(time)
    return time


def _formatted(text: str, date_format: str) -> datetime:
    if isinstance(text, Stamp) and (typed := _zoned_date(text, True)):
        return typed
    try:
        if date_format == "decimal":
            year, fraction = divmod(float(text.replace(",", ".")), 1)
            start = datetime(int(year), 1, 1)
            seconds = fraction * (start.replace(year=start.year + 1) - start).total_seconds()
            return start + timedelta(seconds=round(seconds))
        if date_format in _COUNTS:
            epoch, unit = _COUNTS[date_format]
            return epoch + timedelta(seconds=round(float(text.replace(",", ".")) * unit))
        date = datetime.strptime(text.strip(), date_format)
        return date if (zone := date.utcoffset()) is None else _with_zone(date.replace(tzinfo=None), zone)
    except (ValueError, OverflowError, re.error):
        if _TYPED.fullmatch(text) and not date_format.startswith("%Y-%d") and (typed := _zoned_date(text, True)):
            return typed
        raise DateError(text, f"does not match --date-format {date_format}. Correct one of them.") from None
