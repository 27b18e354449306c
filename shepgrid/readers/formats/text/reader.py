"""Tables in text files."""

import gc
import logging
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.archives import MOST_BYTES, MOST_LINE_BYTES, long_line
from shepgrid.readers.formats.encodings import decode
from shepgrid.readers.formats.odv import as_casts
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.structure import RaggedRowError, build_table, nothing_left
from shepgrid.readers.formats.text.bulk import read_bulk
from shepgrid.readers.formats.text.comments import (
    fits,
)
from shepgrid.readers.formats.text.delimiters import SPACES, WIDE_GAPS
from shepgrid.readers.formats.text.dialects import in_plain_form
from shepgrid.readers.formats.text.fixed_width import with_tabs
from shepgrid.readers.formats.text.geosoft import as_survey, with_survey_lines
from shepgrid.readers.formats.text.ghcn import is_ghcn, read_ghcn
from shepgrid.readers.formats.text.head import Head, hiding_blanks, label_keys, read_head, spelled_columns, split_rows
from shepgrid.readers.formats.text.short_rows import drop_remarks, fill_short_rows
from shepgrid.readers.formats.text.station_list import listed_stations, stated_position
from shepgrid.readers.formats.text.streaming import blocks, is_large
from shepgrid.readers.table import IrregularError, Table, stacked

log = logging.getLogger(__name__)

_BULK = 1 << 17
_STAMP = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) +(\d\d?:\d\d[\d:.]*Z?)(?!\S)")


def read(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    may_convert = values_needed and options.group is None  # as labels, 10.1 and 10.10 differ
    _check_size(file, options)
    if may_convert and is_large(file):
        with suppress(IrregularError):
            return stacked(list(blocks(file, options, Threads())))
    text, skipped = text_in(file, options), options.skip_rows or 0
    if is_ghcn(text) and (table := read_ghcn(text, file.name, options, skipped)) is not None:
        return table
    table = parse_text(text, file.name, options.delimiter, may_convert, options.decimal, label_keys(options), skipped)
    return as_casts(table, options, values_needed)


def read_station_list(file: Opened, options: ReadOptions, table: Table) -> Table | None:
    """The stations that are listed above the file's `table`."""
    return listed_stations("\n" * (options.skip_rows or 0) + text_in(file, options), file.name, int(table.rows[0]))


def read_position(file: Opened, options: ReadOptions, table: Table) -> dict[str, str]:
    """The one position that is given above the file's `table`."""
    return stated_position("\n" * (options.skip_rows or 0) + text_in(file, options), int(table.rows[0]))


def _check_size(file: Opened, options: ReadOptions) -> None:
    if file.path.stat().st_size > MOST_BYTES:
        fix = "Split it" + ", or if it is a cloud of points, give --bin SIZE" * (options.bin is None)
        raise ShepgridError(f"{file.name} is over the limit of {MOST_BYTES >> 20:,} MB for a table. {fix}.")


def text_in(file: Opened, options: ReadOptions) -> str:
    """From the first line that --skip-rows leaves."""
    text = decode(file.path.read_bytes(), file.name, options.encoding)
    if not options.skip_rows:
        return text
    count = text.rstrip().count("\n") + 1
    if count <= options.skip_rows:
        raise nothing_left(file.name, options.skip_rows, counted(count, "line"))
    return text.split("\n", options.skip_rows)[-1]


def parse_text(
    text: str,
    source: str,
    delimiter: str | None = None,
    may_convert: bool = False,
    decimal: str | None = None,
    labels: Sequence[str] = (),
    skipped: int = 0,
) -> Table:
    """If `may_convert`, a large table's plain numbers need not be kept as text, but for the columns of `labels`.

    `skipped` lines of the file come before the text.
    """
    if any(
        text.find("\n", start, start + MOST_LINE_BYTES) < 0 for start in range(0, len(text) - MOST_LINE_BYTES, 1 << 20)
    ):
        raise long_line(source)
    plain = in_plain_form(text, source, delimiter, skipped)
    text, delimiter = plain.text, plain.delimiter
    if survey := as_survey(text):
        text = survey.text

    def table_of(text: str, head: Head) -> Table:
        is_plain = may_convert and len(text) > _BULK and decimal in (None, head.structure.decimal or ".")
        table = _in_bulk(text, head, source, labels) if is_plain else None
        return _row_by_row(text, head, source) if table is None else table

    head = read_head(text, source, delimiter)
    if listing := hiding_blanks(text, head, source):
        text, head = listing, read_head(listing, source, "\t")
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
        table = table_of(text, read_head(text, source, delimiter))
    return with_survey_lines(table, survey) if survey else plain.described(table)


def _has_stamps(head: Head) -> bool:
    """Whether the one field too many is the time that goes with a date."""
    cells = head.rows[0].cells if head.rows else []
    return len(cells) == len(head.structure.names) + 1 and bool(_STAMP.search(" ".join(cells)))


def _in_bulk(text: str, head: Head, source: str, labels: Sequence[str]) -> Table | None:
    offset = sum(map(len, head.lines[: head.start - 1]))
    table = read_bulk(text, offset, head.start, head.delimiter, head.structure, source, spelled_columns(head, labels))
    return None if table is None else _described(table, head, head.comments)


def _row_by_row(text: str, head: Head, source: str) -> Table:
    with _without_collector():
        texts = _lines(text)
        lines, cells, comments = split_rows(texts, head.delimiter, source, head.is_row, is_whole=True)
        first = bisect_left(lines, head.start)
        try:
            table = build_table(source, head.structure, lines[first:], cells[first:], "line")
        except RaggedRowError:
            if head.delimiter not in (SPACES, WIDE_GAPS):
                fill_short_rows(source, head.structure, lines[first:], cells[first:], text.endswith("\n"))
            elif not drop_remarks(source, head.structure, lines[first:], cells[first:]):
                raise  # there is no telling which field is blank
            table = build_table(source, head.structure, lines[first:], cells[first:], "line")
    if doubtful := [line for line in comments if fits(head.structure, texts[line - 1], head.delimiter)]:
        log.warning(
            "%s: a row that starts with # is taken to be commented out (line %s). If # is part of its id, put the id "
            "in quotes.",
            source,
            listed(doubtful),
        )
    return _described(table, head, sorted({*head.comments, *comments}))


def _described(table: Table, head: Head, comments: list[int]) -> Table:
    skipped = {**({"comment line": comments} if comments else {}), **table.skipped}
    return replace(table, delimiter=head.delimiter, skipped=skipped)


def _lines(text: str) -> list[str]:
    # str.splitlines would also part lines at form feeds and the like, which a name may hold.
    return re.findall(r"[^\n]*\n|[^\n]+", text)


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
