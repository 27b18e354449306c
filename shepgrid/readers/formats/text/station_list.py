"""What the lines above a table say of its stations: a list, as the KNMI writes it, or one position."""

import re

import numpy as np

from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.formats.structure import is_datum
from shepgrid.readers.table import Column, Table

_MARKS = "#/%! \t"
_NAMED_ANGLE = re.compile(
    r"(?<![^\W\d_])([^\W\d_]{3,})[ \t]*[:=,;]?[ \t]*([-+]?\d{1,3}\.\d+(?: ?°)?(?: ?[NSEW]\b)?)"
    r"(?=[ \t]*(?:$|[,;](?!\d+ *$)|(?i:lat|lon|alt|elev)))",
    re.M,
)
"""Any other word after the number may be its hemisphere."""


def stated_position(text: str, end: int) -> dict[str, str]:
    """The longitude and the latitude, if the lines before `end` give each once, as in "Lat 51.479 Lon -0.449"."""
    head = "\n".join(text.split("\n", end - 1)[:-1])
    found = [(role, angle) for word, angle in _NAMED_ANGLE.findall(head) if (role := role_of(word)) in ("lon", "lat")]
    return dict(found) if len(dict(found)) == len(found) == 2 else {}


def listed_stations(text: str, source: str, end: int) -> Table | None:
    """The list before line `end`: a header with an id and coordinates, and the lines below it that fit."""
    lines = [line.strip().lstrip(_MARKS) for line in text.split("\n", end - 1)[:-1]]
    for number, line in enumerate(lines, 1):
        delimiter = next((mark for mark in ";," if mark in line), None)
        names = [name.strip() for name in line.split(delimiter)]
        roles = [role_of(name) if len(name) < 100 else None for name in names[:40]]
        pair = next((pair for pair in (("lon", "lat"), ("x", "y")) if set(pair) <= set(roles)), None)
        if pair is None or roles[0] not in ("id", "name"):
            continue
        axes = [roles.index(role) for role in pair]
        rows = []
        for index in range(number, len(lines)):
            cells = _cells(lines[index], delimiter, len(names))
            if not all(is_datum(cells[axis]) for axis in axes):
                break
            rows.append(cells)
        if rows:
            columns = [Column(name, cells) for name, cells in zip(names, np.array(rows, object).T, strict=True)]
            return Table(source, columns, np.arange(len(rows)) + number + 1, "line")
    return None


def _cells(line: str, delimiter: str | None, width: int) -> list[str]:
    """The last field may hold spaces, and any may if the gaps between them are wider."""
    cells = re.split(r"\s{2,}|\t", line) if delimiter is None else []
    cells = [cell.strip() for cell in (cells if len(cells) == width else line.split(delimiter, width - 1))] or [""]
    return [cells[0].removesuffix(":"), *cells[1:], *[""] * (width - len(cells))]
