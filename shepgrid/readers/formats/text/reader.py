"""Tables in text files."""

import csv
import gc
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.archives import MOST_BYTES, MOST_LINE_BYTES, long_line
from shepgrid.readers.formats.encodings import decode
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.structure import SAMPLE_ROWS, Row, build_table, find_structure
from shepgrid.readers.formats.text.bulk import read_bulk
from shepgrid.readers.formats.text.delimiters import COMMENT_MARKS, parse_delimiter, sniff, split
from shepgrid.readers.formats.text.dialects import in_plain_form
from shepgrid.readers.table import Table

COMMENT = re.compile(r"[ \t]*(?:#(?!N/?[AV])|//|%|!|>(?!\S))")
_SNIFFED = 150  # lines
_BULK = 1 << 17
_SAMPLE_CHARACTERS = 1 << 17


def read(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    if file.path.stat().st_size > MOST_BYTES:
        raise ShepgridError(f"{file.name} is over the limit of {MOST_BYTES >> 20:,} MB for a table. Split it.")
    text = decode(file.path.read_bytes(), file.name, options.encoding)
    may_convert = values_needed and options.group is None  # as labels, 10.1 and 10.10 differ
    return parse_text(text, file.name, options.delimiter, may_convert=may_convert, decimal=options.decimal)


def parse_text(
    text: str, source: str, delimiter: str | None = None, may_convert: bool = False, decimal: str | None = None
) -> Table:
    """If `may_convert`, a large table's plain numbers need not be kept as text."""
    if any(
        text.find("\n", start, start + MOST_LINE_BYTES) < 0 for start in range(0, len(text) - MOST_LINE_BYTES, 1 << 20)
    ):
        raise long_line(source)
    text, delimiter = in_plain_form(text, source, delimiter)
    head = _head(text)
    plain = [line for line in head if line.strip() and not COMMENT.match(line)]
    if not plain:
        raise ShepgridError(f"{source} is empty. It needs a row for each station, with its coordinates and a value.")
    delimiter = sniff(plain[:_SNIFFED]) if delimiter is None else parse_delimiter(delimiter)

    lines, cells, comment_lines = _rows(head, delimiter, source, is_whole=False)
    rows = [Row(line, row) for line, row in zip(lines, cells, strict=True) if "".join(row).strip()]
    if not rows:
        raise ShepgridError(f"{source} is empty. It needs a row for each station, with its coordinates and a value.")
    remarks = [
        Row(line, next(split([head[line - 1].strip().lstrip("#/%! ") or " "], delimiter))) for line in comment_lines
    ]
    structure = find_structure(rows, remarks, source)
    start = rows[structure.first].line if structure.first < len(rows) else len(head) + 1

    table = None
    if may_convert and len(text) > _BULK and decimal in (None, structure.decimal or "."):
        table = read_bulk(text, sum(map(len, head[: start - 1])), start, delimiter, structure, source)
        comment_lines = [line for line in comment_lines if line < start]
    if table is None:
        with _without_collector():
            lines, cells, comment_lines = _rows(_lines(text), delimiter, source, is_whole=True)
            first = next((index for index, line in enumerate(lines) if line >= start), len(lines))
            table = build_table(source, structure, lines[first:], cells[first:], "line")
    skipped = {**({"comment line": comment_lines} if comment_lines else {}), **table.skipped}
    return replace(table, delimiter=delimiter, skipped=skipped)


def _lines(text: str) -> list[str]:
    # str.splitlines would also part lines at form feeds and the like, which a name may hold.
    return re.findall(r"[^\n]*\n|[^\n]+", text)


def _head(text: str) -> list[str]:
    """The first lines: enough to hold any title, the header and some data."""
    head, count, size = [], 0, 0
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        head.append(match[0])
        if match[0].strip(" \t\n,;") and not COMMENT.match(match[0]):
            count, size = count + 1, size + len(match[0])
        if count >= SAMPLE_ROWS or (count >= 12 and size > _SAMPLE_CHARACTERS):
            break
    return head


def _rows(
    lines: list[str], delimiter: str, source: str, is_whole: bool
) -> tuple[Sequence[int], list[list[str]], list[int]]:
    """The line on which each row starts, the rows' fields, and the lines that are comments."""
    starts_comment = COMMENT_MARKS + " \t"
    comments = [number for number, line in enumerate(lines, 1) if line[0] in starts_comment and COMMENT.match(line)]
    if comments:
        lines = lines.copy()
        for number in comments:
            lines[number - 1] = "\n"
    try:
        rows = list(split(lines, delimiter))
    except csv.Error as error:
        raise ShepgridError(f"{source} cannot be parted into fields ({error}). Look for a stray quote.") from None
    if len(rows) == len(lines):
        return range(1, len(rows) + 1), rows, comments
    starts, line = [], 1
    for row in rows:
        starts.append(line)
        inner = [part for cell in row for part in islice(cell.split("\n"), 1, None)]
        # An unclosed quote swallows the rows that follow it.
        if is_whole and any(part.count(delimiter) >= max(len(row) - 1, 2) for part in inner):
            raise ShepgridError(f"{source}, line {line}: a quote is not closed. Close it or remove it.")
        line += 1 + len(inner)
    return starts, rows, comments


@contextmanager
def _without_collector() -> Iterator[None]:
    """Making a list for each row would set off the cycle collector again and again, doubling the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
