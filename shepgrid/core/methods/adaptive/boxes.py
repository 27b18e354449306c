"""Dividing space into overlapping boxes that are small among the data, and grow with the distance from them."""

from itertools import product
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.metric import Globe
from shepgrid.core.positions import AXES, HEIGHT

NARROW = 1.35
"""How many half sides from its centre a box reaches, where data lie all around it."""
_WIDE = 2.5, 3.5
"""The same in and beside a gap, as the gaps make none or most of the map. There neighbours agree less well, and the
surface is so smooth that a quick change from one to the next would show as a seam."""
_WIDE_IN_VOLUME = 2.2  # a cell pays for its cube
_FRINGE = 1.3  # times as many points may a wide box reach, as it gives the outer ones little weight
_CORNERS = 1.13 * np.array([(0, 0, 0, 0), *product((-1, 1), (-1, 1), (-1, 1), (0,))])
_AROUND = 1.1, 0.55
"""Data lie all around a box if some are within this many half sides of its centre and of each corner; likewise."""
_GAPS = 0.05, 0.6  # their shares of the map's error, for "none" and "most"
_MARGIN = 0.2571  # odd, to keep the outermost points off the boxes' faces, where rounding would decide
"""The field carries on this share of the network's size beyond it, and then levels off."""
MOST_LEVELS = 200


class BoxTree(NamedTuple):
    """A binary tree, whose root is the first box."""

    centres: Floats
    halves: Floats
    reaches: Floats
    """In half sides."""
    spans: Floats
    """How far from its centre the box, or any within it, reaches."""
    links: Indices
    """A box's first child, which the second follows; ~ its number among the leaves; or 0 if no cell needs it."""
    margins: Floats
    """Along each axis, the knee of the levelling off at the root's faces."""

    @classmethod
    def around(
        cls, clusters: Clusters, most: int, spacing: float, gaps: float, globe: Globe | None, all_wide: bool = False
    ) -> "BoxTree":
        """Halve each box until it reaches `most` points or fewer."""
        points = clusters.centres[: len(clusters.children) + 1]
        low, high = np.array([(column.min(), column.max()) for column in points.T]).T
        margins = np.where(high > low, np.maximum(_MARGIN * (high - low), spacing), 0.0)
        if globe is not None:
            margins[:HEIGHT] = margins[:HEIGHT].max()
        wide = _WIDE_IN_VOLUME if margins[HEIGHT] else float(np.interp(gaps, _GAPS, _WIDE))
        around = 0.0 if all_wide else float(np.interp(gaps, _GAPS, _AROUND))
        level, half = ((low + high) / 2)[None], (high - low) / 2 + 2 * margins
        centres, halves, reaches = [], [], []
        links: list[Indices] = []
        while len(level):
            is_needed = np.ones(len(level), bool)
            if globe is not None:  # where it is levelled off, a cell leaves the globe
                is_outer = (level - half < low - margins) | (level + half > high + margins)
                is_needed = globe.touches(level, half) | is_outer[:, :HEIGHT].any(axis=1)
            reach = np.zeros(len(level))
            reach[is_needed] = _reaches(clusters, level[is_needed], half, most, wide, around, globe)
            is_parent = np.isnan(reach) & (len(links) < MOST_LEVELS)
            centres.append(level)
            halves.append(np.tile(half, (len(level), 1)))
            reaches.append(np.nan_to_num(reach, nan=wide))
            links.append(np.where(is_parent, _first_children(centres, is_parent), np.where(is_needed, -1, 0)))
            step = np.where(np.arange(AXES) == np.argmax(half * 0.999 ** np.arange(AXES)), half / 2, 0.0)
            level, half = (level[is_parent, None] + np.array([-step, step])).reshape(-1, AXES), half - step
        spans = [
            reach[:, None] * half * (link < 0)[:, None]
            for reach, half, link in zip(reaches, halves, links, strict=True)
        ]
        for depth in reversed(range(len(spans) - 1)):
            below = spans[depth + 1] + (halves[depth][0] - halves[depth + 1][0])
            spans[depth][links[depth] > 0] = np.maximum(below[::2], below[1::2])
        return cls(
            np.concatenate(centres),
            np.concatenate(halves),
            np.concatenate(reaches),
            np.concatenate(spans),
            _numbered(links),
            margins,
        )

    @property
    def leaves(self) -> Indices:
        return np.flatnonzero(self.links < 0)

    def reaching(self, points: Floats) -> "BoxTree":
        """Without the leaves that reach none of some points, which lie among the data."""
        is_needed, boxes, which = (
            np.zeros(len(self.links), bool),
            np.zeros(len(points), np.int64),
            np.arange(len(points)),
        )
        while len(boxes):
            is_near = (np.abs(points[which] - self.centres[boxes]) <= self.spans[boxes] * (1 + 1e-9)).all(axis=1)
            is_needed[boxes[is_near]] = True
            is_parent = is_near & (self.links[boxes] > 0)
            boxes, which = children_of(self.links[boxes[is_parent]]), np.repeat(which[is_parent], 2)
        return self._replace(links=_numbered([self.links * (is_needed | (self.links > 0))]))

    def within(self, low: Floats, high: Floats) -> tuple["BoxTree", Indices]:
        """Only the boxes that reach the positions between two corners, and the numbers that their leaves had."""
        root = self.centres[0] - self.halves[0], self.centres[0] + self.halves[0]
        inner = root[0] + self.margins, root[1] - self.margins
        low, high = np.minimum(low, inner[1]), np.maximum(high, inner[0])  # levelling moves a position inward
        levels: list[Indices] = [np.zeros(1, np.int64)]
        links: list[Indices] = []
        while len(boxes := levels[-1]):
            reach = self.spans[boxes] * (1 + 1e-9)
            is_near = ((self.centres[boxes] + reach >= low) & (self.centres[boxes] - reach <= high)).all(axis=1)
            own = self.links[boxes] * is_near
            links.append(np.where(own > 0, _first_children(levels, own > 0), own))
            levels.append(children_of(own[own > 0]))
        boxes, old = np.concatenate(levels), np.concatenate(links)
        part = BoxTree(
            self.centres[boxes],
            self.halves[boxes],
            self.reaches[boxes],
            self.spans[boxes],
            _numbered(links),
            self.margins,
        )
        return part, ~old[old < 0]


def children_of(links: Indices) -> Indices:
    return np.column_stack([links, links + 1]).ravel()


def _first_children(levels: list[Floats] | list[Indices], is_parent: Flags) -> Indices:
    return sum(len(level) for level in levels) + 2 * (np.cumsum(is_parent) - 1)


def _numbered(levels: list[Indices]) -> Indices:
    links = np.concatenate(levels)
    links[links < 0] = ~np.arange(np.count_nonzero(links < 0))
    return links


def _reaches(
    clusters: Clusters, centres: Floats, half: Floats, most: int, wide: float, around: float, globe: Globe | None
) -> Floats:
    """For boxes of one size, how far each may reach; NaN if it must be halved."""
    reaches, fringe = np.full(len(centres), np.nan), int(_FRINGE * most)
    counts = clusters.counts_in(centres, NARROW * half, most)
    some = np.flatnonzero(counts <= most)
    reaches[some[clusters.counts_in(centres[some], wide * half, fringe) <= fringe]] = wide
    some = some if half[HEIGHT] else some[4 * counts[some] >= most]
    if len(some) and around:
        corners = half * (_CORNERS if half[2] else _CORNERS[::2])
        places, column = (centres[some, None] + corners).reshape(-1, AXES), np.append(around * half[:HEIGHT], np.inf)
        counts = clusters.counts_in(places if globe is None else globe.onto(places), column, 0)
        reaches[some[counts.reshape(-1, len(corners)).all(axis=1)]] = NARROW
    return reaches
