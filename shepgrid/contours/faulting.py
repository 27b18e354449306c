"""Ending contours on barriers.

Between two centres that a barrier separates, the surface jumps, and marching squares draws every level of the jump
along the fault. Those parts are dropped. What is left stops up to a cell short, so it is carried straight on.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.contours.batches import Lines, Spool, Stored, batched

# Lengths in cells.
_TOUCH = 1e-6
_DOUBT = 0.02
"""A centre this near a barrier may have been gridded on either side, as a straight line depends on the map."""
_NEAR = 1.5
"""An end that a barrier has caused is within a cell's diagonal of it."""
_REACH = 4.0
"""Enough for a line that meets the barrier at 15°."""
_SQUARE = _REACH + 2
"""The side of the squares by which most of the lines are known to be far from any barrier."""


class Faults:
    def __init__(self, edges: Floats, shape: tuple[int, int]) -> None:
        """`edges` has shape (n, 2, 2): the start and end of each segment of the barriers."""
        self._far_corner = np.array(shape[::-1]) - 0.5
        surroundings = shapely.box(-2, -2, shape[1] + 1, shape[0] + 1)
        edges = edges[(edges[:, 0] != edges[:, 1]).any(axis=1)]
        is_out = (edges.max(axis=1) < -1) | (edges.min(axis=1) > self._far_corner + 1)
        segments = shapely.intersection(shapely.linestrings(edges[~is_out.any(axis=1)]), surroundings)
        self._segments = segments[shapely.length(segments) > 0]
        self._tree = shapely.STRtree(self._segments)
        squares = np.unique(_square_of(shapely.get_coordinates(shapely.segmentize(self._segments, 1.0))))
        around = _square_of(_SQUARE * np.mgrid[-1:2, -1:2].reshape(2, -1).T)
        self._squares = np.unique(squares[:, None] + around)

    def __len__(self) -> int:
        """The segments on the grid."""
        return len(self._segments)

    def applied(self, batches: Iterable[Lines], spool: Spool) -> Iterator[Lines]:
        """Lines that end near a barrier come last, as they may be carried on only where they cross no other."""
        waiting: list[tuple[float, Stored]] = []
        rays, beside = [np.empty((0, 2, 2))], [np.empty((0, 2, 2))]
        for batch in batched(batches):
            lines = self._cut(batch)
            beside.append(self._segments_near(lines)[1])
            is_loose = self._are_loose(lines)
            is_waiting = is_loose[0] | is_loose[1]
            yield lines.take(~is_waiting)
            for (level, line), ends in zip(lines.take(is_waiting).each(), is_loose.T[is_waiting], strict=True):
                waiting.append((level, spool.put(line)))
                rays.append(np.stack([_ray(line, ends[0] * _REACH), _ray(line[::-1], ends[1] * _REACH)]))
        tips = self._tips(np.concatenate(rays), np.concatenate(beside))
        for (level, stored), (first, last) in zip(waiting, tips.reshape(-1, 2, 2), strict=True):
            yield Lines.of(level, np.vstack([first, spool.get(stored), last])).without_repeats()

    def _are_near(self, places: Floats) -> Flags:
        return np.isin(_square_of(places), self._squares)

    def _are_within(self, shapes: Any, distance: float) -> Flags:
        found = np.zeros(len(shapes), bool)
        found[self._tree.query(shapes, "dwithin", distance)[0]] = True
        return found

    def _segments_near(self, lines: Lines) -> tuple[Indices, Floats]:
        """The vertex that each starts at, and its two ends."""
        starts = np.flatnonzero(self._are_near(lines.vertices[:-1]) & (np.diff(lines.owners) == 0))
        return starts, lines.vertices[np.column_stack([starts, starts + 1])]

    def _cut(self, lines: Lines) -> Lines:
        """Without the segments that touch a barrier, or that have an end which was interpolated across one."""
        near = np.flatnonzero(self._are_near(lines.vertices))
        is_false = np.zeros(len(lines.vertices), bool)
        supports = _supports(lines.vertices[near])
        is_false[near] = self._are_within(shapely.multilinestrings(supports), _TOUCH)
        is_false[near] |= self._are_within(shapely.multipoints(supports.reshape(-1, 4, 2)), _DOUBT)
        starts, segments = self._segments_near(lines)
        is_dropped = is_false[starts] | is_false[starts + 1] | self._are_within(shapely.linestrings(segments), _TOUCH)
        is_last = np.zeros(len(lines.vertices), bool)
        is_last[starts[is_dropped]] = True
        is_cut = np.bincount(lines.owners[is_last], minlength=len(lines.counts)) > 0
        parts = [lines.take(~is_cut)]
        for (level, line), start in zip(
            lines.take(is_cut).each(), (lines.counts.cumsum() - lines.counts)[is_cut], strict=True
        ):
            pieces = np.split(line, np.flatnonzero(is_last[start : start + len(line)]) + 1)
            if (line[0] == line[-1]).all():
                pieces[0] = np.concatenate([pieces.pop(), pieces[0][1:]])
            parts += [Lines.of(level, piece) for piece in pieces if len(piece) > 1]
        return Lines.together(parts)

    def _are_loose(self, lines: Lines) -> Flags:
        """Shape (2, lines): whether each end is beside a barrier."""
        ends = lines.ends
        is_loose = self._are_near(ends) & (ends[0] != ends[1]).any(axis=1)
        is_loose[is_loose.copy()] = self._are_within(shapely.points(ends[is_loose]), _NEAR)
        return is_loose

    def _tips(self, rays: Floats, beside: Floats) -> Floats:
        """Where each ray first meets a barrier on the grid, or its own start if it meets none or is blocked."""
        starts, headings = rays[:, 0], rays[:, 1] - rays[:, 0]
        live = np.flatnonzero(headings.any(axis=1))
        shapes = shapely.linestrings(rays[live])
        own, met = self._tree.query(shapes, "intersects")
        crossings = shapely.intersection(shapes[own], self._segments[met])
        shares = np.full(len(rays), np.inf)
        np.fmin.at(shares, live[own], shapely.distance(shapely.points(starts[live[own]]), crossings) / _REACH)
        tips = starts + np.where(np.isfinite(shares), shares, 0)[:, None] * headings
        is_on_grid = ((tips >= -0.5) & (tips <= self._far_corner)).all(axis=1)
        is_carried = np.isfinite(shares) & is_on_grid
        # Less their ends, at which they do touch: their own line, and perhaps another across the barrier.
        margins = 1e-4 * (tips - starts)
        added = shapely.linestrings(np.stack([starts + margins, tips - margins], axis=1)[is_carried])
        own, met = shapely.STRtree(np.concatenate([added, shapely.linestrings(beside)])).query(added, "intersects")
        is_carried[np.flatnonzero(is_carried)[own[own != met]]] = False
        return np.where(is_carried[:, None], tips, starts)


def _square_of(places: Floats) -> Indices:
    return np.floor(places / _SQUARE).astype(np.int64) @ np.array([1, 1 << 32])


def _supports(vertices: Floats) -> Floats:
    """Shape (n, 2, 2, 2): two strokes for each vertex, which cover the line between the centres that it came from.

    That is a side of a square of centres, or beside a void a diagonal. On a centre, it may be any of four sides.
    """
    low, high = np.floor(vertices), np.ceil(vertices)
    (left, top), (right, bottom) = low.T, high.T
    arm = (low == high).all(axis=1)
    strokes = [[[left - arm, top], [right + arm, bottom]], [[left, bottom + arm], [right, top - arm]]]
    return np.moveaxis(np.array(strokes), -1, 0)


def _ray(line: Floats, length: float) -> Floats:
    """From the line's first vertex outwards, in the direction of its first cell's length."""
    start = line[:8]
    along = np.append(0, np.hypot(*np.diff(start, axis=0).T).cumsum())
    heading = start[0] - [np.interp(1.0, along, part) for part in start.T]
    return np.array([start[0], start[0] + length * heading / max(np.hypot(*heading), _TOUCH**2)])
