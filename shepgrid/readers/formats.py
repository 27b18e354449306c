"""Choosing the reader for a source of points."""

import os
import sys
from pathlib import Path
from typing import Any

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.readers.frame import read_frame
from shepgrid.readers.table import Table
from shepgrid.readers.text import read_text


def read_table(source: Any) -> Table:
    """Read a file, standard input ("-") or a DataFrame."""
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return read_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"Points come from a path or a DataFrame, not a {type(source).__name__}.")
    if source == "-":
        return read_text(sys.stdin.buffer.read(), "standard input")
    try:
        content = Path(source).read_bytes()
    except OSError as error:
        raise ShepgridError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    return read_text(content, str(source))
