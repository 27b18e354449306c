"""Which lines are comments. An id such as #4 starts like one."""

import re
from collections.abc import Callable, Sequence

from shepgrid.readers.formats.structure import Row, Structure
from shepgrid.readers.formats.text.delimiters import split

COMMENT = re.compile(r"[ \t]*(?:#(?!N/?[AV]|(?:REF|DIV/0|VALUE|NUM|NULL)!|NAME\?)|//|%(?![,;|].*\d)|!|>(?!\S))")
_MARKED = re.compile(r"[ \t]*#[^\s#]")
_NUMBERED = re.compile(r"[ \t]*#\d")
_NUMBER = re.compile(r"[\s,;|][-+]?\.?\d")

IsRow = Callable[[str], bool]
"""Whether a line that starts like a comment is a row all the same."""


def never(_line: str) -> bool:
    return False


def is_marked_row(line: str) -> bool:
    return bool(_MARKED.match(line)) and _has_numbers(line)


def all_rows_are_marked(head: Sequence[str]) -> bool:
    """Nobody comments out every row."""
    marked = [index for index, line in enumerate(head) if is_marked_row(line)]
    plain = {index: line for index, line in enumerate(head) if line.strip() and not COMMENT.match(line)}
    if len(marked) < 2 or max(plain, default=0) > marked[0]:
        return False
    return sum(any(map(str.isdecimal, line)) for line in plain.values()) < 2 and not any(
        map(_has_numbers, plain.values())
    )


def numbered_rows(structure: Structure, rows: Sequence[Row], delimiter: str) -> IsRow:
    """Among ids such as A1 or Smith, #4 is another. Among 3 and 5 it has been commented out, and so has #A2."""
    if 0 in structure.numeric or any(row.cells[0].strip()[:1].isdecimal() for row in rows[structure.first :]):
        return never
    return lambda line: bool(_NUMBERED.match(line)) and fits(structure, line, delimiter)


def fits(structure: Structure, line: str, delimiter: str) -> bool:
    """Whether the line is a row of the table with # right before it."""
    return bool(_MARKED.match(line)) and structure.fits(next(split([line.lstrip()[1:]], delimiter)))


def _has_numbers(line: str) -> bool:
    return len(_NUMBER.findall(line)) > 1
