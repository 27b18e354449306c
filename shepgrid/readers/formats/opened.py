"""A source as an ordinary file of a known format, and how the formats in text begin."""

import re
from pathlib import Path
from typing import NamedTuple

_LEADING_COMMENTS = re.compile(r"(?:\s+|(?:#|//)[^\n]*|/\*.*?\*/)*+", re.S)
"""JSON has none, but people and programs put them before it."""
_MARKUP = re.compile(
    r"(?:\s+|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:\w+:)?(?i:kml|gpx|(?-i:Document|Folder))[\s>\[]", re.S
)


def start_of(path: Path) -> str:
    """The first characters, as far as they are ASCII, in any Unicode encoding."""
    with path.open("rb") as file:
        return file.read(1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")


def is_markup(start: str) -> bool:
    """Whether the file is KML or GPX."""
    return bool(_MARKUP.match(start))


def without_comments(text: str) -> str:
    return text[comments.end() :] if (comments := _LEADING_COMMENTS.match(text)) else text


class Opened(NamedTuple):
    name: str
    """What to call it in a message."""
    path: Path
    format: str
