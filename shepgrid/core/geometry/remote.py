"""The few points that lie far from all the others, as one with a mistyped coordinate does."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.positions import HEIGHT
from shepgrid.core.recall import recalled

_RATIO = 5.0
"""How many times as far out as all the rest a remote point is. An outlying station is seldom over twice as far."""
_ONE_IN = 20  # points may be remote. More are a second network
_MOST = 64  # however many points there are, for the same reason
_FEWEST_LEFT = 5  # fewer are no network to be remote from
_SAMPLE = 1024  # points: over twice `_MOST`, so that their median lies among those that are not remote
_RATIO_FROM_SAMPLE = (_RATIO - HEIGHT**0.5) / (1 + HEIGHT**0.5)
"""What is left of `_RATIO` at worst, from a centre that is off by the rest's radius along every axis."""


@recalled
def remote_points(positions: Floats) -> Indices:
    """The points that are over five times as far from the median place as all the rest, in ascending order.

    Heights do not count. If the rest have such points of their own, the data span many scales, and none is remote.

    >>> positions = np.zeros((7, 4))
    >>> positions[:, 0] = 0, 1, 2, 300, 4, 5, 6
    >>> remote_points(positions)
    array([3])
    """
    none = np.zeros(0, np.int64)
    if len(positions) <= _FEWEST_LEFT or _is_plainly_compact(positions):
        return none
    remote = _past_gap(positions, _median(positions), _RATIO)
    if not len(remote):
        return none
    rest = np.delete(positions, remote, axis=0)
    return none if len(_past_gap(rest, _median(rest), _RATIO)) else np.sort(remote)


def _is_plainly_compact(positions: Floats) -> bool:
    """Spares a large network its exact median. A sample depends on the rows' order, so it may only rule out."""
    if len(positions) <= _SAMPLE:
        return False
    centre = _median(positions[evenly(len(positions), _SAMPLE)])
    return not len(_past_gap(positions, centre, _RATIO_FROM_SAMPLE))


def _median(positions: Floats) -> Floats:
    return np.array([np.median(positions[:, axis]) for axis in range(HEIGHT)])


def _past_gap(positions: Floats, centre: Floats, ratio: float) -> Indices:
    """The most points that may be remote and are all over `ratio` times as far from the centre as the rest."""
    squares = np.zeros(len(positions))
    for axis in range(HEIGHT):
        offsets = positions[:, axis] - centre[axis]
        squares += np.square(offsets, out=offsets)
    most = min(max(len(positions) // _ONE_IN, 1), _MOST)
    farthest = np.sort(np.partition(squares, -most - 1)[-most - 1 :])
    inner = farthest[:-1]
    outer = farthest[1:]
    is_gap = (outer > ratio**2 * inner) & (inner > 0)
    if not is_gap.any():
        return np.zeros(0, np.int64)
    return np.flatnonzero(squares >= outer[is_gap][0])
