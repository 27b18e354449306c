"""A source as an ordinary file of a known format, and how the formats in text begin."""

import re
from pathlib import Path
from typing import NamedTuple

_LEADING_COMMENTS = re.compile(r"(?:\s+|(?:#|//)[^\n]*|/\*.*?\*/)*+", re.S)
"""JSON has none, but people and programs put them before it."""
_MARKUP = re.compile(
    r"(?:\s+|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:\w+:)?(?i:kml|gpx|(?-i:Document|Folder))[\s>\[]", re.S
)
_DXF = re.compile(r"\s*+(?:999\s*?\n[^\n]*\n\s*+)*+0\s*?\n\s*SECTION\s*?\n\s*2\s", re.I)
FLATGEOBUF = b"fgb\x03fgb"


def start_of(path: Path) -> str:
    """The first characters, as far as they are ASCII, in any Unicode encoding."""
    with path.open("rb") as file:
        return file.read(1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")


def is_markup(start: str) -> bool:
    """Whether the file is KML or GPX."""
    return bool(_MARKUP.match(start))


def is_dxf(start: str) -> bool:
    return bool(_DXF.match(start))


def is_parquet(path: Path) -> bool:
    """Its signature could also begin a table's header, but there no control character would follow."""
    with path.open("rb") as file:
        start = file.read(64)
    return start.startswith(b"PAR1") and (start[4:5] == b"\x15" or b"\0" in start)


def without_comments(text: str) -> str:
    return text[comments.end() :] if (comments := _LEADING_COMMENTS.match(text)) else text


class Opened(NamedTuple):
    name: str
    """What to call it in a message."""
    path: Path
    format: str
