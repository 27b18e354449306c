"""What the first lines of a text file tell: its delimiter, its header, and where its data start."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.structure import SAMPLE_ROWS, Row, Structure, find_structure
from shepgrid.readers.formats.text.comments import (
    COMMENT,
    IsRow,
    all_rows_are_marked,
    is_marked_row,
    never,
    numbered_rows,
)
from shepgrid.readers.formats.text.delimiters import COMMENT_MARKS, SPACES, WIDE_GAPS, sniff, split
from shepgrid.readers.formats.text.fixed_width import with_tabs

_SNIFFED = 150  # lines
_SAMPLE_CHARACTERS = 1 << 17
_CODE = re.compile(r"\s*0\d+\s*")


class Head(NamedTuple):
    """What the first lines tell."""

    lines: list[str]
    delimiter: str
    structure: Structure
    rows: list[Row]
    start: int
    """The line on which the data start."""
    comments: list[int]
    is_row: IsRow


def read_head(text: str, source: str, delimiter: str | None) -> Head:
    head = _first_lines(text, never)
    is_row: IsRow = is_marked_row if all_rows_are_marked(head) else never
    head = head if is_row is never else _first_lines(text, is_row)
    plain = [line for line in head if line.strip() and (not COMMENT.match(line) or is_row(line))]
    if not plain:
        raise ShepgridError(f"{source} is empty. It needs a row for each station, with its coordinates and a value.")
    delimiter = delimiter or sniff(plain[:_SNIFFED])

    lines, cells, comments = split_rows(head, delimiter, source, is_row, is_whole=False)
    rows = [Row(line, row) for line, row in zip(lines, cells, strict=True) if "".join(row).strip()]
    if not rows:
        raise ShepgridError(f"{source} is empty. It needs a row for each station, with its coordinates and a value.")
    remarks = [Row(line, next(split([head[line - 1].strip().lstrip("#/%! ") or " "], delimiter))) for line in comments]
    structure = find_structure(rows, remarks, source)
    if delimiter in (SPACES, WIDE_GAPS) and any(structure.units):
        structure = _with_units_in_place(structure, rows, head)
    start = rows[structure.first].line if structure.first < len(rows) else len(head) + 1
    if is_row is never:
        is_row = numbered_rows(structure, rows, delimiter)
        above = rows[structure.first - 1].line if structure.first else 0
        start = next((line for line in comments if above < line < start and is_row(head[line - 1])), start)
    return Head(head, delimiter, structure, rows[structure.first :], start, [n for n in comments if n < start], is_row)


def _with_units_in_place(structure: Structure, rows: Sequence[Row], lines: Sequence[str]) -> Structure:
    """Between spaces, a column with no unit leaves no cell. So each unit goes to the name that it stands under."""
    names, units = structure.names, [unit for unit in structure.units if unit]
    if len(units) >= len(names):
        return structure
    above = rows[: structure.first]
    header = next((row for row in above if [" ".join(cell.split()) for cell in row.cells] == names), None)
    below = next((row for row in above if list(filter(None, row.cells)) == units), None)
    placed = [""] * len(names)
    if header is not None and below is not None:
        spans = _spans(header, lines)
        for unit, (start, stop) in zip(below.cells, _spans(below, lines), strict=True):
            under = [index for index, span in enumerate(spans) if span[0] < stop and start < span[1]]
            if len(under) == 1:
                placed[under[0]] = unit
    return replace(structure, units=placed)


def _spans(row: Row, lines: Sequence[str]) -> list[tuple[int, int]]:
    line, spans, stop = lines[row.line - 1].expandtabs(), [], 0
    for cell in row.cells:
        start = max(line.find(cell, stop), stop)
        spans.append((start, stop := start + len(cell)))
    return spans


def hiding_blanks(text: str, head: Head, source: str) -> str | None:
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


def split_rows(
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


def label_keys(options: ReadOptions) -> list[str]:
    return [str(key) for key in (*options.conditions, options.id, options.time, options.group) if key is not None]


def spelled_columns(head: Head, labels: Sequence[str]) -> set[int]:
    """Those that must stay text though they hold numbers: the columns of `labels`, and codes such as 007."""
    keys = {label.strip().casefold() for label in labels}
    keys |= {key.lstrip("0") for key in keys if key.isdecimal()}  # 04 names the fourth column too
    kept = {index for index, name in enumerate(head.structure.names) if keys & {name.casefold(), str(index + 1)}}
    return kept | {index for row in head.rows for index, cell in enumerate(row.cells) if _CODE.fullmatch(cell)}
