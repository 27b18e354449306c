"""Many small files with one header, parsed as one text. Finding the layout of each would take most of the time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.structure import tabulate
from shepgrid.readers.formats.text import bulk
from shepgrid.readers.formats.text.comments import COMMENT
from shepgrid.readers.formats.text.delimiters import split
from shepgrid.readers.formats.text.head import label_keys, spelled_columns
from shepgrid.readers.formats.text.reader import text_in
from shepgrid.readers.formats.text.streaming import is_large, plain_head
from shepgrid.readers.table import IrregularError, Table

_SIZE = 8 << 20
_TITLES = 1 << 16
"""The most characters that may stand above a header."""


class _Body(NamedTuple):
    name: str
    content: bytes
    line: int
    """Its first."""
    size: int
    """In rows."""
    skipped: dict[str, list[int]]


class Batch:
    """Takes the files that are laid out as `model` is. Raises IrregularError if that is no plain table."""

    def __init__(self, model: Opened, options: ReadOptions) -> None:
        if options.group is not None or is_large(model):  # as labels, 10.1 and 10.10 differ
            raise IrregularError("it is better read alone")
        self._options, self._bodies, self._size = options, list[_Body](), 0
        _, head = plain_head(text_in(model, options).encode(), model.name, replace(options, encoding="utf-8"))
        self._head = head
        self._words = bulk.word_columns(head.structure, spelled_columns(head, label_keys(options)))
        above = head.lines[max(head.structure.skipped.get("title line") or [0]) : head.start - 1]
        is_plain = [bool(line.strip()) and not COMMENT.match(line) for line in above]
        self._header = "".join(above[is_plain.index(True) if any(is_plain) else 0 :])
        self._titles = head.start - 1 - self._header.count("\n")

    @property
    def is_full(self) -> bool:
        return self._size > _SIZE

    def takes(self, file: Opened) -> bool:
        with suppress(ShepgridError):  # reading it alone will say so
            if file.format == "text" and not is_large(file) and (body := self._body(file)) is not None:
                self._bodies.append(body)
                self._size += len(body.content)
                return True
        return False

    def tables(self) -> Iterator[Table | None]:
        """One for each file that was taken since the last call. None if it must be read alone after all."""
        bodies, self._bodies, self._size = self._bodies, [], 0
        structure, delimiter = self._head.structure, self._head.delimiter
        content = b"\n".join(body.content for body in bodies)
        cells = bulk.by_pandas(content, delimiter, structure, self._words) if bodies else None
        ends = np.cumsum([body.size for body in bodies])
        if cells is None or len(cells[0]) != ends[-1] or bulk.repeats_header(structure, cells):
            yield from [None] * len(bodies)
            return
        for body, end in zip(bodies, ends, strict=True):
            own = [column[end - body.size : end] for column in cells]
            lines = np.arange(body.line, body.line + body.size)
            yield replace(tabulate(body.name, structure, own, lines, "line", body.skipped), delimiter=delimiter)

    def _body(self, file: Opened) -> _Body | None:
        structure, delimiter = self._head.structure, self._head.delimiter
        text = "\n" * (self._options.skip_rows or 0) + text_in(file, self._options)
        start = f"\n{text[:_TITLES]}".find(f"\n{self._header}")
        if start < 0 or (found := bulk.end_of_rows(text, delimiter, structure)) is None:
            return None
        titles, rows = text[:start].split("\n")[:-1], text[start + len(self._header) : found[0]]
        if len(titles) != self._titles and any(map(structure.fits, split(titles, delimiter))):
            return None
        content = rows.encode()
        if not structure.fits(next(split([rows.partition("\n")[0] or " "], delimiter))) or b"\n\n" in content:
            return None
        has_comments = bulk.may_have_comments(b"\n" + content + text[found[0] :].encode())
        if has_comments or not bulk.may_read(content, delimiter, structure):
            return None
        line, count = len(titles) + self._header.count("\n") + 1, content.count(b"\n") + 1
        skipped = {
            "comment line": [n for n, title in enumerate(titles, 1) if COMMENT.match(title)],
            "title line": [n for n, title in enumerate(titles, 1) if title.strip() and not COMMENT.match(title)],
            "units line": [n + len(titles) - self._titles for n in structure.skipped.get("units line", ())],
            "footer line": list(range(line + count, line + count + found[1])),
        }
        return _Body(file.name, content, line, count, skipped)
