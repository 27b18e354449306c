"""The heights of a volume."""

import math
from decimal import Decimal

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import UsageError
from shepgrid.options import Levels
from shepgrid.options.checks import several

MOST_LEVELS = 10_000


def parse_levels(given: Levels) -> Floats:
    """A list, or a range that includes its end.

    >>> parse_levels("0:0.3:0.1"), parse_levels("500, 100, 10")
    (array([0. , 0.1, 0.2, 0.3]), array([500., 100.,  10.]))
    """
    try:
        if isinstance(given, str) and ":" in given:
            start, stop, step = map(Decimal, given.split(":"))
            count = math.floor(min((stop - start) / step, Decimal(MOST_LEVELS))) + 1
            levels = [float(start + index * step) for index in range(count)]
        else:
            levels = [float(level) for level in (given.split(",") if isinstance(given, str) else several(given))]
    except (ArithmeticError, TypeError, ValueError):
        levels = []
    if not levels or not all(map(math.isfinite, levels)):
        raise UsageError(f"--levels takes a list such as 10,50,100 or a range such as 0:1000:250, not {given!r}.")
    if len(levels) > MOST_LEVELS:
        raise UsageError(f"--levels gives over the limit of {MOST_LEVELS:,}. Use a larger step.")
    if levels not in (sorted(set(levels)), sorted(set(levels), reverse=True)):
        raise UsageError("--levels must ascend or descend, with none repeated.")
    return np.array(levels)
