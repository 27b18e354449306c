"""Reading a column as numbers."""

import re

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.readers.table import Column, Table

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_MISSING = {"", "na", "nan"}


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.strip()) is not None


def holds_numbers(column: Column) -> bool:
    """Whether the column is meant to be numeric, even if it is blank or has a typing error."""
    if column.cells.dtype != object:
        return True
    present = [cell for cell in column.cells[:1000] if cell.strip().lower() not in _MISSING]
    return 2 * sum(map(is_number, present)) >= len(present)


def read_numbers(table: Table, column: Column) -> Floats:
    """The column's numbers, NaN where one is missing."""
    try:
        return column.cells.astype(np.float64)
    except ValueError:
        numbers = np.full(len(table), np.nan)
    for index, cell in enumerate(column.cells):
        if is_number(cell):
            numbers[index] = float(cell)
        elif cell.strip().lower() not in _MISSING:
            raise ShepgridError(
                f"{table.place(index, column)}: {cell!r} is not a number. Correct it or leave it blank."
            )
    return numbers
