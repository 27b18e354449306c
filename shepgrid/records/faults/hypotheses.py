"""For each kind of fault and each step, how much likelier the reading is with the fault than without, as a log."""

from collections.abc import Iterator

import numpy as np

from shepgrid.records.faults.expectation import Expectation, log_density, moved
from shepgrid.records.faults.fault import Kind, Singles

CONVINCING = 13.0
"""The sum of scores that makes a fault."""
LAGS = {Kind.LATE: 1, Kind.EARLY: -1}
_RULED_OUT = np.float32(-1e4)
_FACTORS = np.array([2, 4, 10, 25, 1 / 2, 1 / 4, 1 / 10, 1 / 25], np.float32)[:, None]
_OFFSETS = np.array([sign * size for sign in (1, -1) for size in (3, 5, 9, 20, 60)], np.float32)[:, None]  # widths
_CHANCES_OF_READING = np.array([0.7, 0.25, 0.03], np.float32)[:, None]  # on weekdays, now and then, and hardly ever

Scores = Iterator[tuple[Kind, Singles]]
"""A kind may have several rows of scores, one for each size."""


def scored(own: Singles, expected: Expectation) -> tuple[list[Kind], Singles]:
    sound = expected.log_likelihood(own)
    found = [
        *((kind, expected.moved(lag).log_likelihood(own) - sound) for kind, lag in LAGS.items()),
        *(_of_level if expected.unit is None else _of_amount)(own, expected, sound),
    ]
    kinds = [kind for kind, rows in found for _ in np.atleast_2d(rows)]
    scores = np.vstack([rows for _, rows in found])
    scores[np.isnan(scores)] = 0
    return kinds, scores


def _of_level(own: Singles, expected: Expectation, sound: Singles) -> Scores:
    errors = own - expected.centre
    usual = float(np.nanmedian(expected.width))
    offsets = _OFFSETS * usual
    # Weather keeps a station apart for days, so the steps are not separate witnesses (Bayley and Hammersley 1946).
    signs = np.nan_to_num(np.sign(errors))
    persistence = float(np.clip(signs[1:] @ signs[:-1] / max(np.abs(signs).sum(), 1), 0, 0.3))
    worth = (1 - persistence) / (1 + persistence)
    widths = np.sqrt(np.square(expected.width) + np.square(offsets / 5))  # to span the gaps between the sizes
    yield Kind.OFFSET, worth * (log_density(errors - offsets, widths) - sound)
    yield Kind.FACTOR, worth * (expected.log_likelihood(own / _FACTORS) - np.log(_FACTORS) - sound)


def _of_amount(own: Singles, expected: Expectation, sound: Singles) -> Scores:
    assert expected.unit is not None
    roots, factors = np.cbrt(own / expected.unit), np.cbrt(_FACTORS)
    scaled = log_density(roots / factors - expected.centre, expected.width) - np.log(factors)
    yield Kind.FACTOR, np.where(own > 0, scaled + np.log(expected.chance) - sound, 0)
    # These two are certain of what they predict, and would gain from any long run: each step pays a little.
    yield Kind.ZERO, np.where(own > 0, _RULED_OUT, np.maximum(-sound - 0.1, 0))
    yield Kind.OFFSET, np.where(own == 0, _RULED_OUT, np.minimum(-np.log(expected.chance), 2) - 0.4 + 0 * own)

    gathered = gathering(own, expected)
    chances = np.where(np.isnan(moved(own, 1)), 1, _CHANCES_OF_READING)  # a gap says itself that nobody came
    if_read = chances * np.exp(gathered.log_likelihood(own))
    yield Kind.ACCUMULATED, np.log(np.maximum(if_read + (1 - chances) * (own == 0), 1e-20)) - sound


def gathering(own: Singles, expected: Expectation) -> Expectation:
    """What a gauge would hold if it had not been emptied since its last reading above zero."""
    assert expected.unit is not None
    is_emptied = (own > 0) | ((own == 0) & np.isnan(moved(own, 1)))

    def earlier(values: Singles) -> Singles:
        """The sum over the steps before, back to the last emptying."""
        own_part = np.nan_to_num(values).astype(float)
        totals = np.cumsum(own_part)
        emptied = np.maximum.accumulate(np.where(is_emptied, totals, 0))
        return np.maximum(totals - own_part - np.append(0, emptied[:-1]), 0).astype(np.float32)

    # A step that the neighbours found dry adds nothing.
    chance = np.where(expected.value > 0, expected.chance, 0)
    held = earlier(expected.value)
    gathered_chance = 1 - (1 - expected.chance) * np.exp(-earlier(-np.log1p(-chance)))
    root = np.maximum(expected.centre, 0)
    centre = np.cbrt(root * root * root + held / expected.unit)
    width = np.where(held > expected.value, np.maximum(expected.width, centre / 5), expected.width)
    return Expectation(centre, width, held + expected.value, expected.unit, np.minimum(gathered_chance, 0.995))
