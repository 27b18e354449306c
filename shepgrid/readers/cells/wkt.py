"""Shapes that are written in a cell as well-known text."""

import re

POINT = re.compile(r"\s*POINT\s*Z?\s*\(\s*(\S+)\s+([^\s)]+)\s*([^\s)]*)\s*\)\s*", re.I)
_LINE = r"(?:MULTI)?LINESTRING ?Z?M? ?\("
LINE_START = re.compile(rf"\s*{_LINE}", re.I)
_WHOLE_LINE = re.compile(rf"{_LINE}[-+.,()\deE ]*\)", re.I)


def with_short_lines(text: str) -> str:
    """Leave out the vertices, whose commas and spaces part no fields.

    >>> with_short_lines("7;LINESTRING Z (0 0 1, 2 2 1);8")
    '7;LINESTRING();8'
    """
    return _WHOLE_LINE.sub("LINESTRING()", text)
