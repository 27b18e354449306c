"""Where a row stood. One number says both which of a run's files, and which row of it."""

from collections.abc import Iterable, Sequence
from itertools import groupby, islice

from shepgrid.errors import listed

ROWS_PER_FILE = 1 << 36
"""The rows of the second file count on from here, and so on. With 100,000 files, a float still holds them exactly."""
_NAMED = 5


def file_and_row(row: int) -> tuple[int, int]:
    return divmod(int(row), ROWS_PER_FILE)


def named_rows(rows: Iterable[int], word: str, files: Sequence[str] = ()) -> str:
    """Say where the first few rows are. `files` is empty if the source is just one.

    >>> named_rows([3, 8], "line"), named_rows([3, 8, ROWS_PER_FILE + 2], "line", ["a.csv", "b.csv"])
    ('line 3, 8', 'line 3, 8 of a.csv; line 2 of b.csv')
    """
    if not files:
        return f"{word} {listed(rows, _NAMED)}"
    first = list(map(file_and_row, islice(rows, _NAMED + 1)))
    by_file = groupby(first[:_NAMED], key=lambda place: place[0])
    parts = [f"{word} {listed(row for _, row in places)} of {files[file]}" for file, places in by_file]
    return "; ".join(parts + ["..."] * (len(first) > _NAMED))
