"""Rows of nothing but short decimal numbers, as most clouds are. This is several times as fast as a general parser.

Up to 15 digits and their power of ten are both exact as floats, so their quotient is correctly rounded (Clinger 1990).
It serves the readers, and is here because the kernels' cache watches only the sources under `core`.
"""

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.core.jit import inlined, kernel

_MOST_DIGITS = 15
_POWERS = np.array([10**exponent for exponent in range(_MOST_DIGITS + 1)], np.float64)
_DELIMITERS = frozenset(",;| \t")  # none of which can be part of a number, unless it is the mark
_BREAK, _SPACE, _MINUS, _ZERO = b"\n -0"


def read_decimals(content: bytes, rows: int, width: int, delimiter: str, mark: str) -> Floats | None:
    r"""The columns, or None if the text holds anything else. Spaces may stand before a number.

    >>> read_decimals(b"1.5, -2\n3,.25", 2, 2, ",", ".").tolist()
    [[1.5, 3.0], [-2.0, 0.25]]
    """
    if delimiter not in _DELIMITERS or delimiter == mark:
        return None
    text = np.frombuffer(content if content.endswith(b"\n") else content + b"\n", np.uint8)
    columns = np.empty((width, rows))
    length = np.zeros(1, np.int64)
    _read_rows(text, ord(delimiter), ord(mark), _POWERS, columns, length)
    return columns if length[0] == len(text) else None


@kernel
def _read_rows(
    text: NDArray[np.uint8], delimiter: int, mark: int, powers: Floats, columns: Floats, length: Indices
) -> None:
    """Set the `length` that was read, unless a row is at fault. The text's last line break stops every inner loop."""
    width, rows = columns.shape
    at = 0
    for row in range(rows):
        if at == len(text):
            return
        for column in range(width):
            while text[at] == _SPACE:
                at += 1
            is_negative = text[at] == _MINUS
            start = at + is_negative
            at, number = _with_digits(text, start, 0)
            digits = at - start
            decimals = 0
            if text[at] == mark:
                start = at + 1
                at, number = _with_digits(text, start, number)
                decimals = at - start
            ending = delimiter if column < width - 1 else _BREAK
            if text[at] != ending or not 0 < digits + decimals <= _MOST_DIGITS:
                return
            at += 1
            size = number / powers[decimals]
            columns[column, row] = -size if is_negative else size
    length[0] = at


@inlined
def _with_digits(text: NDArray[np.uint8], at: int, number: int) -> tuple[int, int]:
    """Where the digits that start here end, and the number with them appended."""
    while _ZERO <= text[at] <= _ZERO + 9:
        number = 10 * number + (np.int64(text[at]) - _ZERO)  # type: ignore[assignment]
        at += 1
    return at, number
