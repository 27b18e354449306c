"""Dividing space into overlapping boxes that are small among the data, and grow with the distance from them."""

from collections.abc import Callable
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.kdtree import Tree
from shepgrid.core.geometry.metric import Globe
from shepgrid.core.geometry.proximity import count_in_box
from shepgrid.core.jit import kernel, scratch
from shepgrid.core.positions import AXES, HEIGHT
from shepgrid.core.threads import Threads

NARROW = 1.35
"""How many half sides from its centre a box reaches, where data lie all around it."""
_WIDE = 2.5, 3.5
"""The same in and beside a gap, as the gaps make none or most of the map. There neighbours agree less well, and the
surface is so smooth that a quick change from one to the next would show as a seam."""
_WIDE_IN_VOLUME = 2.2  # a cell pays for its cube
_FRINGE = 1.3  # times as many points may a wide box reach, as it gives the outer ones little weight
_CORNERS = 1.13 * np.array([(0, 0, 0, 0), *product((-1, 1), (-1, 1), (-1, 1), (0,))])
"""The centre, and the corners a little way into the overlap, in half sides."""
_AROUND = 1.1, 0.55
"""Data lie all around a box if some are within this many half sides of its centre and of each corner; likewise."""
_GAPS = 0.05, 0.6  # their shares of the map's error, for "none" and "most"
_MARGIN = 0.2571  # odd, to keep the outermost points off the boxes' faces, where rounding would decide
"""The field carries on this share of the network's size beyond it, and then levels off."""
MOST_LEVELS = 200  # enough to halve four axes down to rounding error
_PREFERENCE = 0.999 ** np.arange(AXES)  # among sides that only rounding tells apart
_SIDES = np.array([[-1.0], [1.0]])


class Demands(NamedTuple):
    """What the boxes must heed besides the points."""

    corners: Floats
    """Of all that they must cover."""
    is_too_large: Callable[[Floats, Floats], Flags]
    """From the centres of a level's boxes, and their half sides."""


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
        cls,
        tree: Tree,
        most: int,
        spacing: float,
        gaps: float,
        globe: Globe | None,
        all_wide: bool,
        threads: Threads,
        demands: "Demands | None" = None,
    ) -> "BoxTree":
        """Halve each box until it reaches `most` of the tree's points or fewer."""
        low, high = (tree.low[1], tree.high[1]) if demands is None else demands.corners
        margins = np.where(high > low, np.maximum(_MARGIN * (high - low), spacing), 0.0)
        if globe is not None:
            margins[:HEIGHT] = margins[:HEIGHT].max()
        wide = _WIDE_IN_VOLUME if margins[HEIGHT] else float(np.interp(gaps, _GAPS, _WIDE))
        if demands is not None and not margins[HEIGHT]:
            wide = _WIDE[1]
        rule = _Rule(most, wide, 0.0 if all_wide else float(np.interp(gaps, _GAPS, _AROUND)))
        level = ((low + high) / 2)[None]
        half = (high - low) / 2 + 2 * margins
        levels: list[tuple[Floats, Floats]] = []
        halves = []
        signs = _CORNERS if half[2] else _CORNERS[::2]
        while len(level):
            reach = np.full(len(level), wide)
            corners = (half * signs)[None]
            if globe is not None:  # where it is levelled off, a cell leaves the globe
                is_outer = (level - half < low - margins) | (level + half > high + margins)
                reach *= globe.touches(level, half) | is_outer[:, :HEIGHT].any(axis=1)
                places = globe.onto((level[:, None] + corners).reshape(-1, AXES))
                corners = places.reshape(len(level), -1, AXES) - level[:, None]
            if len(levels) < MOST_LEVELS:
                threads.over(len(level), _find_reaches, tree, rule, level, half, corners, reach)
                if demands is not None:
                    reach[demands.is_too_large(level, half)] = np.nan
            levels.append((level, reach))
            halves.append(half)
            step = half / 2 * (np.arange(AXES) == (half * _PREFERENCE).argmax())
            level = (level[np.isnan(reach), None] + _SIDES * step).reshape(-1, AXES)
            half = half - step
        centres, reaches = map(np.concatenate, zip(*levels, strict=True))
        sizes = [len(level) for level, _ in levels]
        is_parent = np.isnan(reaches)
        links = _numbered([np.where(is_parent, 2 * np.cumsum(is_parent) - 1, -1 * (reaches > 0))])
        all_halves = np.repeat(halves, sizes, axis=0)
        reaches[is_parent] = wide
        spans = reaches[:, None] * all_halves
        starts = list(accumulate(sizes, initial=0))
        for depth in reversed(range(len(sizes) - 1)):
            start, middle, stop = starts[depth : depth + 3]
            below = np.maximum(spans[middle:stop:2], spans[middle + 1 : stop : 2])
            spans[start:middle][is_parent[start:middle]] = below + (halves[depth] - halves[depth + 1])
        return cls(centres, all_halves, reaches, spans, links, margins)

    @property
    def leaves(self) -> Indices:
        return np.flatnonzero(self.links < 0)

    def flat(self, boxes: Indices) -> "BoxTree":
        """Some boxes as a mere list of leaves, in which one may come twice."""
        links = ~np.arange(len(boxes))
        return BoxTree(
            self.centres[boxes], self.halves[boxes], self.reaches[boxes], self.spans[boxes], links, self.margins
        )

    def reaching(self, points: Floats) -> "BoxTree":
        """Without the leaves that reach none of some points, which lie among the data."""
        is_needed = np.zeros(len(self.links), bool)
        boxes = np.zeros(len(points), np.int64)
        which = np.arange(len(points))
        while len(boxes):
            is_near = (np.abs(points[which] - self.centres[boxes]) <= self.spans[boxes] * (1 + 1e-9)).all(axis=1)
            is_needed[boxes[is_near]] = True
            is_parent = is_near & (self.links[boxes] > 0)
            boxes = children_of(self.links[boxes[is_parent]])
            which = np.repeat(which[is_parent], 2)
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
        boxes = np.concatenate(levels)
        old = np.concatenate(links)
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


def _first_children(levels: list[Indices], is_parent: Flags) -> Indices:
    return sum(len(level) for level in levels) + 2 * (np.cumsum(is_parent) - 1)


def _numbered(levels: list[Indices]) -> Indices:
    links = np.concatenate(levels)
    links[links < 0] = ~np.arange(np.count_nonzero(links < 0))
    return links


class _Rule(NamedTuple):
    most: int
    wide: float
    around: float
    """As in `_AROUND`. With 0, every box is wide."""


@kernel
def _find_reaches(
    start: int, stop: int, tree: Tree, rule: _Rule, centres: Floats, half: Floats, corners: Floats, reaches: Floats
) -> None:
    """For boxes of one size, make each of the `reaches` that is not 0 narrow where it may be, or NaN if it is too wide.

    `corners` has the offsets from the centre, for each box or once for all.
    """
    place = scratch((AXES,), np.float64)
    column = scratch((AXES,), np.float64)
    for axis in range(AXES):
        column[axis] = np.inf if axis == HEIGHT else rule.around * half[axis]
    for box in range(start, stop):
        if not reaches[box]:
            continue
        count = count_in_box(tree, centres[box], half, NARROW, rule.most)
        is_narrow = count <= rule.most and rule.around > 0 and (half[HEIGHT] > 0 or 4 * count >= rule.most)
        for corner in corners[box % len(corners)]:
            for axis in range(AXES):
                place[axis] = centres[box, axis] + corner[axis]
            is_narrow = is_narrow and count_in_box(tree, place, column, 1.0, 0) > 0
        fringe = int(_FRINGE * rule.most)
        if is_narrow:
            reaches[box] = NARROW
        elif count > rule.most or count_in_box(tree, centres[box], half, rule.wide, fringe) > fringe:
            reaches[box] = np.nan
