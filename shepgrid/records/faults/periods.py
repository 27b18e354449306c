"""The periods over which scores add up: Page's (1954) cumulative sum, for several hypotheses at once."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Indices
from shepgrid.records.faults.fault import Singles


class Period(NamedTuple):
    hypothesis: int
    start: int
    stop: int
    score: float


def best_periods(scores: Singles, least: float) -> list[Period]:
    """Those that score over `least`, and do not overlap. `scores` has a row for each hypothesis.

    >>> best_periods(np.array([[-1, 3, 3, -9, 0, 0], [-1, 1, -1, 4, -1, 4]], np.float32), 5)
    [Period(hypothesis=0, start=1, stop=3, score=6.0), Period(hypothesis=1, start=3, stop=6, score=7.0)]
    """
    sums = np.zeros((len(scores), scores.shape[1] + 1))
    np.cumsum(scores, axis=1, out=sums[:, 1:])
    found, left = [], [(np.arange(len(sums)), 0, scores.shape[1])]
    while left:
        rows, first, last = left.pop()
        gains = _gains(sums[rows, first : last + 1]).max(axis=1)
        if gains.max() <= least:
            continue
        row = int(rows[gains.argmax()])
        start, stop = _steepest(sums[row], first, last)
        # Two faults of one kind are not joined across steps that are clearly sound.
        while True:
            sound_start, sound_stop = _steepest(-sums[row, : stop + 1], start, stop)
            if sums[row, sound_start] - sums[row, sound_stop] <= least:
                break
            start, stop = _steepest(sums[row], start, sound_start)
        found.append(Period(row, start, stop, float(sums[row, stop] - sums[row, start])))
        left += [(rows[gains > least], first, start), (rows[gains > least], stop, last)]
    return sorted(found, key=lambda period: period.start)


def _gains(sums: np.ndarray) -> np.ndarray:
    gains: np.ndarray = sums - np.minimum.accumulate(sums, axis=-1)
    return gains


def _steepest(sums: np.ndarray, first: int, last: int) -> tuple[int, int]:
    """The shortest stretch with the greatest rise."""
    stop = first + int(_gains(sums[first : last + 1]).argmax())
    return stop - int(sums[first : stop + 1][::-1].argmin()), stop


def runs(is_in: Flags) -> tuple[Indices, Indices]:
    """The starts and stops of the runs of true values."""
    edges = np.flatnonzero(np.diff(is_in, prepend=False, append=False))
    return edges[::2], edges[1::2]
