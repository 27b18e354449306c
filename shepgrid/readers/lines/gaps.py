"""How far each segment lies from the next line.

The gap is measured at right angles to the segment. So it is the same whether a contour is one feature or many that
touch, and a track that doubles back is its own neighbour.
"""

import numpy as np
from scipy.spatial import KDTree

from shepgrid.arrays import Floats, Indices
from shepgrid.readers.lines.segments import Segments

_SHARES = np.array([0.19, 0.53, 0.83])
"""Where along a segment to look across. No round shares, at which other lines are apt to cross it."""
_SAME_LINE = 1 / 2000
"""What is nearer than this share of a segment's length is the same line, drawn again."""
_MOST_LOPSIDED = 32
"""A line that is this much nearer than the one on the other side is a second run of the same track."""
_FEWEST_GAPS = 16
"""Lines that are far apart, or a lone one, count as this many gaps long in all."""
_NEIGHBOURS = 5
_WORK = 20_000_000
_BLOCK = 1_000_000


def gaps_across(segments: Segments) -> Floats:
    """A gap for each of the segments, which must have a length and be in an order that depends only on their ends."""
    probed = _probed(segments.lengths)
    gaps = _measured(segments, probed)
    if len(probed) < len(segments):
        middles = segments.vectors.mean(axis=0)
        own, gaps = gaps, np.median(gaps[KDTree(middles[probed]).query(middles, _NEIGHBOURS)[1]], axis=1)
        gaps[probed] = own
    # Tie lines, and lines with nothing beside them, are followed as closely as most of the file is.
    found = np.isfinite(gaps)
    usual = (
        np.quantile(gaps[found], 0.5, weights=segments.lengths[found], method="inverted_cdf") if found.any() else np.inf
    )
    return np.minimum(gaps, min(usual, segments.lengths.sum() / _FEWEST_GAPS))


def _probed(lengths: Floats) -> Indices:
    """Each probe looks at every segment, so of many we probe a sample: half by length, and half by number."""
    count = int(np.clip(_WORK // len(lengths), 128, 1000))
    if len(lengths) <= count:
        return np.arange(len(lengths))
    shares = (np.arange(count // 2) + 0.5) / (count // 2)
    return np.union1d(np.searchsorted(np.cumsum(lengths), shares * lengths.sum()), (shares * len(lengths)).astype(int))


def _measured(segments: Segments, probed: Indices) -> Floats:
    which = np.repeat(probed, len(_SHARES))
    along, across, up = segments.frames_at(which, np.tile(_SHARES, len(probed)))
    starts, stops = segments.vectors
    sides, block = np.full((len(which), 2), np.inf), max(_BLOCK // len(segments), 1)
    for first in range(0, len(which), block):
        before, after = (along[first : first + block] @ ends.T for ends in (starts, stops))
        probes, others = np.divmod(np.flatnonzero((before > 0) != (after > 0)), len(segments))
        before, after, probes = before[probes, others], after[probes, others], probes + first
        crossings = starts[others] + (before / (before - after))[:, None] * (stops[others] - starts[others])
        offsets = (crossings * across[probes]).sum(axis=1)
        if segments.turn is not None:
            offsets = np.arctan2(offsets, (crossings * up[probes]).sum(axis=1))
        counts = (np.abs(offsets) > _SAME_LINE * segments.lengths[which[probes]]) & (others != which[probes])
        np.minimum.at(sides, (probes[counts], (offsets[counts] > 0).astype(int)), np.abs(offsets[counts]))
    near, far = np.sort(sides, axis=1).T
    gaps = np.maximum(near, np.where(np.isfinite(far), far / _MOST_LOPSIDED, 0))
    return np.median(gaps.reshape(len(probed), -1), axis=1)
