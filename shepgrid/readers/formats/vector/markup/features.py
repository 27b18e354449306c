"""What KML and GPX are both read into."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Feature(NamedTuple):
    number: int
    """What to call it in a message."""
    fields: Mapping[str, str]
    shape: Any


class Document(NamedTuple):
    layers: Mapping[str, list[Feature]]
    row_word: str
    roles: Mapping[str, str]
    """Of the fields whose meaning the format fixes."""
    skipped: Mapping[str, list[int]]
