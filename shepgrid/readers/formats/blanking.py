"""Surfer's .bln files of faults and breaklines: for each line, a count of vertices and then a row for each."""

import re
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError
from shepgrid.readers.cells.numbers import parse_number
from shepgrid.readers.table import Table

_COUNT = re.compile(r'"?(\d{1,9})"?(?:[\s,;]+"?[01](?:[.,]0*)?"?)?(?:[\s,;]+["A-Za-z].*)?')
"""The flag after it says which side Surfer blanks, which is nothing to a fault. A name may follow."""


def read_blanking(text: str, source: str) -> tuple[Table, NDArray[Any]]:
    """A closed line stays a line: the stations on each side of it count."""
    stripped = ((number, line.strip(" \t\r,;\x1a")) for number, line in enumerate(text.split("\n"), 1))
    rows = [(number, line) for number, line in stripped if line and not line.startswith("#")]
    starts, shapes, index = [], [], 0
    while index < len(rows):
        number, line = rows[index]
        if not (match := _COUNT.fullmatch(line)) or not (count := int(match[1])):
            raise ShepgridError(
                f"{source}, line {number}: {line[:40]!r} is not a count of vertices, as in 12,1. "
                "Each line of a .bln starts with one: check the count before it."
            )
        vertices = [_vertex(*row, source) for row in rows[index + 1 : index + 1 + count]]
        if len(vertices) < count:
            raise ShepgridError(
                f"{source}, line {number}: {count:,} vertices are announced, and {len(vertices):,} follow. "
                "It may be cut short: copy it again."
            )
        if len(set(map(len, vertices))) > 1:
            raise ShepgridError(f"{source}, line {number}: only some of the vertices have a z. Check their count.")
        starts.append(number)
        shapes.append(shapely.LineString(vertices) if count > 1 else shapely.Point(vertices[0]))
        index += 1 + count
    return Table(source, [], np.array(starts, np.int64), "line"), np.array(shapes, object)


def _vertex(number: int, line: str, source: str) -> list[float]:
    """Commas part the numbers, unless something else does: they are then decimal marks."""
    line = line.replace('"', "")
    cells = re.split(r"\s*[;\t]\s*" if re.search(r"[;\t]", line) else r",? +,? *", line)
    cells = cells if cells[1:] else line.split(",")
    numbers = [parse_number(cell.strip(","), "," if "," in cell.strip(",") else ".") for cell in cells]
    if len(numbers) not in (2, 3) or None in numbers:
        raise ShepgridError(f"{source}, line {number}: {line[:40]!r} is not x,y or x,y,z. Correct it.")
    return [each for each in numbers if each is not None]
