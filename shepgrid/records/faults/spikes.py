"""Single readings that no weather explains."""

import numpy as np

from shepgrid.arrays import Flags
from shepgrid.records.faults.expectation import Expectation, moved
from shepgrid.records.faults.fault import Singles

_WIDTHS = 7.5
_TIMES_NEIGHBOURS = 3.0
_TIMES_HEAVY = 1.7
_HEAVY = 0.99  # the quantile of the wet readings


def are_spikes(own: Singles, others: Singles, expected: Expectation) -> Flags:
    return _of_level(own, expected) if expected.unit is None else _of_amount(own, others, expected)


def _of_level(own: Singles, expected: Expectation) -> Flags:
    """A front may pass a step sooner or later than at the neighbours, so the steps on each side may vouch for one."""
    around = np.array([expected.centre, moved(expected.centre, 1), moved(expected.centre, -1)])
    beyond = np.maximum(own - np.fmax.reduce(around), np.fmin.reduce(around) - own)
    departures = np.abs(own - expected.centre)
    usual = np.nanmedian(expected.width)
    is_far = departures > _WIDTHS * np.maximum(expected.width, usual)
    found: Flags = is_far & ((beyond > _WIDTHS / 3 * usual) | (departures > 2 * _WIDTHS * expected.width))
    return found


def _of_amount(own: Singles, others: Singles, expected: Expectation) -> Flags:
    """A storm may hit one gauge alone. So a spike is also far more than the district's heavy falls."""
    wettest = np.fmax.reduce(others)
    beside = np.fmax(moved(wettest, 1), moved(wettest, -1))
    is_alone: Flags = (own > _TIMES_NEIGHBOURS * np.fmax(wettest, expected.value)) & ~(own < 2 * beside)
    is_alone &= ~np.isnan(expected.centre)
    wet = np.concatenate([others[others > 0], own[(own > 0) & ~is_alone]])
    if not is_alone.any() or not len(wet):
        return np.zeros(len(own), bool)
    # The fewer the wet readings, the less they say of how heavy a fall can be.
    heavy = max(np.quantile(wet, _HEAVY), expected.unit or 0) * (1 + 100 / len(wet))
    return is_alone & (own > _TIMES_HEAVY * heavy + _TIMES_NEIGHBOURS * wettest)
