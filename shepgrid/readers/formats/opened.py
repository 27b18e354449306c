"""A source as an ordinary file, of a known format."""

from pathlib import Path
from typing import NamedTuple


class Opened(NamedTuple):
    name: str
    """What to call it in a message."""
    path: Path
    format: str
