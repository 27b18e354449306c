"""Parting lines into fields."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from shepgrid.errors import UsageError
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.cells.wkt import with_short_lines
from shepgrid.readers.formats.archives import MOST_LINE_BYTES
from shepgrid.readers.formats.structure import SAMPLE_COLUMNS, is_datum

SPACES = " "
WIDE_GAPS = "  "
"""Columns that are lined up with two spaces or more, so that a name can hold single ones."""
COMMENT_MARKS = "#/%!>"
"""The characters that a comment line may start with."""
_SPELLINGS = {"tab": "\t", "\\t": "\t", "space": SPACES, "whitespace": SPACES, "comma": ",", "semicolon": ";"}
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+(?: [(\[][^\s()\[\]\d][^\s()\[\]]*[)\]](?!\S))?)')


def parse_delimiter(given: str) -> str:
    delimiter = _SPELLINGS.get(given.lower(), given)
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise UsageError(f"--delimiter takes one character, 'tab' or 'space', not {given!r}.")
    return delimiter


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Each line's fields. With a real delimiter, a field in quotes may run over several lines."""
    if delimiter == WIDE_GAPS:
        return (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    if delimiter == SPACES:
        return map(_words, lines)
    csv.field_size_limit(max(csv.field_size_limit(), MOST_LINE_BYTES))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _words(line: str) -> list[str]:
    """A unit in brackets stays with the word before it."""
    if '"' not in line and "(" not in line and "[" not in line:
        return line.split()
    return [plain or quoted.replace('""', '"') for quoted, plain in _WORD.findall(line)]


def sniff(lines: Sequence[str]) -> str:
    """The delimiter that makes most numbers in rows of one width, with a header of that width counting for much."""
    lines = list(map(with_short_lines, lines))
    scores = {delimiter: _score(lines, delimiter) for delimiter in ("\t", ";", "|", ",", SPACES, WIDE_GAPS)}
    # These three are seldom in a table by chance, whereas commas and spaces are.
    return max(scores, key=lambda delimiter: scores[delimiter] * (2 if delimiter in "\t;|" else 1))


def _score(lines: Sequence[str], delimiter: str) -> float:
    if delimiter not in (SPACES, WIDE_GAPS) and not any(delimiter in line for line in lines):
        return -1.0
    data: Counter[int] = Counter()
    headers = set()
    for line in lines:
        cells = next(split([line], delimiter))
        first = list(islice(filter(None, cells), SAMPLE_COLUMNS))  # spaces would have no blank cells to look past
        numbers = sum(map(is_datum, first)) if len(cells) > 1 or delimiter == "," else 0
        data[len(cells)] += numbers
        if not numbers and len(cells) > 1 and any(role_of(cell) for cell in first if 0 < len(cell) < 100):
            headers.add(len(cells))
            data[len(cells)] += 1
    return max(count * (3 if width in headers else 1) for width, count in data.items())
