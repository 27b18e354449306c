"""Large, regular text tables, read in bulk. A fault is left to the careful reader, which can name it."""

import io
import re
import warnings
from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np

from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.formats.structure import SAMPLE_COLUMNS, Structure, tabulate
from shepgrid.readers.formats.text.delimiters import COMMENT_MARKS, SPACES, WIDE_GAPS, split
from shepgrid.readers.table import Table

_MOST_FOOTERS = 100
_FEW = 1000
_GAPS = ["", "NA", "NaN", "nan", "N/A", "#N/A", "NULL", "null", "*"]
_FOR_PANDAS = 10 << 20  # from this size, its speed repays the time that it takes to import


def read_bulk(
    text: str, offset: int, line: int, delimiter: str, structure: Structure, source: str, labels: Collection[int]
) -> Table | None:
    """The table whose data start at `offset`, on `line`; or None. The columns of `labels` keep their spelling."""
    if (found := end_of_rows(text, delimiter, structure)) is None:
        return None
    end, footers = found
    content, width = text[offset:end].encode(), len(structure.names)
    if not may_read(content, delimiter, structure) or may_have_comments(content):
        return None
    words, count, cells = word_columns(structure, labels), content.count(b"\n") + 1, None
    if len(content) > _FOR_PANDAS:
        from pandas.errors import ParserWarning

        with warnings.catch_warnings(action="error", category=ParserWarning):
            cells = by_pandas(content, delimiter, structure, words)
    elif structure.decimal != "," and delimiter != ";" and b' "' not in content:
        cells = _by_numpy(content, delimiter, words, width)
    if cells is None or len(cells[0]) != count or repeats_header(structure, cells):
        return None
    skipped = {**structure.skipped, "footer line": list(range(line + count, line + count + footers))}
    return tabulate(source, structure, cells, np.arange(line, line + count), "line", skipped)


def end_of_rows(text: str, delimiter: str, structure: Structure) -> tuple[int, int] | None:
    """Where the last row ends, and how many footers follow; or None if one of them may be a station."""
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
    return end, footers


def may_read(content: bytes, delimiter: str, structure: Structure) -> bool:
    may_be_grouped = delimiter == ";" and structure.decimal is None and b"." in content  # points may mark thousands
    return delimiter != WIDE_GAPS and delimiter.isascii() and not may_be_grouped


def word_columns(structure: Structure, labels: Collection[int]) -> list[int]:
    # Ids keep their leading zeros, and dates their spelling.
    is_text = [index in labels or role_of(name) in ("id", "name", "time") for index, name in enumerate(structure.names)]
    return [i for i in range(len(is_text)) if is_text[i] or (i < SAMPLE_COLUMNS and i not in structure.numeric)]


def repeats_header(structure: Structure, cells: list[np.ndarray]) -> bool:
    """Whether files were joined, each with its header."""
    return structure.has_header and any(
        index in structure.numeric and column.dtype == object and name in map(str.strip, column)
        for index, (name, column) in enumerate(zip(structure.names, cells, strict=True))
    )


def _by_numpy(content: bytes, delimiter: str, words: list[int], width: int) -> list[np.ndarray] | None:
    fields = [(str(index), object if index in words else np.float64) for index in range(width)]
    try:
        parting = None if delimiter == SPACES else delimiter
        rows = np.loadtxt(io.BytesIO(content), fields, None, parting, ndmin=1, encoding="utf-8", quotechar='"')
    except (ValueError, TypeError):
        return None
    return [rows[name].copy() for name, _ in fields]


def as_decimals(content: bytes, count: int, delimiter: str, structure: Structure) -> list[np.ndarray] | None:
    """The columns of so many rows, if every cell is a plain number. That spares importing pandas, too."""
    from shepgrid.core.decimals import read_decimals

    columns = read_decimals(content, count, len(structure.names), delimiter, _decimal_mark(delimiter, structure))
    return None if columns is None else list(columns)


def _decimal_mark(delimiter: str, structure: Structure) -> str:
    return "," if structure.decimal == "," != delimiter else "."


def by_pandas(content: bytes, delimiter: str, structure: Structure, words: list[int]) -> list[np.ndarray] | None:
    import pandas as pd

    width, decimal = len(structure.names), _decimal_mark(delimiter, structure)

    def parsed(**settings: str) -> Any:
        return pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            header=None,
            index_col=False,
            dtype=dict.fromkeys(words, object),
            keep_default_na=False,
            na_values={index: _GAPS for index in range(width) if index not in words},
            decimal=decimal,
            skipinitialspace=True,
            low_memory=False,
            **settings,
        )

    try:
        frame = parsed()
        if _counts_leading_zeros() and _has_lost_digits(content, frame, decimal):
            frame = parsed(float_precision="round_trip")  # several times slower
    except (ValueError, pd.errors.ParserWarning):
        return None
    if frame.shape[1] != width or not _has_every_field(content, delimiter, frame):
        return None
    return [part.to_numpy(np.float64) if part.dtype.kind in "iuf" else _as_text(part) for _, part in frame.items()]


@cache
def _counts_leading_zeros() -> bool:
    """Older versions of pandas keep a number's first 17 digits, even if they are all zeros."""
    import pandas as pd

    return bool(pd.read_csv(io.StringIO("0." + "0" * 18 + "1"), header=None).iloc[0, 0] == 0)


def _has_lost_digits(content: bytes, frame: Any, decimal: str) -> bool:
    """Whether a number of over 17 digits has seven zeros after its mark. Cheap signs spare most tables the search."""
    mark = re.escape(decimal.encode())
    long = re.compile(rb"%s0000000(?<![1-9]%s0000000)(?=\d{10})0*[1-9]" % (mark, mark))
    # Where numbers are padded with zeros, the first rows show it.
    if re.search(rb"(?<![\d%s])00[\d%s]{16}" % (mark, mark), content[:4096]):
        return True
    # Seven zeros in a row fill a word of four bytes, wherever they start.
    words = np.frombuffer(content, np.uint32, len(content) // 4)
    starts = 4 * np.flatnonzero(words == int.from_bytes(b"0000"))
    if len(starts) <= _FEW:
        return any(long.search(content, max(start - 5, 0), start + 400) for start in starts.tolist())
    sizes = (np.abs(part.to_numpy()) for _, part in frame.items() if part.dtype.kind == "f")
    return any((size < 1e-7).any() for size in sizes) and bool(long.search(content))


def may_have_comments(content: bytes) -> bool:
    marks = COMMENT_MARKS.encode()
    # Single bytes are far quicker to look for than a pattern.
    return any(mark in content for mark in marks) and bool(re.search(b"\n[%s]" % marks, content))


def _has_every_field(content: bytes, delimiter: str, frame: Any) -> bool:
    """pandas fills a short row with blanks."""
    last = frame.iloc[:, -1]
    if not (last.isna() | (last == "")).any():
        return True
    if delimiter == SPACES:
        return b'"' not in content and _count_words(content) == frame.size
    characters = np.frombuffer(content, np.uint8)
    parts = characters == ord(delimiter)
    if b'"' in content:
        parts &= ~np.logical_xor.accumulate(characters == ord('"'))
    return np.count_nonzero(parts) + len(frame) == frame.size


def _count_words(content: bytes) -> int:
    is_ink = np.frombuffer(content, np.uint8) > ord(" ")
    return int(is_ink[0]) + int(np.count_nonzero(is_ink[1:] > is_ink[:-1]))


def _as_text(column: Any) -> np.ndarray:
    import pandas as pd

    cells = column.to_numpy(object, na_value="")
    return cells if pd.api.types.infer_dtype(cells) == "string" else cells.astype(str).astype(object)
