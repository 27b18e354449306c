"""Whether a table is a series, and the step that each of its rows belongs to."""

import logging
import math
import re
from collections.abc import Callable, Collection, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import DATE_PARTS, words_of
from shepgrid.readers.cells.dates import DateError, is_date, parse_dates
from shepgrid.readers.cells.numbers import is_missing, parse_number
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.recurrence import stations_recur
from shepgrid.readers.tables.roles import named, only
from shepgrid.timeline import Timeline

log = logging.getLogger(__name__)

MOST_STEPS = 1_000_000
_MONTHS = {"month": 1, "year": 12}
_RECURRENCE = 1.5
"""Stations that are read this many times each make a series. Wells that were each read once make a single field."""
_TIME_OF_DAY = re.compile(r"\s*\d{1,2}:\d\d(:\d\d)?\s*([ap]m|z)?\s*", re.I)


class Steps(NamedTuple):
    timeline: Timeline
    of_rows: Indices
    """-1 where the time is missing."""
    name: str


def find_steps(table: Table, options: ReadOptions, taken: Sequence[Column], places: Floats) -> Steps | None:
    """The steps, if the table is a series. `places` are its rows' horizontal coordinates."""
    if options.time == "none":
        return None
    candidates = time_columns(table, options, taken)
    if options.time is None and not table.is_series and options.date is None:
        varied = [column for column in candidates if (column.text() != column.text()[0]).any()]
        if not varied:
            return None
        if not any(stations_recur(places, column, _RECURRENCE) for column in varied):
            log.warning(
                "The stations do not recur from one %r to the next, so all rows make one field. "
                "For a step each, give --time.",
                varied[0].name,
            )
            return None
    return read_steps(table, only(table, candidates, "time", "--time"), options) if candidates else None


def time_columns(table: Table, options: ReadOptions, taken: Collection[Column] = ()) -> list[Column]:
    """The columns that could give the time, with a date that is split over several put together."""
    free = [column for column in table.columns if column not in taken]
    candidates = named(free, "time")
    if options.time is not None:
        return [table.find(options.time, "--time")]
    parts = {part: c for c in candidates for part, words in DATE_PARTS.items() if _is_one_of(c, words.split())}
    clocks = [column for column in candidates if column.is_text and _TIME_OF_DAY.fullmatch(_first(column))]
    dates = [column for column in candidates if column not in clocks and column not in parts.values()]
    if not candidates:
        dates = [c for c in named(free, None) if c.is_text and len(_first(c)) > 6 and is_date(_first(c))]
    if not dates and {"year", "day of year"} <= parts.keys() and "month" not in parts:
        dates = [_joined([parts["year"], parts["day of year"]], "-", digits=3)]
    elif not dates and "year" in parts:
        dates = [_joined([parts[part] for part in ("year", "month", "day") if part in parts], "-")]
        if "day" in parts and "month" not in parts:
            return list(parts.values())
    if len(dates) == 1 and not clocks and "hour" in parts and ":" not in _first(dates[0]):
        minutes = parts.get("minute") or Column("", np.full(len(table), "00", object))
        clocks = [_joined([parts["hour"], minutes], ":")]
    if len(dates) == len(clocks) == 1 and ":" not in _first(dates[0]):
        return [_joined([dates[0], clocks[0]], " ")]
    return dates or candidates


def read_steps(table: Table, column: Column, options: ReadOptions) -> Steps:
    distinct, codes = factorised(column.text())

    def place(code: int) -> str:
        return table.place(int(np.argmax(codes == code)), column)

    timeline, steps = parse_steps(distinct, options, place, column)
    return Steps(timeline, steps[codes], column.name)


def parse_steps(
    texts: Sequence[str], options: ReadOptions, place: Callable[[int], str], column: Column | None = None
) -> tuple[Timeline, Indices]:
    """The timeline of some texts, and each text's step."""
    present = [text for text in texts if text[:1].isdecimal() or not is_missing(text)]
    if not present or len(present) > MOST_STEPS:
        raise ShepgridError(
            f"{place(0)}: there are {len(present):,} distinct times; a series needs from 1 to {MOST_STEPS:,}. "
            "Choose another column with --time, or pool the rows with --time none."
        )
    numbers = [number for text in present if (number := parse_number(text, ".")) is not None]
    are_numbers = len(numbers) == len(present)
    moments: Sequence[Any]
    try:
        if column is not None and " since " in (column.units or "") and are_numbers:
            moments = _cf_dates(numbers, column, place(0))
        elif options.date_format is None and are_numbers and max(map(abs, numbers)) < 1000:
            moments = numbers
        else:
            moments = parse_dates(present, options.date_format)
    except DateError as error:
        raise ShepgridError(f"{place(texts.index(error.text))}: {error}") from None
    ascending: list[Any] = sorted(set(moments))
    step_of = {moment: step for step, moment in enumerate(ascending)}
    steps = {text: step_of[moment] for text, moment in zip(present, moments, strict=True)}
    timeline = Timeline.of_numbers(ascending) if moments is numbers else Timeline.of_dates(ascending)
    return timeline, np.array([steps.get(text, -1) for text in texts])


def _cf_dates(numbers: Sequence[float], column: Column, place: str) -> list[Any]:
    from cftime import num2date

    calendar = column.attributes.get("calendar", "standard").lower()
    unit, _, epoch = str(column.units).partition(" since ")
    try:
        if months := _MONTHS.get(unit.strip().lower().removesuffix("s")):
            # CF's own month is a twelfth of a year, but files that use it mean the calendar's.
            start = num2date(0, f"days since {epoch}", calendar)
            counts = (divmod(start.month - 1 + math.floor(number * months + 1e-3), 12) for number in numbers)
            return [start.replace(year=start.year + years, month=month + 1) for years, month in counts]
        dates = num2date(numbers, str(column.units), calendar)
    except (ValueError, OverflowError, TypeError) as error:
        raise ShepgridError(f"{place}: its times cannot be read ({error}). Pool them with --time none.") from None
    # Fractions of a day leave stray microseconds.
    return [(date + timedelta(seconds=0.5)).replace(microsecond=0) for date in dates]


def _first(column: Column) -> str:
    return next((cell.strip() for cell in column.text()[:1000] if not is_missing(cell)), "")


def _is_one_of(column: Column, words: Sequence[str]) -> bool:
    own = words_of(column.name)
    return len(own) == 1 and own[0] in words and len(_first(column)) <= 4 + 6 * _first(column).isalpha()


def _joined(columns: Sequence[Column], separator: str, digits: int = 2) -> Column:
    rows = zip(*(column.text() for column in columns), strict=True)
    cells = ["" if any(map(is_missing, row)) else separator.join(c.strip().zfill(digits) for c in row) for row in rows]
    return Column("+".join(column.name for column in columns if column.name), np.array(cells, object))
