"""The steps that each row of a flag file covers. They go by their stamps, as notices and `check` show them."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from shepgrid.arrays import Indices
from shepgrid.errors import ShepgridError
from shepgrid.period import MIDNIGHT, is_midnight
from shepgrid.readers.cells.dates import DateError, Stamp, parse_date, parse_zoned_dates
from shepgrid.readers.cells.numbers import is_missing, parse_number
from shepgrid.readers.table import Column, Table
from shepgrid.timeline import Timeline

_YEAR, _MONTH, _DAY, _MINUTE, _SECOND = 4, 7, 10, 16, 19
"""How much of an ISO stamp names each."""
_AFTER_ALL = "~"
"""It sorts after any character of a stamp."""
_ONLY_A_MONTH = re.compile(r"\d{4}\D?\d\d?|(\d\d?|[^\W\d]+\.?)\D\d{4}")
_IN_360_DAYS = re.compile(r"\d{4}-02-(29|30)(T\d\d:\d\d:\d\d)?")


def dated_cells(columns: Sequence[Column]) -> list[str]:
    """The distinct cells that are not blank."""
    return list(dict.fromkeys(cell for column in columns for cell in column.text() if not is_missing(cell)))


def covered_steps(
    flags: Table, start: Column, end: Column, timeline: Timeline, date_format: str | None
) -> tuple[Indices, Indices]:
    """Each row's first step, and the one after its last. They are equal if it covers none."""
    texts, pairs = dated_cells([start, end]), list(zip(start.text(), end.text(), strict=True))
    try:
        if timeline.units is None:
            spans = _numbered(texts, pairs)
            is_reversed = [first > last for first, last in spans]
            found = [(bisect_left(timeline.offsets, a), bisect_right(timeline.offsets, b)) for a, b in spans]
        else:
            stamps = [label if "T" in label else label + MIDNIGHT for label in timeline.labels]
            prefixes = _prefixes(texts, pairs, stamps, timeline, date_format)
            ends = [(prefixes.get(first, ""), prefixes.get(last, "") + _AFTER_ALL) for first, last in pairs]
            is_reversed = [first > last for first, last in ends]
            found = [(bisect_left(stamps, first), bisect_left(stamps, last)) for first, last in ends]
    except DateError as error:
        column = start if error.text in start.text() else end
        raise ShepgridError(f"{flags.place(column.text().tolist().index(error.text), column)}: {error}") from None
    if any(is_reversed):
        row = is_reversed.index(True)
        raise ShepgridError(
            f"{flags.place(row, end)}: the period ends at {pairs[row][1]}, before its start at {pairs[row][0]}. "
            "Correct one of them."
        )
    first_steps, stops = np.array(found, np.int64).T
    return first_steps, stops


def _numbered(texts: Sequence[str], pairs: Sequence[tuple[str, str]]) -> list[tuple[float, float]]:
    numbers = {}
    for text in texts:
        if (number := parse_number(text.replace(",", "."), ".")) is None:
            raise DateError(text, "is not a number, as the input's steps are. Correct it.")
        numbers[text] = number
    return [(numbers.get(first, -np.inf), numbers.get(last, np.inf)) for first, last in pairs]


def _prefixes(
    texts: Sequence[str],
    pairs: Sequence[tuple[str, str]],
    stamps: Sequence[str],
    timeline: Timeline,
    date_format: str | None,
) -> dict[str, str]:
    """Each text as the start that the ISO stamps within it share: 2020-02 for a month."""
    prefixes = {text: text for text in texts if timeline.calendar == "360_day" and _IN_360_DAYS.fullmatch(text)}
    texts = [text for text in texts if text not in prefixes]
    dates = dict(zip(texts, _dates(texts, pairs, stamps, date_format), strict=True))
    # A workbook or a DataFrame holds a date as its midnight.
    are_days = all(is_midnight(date) for text, date in dates.items() if isinstance(text, Stamp))
    for text, date in dates.items():
        zone = date.utcoffset()
        moment = date.replace(tzinfo=None)
        if zone is not None and not timeline.are_local_days:
            moment -= zone
        length = _DAY if isinstance(text, Stamp) and are_days else _precision(text.strip(), date)
        prefixes[text] = moment.isoformat()[: None if moment.microsecond else length]
    return prefixes


def _precision(text: str, date: datetime) -> int:
    if re.search(r"\d:\d\d:\d\d", text) or date.second:
        return _SECOND
    if ":" in text or not is_midnight(date) or re.fullmatch(r"\d{8}T?\d{2,6}Z?", text):
        return _MINUTE
    if text == str(date.year):
        return _YEAR
    return _MONTH if date.day == 1 and str(date.year) in text and _ONLY_A_MONTH.fullmatch(text) else _DAY


def _dates(
    texts: Sequence[str], pairs: Sequence[tuple[str, str]], stamps: Sequence[str], date_format: str | None
) -> list[datetime]:
    """--date-format describes the input, so it serves only where the file's own dates leave a doubt."""
    try:
        return parse_zoned_dates(texts) if texts else []
    except DateError:
        if date_format is not None:
            return parse_zoned_dates(texts, date_format)
        readings = [[date for text in texts if (date := parse_date(text, day_first))] for day_first in (True, False)]
        if any(len(dates) < len(texts) for dates in readings):
            raise
        possible = [dates for dates in readings if _fit(dict(zip(texts, dates, strict=True)), pairs, stamps)]
        if len(possible) != 1:
            raise
        return possible[0]


def _fit(dates: dict[str, datetime], pairs: Sequence[tuple[str, str]], stamps: Sequence[str]) -> bool:
    """Whether no period runs backwards, and no date falls between steps, as 7 January does in a monthly series."""
    if any(first in dates and last in dates and dates[first].date() > dates[last].date() for first, last in pairs):
        return False
    days = {stamp[:_DAY] for stamp in stamps}
    named = (date.isoformat()[:_DAY] for date in dates.values())
    return all(day in days or not stamps[0] < day < stamps[-1] for day in named)
