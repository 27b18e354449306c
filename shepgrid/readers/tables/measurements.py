"""Reading the measured values, with their traces and their codes for gaps."""

import logging
from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import counted
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.numbers import TRACE
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.numeric_columns import read_numbers
from shepgrid.readers.tables.sentinels import declared_codes, without_codes

log = logging.getLogger(__name__)


def read_measurements(table: Table, columns: Sequence[Column], options: ReadOptions) -> Floats:
    """The columns of one quantity, end to end, NaN where a value is missing."""
    amount, spellings = options.trace or 0.0, set()

    def trace(cell: str) -> float | None:
        if cell.strip().lower() not in TRACE:
            return None
        spellings.add(cell)
        return amount

    values = np.concatenate([read_numbers(table, column, options, trace) for column in columns])
    if spellings:
        traces = sum(cell in spellings for column in columns if column.is_text for cell in column.cells)
        log.warning("Read %s as %g (see --trace).", counted(traces, "trace amount"), amount)

    def place(index: int) -> str:
        return table.place(index % len(table), columns[index // len(table)])

    return without_codes(values, declared_codes(options), options, place)
