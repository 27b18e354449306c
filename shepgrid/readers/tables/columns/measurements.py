"""Reading the measured values, with their traces, their limits, their calms and their codes for gaps."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.angles import compass_bearing, is_calm
from shepgrid.readers.cells.non_detects import exceeded_limit_of, limit_of
from shepgrid.readers.cells.numbers import TRACE, Numeral
from shepgrid.readers.cells.units import Conversion
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.columns.calms import without_calms
from shepgrid.readers.tables.columns.numeric import Fallback, read_numbers
from shepgrid.readers.tables.columns.sentinels import declared_codes, without_codes
from shepgrid.readers.tables.qualifiers.quality import marked_above, marked_below, note_unread_marks, switched_below

log = logging.getLogger(__name__)

_SHARES = {
    "censored": (1.0, "at most the limit"),
    "half": (0.5, "half the limit"),
    "limit": (1.0, "the limit"),
    "zero": (0.0, "0"),
}


class Measurements(NamedTuple):
    values: Floats
    """NaN where a value is missing."""
    below_limit: Flags
    above_limit: Flags
    """Where the source gave only a limit, which the truth lies below or above."""


def read_measurements(table: Table, columns: Sequence[Column], options: ReadOptions) -> Measurements:
    """The columns of one quantity, end to end."""
    values, below, above = _as_written(table, columns, options)

    def cell(index: int) -> str:
        text = columns[index // len(table)].text()[index % len(table)].strip()
        return f"{_place(table, columns, index)}: {text!r}"

    if len(columns) == 1 and (marked := marked_below(table, columns[0])) is not None:
        below |= marked & ~np.isnan(values)
    if len(columns) == 1 and (marked := marked_above(table, columns[0])) is not None:
        above |= marked & ~np.isnan(values)
    if len(columns) == 1 and (marked := switched_below(table, columns[0])) is not None:
        marked &= ~np.isnan(values)
        if options.below_limit is not None:
            below |= marked
        elif marked.any():  # unlike <0.5, these are numbers that can be gridded
            log.warning(
                "%s is marked as a non-detect (%s), and taken as it stands. See --below-limit.",
                *(cell(int(marked.argmax())), counted(marked.sum(), "such cell")),
            )
    if len(columns) == 1:
        note_unread_marks(table, columns[0])
    if above.any():
        values[above] = _stand_ins_above(values, above, options.below_limit, cell)
    if below.any():
        values[below] = _stand_ins(values, below, options.below_limit, cell)
    return Measurements(values, below, above)


def converted_cells(table: Table, column: Column, options: ReadOptions, change: Conversion) -> NDArray[Any]:
    """In other units. A limit stays a limit, and codes for gaps, which are only known in the old units, become gaps."""
    values, below, above = _as_written(table, [column], options)
    values = values * change.scale + change.offset
    if not (below | above).any():
        return values
    cells = np.array(["" if np.isnan(value) else Numeral(repr(value)) for value in values.tolist()], object)
    for sign, rows in (("<", below), (">", above)):
        cells[rows] = [sign + cell.replace(".", options.decimal or table.decimal or ".") for cell in cells[rows]]
    return cells


def _as_written(table: Table, columns: Sequence[Column], options: ReadOptions) -> Measurements:
    """With each limit as it stands in its cell."""
    amount, spellings = options.trace or 0.0, set()

    def trace(cell: str) -> float | None:
        if cell.strip().lower() not in TRACE:
            return None
        spellings.add(cell)
        return amount

    def direction(cell: str) -> float | None:
        return np.nan if is_calm(cell) else compass_bearing(cell)

    parts = [_with_limits(table, column, options, direction if options.angle else trace) for column in columns]
    values, below, above = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    if spellings:
        traces = sum(cell in spellings for column in columns if column.is_text for cell in column.cells)
        log.warning("Read %s as %g (see --trace).", counted(traces, "trace amount"), amount)

    values = without_codes(values, declared_codes(options), options, partial(_place, table, columns))
    if options.angle:
        values = without_calms(table, columns, values, options)
    return Measurements(values, below, above)


def _place(table: Table, columns: Sequence[Column], index: int) -> str:
    return table.place(index % len(table), columns[index // len(table)])


def _with_limits(table: Table, column: Column, options: ReadOptions, words: Fallback) -> Measurements:
    """With each reading that is beyond a limit as that limit, or NaN if it gives none."""
    below: dict[str, str] = {}
    above: dict[str, str] = {}

    def beyond_limit(cell: str) -> float | None:
        for limits, limit in ((below, limit_of(cell)), (above, exceeded_limit_of(cell))):
            if limit is not None:
                limits[cell] = limit
                return np.nan
        return words(cell)

    numbers = read_numbers(table, column, options, beyond_limit)
    if not (limits := below | above):
        return Measurements(numbers, np.zeros(len(numbers), bool), np.zeros(len(numbers), bool))
    # Among the other numbers, the limits are held to the same decimal mark.
    bare = replace(column, cells=np.array([limits.get(cell, cell) for cell in column.cells], object))
    is_below, is_above = (np.array([cell in side for cell in column.cells]) for side in (below, above))
    return Measurements(read_numbers(table, bare, options, words), is_below, is_above)


def _stand_ins_above(limits: Floats, above: Flags, rule: str | None, cell: Callable[[int], str]) -> Floats | float:
    if rule == "drop":
        return np.nan
    if rule not in ("limit", "censored"):
        senseless = f", so --below-limit {rule} makes no sense for it" if rule else ""
        raise ShepgridError(
            f"{cell(int(above.argmax()))} is only a limit that the truth lies above{senseless} "
            f"({counted(above.sum(), 'such cell')}). Say what these stand for with --below-limit limit, drop or "
            "censored."
        )
    meaning = "the limit" if rule == "limit" else "at least the limit"
    log.warning("Read %s above a limit as %s (see --below-limit).", counted(above.sum(), "value"), meaning)
    return limits[above]


def _stand_ins(limits: Floats, below: Flags, rule: str | None, cell: Callable[[int], str]) -> Floats | float:
    if rule == "drop":
        return np.nan
    if rule != "zero" and (unknown := below & np.isnan(limits)).any():
        raise ShepgridError(
            f"{cell(int(unknown.argmax()))} is a non-detect with no limit ({counted(unknown.sum(), 'such cell')}). "
            "Give --below-limit zero or drop, or write the limit, as in <0.5. If it marks a gap, give it to --missing."
        )
    if rule is None:
        raise ShepgridError(
            f"{cell(int(below.argmax()))} is only a detection limit ({counted(below.sum(), 'such cell')}). "
            "Say what these stand for with --below-limit half, zero, limit, drop or censored."
        )
    share, words = _SHARES[rule]
    log.warning("Read %s as %s (see --below-limit).", counted(below.sum(), "non-detect"), words)
    return np.nan_to_num(limits[below]) * share
