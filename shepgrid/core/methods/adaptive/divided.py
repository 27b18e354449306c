"""The default method where barriers divide the map. It is tuned as ever, and kriged in a `Patchwork`."""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.barriers.breaklines import Breaklines
from shepgrid.core.barriers.lines import Lines
from shepgrid.core.barriers.misses import Stations
from shepgrid.core.barriers.patchwork import Patchwork
from shepgrid.core.barriers.scales import Scales
from shepgrid.core.barriers.trends import frames_of, lake_levels
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.kriging.field import KrigedField, Layout
from shepgrid.core.methods.adaptive.bumps import lay_out, strict_margins
from shepgrid.core.methods.adaptive.fit import Fit
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import AXES, HEIGHT, Lattice
from shepgrid.core.scattered import layers_at
from shepgrid.core.surface import Targets
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.limiter import kept_off, knees_between, limited, unlimited

_SHORE_KNEE = 0.1  # of the usual one, if a breakline lies on a bound. A lake has no flat shelf along its shore
_STEP = 1e-4  # spacings, of the differences that give a gradient


class DividedFit(Fit):
    """It has no remote nodes. The limiter takes the whole blend, which is the nodes' own values at the nodes."""

    def _fit(self, nodes: Nodes, threads: Threads, layout: Layout | None = None, boxes: BoxTree | None = None) -> None:
        assert nodes.barriers is not None
        metric = self.settings.metric
        if layout is None and (known := nodes.known) is not None:
            is_on_bound = (known.values <= known.bounds.lower) | (known.values >= known.bounds.upper)
            self.settings = replace(self.settings, knee_share=_SHORE_KNEE) if is_on_bound.any() else self.settings
        tree, order = build_tree(metric.apply(nodes.positions), threads=threads)
        scales = Scales.of(tree)
        if layout is None:
            self._lines = Lines(metric.apply(nodes.barriers.vertices)[:, :2], nodes.barriers.is_joined, scales)
        values, scale = self._less_trend(nodes)
        values = values[order]
        breaklines = self._breaklines(nodes, scales)
        frames, off_plane = frames_of(tree.points, values, breaklines, self._lines)

        scale, weights = self._in_order(nodes, scale, order)
        clusters = Clusters.of(tree.points, weights)
        walls = self._lines.walls
        if layout is None:
            layout = self._layout(nodes, tree)
            self._tune_smoothing(clusters, off_plane, layout, walls)
        model = self._model_of(tree, clusters, off_plane, layout, threads, walls)
        field = KrigedField(nodes, order.astype(np.int32), tree, model, scale, layout, pooled=model, walls=walls)
        self.field = field.pooled_within(self.settings.grain)
        stations = None
        if self._is_exact():
            damping = self.settings.variogram.nugget
            stations = Stations(*lay_out(tree, np.zeros((0, AXES)), self._nw, damping, self._axes, threads), values)
        self.patchwork = Patchwork(self.field, self._lines, scales, breaklines, stations, frames, self._nq, threads)
        self.blend = self.patchwork.blend
        self._root = self.boxes.flat(np.zeros(1, np.int64))
        self._lakes = self._lakes_under_trend(nodes, tree.points, scales)
        self._strict_margins = self._margins_of(nodes) if self.options.strict else None

    @property
    def boxes(self) -> BoxTree:
        return self.patchwork.boxes

    def _breaklines(self, nodes: Nodes, scales: Scales, is_detrended: bool = True) -> Breaklines | None:
        if nodes.barriers is None or (known := nodes.known) is None or nodes.barriers.is_known_joined is None:
            return None
        values = (
            self._less_trend(known)[0] if is_detrended else unlimited(known.values, known.bounds, self.settings.knee)
        )
        return Breaklines.of(
            self.settings.metric.apply(known.positions), values, nodes.barriers.is_known_joined, scales
        )

    def _lakes_under_trend(self, nodes: Nodes, points: Floats, scales: Scales) -> Floats | None:
        """The `lake_levels`, if there are lakes that a covariate or a lapse rate would otherwise ruffle."""
        if self._drift is None and self.settings.vertical is None:
            return None
        if (breaklines := self._breaklines(nodes, scales, is_detrended=False)) is None:
            return None
        levels = lake_levels(points, breaklines, self._lines)
        return None if np.isnan(levels).all() else levels

    def _margins_of(self, nodes: Nodes) -> Floats:
        """From the lower and the upper bound. They fade at the nodes and the breaklines, which must not move."""
        return strict_margins(nodes, self._remote, self.settings.knee).mean(axis=0)

    def placed(self, lattice: Lattice) -> tuple[Lattice, Floats | float]:
        """In the metric's space, and levelled off into the boxes. Also the square of how far that moved each cell."""
        origin, matrix = self.settings.metric
        axes = []
        moved: Floats | float = 0.0
        root = self._root
        for row, centre, half, margin in zip(matrix, root.centres[0], root.halves[0], root.margins, strict=True):
            terms = (row[axis] * (lattice.axes[axis] - origin[axis]) for axis in np.flatnonzero(row))
            along = levelled = sum(terms, np.zeros((1, 1)))
            if (np.abs(along - centre) > half - margin).any():
                sides = centre - half, centre + half
                levelled = limited(along, *sides, *knees_between(margin, *sides)) + 0.0 * along  # NaN stays NaN
                moved = moved + np.square(along - levelled) * (half > 0)
            axes.append(levelled)
        return lattice._replace(axes=Lattice.of(axes).axes), moved

    def values(self, targets: Targets, wanted: Floats | float = 1.0) -> Floats:
        placed = self.placed(targets.lattice)[0]
        base, scale = self._trend(targets.lattice.axes[HEIGHT], targets.covariates)
        free = base + scale * self.blend.at(placed)
        if self._lakes is not None:
            cells = np.stack([np.broadcast_to(axis, placed.shape) for axis in placed.axes[:2]], axis=-1)
            levels = self._lakes[self._lines.compartments_of(np.nan_to_num(cells.reshape(-1, 2)))].reshape(placed.shape)
            free = np.where(np.isnan(levels + free), free, levels)
        if not any(targets.bounds.sides):
            return free
        lower, upper = targets.bounds.lower, targets.bounds.upper
        values = limited(free, lower, upper, *knees_between(self.settings.knee, lower, upper))
        if self._strict_margins is not None:
            share = self.blend.share_off(placed)
            values = kept_off(values, lower, upper, np.multiply.outer(self._strict_margins, share))
        return values + 0.0 * free  # NaN stays NaN

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        """By central differences, or to one side where a barrier stands on the other."""
        metric = self.settings.metric
        gradients = np.zeros(positions.shape)
        for axis in self.field.given.geometry.axes:
            step = _STEP * self.field.layout.spacing / (float(np.linalg.norm(metric.matrix[:, axis])) or 1.0)
            ends = [positions + sign * step * (np.arange(AXES) == axis) for sign in (1, -1)]
            for end in ends:
                is_hidden = self._lines.walls.hide(metric.apply(positions), metric.apply(end))
                end[is_hidden] = positions[is_hidden]
            ahead, behind = (
                layers_at(lambda some: [self.values(some)], 1, end, bounds, Threads(), None)[0] for end in ends
            )
            with np.errstate(invalid="ignore"):
                gradients[:, axis] = (ahead - behind) / (ends[0] - ends[1])[:, axis]
        return gradients

    def around(self, lattice: Lattice) -> Self:
        part = copy(self)
        for name in ("field", "patchwork", *["_lines"] * (self._lakes is None)):
            vars(part).pop(name, None)
        part.blend = self.blend.around(self.placed(lattice)[0])
        return part
