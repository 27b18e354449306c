"""Readings that rest on one value."""

from collections.abc import Iterator

import numpy as np

from shepgrid.records.faults.fault import Singles
from shepgrid.records.faults.hypotheses import CONVINCING
from shepgrid.records.faults.periods import runs

_FEWEST_REPEATS = 5


def stuck_periods(own: Singles, others: Singles, is_amount: bool) -> list[tuple[int, int]]:
    """Their starts and stops. The zeros of an amount are left to `hypotheses`."""
    return sorted({_floor(own, *run) if is_amount else run for run in _repeats(own, others, is_amount)})


def _repeats(own: Singles, around: Singles, is_amount: bool) -> Iterator[tuple[int, int]]:
    """Runs of one value that are too long for how often this station, and its neighbours just then, repeat."""
    steps = np.flatnonzero(~np.isnan(own))
    values = own[steps]
    counts = (values != 0) | (not is_amount)
    starts, stops = runs((values[1:] == values[:-1]) & counts[1:])
    is_long = stops - starts >= _FEWEST_REPEATS - 1
    if not is_long.any():
        return
    own_rate = len(starts) / (counts.sum() - (stops - starts).sum() + 10)
    others = around[:, steps]
    is_same = (others[:, 1:] == others[:, :-1]) & ((others[:, 1:] != 0) | (not is_amount))
    shares = is_same.sum(axis=0) / np.maximum(np.count_nonzero(~np.isnan(np.diff(others)), axis=0), 1)
    for start, stop in zip(starts[is_long], stops[is_long], strict=True):
        # Some values last by nature, such as a humidity of 100%.
        is_at_value = others[:, :-1] == values[start]
        rates = (is_same & is_at_value).sum(axis=1) / (is_at_value.sum(axis=1) + 2)
        lasting = np.sort(rates)[-2:].min(initial=1) if len(rates) > 1 else 0
        chances = np.maximum(shares[start:stop], max(own_rate, np.sqrt(lasting), 0.03))
        chances[(is_same & is_at_value)[:, start:stop].any(axis=0)] = 1
        if -np.log(chances).sum() > CONVINCING:
            yield int(steps[start]), int(steps[stop]) + 1


def _floor(own: Singles, start: int, stop: int) -> tuple[int, int]:
    """An offset in an amount shows as a floor, on which the readings rest again and again. This is all of it."""
    below = np.flatnonzero(own < own[start])
    first, last = below[below < start].max(initial=-1) + 1, below[below >= stop].min(initial=len(own))
    resting = first + np.flatnonzero(own[first:last] == own[start])
    is_floor = 3 * len(resting) > np.count_nonzero(~np.isnan(own[resting[0] : resting[-1]]))
    return (int(resting[0]), int(resting[-1]) + 1) if is_floor else (start, stop)
