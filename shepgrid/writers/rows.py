"""Rows of CSV, to a file or to standard output."""

import csv
import math
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path

from shepgrid.errors import UsageError
from shepgrid.writers.destination import check_destination, replacing

_FORMULA = re.compile(r"\s*[=@+-]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"\s*[+-](?:[\d.,:°'\" ]*|[\d.,]+[eE][+-]?\d+|inf)\s*")


def check_table_destination(path: str, inputs: Iterable[str], overwrite: bool = True) -> None:
    if path == "-":
        return
    if Path(path).suffix.lower() != ".csv":
        raise UsageError(f"{path}: tables are written as CSV. End the name in .csv, or give - for standard output.")
    check_destination(path, inputs, overwrite)


def save_rows(path: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with nullcontext() if path == "-" else replacing(path) as temporary:
        write_rows(temporary, header, rows)


def write_rows(path: Path | None, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") if path else nullcontext(sys.stdout) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(spelled_cell, header))
        writer.writerows(map(spelled_cell, row) for row in rows)
        stream.flush()


def spelled_cell(content: object) -> str:
    """Numbers to the last bit, nothing for NaN, and text that a spreadsheet will not run as a formula.

    >>> [spelled_cell(content) for content in (0.1, math.nan, "-3.5", "=1+1")]
    ['0.1', '', '-3.5', "'=1+1"]
    """
    if isinstance(content, float):
        return "" if math.isnan(content) else repr(float(content)).removesuffix(".0")
    text = str(content)
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text
