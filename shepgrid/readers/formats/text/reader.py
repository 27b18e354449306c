"""Tables in text files."""

import csv
import gc
import logging
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.archives import MOST_BYTES, MOST_LINE_BYTES, long_line
from shepgrid.readers.formats.encodings import decode
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.structure import SAMPLE_ROWS, RaggedRowError, Row, Structure, build_table, find_structure
from shepgrid.readers.formats.text.bulk import read_bulk
from shepgrid.readers.formats.text.comments import (
    COMMENT,
    IsRow,
    all_rows_are_marked,
    fits,
    is_marked_row,
    never,
    numbered_rows,
)
from shepgrid.readers.formats.text.delimiters import COMMENT_MARKS, SPACES, WIDE_GAPS, parse_delimiter, sniff, split
from shepgrid.readers.formats.text.dialects import in_plain_form
from shepgrid.readers.formats.text.fixed_width import with_tabs
from shepgrid.readers.formats.text.geosoft import as_survey, with_survey_lines
from shepgrid.readers.formats.text.short_rows import fill_short_rows
from shepgrid.readers.formats.text.station_list import listed_stations
from shepgrid.readers.table import Table

log = logging.getLogger(__name__)

_SNIFFED = 150  # lines
_BULK = 1 << 17
_SAMPLE_CHARACTERS = 1 << 17
_CODE = re.compile(r"\s*0\d+\s*")
_STAMP = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) +(\d\d?:\d\d[\d:.]*Z?)(?!\S)")


def read(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    may_convert = values_needed and options.group is None  # as labels, 10.1 and 10.10 differ
    labels = [str(key) for key in (*options.conditions, options.id, options.time) if key is not None]
    return parse_text(_text(file, options), file.name, options.delimiter, may_convert, options.decimal, labels)


def read_station_list(file: Opened, options: ReadOptions, table: Table) -> Table | None:
    """The stations that are listed above the file's `table`."""
    return listed_stations(_text(file, options), file.name, int(table.rows[0]))


def _text(file: Opened, options: ReadOptions) -> str:
    if file.path.stat().st_size > MOST_BYTES:
        raise ShepgridError(f"{file.name} is over the limit of {MOST_BYTES >> 20:,} MB for a table. Split it.")
    return decode(file.path.read_bytes(), file.name, options.encoding)


def parse_text(
    text: str,
    source: str,
    delimiter: str | None = None,
    may_convert: bool = False,
    decimal: str | None = None,
    labels: Sequence[str] = (),
) -> Table:
    """If `may_convert`, a large table's plain numbers need not be kept as text, but for the columns of `labels`."""
    if any(
        text.find("\n", start, start + MOST_LINE_BYTES) < 0 for start in range(0, len(text) - MOST_LINE_BYTES, 1 << 20)
    ):
        raise long_line(source)
    text, delimiter = in_plain_form(text, source, delimiter)
    if survey := as_survey(text):
        text = survey.text

    def table_of(text: str, head: _Head) -> Table:
        is_plain = may_convert and len(text) > _BULK and decimal in (None, head.structure.decimal or ".")
        table = _in_bulk(text, head, source, labels) if is_plain else None
        return _row_by_row(text, head, source) if table is None else table

    head = _read_head(text, source, None if delimiter is None else parse_delimiter(delimiter))
    if listing := _hiding_blanks(text, head, source):
        text, head = listing, _read_head(listing, source, "\t")
    try:
        table = table_of(text, head)
    except RaggedRowError:
        if head.delimiter not in (SPACES, WIDE_GAPS):
            raise
        if _has_stamps(head):
            text, delimiter = _STAMP.sub(r'"\1 \2"', text), SPACES
        elif listing := with_tabs(text, source):
            text, delimiter = listing, "\t"
        else:
            raise
        table = table_of(text, _read_head(text, source, delimiter))
    return with_survey_lines(table, survey) if survey else table


class _Head(NamedTuple):
    """What the first lines tell."""

    lines: list[str]
    delimiter: str
    structure: Structure
    rows: list[Row]
    start: int
    """The line on which the data start."""
    comments: list[int]
    is_row: IsRow


def _read_head(text: str, source: str, delimiter: str | None) -> _Head:
    head = _first_lines(text, never)
    is_row: IsRow = is_marked_row if all_rows_are_marked(head) else never
    head = head if is_row is never else _first_lines(text, is_row)
    plain = [line for line in head if line.strip() and (not COMMENT.match(line) or is_row(line))]
    if not plain:
        raise ShepgridError(f"{source} is empty. It needs a row for each station, with its coordinates and a value.")
    delimiter = delimiter or sniff(plain[:_SNIFFED])

    lines, cells, comments = _rows(head, delimiter, source, is_row, is_whole=False)
    rows = [Row(line, row) for line, row in zip(lines, cells, strict=True) if "".join(row).strip()]
    if not rows:
        raise ShepgridError(f"{source} is empty. It needs a row for each station, with its coordinates and a value.")
    remarks = [Row(line, next(split([head[line - 1].strip().lstrip("#/%! ") or " "], delimiter))) for line in comments]
    structure = find_structure(rows, remarks, source)
    start = rows[structure.first].line if structure.first < len(rows) else len(head) + 1
    if is_row is never:
        is_row = numbered_rows(structure, rows, delimiter)
        above = rows[structure.first - 1].line if structure.first else 0
        start = next((line for line in comments if above < line < start and is_row(head[line - 1])), start)
    return _Head(head, delimiter, structure, rows[structure.first :], start, [n for n in comments if n < start], is_row)


def _hiding_blanks(text: str, head: _Head, source: str) -> str | None:
    """The text as a listing, if a name of two words makes up the count in a row that has a blank cell."""
    if head.delimiter not in (SPACES, WIDE_GAPS):
        return None
    full = (row for row in head.rows if len(row.cells) == len(head.structure.names))
    misfits = [row.line for row in full if not head.structure.fits(row.cells)]
    if not misfits or not (listing := with_tabs(text, source)):
        return None
    lines = listing.split("\n", misfits[-1])
    rows = (lines[line - 1].split("\t") for line in misfits)
    return listing if any("" in cells and any(" " in cell for cell in cells) for cells in rows) else None


def _has_stamps(head: _Head) -> bool:
    """Whether the one field too many is the time that goes with a date."""
    cells = head.rows[0].cells if head.rows else []
    return len(cells) == len(head.structure.names) + 1 and bool(_STAMP.search(" ".join(cells)))


def _in_bulk(text: str, head: _Head, source: str, labels: Sequence[str]) -> Table | None:
    keys = {label.strip().casefold() for label in labels}
    kept = {index for index, name in enumerate(head.structure.names) if keys & {name.casefold(), str(index + 1)}}
    kept |= {index for row in head.rows for index, cell in enumerate(row.cells) if _CODE.fullmatch(cell)}
    offset = sum(map(len, head.lines[: head.start - 1]))
    table = read_bulk(text, offset, head.start, head.delimiter, head.structure, source, kept)
    return None if table is None else _described(table, head, head.comments)


def _row_by_row(text: str, head: _Head, source: str) -> Table:
    with _without_collector():
        texts = _lines(text)
        lines, cells, comments = _rows(texts, head.delimiter, source, head.is_row, is_whole=True)
        first = bisect_left(lines, head.start)
        try:
            table = build_table(source, head.structure, lines[first:], cells[first:], "line")
        except RaggedRowError:
            if head.delimiter in (SPACES, WIDE_GAPS):
                raise  # there is no telling which field is blank
            fill_short_rows(source, head.structure, lines[first:], cells[first:], text.endswith("\n"))
            table = build_table(source, head.structure, lines[first:], cells[first:], "line")
    if doubtful := [line for line in comments if fits(head.structure, texts[line - 1], head.delimiter)]:
        log.warning(
            "%s: a row that starts with # is taken to be commented out (line %s). If # is part of its id, put the id "
            "in quotes.",
            source,
            listed(doubtful),
        )
    return _described(table, head, sorted({*head.comments, *comments}))


def _described(table: Table, head: _Head, comments: list[int]) -> Table:
    skipped = {**({"comment line": comments} if comments else {}), **table.skipped}
    return replace(table, delimiter=head.delimiter, skipped=skipped)


def _lines(text: str) -> list[str]:
    # str.splitlines would also part lines at form feeds and the like, which a name may hold.
    return re.findall(r"[^\n]*\n|[^\n]+", text)


def _first_lines(text: str, is_row: IsRow) -> list[str]:
    """The first lines: enough to hold any title, the header and some data."""
    head, count, size = [], 0, 0
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        head.append(match[0])
        if match[0].strip(" \t\n,;") and (not COMMENT.match(match[0]) or is_row(match[0])):
            count, size = count + 1, size + len(match[0])
        if count >= SAMPLE_ROWS or (count >= 12 and size > _SAMPLE_CHARACTERS):
            break
    return head


def _rows(
    lines: list[str], delimiter: str, source: str, is_row: IsRow, is_whole: bool
) -> tuple[Sequence[int], list[list[str]], list[int]]:
    """The line on which each row starts, the rows' fields, and the lines that are comments."""
    starts_comment = COMMENT_MARKS + " \t"
    comments = [number for number, line in enumerate(lines, 1) if line[0] in starts_comment and COMMENT.match(line)]
    if comments := [number for number in comments if not is_row(lines[number - 1])]:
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
