"""What each side's function misses, at the stations and along the breaklines that it sees."""

from typing import NamedTuple

import numpy as np
import shapely

from shepgrid.arrays import Floats
from shepgrid.core.barriers.breaklines import Breaklines
from shepgrid.core.barriers.evaluation import Misses, fields_at
from shepgrid.core.barriers.outlook import ends_of
from shepgrid.core.barriers.sides import Sides
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.patches import Patches
from shepgrid.core.positions import AXES

_LINE_REACH = 3.0  # steps, to which what the field misses on a breakline is carried
_LINE_WIDTH = 0.5  # steps
_TOUCHING = 1e-12


class Stations(NamedTuple):
    """Those that the surface passes through."""

    discs: Discs
    sharpness: Floats
    values: Floats


class Missed(NamedTuple):
    sides: Sides
    patches: Patches
    frames: Floats
    walls: Walls

    def at(self, stations: Stations | None) -> Misses:
        if stations is None:
            return self._none()
        discs, sharpness, values = stations
        boxes = self.sides.boxes
        owners, found = discs.reaching(boxes.centres - boxes.spans, boxes.centres + boxes.spans)
        is_seen = ~self.sides.hide(owners, discs.tree.points.take(found, axis=0), self.walls)
        ends, found = ends_of(owners[is_seen], len(self.sides)), found[is_seen]
        points = discs.tree.points.take(found, axis=0)
        misses = values[found] - fields_at(self.patches, self.frames, ends, points)
        return Misses(ends, np.column_stack([points, discs.reach[found] ** -2, sharpness[found]]), misses[:, None])

    def along(self, breaklines: Breaklines | None) -> Misses:
        if breaklines is None:
            return self._none()
        sides = self.sides
        breaklines = breaklines.thinned()
        tree, order = build_tree(breaklines.middles * [1, 1, 0, 0])
        centres, spans = sides.boxes.centres * [1, 1, 0, 0], sides.boxes.spans
        owners, found = Discs.of(tree, _LINE_REACH * breaklines.steps[order]).reaching(centres - spans, centres + spans)
        found = order[found]
        from_left, from_right = self.walls.hide(sides.eyes[owners], breaklines.beside()[:, found, :2])
        is_seen = ~(from_left & from_right)
        unseen = np.flatnonzero(~is_seen)
        segments = shapely.linestrings(breaklines.ends[:, :, :2])
        is_seen[unseen] = shapely.dwithin(sides.shapes[owners[unseen]], segments[found[unseen]], _TOUCHING)
        seen = breaklines.take(found[is_seen])
        ends = ends_of(owners[is_seen], len(sides))
        fields = fields_at(self.patches, self.frames, 2 * ends, seen.ends.reshape(-1, AXES)).reshape(-1, 2)
        shapes = seen.ends[:, :, :2].reshape(-1, 4), (_LINE_REACH * seen.steps) ** -2, (_LINE_WIDTH * seen.steps) ** -2
        return Misses(ends, np.column_stack(shapes), np.hstack([seen.values - fields, seen.values]))

    def _none(self) -> Misses:
        return Misses(np.zeros(len(self.sides) + 1, np.int64), np.zeros((0, AXES + 2)), np.zeros((0, 1)))
