"""Large, regular text tables, read by pandas. Anything irregular is left to the careful reader, which can name it."""

import io
import re
import warnings

import numpy as np
import pandas as pd

from shepgrid.readers.delimiters import SPACES, WIDE_GAPS, split
from shepgrid.readers.names import role_of
from shepgrid.readers.structure import SAMPLE_COLUMNS, Structure, tabulate
from shepgrid.readers.table import Table

_MOST_FOOTERS = 100


def read_bulk(text: str, offset: int, line: int, delimiter: str, structure: Structure, source: str) -> Table | None:
    """The table whose data start at `offset`, on `line`; or None."""
    end, footers = len(text), 0
    while footers < _MOST_FOOTERS:
        start = text.rfind("\n", 0, end) + 1
        if text[start:end].strip():
            if not structure.is_footer(next(split([text[start:end]], delimiter))):
                break
            footers += 1
        end = max(start - 1, 0)
    content, width = text[offset:end].encode(), len(structure.names)
    if (
        delimiter == WIDE_GAPS
        or not delimiter.isascii()
        or re.search(rb"\n[#/%!]", content if _has_marks(content) else b"")
    ):
        return None
    # Ids keep their leading zeros, and dates their spelling.
    is_text = [role_of(name) in ("id", "name", "time") for name in structure.names]
    words = [i for i in range(width) if is_text[i] or (i < SAMPLE_COLUMNS and i not in structure.numeric)]
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if delimiter == SPACES else delimiter,
                header=None,
                index_col=False,
                dtype=dict.fromkeys(words, object),
                keep_default_na=False,
                na_values={index: ["", "NA", "NaN", "nan"] for index in range(width) if index not in words},
                decimal="," if structure.decimal == "," != delimiter else ".",
                skipinitialspace=True,
                low_memory=False,
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    if frame.shape != (content.count(b"\n") + 1, width) or not _has_every_field(content, delimiter, frame):
        return None
    cells = [
        column.to_numpy(np.float64) if column.dtype.kind in "iuf" else _as_text(column) for _, column in frame.items()
    ]
    last = line + len(frame)
    skipped = {**structure.skipped, "footer line": list(range(last, last + footers))}
    return tabulate(source, structure, cells, np.arange(line, last), "line", skipped)


def _has_marks(content: bytes) -> bool:
    return any(mark in content for mark in (b"#", b"//", b"%", b"!"))


def _has_every_field(content: bytes, delimiter: str, frame: pd.DataFrame) -> bool:
    """pandas fills a short row with blanks."""
    last = frame.iloc[:, -1]
    if not (last.isna() | (last == "")).any():
        return True
    characters = np.frombuffer(content, np.uint8)
    is_quoted = np.logical_xor.accumulate(characters == ord('"'))
    fields = np.count_nonzero((characters == ord(delimiter)) & ~is_quoted) + len(frame)
    return delimiter != SPACES and fields == frame.size


def _as_text(column: pd.Series) -> np.ndarray:
    cells = column.to_numpy(object, na_value="")
    return cells if pd.api.types.infer_dtype(cells) == "string" else cells.astype(str).astype(object)
