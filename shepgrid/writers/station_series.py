"""A series as CSV, with a row for each step and station. It may have many millions, so each name is spelt once."""

import csv
import io
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any

from numpy.typing import NDArray

from shepgrid.writers.destination import replacing
from shepgrid.writers.rows import spelled_cell


def save_series(
    path: str,
    header: Sequence[str],
    stations: Iterable[Iterable[object]],
    times: Sequence[str],
    tables: Sequence[NDArray[Any]],
) -> None:
    """A row has its station's cells, its time, and a number from each table of steps by stations."""
    starts = list(map(_line, stations))
    with ExitStack() as stack:
        stream = sys.stdout
        if path != "-":
            stream = stack.enter_context(stack.enter_context(replacing(path)).open("w", encoding="utf-8", newline=""))
        stream.write(f"{_line(header)}\n")
        for step, time in enumerate(times):
            columns = [starts, [_line([time])] * len(starts), *(_numbers(table[step]) for table in tables)]
            stream.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")
        stream.flush()


def _line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(map(spelled_cell, cells))
    return text.getvalue().removesuffix("\r\n")


def _numbers(row: NDArray[Any]) -> list[str]:
    return ["01"[mark] for mark in row.tolist()] if row.dtype == bool else list(map(spelled_cell, row.tolist()))
