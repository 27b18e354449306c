"""Rows that leave out their empty last fields, as MGD77T's do."""

import logging
from collections.abc import Sequence
from statistics import mode

from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.readers.formats.structure import Structure

log = logging.getLogger(__name__)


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
