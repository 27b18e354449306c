"""Rows that leave out their empty last fields, as MGD77T's do, or that have a remark after their last."""

import logging
import re
from collections.abc import Sequence
from statistics import mode

from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.readers.cells.numbers import is_missing
from shepgrid.readers.formats.structure import Structure

log = logging.getLogger(__name__)

_STARTS_AS_NUMBER = re.compile(r"[-+]?\.?\d")


def drop_remarks(source: str, structure: Structure, lines: Sequence[int], body: list[list[str]]) -> bool:
    """Take a word such as "Provisional" off the end of rows that are all numbers. Says whether there were any."""
    width = len(structure.names)
    long = [index for index in range(structure.end_of_data(body)) if len(body[index]) > width]

    def has_remark(cells: Sequence[str]) -> bool:
        is_whole = all(_STARTS_AS_NUMBER.match(cell) or is_missing(cell) for cell in cells[:width])
        return is_whole and cells[width].isalpha() and len(cells[width]) > 3 and not is_missing(cells[width])

    if not structure.has_header or not long or not all(has_remark(body[index]) for index in long):
        return False
    log.warning(
        "%s: a remark after the last column, such as %r, is passed over (line %s).",
        *(source, " ".join(body[long[0]][width:])[:40], listed([lines[index] for index in long])),
    )
    for index in long:
        del body[index][width:]
    return True


def fill_short_rows(
    source: str, structure: Structure, lines: Sequence[int], body: list[list[str]], ends_in_newline: bool
) -> None:
    """Add the fields, if leaving them out is the file's habit. A lone short row may lack any of its fields."""
    width, end = len(structure.names), structure.end_of_data(body)
    rows = [index for index in range(end) if "".join(body[index]).strip()]
    short = [index for index in rows if len(body[index]) < width]
    if not structure.has_header or not structure.numeric or not short:
        return
    usual = mode(len(body[index]) for index in rows)
    if not all(len(body[index]) == usual or structure.starts_row(body[index]) for index in short):
        return  # words have moved to where numbers belong
    if short[-1] == rows[-1]:
        size = len(body[rows[-1]])
        is_unended = end == len(body) and not ends_in_newline
        if is_unended or size < min((len(body[index]) for index in rows[:-1]), default=width):
            raise ShepgridError(
                f"{source}, line {lines[rows[-1]]}: {size} fields, where the table has {width}. The file may be cut "
                "short: check that it is whole, and if so give its last row every field, empty ones too."
            )
    # Had a field before the remarks been lost, the row would end in a remark or in nothing.
    lack_only_words = all(len(body[index]) > structure.numeric[-1] and body[index][-1].strip() for index in short)
    is_habit = len(short) > 1 and all(body[index][-1].strip() for index in rows[:-1] if len(body[index]) == width)
    if not is_habit and not lack_only_words:
        return
    log.warning(
        "%s has %s with fewer fields than its header (line %s); the last ones are taken to be empty.",
        source,
        counted(len(short), "row"),
        listed([lines[index] for index in short]),
    )
    for index in short:
        body[index] += [""] * (width - len(body[index]))
