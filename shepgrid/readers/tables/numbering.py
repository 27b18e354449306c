"""Columns of whole numbers that name things and measure nothing, known by how their cells look."""

from itertools import pairwise

import numpy as np

from shepgrid.readers.cells.numbers import is_missing
from shepgrid.readers.table import Column, text_of

_SAMPLE = 200
_LEAST_SERIAL = 10
_NARROW = 0.01
"""Gravity in microgals has nine digits, but it varies by less than this share, and never repeats."""


def is_code(column: Column) -> bool:
    """Whether its cells have one width, and more digits than a reading has, or many and a zero in front."""
    cells = _of_one_width(column)
    return bool(cells) and (len(cells[0]) >= 10 or (len(cells[0]) >= 7 and _starts_with_zero(cells)))


def may_be_code(column: Column) -> bool:
    """As a postcode or a row's number may. So may a pressure that is padded with zeros, so it proves nothing."""
    if cells := _of_one_width(column):
        if len(cells[0]) >= 5 and _starts_with_zero(cells):
            return True
        if len(cells[0]) >= 8:
            numbers = list(map(int, cells))
            return len(set(numbers)) < len(numbers) or max(numbers) > (1 + _NARROW) * min(numbers)
    return _counts_up(column)


def holds_counts(column: Column) -> bool:
    """Whether it has only whole numbers without a sign, as the stations' numbers are."""
    return bool(_whole(_sample(column)))


def _counts_up(column: Column) -> bool:
    """Whether it numbers the rows from 1, or runs of them from 0 or 1, as the lines of a survey are numbered."""
    starts = np.flatnonzero(np.append(True, column.cells[1:] != column.cells[:-1]))[: min(_SAMPLE, len(column.cells))]
    first = list(map(int, _whole([text_of(cell) for cell in column.cells[starts].tolist()])))
    if len(first) < _LEAST_SERIAL or any(b - a != 1 for a, b in pairwise(first)):
        return False
    has_runs = bool(starts[-1] >= len(starts))
    return first[0] == 1 or (first[0] == 0 and has_runs)


def _of_one_width(column: Column) -> list[str]:
    cells = _whole(_sample(column))
    return cells if len(cells) > 1 and len(set(map(len, cells))) == 1 and not column.quantity.units else []


def _starts_with_zero(cells: list[str]) -> bool:
    """A reading that is padded to its field has runs of zeros, of many lengths."""
    return any(cell[0] == "0" for cell in cells) and not any(cell.startswith("00") for cell in cells)


def _sample(column: Column) -> list[str]:
    return [text_of(cell) for cell in column.cells[:: len(column.cells) // _SAMPLE + 1].tolist()]


def _whole(cells: list[str]) -> list[str]:
    present = [cell.strip() for cell in cells if not is_missing(cell)]
    return present if all(cell.isdecimal() and len(cell) < 40 for cell in present) else []
