"""The boxes of a field with barriers, and the fitting of their sides."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from shepgrid.arrays import Floats, Indices
from shepgrid.core.barriers.breaklines import Breaklines
from shepgrid.core.barriers.corners import Corners
from shepgrid.core.barriers.detours import Detours
from shepgrid.core.barriers.evaluation import Blend, Misses, Outlines, fields_at
from shepgrid.core.barriers.lines import Lines
from shepgrid.core.barriers.outlook import APART, ends_of
from shepgrid.core.barriers.scales import Scales
from shepgrid.core.barriers.sides import Sides
from shepgrid.core.barriers.sources import Supply
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.kriging.boxes import BoxTree, Demands
from shepgrid.core.kriging.field import KrigedField
from shepgrid.core.kriging.neighbours import Functions, krige_areas
from shepgrid.core.kriging.patches import Patches
from shepgrid.core.positions import AXES
from shepgrid.core.threads import Threads

_LINE_NOISE = 0.05  # of the nugget. A breakline has none, but may bend more sharply than the field can follow
_LINE_REACH = 3.0  # steps, to which what the field misses on a breakline is carried
_LINE_WIDTH = 0.5  # steps
_CHUNK = 512  # boxes to a task


class Stations(NamedTuple):
    """Those that the surface passes through."""

    discs: Discs
    sharpness: Floats
    values: Floats


class Patchwork:
    def __init__(
        self,
        field: KrigedField,
        lines: Lines,
        scales: Scales,
        breaklines: Breaklines | None,
        stations: Stations | None,
        frames: Floats,
        neighbours: int,
        threads: Threads,
    ) -> None:
        """The field's values are less their compartments' planes, which the `frames` have. Other values are not."""
        self._lines = lines
        self._stations = stations
        self._breaklines = breaklines
        self._frames = frames
        self._neighbours = neighbours
        self.variogram = field.pooled.variogram
        self._axes = AXES if field.tree.points[:, -1].any() else 2

        points, *columns = self._sources(field)
        compartments = lines.compartments_of(points)
        self._has_data = np.bincount(compartments, minlength=lines.compartments) > 0
        corners = Corners(lines.chains, scales)
        self.supply, self.boxes = threads.both(
            lambda: Supply(points, *columns, compartments, lines.walls, self._detours(corners)),  # type: ignore[call-arg,arg-type]
            lambda: self._boxes(points, field, corners, threads),
        )
        leaves = self.boxes.leaves
        self._rank = np.zeros(len(self.boxes.links), np.int64)
        """Boxes always add in this order, in which those that follow each other are near each other."""
        self._rank[leaves[build_tree(self.boxes.centres[leaves])[1]]] = np.arange(len(leaves))
        if breaklines is not None:
            self._line_discs, self._line_order = _discs_of(breaklines)

    def _sources(self, field: KrigedField) -> list[Floats]:
        """Points, values, noise and weights: of the stations, and then along the breaklines."""
        (clusters, values, noise), variogram = field.pooled
        count = len(clusters.points)
        columns = [clusters.points, values[:count], (noise * clusters.counts)[:count], clusters.counts[:count]]
        if self._breaklines is None:
            return columns
        points, values = self._breaklines.sources()
        values -= np.einsum("na,na->n", points[:, :2], self._frames[self._lines.compartments_of(points), :2])
        more = points, values, np.full(len(points), _LINE_NOISE * variogram.nugget), np.ones(len(points))
        return [np.concatenate(pair) for pair in zip(columns, more, strict=True)]

    def _detours(self, corners: Corners) -> Detours | None:
        portals = corners.portals()
        compartments = self._lines.compartments_of(portals)
        is_useful = self._has_data[compartments]
        return Detours(self._lines.walls, portals[is_useful], compartments[is_useful]) if is_useful.any() else None

    def _boxes(self, points: Floats, field: KrigedField, corners: Corners, threads: Threads) -> BoxTree:
        """They cover the barriers too, as beyond them the field levels off, and a jump would leave its line."""
        tree = field.tree if field.pools is None and self._breaklines is None else build_tree(points)[0]
        extent = np.array([tree.low[1], tree.high[1]])
        extent[0, :2] = np.minimum(extent[0, :2], self._lines.corners[0]) - 1e-3 * field.layout.spacing
        extent[1, :2] = np.maximum(extent[1, :2], self._lines.corners[1])
        most = max(self._neighbours // 2, 1)
        return BoxTree.around(tree, most, *field.layout, threads, Demands(extent, corners.crowd))

    def in_tasks(self, leaves: Indices) -> list[Indices]:
        leaves = leaves[np.argsort(self._rank[leaves])]
        return [leaves[start : start + _CHUNK] for start in range(0, len(leaves), _CHUNK)]

    def sides_of(self, leaves: Indices) -> Sides:
        return Sides.of(self.boxes, leaves, self._lines, self._has_data)

    def blend(self, leaves: Indices, threads: Threads) -> Blend | None:
        """Of some boxes. A side's function is the same whichever others are fitted with it. None if none has data."""
        parts = [part for part in threads.map(self._fitted, self.in_tasks(leaves)) if part is not None]
        if not parts:
            return None
        patches = [part.patches for part in parts]
        offsets = np.cumsum([0, *(len(each.spreads) for each in patches)])
        functions = [
            its.functions._replace(terms=its.functions.terms + np.int32(k))
            for its, k in zip(patches, offsets, strict=False)
        ]
        outlines, boxes = joined_outlines([(part.outlines, part.patches.boxes) for part in parts])
        sources, spreads = stacked([(each.sources, each.spreads) for each in patches])
        return Blend(
            outlines,
            Patches(boxes, Functions(*stacked(functions)), sources, spreads, self.variogram),
            np.vstack([part.frames for part in parts]),
            _joined_misses([part.stations for part in parts]),
            _joined_misses([part.segments for part in parts]),
        )

    def outlines_of(self, sides: Sides) -> Outlines:
        reach = np.linalg.norm(sides.boxes.spans, axis=1)
        return Outlines(
            Discs.of(build_tree(sides.boxes.centres, keep_order=True)[0], reach, self._axes), *sides.edges()
        )

    def _fitted(self, leaves: Indices) -> Blend | None:
        if not len(sides := self.sides_of(leaves)):
            return None
        areas, sources, _ = self.supply.candidates(sides, self._neighbours)
        functions = Functions.empty(len(sides), self._neighbours + 1)
        krige_areas(0, len(sides), sources, areas, self.variogram, functions)
        # Only the terms that were taken are kept. A cell is on the map, so a lift adds to its every squared distance.
        is_taken = np.arange(functions.terms.shape[1]) < functions.sizes[:, None]
        taken = functions.terms[is_taken]
        functions.terms[is_taken] = np.arange(len(taken))
        places = sources.clusters.centres[taken]
        spreads = sources.clusters.spreads[taken] + np.square(places[:, APART])
        places[:, APART] = 0.0
        patches = Patches(sides.boxes, functions, places, spreads, self.variogram)
        frames = self._frames[sides.compartments]
        misses = self._at_stations(sides, patches, frames), self._along_lines(sides, patches, frames)
        return Blend(self.outlines_of(sides), patches, frames, *misses)

    def _at_stations(self, sides: Sides, patches: Patches, frames: Floats) -> Misses:
        if self._stations is None:
            return _no_misses(len(sides), 1)
        discs, sharpness, values = self._stations
        owners, found = discs.reaching(sides.boxes.centres - sides.boxes.spans, sides.boxes.centres + sides.boxes.spans)
        is_seen = ~self.supply.hidden(sides, owners, discs.tree.points[found])
        ends, found = ends_of(owners[is_seen], len(sides)), found[is_seen]
        points = discs.tree.points[found]
        misses = values[found] - fields_at(patches, frames, ends, points)
        return Misses(ends, np.column_stack([points, discs.reach[found] ** -2, sharpness[found]]), misses[:, None])

    def _along_lines(self, sides: Sides, patches: Patches, frames: Floats) -> Misses:
        if self._breaklines is None:
            return _no_misses(len(sides), 4)
        centres, spans = sides.boxes.centres * [1, 1, 0, 0], sides.boxes.spans
        owners, found = self._line_discs.reaching(centres - spans, centres + spans)
        near = self._breaklines.take(self._line_order[found])
        is_seen = ~self._lines.walls.hide(sides.eyes[owners], near.beside()).all(axis=0)
        unseen = np.flatnonzero(~is_seen)
        is_seen[unseen] = shapely.dwithin(
            sides.shapes[owners[unseen]], shapely.linestrings(near.ends[unseen, :, :2]), 1e-12
        )
        near = near.take(np.flatnonzero(is_seen))
        ends = ends_of(owners[is_seen], len(sides))
        misses = near.values - fields_at(patches, frames, 2 * ends, near.ends.reshape(-1, AXES)).reshape(-1, 2)
        shapes = [
            near.ends[:, :, :2].reshape(-1, 4),
            (_LINE_REACH * near.steps) ** -2,
            (_LINE_WIDTH * near.steps) ** -2,
        ]
        return Misses(ends, np.column_stack(shapes), np.hstack([misses, near.values]))


def stacked(parts: Sequence[Sequence[Any]]) -> list[Any]:
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


def joined_outlines(parts: Sequence[tuple[Outlines, BoxTree]]) -> tuple[Outlines, BoxTree]:
    """Of the sides of several tasks."""
    centres, halves, reaches, spans = stacked([boxes[:4] for _, boxes in parts])
    boxes = BoxTree(centres, halves, reaches, spans, ~np.arange(len(centres)), parts[0][1].margins)
    reach, edges = stacked([(outlines.discs.reach, outlines.edges) for outlines, _ in parts])
    discs = Discs.of(build_tree(centres, keep_order=True)[0], reach, parts[0][0].discs.axes)
    return Outlines(discs, edges, _joined_ends([outlines.ends for outlines, _ in parts])), boxes


def _joined_ends(parts: Sequence[Indices]) -> Indices:
    return np.append(0, np.cumsum(np.concatenate([np.diff(ends) for ends in parts])))


def _joined_misses(parts: Sequence[Misses]) -> Misses:
    return Misses(_joined_ends([part.ends for part in parts]), *stacked([part[1:] for part in parts]))


def _no_misses(count: int, amounts: int) -> Misses:
    return Misses(np.zeros(count + 1, np.int64), np.zeros((0, AXES + 2)), np.zeros((0, amounts)))


def _discs_of(breaklines: Breaklines) -> tuple[Discs, Indices]:
    tree, order = build_tree(breaklines.middles * [1, 1, 0, 0])
    return Discs.of(tree, _LINE_REACH * breaklines.steps[order]), order
