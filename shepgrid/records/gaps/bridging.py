"""Steps at which no station reported. Only time says anything of them, and only if the values change slowly."""

import numpy as np

from shepgrid.arrays import Flags, Floats

LONGEST = 3
_MOST_UNEXPLAINED = 0.5
"""Of a station's variance, by a straight line across a gap of that length. For values that are unrelated it is 1.5."""
_FEWEST_TRIALS = 5
_MOST_TRIALS = 500


def bridge(values: Floats, is_read: Flags, times: Floats) -> None:
    """Draw a straight line across each short run of empty steps, if such lines recover the readings elsewhere."""
    reported = np.flatnonzero(is_read.any(axis=1))
    lengths = np.diff(reported) - 1
    for length in range(1, LONGEST + 1):
        starts = reported[:-1][lengths == length]
        if not len(starts) or not _is_sound(values, is_read, length):
            continue
        ends = starts + length + 1
        for ahead in range(1, length + 1):
            shares = (times[starts + ahead] - times[starts]) / (times[ends] - times[starts])
            values[starts + ahead] = values[starts] + shares[:, None] * (values[ends] - values[starts])


def _is_sound(values: Floats, is_read: Flags, length: int) -> bool:
    """Judged at the middle of the gap, where a line is worst."""
    ahead = (length + 1) // 2
    starts = np.arange(len(values) - length - 1)
    if len(starts) > _MOST_TRIALS:
        starts = np.random.default_rng(0).choice(starts, _MOST_TRIALS, replace=False)
    middles, ends = starts + ahead, starts + length + 1
    is_tried = is_read[starts] & is_read[middles] & is_read[ends]
    if np.count_nonzero(is_tried.any(axis=1)) < _FEWEST_TRIALS:
        return False
    lines = values[starts] + ahead / (length + 1) * (values[ends] - values[starts])
    truth = np.where(is_tried, values[middles], 0.0)
    means = truth.sum(axis=0) / np.maximum(is_tried.sum(axis=0), 1)
    return bool(
        np.square(lines - truth)[is_tried].sum() <= _MOST_UNEXPLAINED * np.square(truth - means)[is_tried].sum()
    )
