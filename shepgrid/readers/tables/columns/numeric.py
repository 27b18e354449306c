"""Reading a column as numbers."""

import logging
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.angles import compass_bearing
from shepgrid.readers.cells.non_detects import exceeded_limit_of, limit_of
from shepgrid.readers.cells.numbers import TRACE, Numeral, certain_mark, is_missing, is_number, parse_number, tidied
from shepgrid.readers.table import Column, Table, factorised

log = logging.getLogger(__name__)

Fallback = Callable[[str], float | None]

_SAMPLE = 200
_REMARKED = re.compile(r"~=? ?[0-9][0-9.,]*|-?[0-9]+[.,][0-9]+ ?[A-Za-z*#]{1,2}")
_FOOTNOTED = re.compile(r"\s*(-?[0-9][0-9.,]*)[*#]\s*")


def holds_numbers(column: Column) -> bool:
    """Whether the column is meant to be numeric, even if it is blank or has typing errors."""
    if not column.is_text:
        return True
    first = _present(column.cells)
    if _are_numbers(first):
        return True
    throughout = _present(column.cells[:: len(column.cells) // _SAMPLE + 1]) if len(first) == _SAMPLE else []
    return bool(throughout) and _are_numbers(throughout)


def _present(cells: Iterable[str]) -> list[str]:
    return list(islice((cell for cell in cells if not is_missing(cell)), _SAMPLE))


def _are_numbers(cells: list[str]) -> bool:
    """The likes of <0.5 and 12.5E count as numbers. Beside numbers, those of T and ND count as nothing."""
    others = [cell.strip() for cell in cells if not is_number(cell)]
    others = [cell for cell in others if not (limit_of(cell) or exceeded_limit_of(cell) or _REMARKED.fullmatch(cell))]
    numbers = len(cells) - len(others)
    return numbers >= sum(not numbers or (cell.lower() not in TRACE and limit_of(cell) is None) for cell in others)


def is_blank(column: Column) -> bool:
    return all(map(is_missing, column.cells)) if column.is_text else bool(np.isnan(column.cells).all())


def read_numbers(table: Table, column: Column, options: ReadOptions, fallback: Fallback | None = None) -> Floats:
    """The column's numbers, NaN where one is missing. `fallback` reads the cells that are neither."""
    numbers = _parse(table, column, options, fallback) if column.is_text else column.cells.copy()
    if (infinite := np.flatnonzero(np.isinf(numbers))).size:
        raise ShepgridError(f"{table.place(infinite[0], column)} is infinite. Correct it or leave it blank.")
    return numbers


def _parse(table: Table, column: Column, options: ReadOptions, fallback: Fallback | None) -> Floats:
    joined = "\0".join(column.cells)
    is_plain = "," not in joined and ("." not in joined or (table.decimal == "." and table.delimiter != ";"))
    mark = options.decimal or ("." if is_plain else _decimal_mark(table, column))
    # Python reads some things as numbers that no table means as one, such as 1_000.
    if joined.isascii() and "_" not in joined and ",."[mark == ","] not in joined:
        cells = column.cells if mark == "." else np.array(joined.replace(",", ".").split("\0"), object)
        with suppress(ValueError):
            return np.where(cells == "", "nan", cells).astype(np.float64).reshape(column.cells.shape)

    if (typed := np.array([isinstance(cell, Numeral) for cell in column.cells], bool)).any():
        numbers = _parse(table, replace(column, cells=np.where(typed, "", column.cells)), options, fallback)
        numbers[typed] = column.cells[typed].astype(np.float64)
        return numbers

    declared = {str(code).strip().lower() for code in options.missing}
    distinct, codes = factorised(column.cells)
    numbers, footnoted = np.full(len(distinct), np.nan), []
    for code, cell in enumerate(distinct):
        number = parse_number(cell, mark)
        if number is None and (is_missing(cell) or tidied(cell).lower() in declared):
            continue
        if number is None and fallback is not None:
            number = fallback(cell)
        if number is None and (match := _FOOTNOTED.fullmatch(cell)):
            number = parse_number(match[1], mark)
            footnoted.append(code)
        if number is None:
            fix = "Correct it, or if it marks a gap, give it to --missing."
            if is_number(cell):
                fix = f"The decimal mark was taken to be {mark!r}. Correct the cell, or give --decimal."
            elif not options.angle and compass_bearing(cell) is not None and not np.isfinite(numbers).any():
                fix += " For points of the compass, give --angle."
            place = table.place(int(np.argmax(codes == code)), column)
            raise ShepgridError(f"{place}: {cell.strip()[:60]!r} is not a number. {fix}")
        numbers[code] = number
    if footnoted:
        rows = np.flatnonzero(np.isin(codes, footnoted))
        log.warning(
            "%s: %r is read without its mark (%s). See what the file's notes say of it.",
            *(table.place(int(rows[0]), column), column.cells[rows[0]].strip(), counted(len(rows), "such cell")),
        )
    return numbers[codes]


def _decimal_mark(table: Table, column: Column) -> str:
    """The column's own mark. If its cells all look like 1,234 or 1.234, the rest of the table must support it."""
    if mark := certain_mark(column.cells):
        return mark
    texts = ((index, cell) for index, cell in enumerate(column.cells[:100_000]) if not isinstance(cell, Numeral))
    numerals = {index: cell for index, cell in texts if is_number(cell)}
    doubtful = [index for index, cell in numerals.items() if "," in cell or "." in cell]
    if not doubtful:
        return table.decimal or "."
    cell = numerals[doubtful[0]].strip()
    mark = "," if "," in cell else "."
    # Where semicolons part the fields, 987 beside 1.234 may well be a German thousand.
    may_be_grouped = table.delimiter == ";" and len(doubtful) < len(numerals)
    if table.decimal == mark or (mark == "." and table.decimal is None and not may_be_grouped):
        return mark
    raise ShepgridError(
        f"{table.place(doubtful[0], column)}: {cell!r} could be {parse_number(cell, '.'):.10g} or "
        f"{parse_number(cell, ','):.10g}. Give the decimal mark: --decimal . or --decimal ,"
    )
