"""The fitted surface."""

from copy import copy
from typing import Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.methods.adaptive.evaluation import Frame, blend_layers
from shepgrid.core.methods.adaptive.gradient import layered_gradients
from shepgrid.core.methods.adaptive.layers import Counts, Data, build_layers
from shepgrid.core.methods.adaptive.limiter import unlimited
from shepgrid.core.methods.adaptive.settings import Study
from shepgrid.core.methods.adaptive.trend import Plane
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import HEIGHT, Lattice, as_matrix
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.options import FitOptions

_COUNTS = {1: Counts(11, 4), 2: Counts(23, 12), 3: Counts(31, 20)}
_STRICT_MARGIN = 0.01  # of the data's range, or the knee if that is more


class Adaptive(Surface):
    def __init__(self, nodes: Nodes, options: FitOptions, threads: Threads) -> None:
        study = Study(nodes)
        self._settings = settings = study.settle(options.z_scale, options.damping)
        usual = _COUNTS[2 if settings.report.get("z_scale") == 0 else nodes.geometry.dims]
        if settings.is_smooth:
            usual = usual._replace(reached=usual.reached * 3 // 2)
        counts = Counts(int(options.nq or usual.fitted), int(options.nw or usual.reached))
        self.parameters = {**settings.report, "nq": counts.fitted, "nw": counts.reached}
        self._knee, self._strict = settings.knee, options.strict

        points = settings.metric.apply(nodes.positions)
        self._plane = Plane.across(points, settings.slope)
        self._at_node = float(1e-14 * max(np.abs(points).max(), 1.0)) ** 2
        values = unlimited(nodes.values, nodes.bounds, self._knee)
        values -= self._base(nodes.positions[:, HEIGHT]) + np.einsum("na,a->n", points, settings.slope)
        gaps = np.column_stack([nodes.values - nodes.bounds.lower, nodes.bounds.upper - nodes.values])
        margins = np.minimum(gaps, max(self._knee, _STRICT_MARGIN * study.range) if options.strict else 0.0)
        data = Data(points, values, margins)
        layers = build_layers(data, nodes.values, counts, settings.variogram, threads)
        axes = nodes.geometry.axes_needed(settings.report.get("z_scale", 0.0))
        self._layers = [layer._replace(discs=layer.discs._replace(axes=axes)) for layer in layers]

    def _base(self, heights: Floats) -> Floats | float:
        return 0.0 if self._settings.vertical is None else self._settings.vertical(heights)

    def _frame(self, heights: Floats, bounds: Bounds) -> Frame:
        base, lower, upper = map(as_matrix, (self._base(heights), bounds.lower, bounds.upper))
        return Frame(base, self._plane, lower, upper, self._knee, self._strict, self._at_node)

    def on_lattice(self, lattice: Lattice, bounds: Bounds) -> Floats:
        return blend_layers(self._layers, self._frame(lattice.axes[HEIGHT], bounds), self._settings.metric, lattice)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        metric, vertical, heights = self._settings.metric, self._settings.vertical, positions[:, HEIGHT]
        along, by_base = layered_gradients(self._layers, self._frame(heights, bounds), metric.apply(positions))
        gradients = along @ metric.matrix
        if vertical is not None:
            gradients[:, HEIGHT] += by_base * vertical.slope(heights)
        return gradients

    def around(self, lattice: Lattice) -> Self:
        part = copy(self)
        part._layers = [layer.near(self._settings.metric, lattice) for layer in self._layers]
        return part
