"""Large, regular text tables, read by numpy or pandas. A fault is left to the careful reader, which can name it."""

import io
import re
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.formats.structure import SAMPLE_COLUMNS, Structure, tabulate
from shepgrid.readers.formats.text.delimiters import COMMENT_MARKS, SPACES, WIDE_GAPS, split
from shepgrid.readers.table import Table

_MOST_FOOTERS = 100
_FOR_PANDAS = 10 << 20  # from this size, its speed repays the time that it takes to import


def read_bulk(
    text: str, offset: int, line: int, delimiter: str, structure: Structure, source: str, labels: Collection[int]
) -> Table | None:
    """The table whose data start at `offset`, on `line`; or None. The columns of `labels` keep their spelling."""
    end, footers = len(text), 0
    while footers < _MOST_FOOTERS:
        start = text.rfind("\n", 0, end) + 1
        if text[start:end].strip():
            if not structure.is_footer(last := next(split([text[start:end]], delimiter))):
                break
            if structure.doubtful_label(last):
                return None
            footers += 1
        end = max(start - 1, 0)
    content, width = text[offset:end].encode(), len(structure.names)
    if (
        delimiter == WIDE_GAPS
        or not delimiter.isascii()
        or (delimiter == ";" and structure.decimal is None and b"." in content)  # the points may mark thousands
        or _may_have_comments(content)
    ):
        return None
    # Ids keep their leading zeros, and dates their spelling.
    is_text = [index in labels or role_of(name) in ("id", "name", "time") for index, name in enumerate(structure.names)]
    words = [i for i in range(width) if is_text[i] or (i < SAMPLE_COLUMNS and i not in structure.numeric)]
    count, cells = content.count(b"\n") + 1, None
    if len(content) > _FOR_PANDAS:
        cells = _by_pandas(content, delimiter, words, width, "," if structure.decimal == "," != delimiter else ".")
    elif structure.decimal != "," and delimiter != ";" and b' "' not in content:
        cells = _by_numpy(content, delimiter, words, width)
    if cells is None or len(cells[0]) != count:
        return None
    for index, (name, column) in enumerate(zip(structure.names, cells, strict=True)):
        if (
            structure.has_header
            and index in structure.numeric
            and column.dtype == object
            and name in map(str.strip, column)
        ):
            return None  # files were joined, each with its header
    skipped = {**structure.skipped, "footer line": list(range(line + count, line + count + footers))}
    return tabulate(source, structure, cells, np.arange(line, line + count), "line", skipped)


def _by_numpy(content: bytes, delimiter: str, words: list[int], width: int) -> list[np.ndarray] | None:
    fields = [(str(index), object if index in words else np.float64) for index in range(width)]
    try:
        parting = None if delimiter == SPACES else delimiter
        rows = np.loadtxt(io.BytesIO(content), fields, None, parting, ndmin=1, encoding="utf-8", quotechar='"')
    except (ValueError, TypeError):
        return None
    return [rows[name].copy() for name, _ in fields]


def _by_pandas(content: bytes, delimiter: str, words: list[int], width: int, decimal: str) -> list[np.ndarray] | None:
    import pandas as pd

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
                decimal=decimal,
                skipinitialspace=True,
                low_memory=False,
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    if frame.shape[1] != width or not _has_every_field(content, delimiter, frame):
        return None
    return [part.to_numpy(np.float64) if part.dtype.kind in "iuf" else _as_text(part) for _, part in frame.items()]


def _may_have_comments(content: bytes) -> bool:
    marks = COMMENT_MARKS.encode()
    # Single bytes are far quicker to look for than a pattern.
    return any(mark in content for mark in marks) and bool(re.search(b"\n[%s]" % marks, content))


def _has_every_field(content: bytes, delimiter: str, frame: Any) -> bool:
    """pandas fills a short row with blanks."""
    last = frame.iloc[:, -1]
    if not (last.isna() | (last == "")).any():
        return True
    characters = np.frombuffer(content, np.uint8)
    parts = characters == ord(delimiter)
    if b'"' in content:
        parts &= ~np.logical_xor.accumulate(characters == ord('"'))
    fields = np.count_nonzero(parts) + len(frame)
    return delimiter != SPACES and fields == frame.size


def _as_text(column: Any) -> np.ndarray:
    import pandas as pd

    cells = column.to_numpy(object, na_value="")
    return cells if pd.api.types.infer_dtype(cells) == "string" else cells.astype(str).astype(object)
