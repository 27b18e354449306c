"""The rows that --where picks."""

from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Flags
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.numbers import is_missing, parse_number
from shepgrid.readers.table import Column, Table, factorised, text_of
from shepgrid.readers.tables.qualifiers.codes import CASED


def check_conditions(table: Table, station_list: Table | None, options: ReadOptions, every_value: bool) -> None:
    """A typing error in a column, or in one of several values, would otherwise pass unnoticed."""
    for key, values in options.conditions.items():
        holder = table
        if station_list is not None and not holds(table, key):
            if not station_list.has(key):
                raise ShepgridError(
                    f"Neither {table.source} ({table.names()}) nor {station_list.source} ({station_list.names()}) "
                    f"has a column {key!r}. Give --where one of these."
                )
            holder = station_list
        column = holder.find(key, "--where")
        matches = matches_of(holder, column, values) if every_value else []
        if absent := [value for value, rows in zip(values, matches, strict=False) if not rows.any()]:
            raise _no_match(holder, column, absent, "")


def rows_where(table: Table, options: ReadOptions, besides: Table | None = None) -> Table:
    """The rows that meet the conditions on this table's columns, other than those that `besides` has too."""
    is_cut = False
    for key, values in options.conditions.items():
        if not holds(table, key) or (besides is not None and holds(besides, key)):
            continue
        column = table.find(key, "--where")
        kept = np.logical_or.reduce(matches_of(table, column, values))
        if not kept.any():
            raise _no_match(table, column, values, " among the rows that the other --where leaves" * is_cut)
        table, is_cut = table.take(kept, f"other {column.name} row"), True
    return table


def holds(table: Table, key: str) -> bool:
    return table.has(key) or key.isdecimal()


def matches_of(table: Table, column: Column, values: Sequence[str]) -> list[Flags]:
    """The rows that have each of the values."""
    if not column.is_text:
        return [_equal_numbers(column, value) for value in values]
    distinct, codes = factorised(column.cells)
    return [np.array(_equal_texts(distinct, value, table.decimal or "."), bool)[codes] for value in values]


def _number(text: str, mark: str = ".") -> float | None:
    number = parse_number(text, mark)
    return parse_number(text, ",."[mark == ","]) if number is None else number


def _equal_numbers(column: Column, value: str) -> Flags:
    if (number := _number(value)) is None:
        return np.isnan(column.cells) & is_missing(value)
    # A fraction may have been stored as a float32.
    single = number if number.is_integer() or abs(number) > 1e7 else float(np.float32(number))
    return (column.cells == number) | (column.cells == single)


def _equal_texts(cells: Sequence[str], value: str, mark: str) -> list[bool]:
    texts = [cell.strip() for cell in cells]
    if (number := _number(value)) is not None:
        return [text == value or _number(cell, mark) == number for text, cell in zip(texts, cells, strict=True)]
    if value in CASED and value in texts:
        return [text == value for text in texts]
    return [text.casefold() == value.casefold() for text in texts]


def _no_match(table: Table, column: Column, values: Sequence[str], among: str) -> ShepgridError:
    found = dict.fromkeys(text_of(cell).strip()[:40] or "(blank)" for cell in column.cells.tolist())
    return ShepgridError(
        f"{table.source} has no {listed(map(repr, values))} in its column {column.name!r}{among}. "
        f"Give --where one of: {listed(found, most=20)}."
    )
