"""Which columns give the time. A name is only a clue: Mo may be a month, or molybdenum."""

import logging
import re
from collections.abc import Collection, Sequence

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import DATE_PARTS, date_parts_in_a_row, words_of
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.cells.numbers import is_missing, is_number, parse_number
from shepgrid.readers.table import Column, Table, factorised, text_of
from shepgrid.readers.tables.roles import named

log = logging.getLogger(__name__)

_TIME_OF_DAY = re.compile(r"\s*\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m|z)?\s*", re.I)
_HHMM = re.compile(r"([01]?\d|2[0-4])?[0-5]\d|\d")
_RANGES = {"month": (1, 12), "day": (1, 31), "day of year": (1, 366), "hour": (0, 24), "minute": (0, 59)}
_SYMBOLS = {"mo": "month", "dy": "day"}
"""Of molybdenum and dysprosium."""
_ASSAYED = re.compile(r"Ag|Al|As|Au|Ba|Bi|Ca|Cd|Ce|Cl|Co|Cr|Cu|Fe|Hg|La|Li|Mg|Mn|Na|Nd|Ni|Pb|Sb|Se|Sn|Sr|Th|Ti|Zn|Zr")


def time_columns(table: Table, options: ReadOptions, taken: Collection[Column] = ()) -> list[Column]:
    """The columns that could give the time, with a date that is split over several put together."""
    if options.time is not None:
        return [table.find(options.time, "--time")]
    free = _free(table, options, taken)
    candidates = [column for column in named(free, "time") if not _is_element(column)]
    parts = _parts(candidates)
    if "year" in parts and (odd := [c.name for c in named(free, "time") if c not in candidates]):
        log.info("%s: %r does not hold months or days, so it is no part of the date.", table.source, odd[0])
    clocks = [column for column in candidates if column.is_text and _TIME_OF_DAY.fullmatch(first_cell(column))]
    dates = [column for column in candidates if column not in clocks and column not in parts.values()]
    if not candidates:
        dates = [c for c in named(free, None) if _holds_dates(c)]
    if not dates and "year" in parts:
        _drop_misfits(table, parts, "month", "day" if "month" in parts else "day of year")
        if "day of year" in parts and "month" not in parts:
            dates = [_joined([parts["year"], parts["day of year"]], "-", digits=3)]
        elif "day" in parts and "month" not in parts:
            return list(parts.values())
        else:
            dates = [_joined([parts[part] for part in ("year", "month", "day") if part in parts], "-")]
    if len(dates) == 1 and ":" not in first_cell(dates[0]):
        clocks = clocks or _clocks(table, parts)
        if len(clocks) == 1:
            return [_joined([dates[0], clocks[0]], " ")]
    return dates or candidates


def with_clock(table: Table, dates: Column, taken: Collection[Column]) -> Column:
    """The dates, joined to the time of day if another column gives it."""
    if dates not in table.columns or ":" in (first := first_cell(dates)) or (first.isdecimal() and len(first) != 8):
        return dates
    others = [column for column in table.columns if column is not dates and column not in taken]
    candidates = named(others, "time") if table.has_header else others
    clocks = [column for column in candidates if column.is_text and _TIME_OF_DAY.fullmatch(first_cell(column))]
    # Beside the date alone, a column of hours is what was measured.
    clocks = clocks or (_clocks(table, _parts(candidates)) if len(table.columns) > 2 else [])
    return _joined([dates, clocks[0]], " ") if len(clocks) == 1 else dates


def check_month(table: Table, options: ReadOptions, taken: Collection[Column], time: Column, places: Floats) -> None:
    """Assays of a few ppm can pass for months. True months tell a station's rows apart, or stand by their year."""
    parts = _parts(named(_free(table, options, taken), "time"))
    year, month = parts.get("year"), parts.get("month")
    if year is None or month is None or time.name != f"{year.name}+{month.name}" or words_of(month.name) != ["mo"]:
        return
    years, months = (factorised(column.text())[1] for column in (year, month))
    visits = np.column_stack([np.nan_to_num(places), years])
    is_needed = len(np.unique(np.column_stack([visits, months]), axis=0)) > len(np.unique(visits, axis=0))
    is_shared = len(np.unique(time.cells)) <= years.max() + 1
    is_apart = abs(table.columns.index(year) - table.columns.index(month)) > 1
    among_assays = any(_ASSAYED.fullmatch(re.split(r"[\W_]", column.name.strip())[0]) for column in table.columns)
    if (among_assays and is_apart) or (not is_needed and not is_shared and (among_assays or is_apart)):
        raise ShepgridError(
            f"{table.source}: the column {month.name!r} may be the month, or molybdenum. For a step a year, give "
            f"--time {year.name!r}. If it is the month, name it 'month'."
        )


def first_cell(column: Column) -> str:
    return next((text for cell in column.cells[:1000] if not is_missing(text := text_of(cell).strip())), "")


def sampled_cells(column: Column) -> list[str]:
    """The distinct cells among some from all along the column."""
    cells = column.cells[:: max(len(column.cells) // 1000, 1)].tolist()
    return [text for text in dict.fromkeys(text_of(cell).strip() for cell in cells) if not is_missing(text)]


def _holds_dates(column: Column) -> bool:
    """Whether the cells alone show it. A depth of 2612.04 is a month too, so of numbers, nearly all must be."""
    if not column.is_text or len(first := first_cell(column)) <= 6 or not is_date(first):
        return False
    cells = sampled_cells(column)[:200]
    if not is_number(first):
        return 2 * sum(map(is_date, cells)) >= len(cells)
    cells = [cell for cell in cells if not re.fullmatch(r"-.*|0+|9+", cell)]  # codes for gaps
    return sum(is_date(cell) and "16" <= cell[:2] <= "21" for cell in cells) > 0.9 * len(cells)


def _free(table: Table, options: ReadOptions, taken: Collection[Column]) -> list[Column]:
    used = {*taken, *(table.find(key, "--gradient") for key in options.gradient)}
    return [column for column in table.columns if column not in used]


def _parts(columns: Sequence[Column]) -> dict[str, Column]:
    # Where two columns claim a part, a word outranks a symbol.
    ranked = sorted(columns, key=lambda column: "".join(words_of(column.name)) not in _SYMBOLS)
    parts = {part: c for c in ranked for part, words in DATE_PARTS.items() if _is_one_of(c, words.split())}
    return {part: columns[index] for index, part in date_parts_in_a_row([c.name for c in columns]).items()} | parts


def _is_one_of(column: Column, words: Sequence[str]) -> bool:
    own = words_of(column.name)
    return len(own) == 1 and own[0] in words and len(first := first_cell(column)) <= 4 + 6 * first.isalpha()


def _is_element(column: Column) -> bool:
    part = _SYMBOLS.get("".join(words_of(column.name)))
    return part is not None and not all(_fits(cell, part) for cell in sampled_cells(column))


def _fits(cell: str, part: str) -> bool:
    number, (least, most) = parse_number(cell.replace(",", "."), "."), _RANGES[part]
    if number is None:
        return part == "month" and is_date(f"{cell} 2000")
    return least <= number <= most and (number.is_integer() or part in ("hour", "day of year"))


def _drop_misfits(table: Table, parts: dict[str, Column], *names: str) -> None:
    """A few misfits are mistakes, and are reported with their rows when the dates are read."""
    for name in names:
        cells = sampled_cells(parts[name]) if name in parts else []
        misfits = [cell for cell in cells if not _fits(cell, name)]
        if len(misfits) > max(len(cells) / 2, 1):
            column = parts.pop(name)
            log.warning(
                "%s: %r holds the likes of %s, so it is not taken for the %s.",
                *(table.source, column.name, misfits[0], name),
            )


def _clocks(table: Table, parts: dict[str, Column]) -> list[Column]:
    cells = sampled_cells(parts["hour"]) if "hour" in parts and "minute" not in parts else []
    if all(map(_HHMM.fullmatch, cells)) and any(len(cell) > 2 for cell in cells):
        texts = [cell.strip().zfill(4) if not is_missing(cell) else "" for cell in parts["hour"].text()]
        if all(int(cell) % 5 == 0 for cell in cells) or any(len(cell) == 4 for cell in cells):
            return [Column(parts["hour"].name, np.array([text and f"{text[:2]}:{text[2:]}" for text in texts], object))]
    _drop_misfits(table, parts, "hour", "minute")
    if "hour" not in parts:
        return []
    return [_joined([parts["hour"], parts.get("minute") or Column("", np.full(len(table), "00", object))], ":")]


def _joined(columns: Sequence[Column], separator: str, digits: int = 2) -> Column:
    rows = zip(*(column.text() for column in columns), strict=True)
    cells = ["" if any(map(is_missing, row)) else separator.join(c.strip().zfill(digits) for c in row) for row in rows]
    return Column("+".join(column.name for column in columns if column.name), np.array(cells, object))
