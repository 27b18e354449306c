"""The tables of several files, one under another."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from os.path import getsize
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.origins import ROWS_PER_FILE
from shepgrid.points import is_too_many, too_many_points
from shepgrid.readers.cells.numbers import Numeral, parse_number
from shepgrid.readers.table import NAMED_ROWS, Column, Table, Tally, factorised, tallied
from shepgrid.readers.tables.columns.numeric import holds_numbers, read_numbers
from shepgrid.readers.tables.several.alignment import Alignment, is_named
from shepgrid.readers.tables.several.listing import Files

log = logging.getLogger(__name__)


def joined(files: Files, parts: Iterable[tuple[int, Table]], options: ReadOptions) -> Table:
    """`parts` are the files' numbers and tables. A stray is left out unless it has the others' columns."""
    alignment: Alignment | None = None
    tables: dict[int, tuple[Table, dict[int, Column]]] = {}
    count = 0
    for number, table in parts:
        alignment = alignment or Alignment(table, options)
        if number not in files.strays or alignment.has_place_for(table):
            tables[number] = table, alignment.aligned(table)
            if is_too_many(count := count + len(table)) and table.row_word == "record":  # a cloud is one field
                raise too_many_points(files.name)
    assert alignment is not None
    note_left_out(files, files.strays - set(tables))
    tables = dict(sorted(tables.items()))
    parts = [(number, table) for number, (table, _) in tables.items()]
    marks = {table.decimal for _, table in parts} - {None}
    columns = [
        _column(model, {n: (table, own.get(place)) for n, (table, own) in tables.items()}, len(marks) > 1, options)
        for place, model in enumerate(alignment.columns)
    ]
    first = alignment.first
    return replace(
        first,
        source=files.name,
        files=files.names,
        columns=columns,
        rows=np.concatenate([table.rows + number * ROWS_PER_FILE for number, table in parts]),
        row_word=first.row_word if all(table.row_word == first.row_word for _, table in parts) else "row",
        geometry=[columns[first.columns.index(axis)] for axis in first.geometry],
        is_series=any(table.is_series for _, table in parts),
        decimal="." if len(marks) > 1 else next(iter(marks), None),
        delimiter=";" if any(table.delimiter == ";" for _, table in parts) else first.delimiter,
        skipped=skipped_in((number, table.skipped) for number, table in parts),
        lines=_lines(parts),
    )


def note_left_out(files: Files, numbers: Iterable[int]) -> None:
    if names := [files.names[number] for number in sorted(numbers)]:
        is_any_empty = not all(map(getsize, names))
        log.warning(
            "Left out %s, unlike the others in name and columns%s: %s.",
            counted(len(names), "file"),
            ", or empty" * is_any_empty,
            listed(names),
        )


def skipped_in(parts: Iterable[tuple[int, Mapping[str, Sequence[int] | Tally]]]) -> dict[str, Tally]:
    """What the files of these numbers skipped."""
    total: dict[str, Tally] = {}
    for number, skipped in parts:
        for what, rows in skipped.items():
            first = [row + number * ROWS_PER_FILE for row in islice(rows, NAMED_ROWS)]
            total[what] = tallied(total.get(what, ()), first, len(rows))
    return total


def check_columns(table: Table, options: ReadOptions) -> None:
    """Refuse files that do not all have the columns that are needed.

    A station may not measure everything. So a file may lack a --value, unless it has some column of its own, which
    could be that value by another name.
    """
    partial = [column for column in table.columns if column.lacked_by]
    for column in filter(lambda column: _is_needed(column, table, options), partial):
        lacking = set(column.lacked_by)
        having = set(np.unique(table.rows // ROWS_PER_FILE).tolist()) - lacking
        own = [other for other in partial if having <= set(other.lacked_by) and other.role == column.role]
        is_value = any(str(key).strip().casefold() == column.name.casefold() for key in options.value)
        if is_value and not own:
            names = [table.files[number] for number in column.lacked_by]
            log.warning("%s without a column %r: %s.", counted(len(names), "file"), column.name, listed(names))
            continue
        other = min(lacking - set(own[0].lacked_by) or lacking) if own else min(lacking)
        instead = f" has {own[0].name!r} instead" if own else " has none"
        choice = ", or choose one with --value" * (not options.value and column.role is None and not own)
        raise ShepgridError(
            f"{table.files[min(having or lacking)]} has a column {column.name!r}, and {table.files[other]}{instead}. "
            f"Give all the files the same columns{choice}."
        )


def _is_needed(column: Column, table: Table, options: ReadOptions) -> bool:
    if is_named(column, table, options) or column.role in ("lon", "lat", "x", "y"):
        return True
    if column.role in ("z", "depth"):
        return options.is_3d and options.z is None
    if column.role == "time":
        return options.time is None
    return column.role is None and not options.value and holds_numbers(column) and bool(column.name.strip())


def _column(
    model: Column, parts: Mapping[int, tuple[Table, Column | None]], marks_differ: bool, options: ReadOptions
) -> Column:
    present = {number: (table, column) for number, (table, column) in parts.items() if column is not None}
    cells = {number: column.cells for number, (_, column) in present.items()}
    may_be_numbers = model.role not in ("id", "name", "time")
    if may_be_numbers and not all(column.is_text for _, column in present.values()):
        with suppress(ShepgridError):
            cells = {n: read_numbers(table, c, options) if c.is_text else c.cells for n, (table, c) in present.items()}
    is_text = any(each.dtype == object for each in cells.values())
    if is_text:
        is_respelled = marks_differ and may_be_numbers
        cells = {n: _with_points(table, c) if is_respelled else c.text() for n, (table, c) in present.items()}
    blank, kind = ("", object) if is_text else (np.nan, np.float64)
    whole = [cells[n] if n in cells else np.full(len(table), blank, kind) for n, (table, _) in parts.items()]
    periods = [column.periods for _, column in present.values() if column.periods is not None]
    return replace(
        model,
        cells=np.concatenate(whole),
        periods=np.concatenate(periods) if len(periods) == len(parts) else None,
        lacked_by=tuple(number for number, (table, _) in parts.items() if number not in present and len(table)),
    )


def _with_points(table: Table, column: Column) -> NDArray[Any]:
    """The cells, spelled so that no decimal mark is in doubt."""
    if not column.is_text or table.decimal is None or not holds_numbers(column):
        return column.text()
    distinct, codes = factorised(column.cells)
    numbers = [parse_number(cell, table.decimal) for cell in distinct]
    respelled = [
        cell.replace(table.decimal, ".") if number is None else Numeral(repr(number).removesuffix(".0"))
        for cell, number in zip(distinct, numbers, strict=True)
    ]
    return np.array(respelled, object)[codes]


def _lines(parts: Sequence[tuple[int, Table]]) -> NDArray[np.int64] | None:
    if all(table.lines is None for _, table in parts):
        return None
    own = ((number, np.full(len(table), -1) if table.lines is None else table.lines) for number, table in parts)
    return np.concatenate([np.where(lines < 0, -1, lines + number * ROWS_PER_FILE) for number, lines in own])
