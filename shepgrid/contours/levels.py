"""The values that are contoured."""

import math
from decimal import Decimal

import numpy as np

from shepgrid.arrays import Floats

_MOST_INTERVALS = 20
_ROUNDING = float(np.finfo(np.float32).eps)
_MOST_SLACK = 1e-3
"""Of the range, for a grid in double precision whose values differ only in their last digits."""


def round_step(least: float, greatest: float) -> float:
    """The least of 1, 2 or 5 times a power of ten that gives at most 20 intervals.

    >>> round_step(0, 87), round_step(-0.4, 1.2), round_step(1000, 3000)
    (5.0, 0.1, 100.0)
    """
    finest = (greatest - least) / _MOST_INTERVALS
    power = math.floor(math.log10(finest))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{power}")) >= finest)


def multiples(step: float, least: float, greatest: float) -> Floats:
    """Those that span the range, as one would write them.

    >>> multiples(0.1, 0.15, 0.35).tolist()
    [0.1, 0.2, 0.3, 0.4]
    """
    factors = range(math.floor(least / step), math.ceil(greatest / step) + 1)
    return np.unique([float(Decimal(repr(step)) * factor) for factor in factors])


def traced_values(levels: Floats, least: float, greatest: float) -> dict[float, float]:
    """For each level that the grid reaches, the value to trace.

    A bound such as 0.7 is stored as a float32 just inside it, and that level still means the cells at the bound.

    >>> traced_values(np.array([0.5, 0.7, 1.0]), 0.70000005, 2)
    {0.7: 0.70000005, 1.0: 1.0}
    """
    slack = np.minimum(_ROUNDING * np.abs(levels), _MOST_SLACK * (greatest - least))
    values = levels
    for extreme in (least, greatest):
        values = np.where(np.abs(levels - extreme) <= slack, extreme, values)
    is_reached = (least <= values) & (values <= greatest) & (least < greatest)
    return dict(zip(levels[is_reached].tolist(), values[is_reached].tolist(), strict=True))
