"""A period's fault in words and numbers."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.records.faults.expectation import Expectation, moved
from shepgrid.records.faults.fault import Kind, figure
from shepgrid.records.faults.hypotheses import LAGS

_LEAST_FACTOR = 1.75
_LEAST_AMOUNT = 4.0  # usual wet readings, by which a period is out in all
_LEAST_OFFSET = 2.5  # widths
_FEWEST_READINGS = 4  # of a factor, an offset or a shift


def described(kind: Kind, steps: Indices, own: Floats, value: Floats, expected: Expectation) -> tuple[Kind, str] | None:
    """The fault's name and evidence, unless it is too small to be one."""
    if expected.unit is not None and np.abs(own - value).sum() < _LEAST_AMOUNT * expected.unit:
        return None
    totals = f"reads {figure(own.sum())} in all where the neighbours suggest {figure(value.sum())}"
    wet = np.count_nonzero(value > (expected.unit or 0) / 4)
    if kind == Kind.ZERO:
        return kind, f"{len(own)} zeros while the neighbours suggest {figure(value.sum())} in all, on {wet} steps"
    if kind == Kind.ACCUMULATED:
        if own.sum() < value.sum() / 5:  # it was lost, and not gathered
            return Kind.ZERO, f"{totals}, with {np.count_nonzero(own == 0)} zeros"
        span = expected.value[steps[0] : steps[-1] + 1]  # with the gaps, whose amounts the totals hold
        totals = f"reads {figure(own.sum())} in all where the neighbours suggest {figure(float(np.nansum(span)))}"
        return kind, f"{totals}, but on {np.count_nonzero(own)} of {len(span)} steps"
    if (len(own) if expected.unit is None else np.count_nonzero(own + value)) < _FEWEST_READINGS:
        return None
    if kind in LAGS:
        other = moved(expected.value, LAGS[kind])[steps]
        misses = [figure(float(np.nanmean(np.abs(own - each)))) for each in (value, other)]
        side = "before" if kind == Kind.LATE else "after"
        return kind, f"misses the neighbours by {misses[0]} on average, but their step {side} by {misses[1]}"
    if expected.unit is None:
        return _line(own, value, float(np.median(expected.width[steps])))
    if kind == Kind.OFFSET:
        dry = len(own) - wet
        return kind, f"never below {own.min():.6g}, though the neighbours are dry or nearly so on {dry} steps"
    ratio = own.sum() / max(value.sum(), 1e-6 * expected.unit)
    if 1 / _LEAST_FACTOR < ratio < _LEAST_FACTOR or np.count_nonzero(own) < _FEWEST_READINGS - 1:
        return None
    return kind, f"{figure(ratio)} times what is expected: {totals}"


def _line(own: Floats, value: Floats, width: float) -> tuple[Kind, str] | None:
    """An offset, unless a factor explains the readings far better."""
    offset = np.median(own - value)
    if np.median(np.abs(own - value)) < _LEAST_OFFSET * width:
        return None
    if np.ptp(value) and np.ptp(own):
        slope, intercept = np.polyfit(value, own, 1)
        scatter = np.std(own - slope * value)
        if abs(slope - 1) > 0.4 and scatter < 0.7 * np.std(own - value) and scatter < 0.7 * np.std(own):
            sign = "plus" if intercept >= 0 else "minus"
            return Kind.FACTOR, f"reads {figure(slope)} times what is expected, {sign} {figure(abs(intercept))}"
    side = "above" if offset > 0 else "below"
    return Kind.OFFSET, f"{figure(abs(offset))} {side} what is expected, which it usually meets within {figure(width)}"
