"""A large, regular text table, a block at a time. Its head settles how all are read, so no block is guessed at."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

import numpy as np

from shepgrid.arrays import Indices
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.points import is_too_many
from shepgrid.readers.cells.numbers import parse_number
from shepgrid.readers.formats.encodings import decode
from shepgrid.readers.formats.odv import is_odv
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.structure import tabulate
from shepgrid.readers.formats.text import bulk
from shepgrid.readers.formats.text.comments import COMMENT, fits
from shepgrid.readers.formats.text.delimiters import split
from shepgrid.readers.formats.text.dialects import Plain, in_plain_form
from shepgrid.readers.formats.text.geosoft import as_survey
from shepgrid.readers.formats.text.ghcn import is_ghcn
from shepgrid.readers.formats.text.head import Head, hiding_blanks, label_keys, read_head, spelled_columns
from shepgrid.readers.table import IrregularError, Table, tallied

_LARGE = 10 << 20  # bytes. A smaller file is read whole in less time than pandas takes to import
_HEAD = 1 << 18
_BLOCK = 2 << 20
_LONGEST_LINE = 1 << 20
_MOST_THREADS = 4  # each holds several blocks, and more would only wait for whoever takes them
_STARTS_A_NUMBER = re.compile(r"[ \t]*[-+.]?\d")


def is_large(file: Opened) -> bool:
    return file.path.stat().st_size > _LARGE


def has_too_many_lines(file: Opened) -> bool:
    """Whether there are more than the limit on points."""
    count = 0
    with file.path.open("rb") as stream:
        while not is_too_many(count) and (content := stream.read(_BLOCK)):
            count += _count_breaks(content)
    return is_too_many(count + 1)


def blocks(file: Opened, options: ReadOptions, threads: Threads) -> Iterator[Table]:
    """Each block's `skipped` counts for all so far. An IrregularError may come after any of them."""
    with file.path.open("rb") as stream:
        _skip_lines(stream, above := options.skip_rows or 0)
        start = stream.read(_HEAD) + stream.readline(_LONGEST_LINE)
        plain, head = plain_head(start, file.name, options)
        words = bulk.word_columns(head.structure, spelled_columns(head, label_keys(options)))
        parser = _Parser(head, words, may_compile=options.bin is not None)
        stream.seek(stream.tell() - len(start.split(b"\n", head.start - 1 - above)[-1]))
        found = {"comment line": head.comments, **head.structure.skipped, "footer line": [], "repeated header": []}
        skipped = {what: tallied((), lines) for what, lines in found.items()}
        threads = Threads(min(threads.count, _MOST_THREADS))
        for cells, lines, others in threads.map(parser.parse, _cut(stream, head.start, file.path.stat().st_size)):
            skipped |= {what: tallied(skipped[what], numbers) for what, numbers in others.items()}
            table = plain.described(tabulate(file.name, head.structure, cells, lines, "line", {}))
            yield replace(table, delimiter=head.delimiter, skipped={what: n for what, n in skipped.items() if n})
    decode(start, file.name, options.encoding)  # for its notice, now that the file will not be read again


def _skip_lines(stream: BinaryIO, count: int) -> None:
    for _ in range(count):
        line = stream.readline(_LONGEST_LINE)
        if not line.endswith(b"\n") or b"\r" in line[:-2]:
            raise IrregularError("the lines that --skip-rows leaves out are unusual")


def plain_head(start: bytes, source: str, options: ReadOptions) -> tuple[Plain, Head]:
    if b"\0" in start or b"\r" in start.replace(b"\r\n", b""):
        raise IrregularError("its encoding or its line breaks are unusual")
    try:
        text = decode(start, source, options.encoding, is_quiet=True)
        plain = in_plain_form(text, source, options.delimiter, options.skip_rows or 0)
        head = read_head(plain.text, source, plain.delimiter)
    except ShepgridError:
        raise IrregularError("its first lines are not those of a table") from None
    is_cut_short = len(start) >= _HEAD and sum(map(len, head.lines)) == len(plain.text)
    has_own_rules = plain.changes_rows or is_ghcn(text) or is_odv(head.structure.names) or as_survey(plain.text)
    if is_cut_short or not head.rows or has_own_rules or hiding_blanks(plain.text, head, source):
        raise IrregularError("it is not a plain table")
    if options.decimal not in (None, head.structure.decimal or "."):
        raise IrregularError("its first rows do not show the decimal mark")
    return plain, head


class _Block(NamedTuple):
    content: bytes
    line: int
    """Its first."""
    breaks: int
    is_last: bool


def _cut(stream: BinaryIO, line: int, size: int) -> Iterator[_Block]:
    """The last block takes in any remainder, so that it has all the footers."""
    while (left := size - stream.tell()) > 0:
        content = stream.read(_BLOCK if left >= 2 * _BLOCK else left) + stream.readline(_LONGEST_LINE)
        is_last = stream.tell() >= size
        if not is_last and not content.endswith(b"\n"):
            raise IrregularError("it has a very long line")
        count = _count_breaks(content)
        yield _Block(content, line, count, is_last)
        line += count


def _count_breaks(content: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))


@dataclass(frozen=True)
class _Parser:
    head: Head
    words: list[int]
    """The columns that stay text. The others must hold numbers and gaps."""
    may_compile: bool
    """Whether a kernel is worth the longer first run."""

    def parse(self, block: _Block) -> tuple[list[np.ndarray], Indices, dict[str, list[int]]]:
        """The columns, the rows' lines, and the other lines by what they are."""
        content, count, skipped = block.content, block.breaks, {}
        where = f"lines {block.line:,} to {block.line + count - 1:,}"
        content = content.replace(b"\r\n", b"\n") if b"\r" in content else content
        if not content.isascii() or b"\0" in content or b"\r" in content:
            raise IrregularError(f"{where} are not all plain ASCII")
        if not bulk.may_read(content, self.head.delimiter, self.head.structure):
            raise IrregularError("its delimiter or its decimal mark is in doubt")
        if block.is_last:
            if (found := bulk.end_of_rows(content.decode(), self.head.delimiter, self.head.structure)) is None:
                raise IrregularError("its last row may be a summary")
            content = content[: found[0]]
            count = _count_breaks(content) + 1
            skipped["footer line"] = list(range(block.line + count, block.line + count + found[1]))
        lines = np.arange(block.line, block.line + count)
        cells = None if bulk.may_have_comments(content) else self._cells(content, count)
        if cells is None or self._misfit(cells) is not None or bulk.repeats_header(self.head.structure, cells):
            rows = self._rows(content.decode(), block.line, skipped)
            lines, cells = np.array(list(rows), np.int64), self._cells("\n".join(rows.values()).encode(), len(rows))
            if cells is None or bulk.repeats_header(self.head.structure, cells):
                raise IrregularError(f"{where} do not all have the table's fields")
            if (misfit := self._misfit(cells)) is not None:
                raise IrregularError(f"line {lines[misfit]:,} has text in place of a number")
        return cells, lines, skipped

    def _cells(self, content: bytes, count: int) -> list[np.ndarray] | None:
        delimiter, structure = self.head.delimiter, self.head.structure
        if self.may_compile and not self.words and (cells := bulk.as_decimals(content, count, delimiter, structure)):
            return cells
        cells = bulk.by_pandas(content, delimiter, structure, self.words)
        return cells if cells is not None and len(cells[0]) == count else None

    def _misfit(self, cells: list[np.ndarray]) -> int | None:
        """A row that has text in a column of numbers."""
        mark = self.head.structure.decimal or "."
        for index, column in enumerate(cells):
            if column.dtype == object and index not in self.words:
                return next((row for row, cell in enumerate(column) if cell and parse_number(cell, mark) is None), 0)
        return None

    def _rows(self, text: str, start: int, skipped: dict[str, list[int]]) -> dict[int, str]:
        """By line. Comments and repeated headers are added to `skipped`."""
        rows, structure, delimiter = {}, self.head.structure, self.head.delimiter
        for number, line in enumerate(text.split("\n"), start):
            if _STARTS_A_NUMBER.match(line):
                rows[number] = line
            elif COMMENT.match(line):
                if self.head.is_row(line) or fits(structure, line, delimiter):
                    raise IrregularError(f"line {number:,} may be a row or a comment")
                skipped.setdefault("comment line", []).append(number)
            elif (cells := [cell.strip() for cell in next(split([line], delimiter))]) == structure.names:
                skipped.setdefault("repeated header", []).append(number)
            elif any(cells):
                rows[number] = line
        return rows
