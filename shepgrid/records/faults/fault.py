"""What is found."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]


class Kind(StrEnum):
    BOUNDS = "out_of_bounds"
    SPIKE = "spike"
    STUCK = "stuck"
    ZERO = "false_zero"
    FACTOR = "factor"
    OFFSET = "offset"
    EARLY = "early"
    LATE = "late"
    ACCUMULATED = "accumulated"
    AT_ODDS = "at_odds"


class Fault(NamedTuple):
    station: int
    start: int
    stop: int
    """The step after the last."""
    kind: Kind
    observed: float
    """The mean of the readings."""
    expected: float
    """The mean that the neighbours suggest, or NaN."""
    evidence: str


def figure(number: float) -> str:
    """Three digits, or all before the point.

    >>> figure(0.012345), figure(1234.5)
    ('0.0123', '1234')
    """
    return f"{number:.0f}" if 100 <= abs(number) < 1e9 else f"{number + 0.0:.3g}"
