"""The columns in which `fill` marks the values that it made: `filled`, and with several values `filled_NAME`."""

from dataclasses import replace

import numpy as np

from shepgrid.arrays import Flags
from shepgrid.options import ReadOptions
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.columns.numeric import holds_numbers

FILLED = "filled"
"""The column's name, and its role."""
_MARKS = {"": False, "0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}


def with_filled_marked(table: Table, options: ReadOptions) -> Table:
    """A role of their own keeps them from being taken for anything else, unless they are asked for as the value."""
    if not table.has(FILLED):
        return table
    names = {FILLED, *(f"{FILLED}_{_key(column)}" for column in table.columns)}
    asked = {str(key).strip().casefold() for key in options.value}
    marks = [
        column
        for number, column in enumerate(table.columns, 1)
        if _key(column) in names and asked.isdisjoint([_key(column), str(number)]) and _marks(column) is not None
    ]
    if not any(c not in marks and c.role in (None, "z", "depth") and holds_numbers(c) for c in table.columns):
        return table  # there is no value that they could mark
    return replace(table, columns=[replace(c, declared_role=FILLED) if c in marks else c for c in table.columns])


def marked_values(table: Table) -> list[Column]:
    """The columns that have marks of their own."""
    names = {_key(column) for column in table.columns if column.role == FILLED}
    return [column for column in table.columns if f"{FILLED}_{_key(column)}" in names]


def filled_rows(table: Table, value: str) -> Flags | None:
    """None if the table has no marks."""
    columns = {_key(column): column for column in table.columns if column.role == FILLED}
    column = columns.get(f"{FILLED}_{value.strip().casefold()}") or columns.get(FILLED)
    return None if column is None else _marks(column)


def _key(column: Column) -> str:
    return column.name.strip().casefold()


def _marks(column: Column) -> Flags | None:
    """None if it holds anything else."""
    if not column.is_text:
        is_one = column.cells == 1
        return is_one if (is_one | (column.cells == 0) | np.isnan(column.cells)).all() else None
    cells, codes = factorised(column.cells)
    marks = [_MARKS.get(cell.strip().lower().replace(",", ".")) for cell in cells]
    return None if None in marks else np.array(marks, bool)[codes]
