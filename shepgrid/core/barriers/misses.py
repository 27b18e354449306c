"""What each side's function misses, at the stations and along the breaklines that it sees."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from shepgrid.arrays import Floats, Indices
from shepgrid.core.barriers.breaklines import Breaklines
from shepgrid.core.barriers.evaluation import Misses, fields_at
from shepgrid.core.barriers.lines import Lines
from shepgrid.core.barriers.outlook import ends_of
from shepgrid.core.barriers.sides import Sides
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.kriging.patches import Patches
from shepgrid.core.positions import AXES

_LINE_REACH = 3.0  # steps, to which what the field misses on a breakline is carried
_LINE_WIDTH = 0.5  # steps
_TOUCHING = 1e-12
_CHUNK = 1024  # sides


class Stations(NamedTuple):
    """Those that the surface passes through."""

    discs: Discs
    sharpness: Floats
    values: Floats


class Missed(NamedTuple):
    sides: Sides
    patches: Patches
    frames: Floats
    lines: Lines

    def at(self, stations: Stations | None) -> Misses:
        if stations is None:
            return self._none()
        discs, sharpness, values = stations
        boxes = self.sides.boxes
        owners, found = discs.reaching(boxes.centres - boxes.spans, boxes.centres + boxes.spans)
        is_seen = ~self.sides.hide(owners, discs.tree.points.take(found, axis=0), self.lines.walls)
        ends, found = ends_of(owners[is_seen], len(self.sides)), found[is_seen]
        points = discs.tree.points.take(found, axis=0)
        misses = values[found] - fields_at(self.patches, self.frames, ends, points)
        return Misses(ends, np.column_stack([points, discs.reach[found] ** -2, sharpness[found]]), misses[:, None])

    def along(self, breaklines: Breaklines | None) -> Misses:
        if breaklines is None:
            return self._none()
        breaklines = breaklines.thinned()
        owners, found = map(np.concatenate, zip(*self._segments_in_sight(breaklines), strict=True))
        seen = breaklines.take(found)
        ends = ends_of(owners, len(self.sides))
        fields = fields_at(self.patches, self.frames, 2 * ends, seen.ends.reshape(-1, AXES)).reshape(-1, 2)
        shapes = seen.ends[:, :, :2].reshape(-1, 4), (_LINE_REACH * seen.steps) ** -2, (_LINE_WIDTH * seen.steps) ** -2
        return Misses(ends, np.column_stack(shapes), np.hstack([seen.values - fields, seen.values]))

    def _segments_in_sight(self, breaklines: Breaklines) -> Iterator[tuple[Indices, Indices]]:
        """Pairs of a side and a segment that reaches it, for a few sides at a time: most pairs are hidden."""
        sides = self.sides
        tree, order = build_tree(breaklines.middles * [1, 1, 0, 0])
        discs = Discs.of(tree, _LINE_REACH * breaklines.steps[order])
        beside = breaklines.beside()[..., :2]
        banks = [self.lines.compartments_of(places) for places in beside]
        segments = shapely.linestrings(breaklines.ends[:, :, :2])
        outlines = shapely.bounds(sides.shapes)
        extents = shapely.bounds(segments) + _TOUCHING * np.array([-1, -1, 1, 1])
        for start in range(0, len(sides), _CHUNK):
            centres = sides.boxes.centres[start : start + _CHUNK] * [1, 1, 0, 0]
            spans = sides.boxes.spans[start : start + _CHUNK]
            owners, found = discs.reaching(centres - spans, centres + spans)
            owners, found = owners + start, order[found]
            is_seen = np.zeros(len(found), bool)
            for places, bank in zip(beside, banks, strict=True):
                asked = np.flatnonzero(~is_seen & (bank[found] == sides.compartments[owners]))
                is_seen[asked] = ~self.lines.walls.hide_from(sides.eyes, owners[asked], places[found[asked]])
            # A side also takes those along its own outline, though its eye may not see them.
            asked = np.flatnonzero(~is_seen)
            around, own = outlines[owners[asked]], extents[found[asked]]
            asked = asked[((around[:, :2] <= own[:, 2:]) & (own[:, :2] <= around[:, 2:])).all(axis=1)]
            is_seen[asked] = shapely.dwithin(sides.shapes[owners[asked]], segments[found[asked]], _TOUCHING)
            yield owners[is_seen], found[is_seen]

    def _none(self) -> Misses:
        return Misses(np.zeros(len(self.sides) + 1, np.int64), np.zeros((0, AXES + 2)), np.zeros((0, 1)))
