"""The boxes of a field with barriers, and the fitting of their sides."""

from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.barriers.breaklines import Breaklines
from shepgrid.core.barriers.conflicts import line_noise
from shepgrid.core.barriers.corners import Corners
from shepgrid.core.barriers.detours import Detours
from shepgrid.core.barriers.evaluation import Blend, Outlines
from shepgrid.core.barriers.levels import corrections
from shepgrid.core.barriers.lines import Lines
from shepgrid.core.barriers.misses import Missed, Stations
from shepgrid.core.barriers.outlook import APART
from shepgrid.core.barriers.scales import Scales
from shepgrid.core.barriers.sides import Sides, stacked
from shepgrid.core.barriers.sources import Supply
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.kriging.boxes import BoxTree, Demands
from shepgrid.core.kriging.field import KrigedField
from shepgrid.core.kriging.neighbours import Functions, krige_areas
from shepgrid.core.kriging.patches import Patches
from shepgrid.core.positions import AXES
from shepgrid.core.threads import Threads

_LINE_NOISE = 8.0  # nuggets. A breakline has none, but it bends more sharply than the kriged field should
_FEW = 200  # sources, all of which a box may as well choose from
_CHUNK = 512  # boxes to a task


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
        self._breaklines = breaklines
        self._frames = frames
        self._neighbours = neighbours
        self.variogram = field.pooled.variogram
        self._axes = AXES if field.tree.points[:, -1].any() else 2

        points, values, noise, weights = self._sources(field)
        compartments = lines.compartments_of(points)
        self._has_data = np.bincount(compartments, minlength=lines.compartments) > 0
        corners = Corners(lines.chains, scales)

        def supply() -> Supply:
            has_gaps = field.layout.far_share > 0 or len(points) < _FEW
            return Supply(points, values, noise, weights, compartments, lines.walls, self._detours(corners), has_gaps)

        self.supply, self.boxes = threads.both(supply, lambda: self._boxes(points, field, corners, threads))
        # Boxes that follow each other are near each other, and they always add in this order.
        leaves = self.boxes.leaves[build_tree(self.boxes.centres[self.boxes.leaves])[1]]
        tasks = (leaves[start : start + _CHUNK] for start in range(0, len(leaves), _CHUNK))
        self.tasks = [sides for sides in threads.map(self._sides_of, tasks) if len(sides)]
        sides = Sides.joined(self.tasks)
        discs = Discs.of(
            build_tree(sides.boxes.centres, keep_order=True)[0], np.linalg.norm(sides.boxes.spans, axis=1), self._axes
        )
        outlines = Outlines(discs, *sides.edges())
        frames = frames[sides.compartments]
        patches = _joined_patches(list(threads.map(self._kriged, self.tasks)), sides.boxes)
        is_loose = corners.surround(sides.boxes)
        sizes = np.ones(len(sides))
        sizes[is_loose] = sides.boxes.halves[is_loose, :2].max(axis=1) / scales.at(sides.eyes[is_loose])
        planes = corrections(sides, outlines, patches, frames, sizes)
        patches.functions.constants[:] += planes[:, 0] - np.einsum("sa,sa->s", planes[:, 1:], sides.eyes[:, :2])
        frames[:, :2] += planes[:, 1:]
        misses = Missed(sides, patches, frames, lines)
        self.blend = Blend(
            outlines, patches, frames, *threads.both(lambda: misses.at(stations), lambda: misses.along(breaklines))
        )

    def _sources(self, field: KrigedField) -> list[Floats]:
        """Points, values, noise and weights: of the stations, and then along the breaklines."""
        (clusters, values, noise), variogram = field.pooled
        count = len(clusters.points)
        columns = [clusters.points, values[:count], (noise * clusters.counts)[:count], clusters.counts[:count]]
        if self._breaklines is None:
            return columns
        points, values = self._breaklines.sources()
        values -= np.einsum("na,na->n", points[:, :2], self._frames[self._lines.compartments_of(points), :2])
        stations = field.tree.points
        every = np.vstack([stations, points]), np.append(field.model.sources.values[: len(stations)], values)
        noise = _LINE_NOISE * variogram.nugget + line_noise(*every, len(stations), variogram, self._lines.walls)
        more = points, values, noise, np.ones(len(points))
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

    def _sides_of(self, leaves: Indices) -> Sides:
        return Sides.of(self.boxes, leaves, self._lines, self._has_data)

    def _kriged(self, sides: Sides) -> Patches:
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
        return Patches(sides.boxes, functions, places, spreads, self.variogram)


def _joined_patches(parts: Sequence[Patches], boxes: BoxTree) -> Patches:
    offset = 0
    for part in parts:
        part.functions.terms[...] += offset
        offset += len(part.spreads)
    # A function with no terms still points at one.
    sources, spreads = stacked([*((part.sources, part.spreads) for part in parts), (np.zeros((1, AXES)), np.zeros(1))])
    return Patches(boxes, Functions(*stacked([part.functions for part in parts])), sources, spreads, parts[0].variogram)
