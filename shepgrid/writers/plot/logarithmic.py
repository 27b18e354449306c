"""Round numbers on a logarithmic scale, and axes that have one."""

import math

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, NullFormatter

from shepgrid.arrays import Floats

_FEWEST, _MOST = 3, 10


def round_values(low: float, high: float, most: int = _MOST) -> Floats:
    """Those at 1, 2 and 5, or whole decades if that would be too many. A narrow range has evenly spaced ones.

    >>> round_values(0.8, 30).tolist(), round_values(0.05, 2000).tolist(), round_values(20, 26).tolist()
    ([1.0, 2.0, 5.0, 10.0, 20.0], [0.1, 1.0, 10.0, 100.0, 1000.0], [20.0, 22.0, 24.0, 26.0])
    """

    def within(values: list[float]) -> Floats:
        return np.array([value for value in values if low <= value <= high])

    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = within([float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)])
    if len(steps) < _FEWEST:
        return within(np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)).tolist())
    if len(steps) <= most:
        return steps
    stride = math.ceil(math.log10(high / low) / most)
    return within([float(f"1e{power}") for power in powers if power % stride == 0])


def round_ticks(low: float, high: float, most: int = _MOST) -> dict[float, str]:
    return {value: f"{value:,.7g}" for value in round_values(low, high, most).tolist()}


def mark_round_values(axis: Axis, most: int = _MOST) -> None:
    """Once its limits are set. matplotlib's own labels are powers in mathtext, which is switched off."""
    low, high = axis.get_view_interval()
    ticks = round_ticks(low, high, most)
    axis.set_ticks(list(ticks), labels=list(ticks.values()))
    axis.set_minor_formatter(NullFormatter())
