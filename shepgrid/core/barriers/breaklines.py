"""Lines along which the value is known: in short segments to pass through, and as points to krige from."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.barriers.scales import Scales
from shepgrid.core.geometry.kdtree import build_tree

_STEP = 0.7  # of the local scale, from one source to the next
_ACROSS_MAP = 0.08
"""Of the radius of the network or the lines: the greatest step. They shape the map where there are few stations."""
_FEWEST = 8  # steps along a line, however short
_CLOSEST = 0.25  # of a long line's step: the least way between sources, so that skerries do not outnumber the stations
_SEGMENTS = 3  # to a step, along which the kriged field is as good as straight
_MOST_KEPT = 5000  # segments
_FINEST = 24  # segments to a step, among more than that
_BESIDE = 1e-9  # of the network's radius: a source lies so far off the line, which puts it on one side


class Breaklines(NamedTuple):
    ends: Floats
    """Shape (m, 2, 4): each segment's two points."""
    values: Floats
    """Shape (m, 2)."""
    steps: Floats
    lines: Indices
    strides: Floats
    """From one source to the next."""

    @classmethod
    def of(cls, points: Floats, values: Floats, is_joined: Flags, scales: Scales) -> "Breaklines | None":
        """A vertex without a value breaks its line. None if no segment is left."""
        is_known = np.isfinite(values)
        starts = np.flatnonzero(is_joined[:-1] & is_known[:-1] & is_known[1:])
        lines = np.cumsum(np.diff(starts, prepend=-2) > 1) - 1
        pairs = np.column_stack([starts, starts + 1])
        found = cls(points[pairs], values[pairs], np.zeros(len(starts)), lines, np.zeros(len(starts)))
        found = found.take(np.flatnonzero(found.lengths > 0))
        if not len(found.lines):
            return None
        radius = max(float(np.ptp(points[:, :2], axis=0).max()) / 2, 1.0)
        greatest = np.bincount(found.lines, found.lengths) / _FEWEST
        while True:
            usual = np.minimum(_STEP * scales.at(found.middles), _ACROSS_MAP * radius)
            steps = np.minimum(usual, greatest[found.lines])
            found = found._replace(steps=steps, strides=np.maximum(steps, _CLOSEST * usual))
            if not (is_long := found.lengths > steps / _SEGMENTS).any():
                return found
            found = found._halved(is_long)

    @property
    def lengths(self) -> Floats:
        return np.hypot(*(self.ends[:, 1, :2] - self.ends[:, 0, :2]).T)

    @property
    def middles(self) -> Floats:
        return self.ends.mean(axis=1)

    def take(self, chosen: Indices) -> "Breaklines":
        return Breaklines(*(part[chosen] for part in self))  # type: ignore[arg-type]

    def beside(self) -> Floats:
        """Shape (2, m, 4): places just to the left of each segment's middle, and just to the right."""
        dx, dy = (self.ends[:, 1, :2] - self.ends[:, 0, :2]).T
        offsets = _BESIDE * np.column_stack([-dy, dx, 0 * dx, 0 * dx]) / self.lengths[:, None]
        return np.stack([self.middles + offsets, self.middles - offsets])

    def sources(self) -> tuple[Floats, Floats]:
        """Points a stride apart on both sides, and their values."""
        chosen = self._at_sources()
        return np.vstack(list(chosen.beside())), np.tile(chosen.values.mean(axis=1), 2)

    def thinned(self) -> "Breaklines":
        """Where a great many segments are far finer than the stations can tell, with runs of them as one.

        Where the lines crowd or wind, their sources lie closer than a step, and the step is shortened to that.
        """
        if len(self.lines) <= _MOST_KEPT:
            return self
        travelled = np.cumsum(self.lengths / self.steps) * _FINEST
        firsts = self._firsts_in(travelled)
        lasts = np.append(firsts[1:], len(self.lines)) - 1
        ends, values = (np.stack([part[firsts, 0], part[lasts, 1]], axis=1) for part in (self.ends, self.values))
        thin = self.take(firsts)._replace(ends=ends, values=values)
        thin = thin.take(np.flatnonzero(thin.lengths > 0))
        among_sources = Scales(build_tree(self._at_sources().middles * [1, 1, 0, 0])[0])
        return thin._replace(steps=np.clip(_STEP * among_sources.at(thin.middles), thin.lengths, thin.steps))

    def _at_sources(self) -> "Breaklines":
        return self.take(self._firsts_in(np.cumsum(self.lengths / self.strides)))

    def _firsts_in(self, travelled: Floats) -> Indices:
        """The segments that begin a line, or take the way along it past a whole number."""
        return np.flatnonzero((np.diff(np.floor(travelled), prepend=-1) > 0) | (np.diff(self.lines, prepend=-1) > 0))

    def _halved(self, is_long: Flags) -> "Breaklines":
        halves = self.take(np.repeat(np.arange(len(is_long)), 1 + is_long))
        seconds = (np.cumsum(1 + is_long) - 1)[is_long]
        for part, whole in ((halves.ends, self.ends), (halves.values, self.values)):
            part[seconds - 1, 1] = part[seconds, 0] = whole[is_long].mean(axis=1)
        return halves
