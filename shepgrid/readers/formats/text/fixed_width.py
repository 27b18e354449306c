"""Listings whose columns are told apart by their place in the line, so that a cell may be blank or hold spaces."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from shepgrid.errors import ShepgridError
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.formats.structure import RULE, SAMPLE_COLUMNS, SAMPLE_ROWS, count_roles, is_datum
from shepgrid.readers.formats.text.comments import COMMENT

Span = tuple[int, int]

_MOST_WIDTH = 4096
_MOST_ABOVE = 50  # lines from the header to the data
_CHUNK = 2000  # lines
_WORD = re.compile(r"\S+")
_NAME = re.compile(r"\S+(?: [(\[][^\s()\[\]]+[)\]](?!\S))?")  # with its unit


def with_tabs(text: str, source: str) -> str | None:
    """The same lines with tabs between their fields, or None if they do not line up."""
    lines = [line.rstrip() for line in text.split("\n")]
    rows = _rows(lines)
    body = [lines[index] for index in rows]
    # Without any padding, rows line up only by chance.
    if len(body) < 2 or max(map(len, body)) > _MOST_WIDTH or not any("  " in line for line in body):
        return None
    spans = _spans(body)
    if any("\t" in line for line in body) or any(_holds_two_columns(body, span) for span in spans):
        return None
    sample = body[:: 1 + len(body) // SAMPLE_ROWS]
    is_text = {span: _is_text(sample, span) for span in spans}
    is_text |= {year: True for month, year in pairwise(spans) if is_text[month] and _are_dates(sample, month, year)}
    joined = _joined(spans, is_text, body)
    above = range(max(rows[0] - _MOST_ABOVE, 0), rows[0])
    layouts = {index: _layout(_unmarked(lines[index]), spans, is_text, joined) for index in above}
    headers = {index: layout for index, layout in layouts.items() if layout and not RULE.fullmatch(lines[index])}
    # A title or a row of units may fit too.
    fields, _ = max(headers.values(), key=lambda layout: count_roles(layout[1]), default=(joined, []))
    _check_whole(lines, rows, [span for span in spans if not is_text[span]], source)

    converted = {lines[index]: _row(names) for index, (own, names) in headers.items() if own == fields}
    result = [("#" if COMMENT.match(line) else "") + converted[line] if line in converted else line for line in lines]
    for index in rows:
        result[index] = _row([lines[index][start:stop].strip() for start, stop in fields])
    return "\n".join(result)


def _rows(lines: Sequence[str]) -> list[int]:
    """From the first line whose numbers stand where most lines' do, to the last; less any repeated headers."""
    plain = [index for index, line in enumerate(lines) if not RULE.fullmatch(line) and not COMMENT.match(line)]
    sample = [edges for index in plain[:SAMPLE_ROWS] if len(edges := _edges(lines[index])) > 1]
    counts = Counter(edge for edges in sample for pair in edges for edge in pair)
    usual = {edge for edge, count in counts.items() if count > max(len(sample) / 2, 1)}

    def is_row(index: int) -> bool:
        edges = _edges(lines[index])
        return 2 * sum(not usual.isdisjoint(pair) for pair in edges) > len(edges)

    first = next(filter(is_row, plain[:SAMPLE_ROWS]), None)
    if first is None:
        return []
    last, above = next(filter(is_row, reversed(plain))), set(lines[:first])
    return [index for index in plain if first <= index <= last and lines[index] not in above]


def _edges(line: str) -> list[Span]:
    """Where each number starts, and (negated) where it stops."""
    words = list(_WORD.finditer(line, 0, _MOST_WIDTH))[:SAMPLE_COLUMNS]
    return [(word.start(), -word.end()) for word in words if is_datum(word[0])]


def _spans(body: Sequence[str]) -> list[Span]:
    """The stretches between the places that are blank in every row."""
    width = max(map(len, body))
    used = np.zeros(width, bool)
    for start in range(0, len(body), _CHUNK):
        characters = np.array(body[start : start + _CHUNK], f"U{width}").view(np.uint32).reshape(-1, width)
        used |= (characters > ord(" ")).any(axis=0)
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _cells(body: Sequence[str], span: Span) -> list[str]:
    return [cell for line in body if (cell := line[span[0] : span[1]].strip())]


def _is_text(body: Sequence[str], span: Span) -> bool:
    cells = _cells(body, span)
    return 2 * sum(is_datum(cell.split()[0]) for cell in cells) <= len(cells)


def _are_dates(body: Sequence[str], month: Span, year: Span) -> bool:
    """As in Jan 1950, whose number is one more word of the cell."""
    return year[0] == month[1] + 1 and all(map(is_date, _cells(body, (month[0], year[1]))))


def _holds_two_columns(body: Sequence[str], span: Span) -> bool:
    """As when one row is out of line, and fills the gap between two columns of numbers."""
    pairs = [cell.split() for cell in _cells(body, span) if " " in cell][:SAMPLE_ROWS]
    return 2 * sum(is_datum(words[0]) and is_datum(words[-1]) for words in pairs) > len(pairs)


def _joined(spans: Sequence[Span], is_text: dict[Span, bool], body: Sequence[str]) -> list[Span]:
    """The later words of a name make a span of their own if no other name is long enough to cover the space."""
    fields, follows_text = [spans[0]], is_text[spans[0]]
    for span in spans[1:]:
        filled = [line for line in body if line[span[0] : span[1]].strip()]
        runs_on = len(filled) < len(body) and all(" " not in (line[span[0] - 2], line[span[0]]) for line in filled)
        if follows_text and runs_on and (is_text[span] or 2 * len(filled) < len(body)):
            fields[-1] = fields[-1][0], span[1]
        else:
            fields.append(span)
            follows_text = is_text[span]
    return fields


def _layout(
    line: str, spans: Sequence[Span], is_text: dict[Span, bool], joined: Sequence[Span]
) -> tuple[list[Span], list[str]] | None:
    """The fields and their names, if the line can be the header: by where its words stand, or else by their number."""
    if not line.strip() or len(line) > _MOST_WIDTH:
        return None
    if placed := _by_place(line, spans, is_text):
        return placed
    for names in (_NAME.findall(line), re.split(r"\s{2,}", line.strip())):
        for fields in (joined, spans):
            if len(names) == len(fields):
                return list(fields), names
    return None


def _by_place(line: str, spans: Sequence[Span], is_text: dict[Span, bool]) -> tuple[list[Span], list[str]] | None:
    words = [word.span() for word in _NAME.finditer(line)]
    under = [[span for span in spans if span[0] < stop and start < span[1]] for start, stop in words]
    if any(len(found) > 1 and not all(is_text[span] for span in found) for found in under):
        return None
    owners = [found[0] if found else None for found in under]
    for index, (start, stop) in enumerate(words):
        # A word above nothing belongs to the one name that it is next to, or else heads a column that is all blank.
        near = [other for other in (index - 1, index + 1) if 0 <= other < len(words)]
        near = [other for other in near if words[other][1] + 1 == start or words[other][0] == stop + 1]
        if owners[index] is None:
            owners[index] = under[near[0]][0] if len(near) == 1 and under[near[0]] else (start, start)
    names: dict[Span, list[str]] = {}
    for (start, stop), owner in zip(words, owners, strict=True):
        names.setdefault(owner or (start, start), []).append(line[start:stop])
    fields: list[Span] = []
    follows_text = False
    for span in sorted({*spans, *names}):
        if span in names:
            fields.append(span)
            follows_text = is_text.get(span, False)
        elif follows_text and (is_text[span] or span[0] == fields[-1][1] + 1):
            fields[-1] = fields[-1][0], span[1]
        else:
            return None
    return fields, [" ".join(names[span]) for span in sorted(names)]


def _check_whole(lines: Sequence[str], rows: Sequence[int], numeric: Sequence[Span], source: str) -> None:
    """A row that was cut off would pass for one with blank cells."""
    last, lengths = len(lines[rows[-1]]), {len(lines[index]) for index in rows[:-1]}
    is_unended = rows[-1] == len(lines) - 1
    if last < min(lengths) and is_unended and numeric and last < numeric[-1][1]:
        raise ShepgridError(
            f"{source}, line {rows[-1] + 1} stops before the other rows do. The file may be cut short: check that it "
            "is whole, and if so end it with a line break."
        )


def _unmarked(line: str) -> str:
    return re.sub(r"^[\s#/%!]+", lambda marks: " " * len(marks[0]), line) if COMMENT.match(line) else line


def _row(cells: Sequence[str]) -> str:
    return "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in cells)
