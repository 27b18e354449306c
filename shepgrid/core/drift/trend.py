"""What a field does across the whole network. It is a plane, and a lapse rate or a mean profile."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices

_PROFILE_KNOTS = 64  # at quantiles of the depths, so they are close where the samples are
_BEYOND = 10.0  # ranges of height, so that even stations on a plain carry their rate to the hills
_KNOWN_BEYOND = 1e4  # times the greatest height: past any summit, and yet few digits are lost
_TURN = 0.05  # of the range of height, on either side of a break in the rate, over which it changes
NARROWEST = 0.02
"""A network that is narrower than this, for its length, shows no slope across it. Nor does the earth's curvature."""


class Plane(NamedTuple):
    """slope @ position, which the limiter levels off well beyond what it reaches at the stations."""

    slope: Floats
    lowest: float
    highest: float
    knee: float

    @classmethod
    def across(cls, points: Floats, slope: Floats) -> "Plane":
        rises = np.einsum("na,a->n", points, slope)
        span = float(np.ptp(rises))
        return cls(slope, float(rises.min()) - span, float(rises.max()) + span, span / 2)


class Vertical(NamedTuple):
    """A function of height that is 0 at the first knot, and whose slope is linear between knots and 0 beyond them."""

    knots: Floats
    slopes: Floats

    def slope(self, heights: Floats) -> Floats:
        return np.interp(heights, self.knots, self.slopes)

    def __call__(self, heights: Floats) -> Floats:
        steps = np.diff(self.knots)
        at_knots = np.append(0.0, np.cumsum(steps * (self.slopes[1:] + self.slopes[:-1]) / 2))
        bends = np.append(np.diff(self.slopes) / np.where(steps > 0, 2 * steps, np.inf), 0.0)
        heights = np.clip(heights, self.knots[0], self.knots[-1])
        below = np.searchsorted(self.knots, heights, side="right") - 1
        rises = heights - self.knots.take(below)
        return at_knots.take(below) + rises * (self.slopes.take(below) + rises * bends.take(below))


class Lapse(NamedTuple):
    """A steady change with height. Peaks stand well above the highest station, so it holds far beyond it."""

    vertical: Vertical
    rate: float

    @classmethod
    def of(cls, heights: Floats, rate: float, below: tuple[float, float] | None = None) -> "Lapse":
        """One that stations at these heights show. `below` is a height, and another rate that holds under it."""
        span = float(np.ptp(heights))
        level, lower_rate = (float(heights.mean()), rate) if below is None else below
        turn = level + _TURN * span * np.array([-1.0, 1.0])
        return cls(_levelling_off(turn, np.array([lower_rate, rate]), _BEYOND * span), rate)

    @classmethod
    def given(cls, heights: Floats, rate: float) -> "Lapse":
        """One that is known, and so holds however little the stations' heights differ."""
        size = max(float(np.abs(heights).max()), 1.0)
        return cls(_levelling_off(np.array([-size, size]), np.array([rate, rate]), _KNOWN_BEYOND * size), rate)


def mean_profile(heights: Floats, values: Floats, profiles: Indices) -> Vertical:
    """The mean change with height within profiles. The mean value at each height would jump where a profile ends."""
    order = np.lexsort((heights, profiles))
    joined = np.diff(profiles[order]) == 0
    bottoms = heights[order][:-1][joined]
    tops = heights[order][1:][joined]
    slopes = np.diff(values[order])[joined] / (tops - bottoms)
    ends = np.concatenate([bottoms, tops])
    edges = np.unique(np.quantile(ends, np.linspace(0, 1, _PROFILE_KNOTS + 1), method="nearest"))
    order = np.argsort(ends, kind="stable")

    def between_edges(rates: Floats) -> Floats:
        """The integral, from each edge to the next, of a rate that holds along each segment."""
        running = np.cumsum(np.concatenate([rates, -rates])[order])[:-1]
        return np.diff(np.interp(edges, ends[order], np.append(0.0, np.cumsum(running * np.diff(ends[order])))))

    lengths = between_edges(np.ones(len(slopes)))
    covered = lengths > 0
    middles = (edges[1:] + edges[:-1])[covered] / 2
    mean_slopes = between_edges(slopes)[covered] / lengths[covered]
    knots = np.concatenate([edges[:1], middles, edges[-1:]])
    return _levelling_off(knots, np.pad(mean_slopes, 1, mode="edge"), np.ptp(heights) / 4)


def _levelling_off(knots: Floats, slopes: Floats, reach: float) -> Vertical:
    wider = np.concatenate([knots[0] - np.array([2, 1]) * reach, knots, knots[-1] + np.array([1, 2]) * reach])
    return Vertical(wider, np.pad(np.pad(slopes, 1, mode="edge"), 1))


def plane_slope(points: Floats, values: Floats, heights: Floats | None = None) -> Floats:
    """The slope of the best plane, in full if that fits exactly and not at all unless it explains most of the variance.

    What `heights` explain is set aside first.
    """
    table = np.column_stack([points, values])
    table -= table.mean(axis=0)
    if heights is not None and (heights := heights - heights.mean()).any():
        table -= np.outer(heights, np.einsum("n,na->a", heights, table) / np.square(heights).sum())
    moments = np.einsum("na,nb->ab", table, table)
    spreads, directions = np.linalg.eigh(moments[:-1, :-1])
    spanned = spreads > NARROWEST**2 * spreads[-1]
    spreads = spreads[spanned]
    directions = directions[:, spanned]
    freedom = len(values) - 1 - len(spreads) - (heights is not None)
    if freedom < 1 or not moments[-1, -1] > 0 or not len(spreads):
        return np.zeros(points.shape[1])
    along = moments[-1, :-1] @ directions
    unexplained = max(1 - (along**2 / spreads).sum() / moments[-1, -1], 0.0) * (len(values) - 1) / freedom
    # The ridge spares a narrow network a steep slope across it.
    return max(1 - 2 * unexplained, 0.0) * directions @ (along / (spreads + unexplained * spreads[-1] / 10))
