"""The fitted surface."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.blending.sweep import Discs, enclosing_box
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.kdtree import Tree, build_tree
from shepgrid.core.geometry.metric import Globe, plain_metric
from shepgrid.core.geometry.spacing import nearest_squares, sampled_spacings, spacings_of
from shepgrid.core.methods.adaptive.boxes import BoxTree
from shepgrid.core.methods.adaptive.conflicts import conflict_noise
from shepgrid.core.methods.adaptive.drift import Drift
from shepgrid.core.methods.adaptive.evaluation import Bumps, Frame, blend
from shepgrid.core.methods.adaptive.gradient import gradients_of
from shepgrid.core.methods.adaptive.kriging import Sources
from shepgrid.core.methods.adaptive.limiter import unlimited
from shepgrid.core.methods.adaptive.patches import Patches
from shepgrid.core.methods.adaptive.settings import Study
from shepgrid.core.methods.adaptive.smoothing import smoothed
from shepgrid.core.methods.adaptive.trend import Plane
from shepgrid.core.methods.adaptive.variogram import Variogram
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import HEIGHT, Lattice, as_matrix
from shepgrid.core.scattered import as_lattice
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.covariates import Covariates
from shepgrid.options import FitOptions

_COUNTS = {1: (11, 4), 2: (48, 6), 3: (64, 12)}
"""By dimension, how many neighbours a patch is fitted to at most, and how many a node's weight reaches."""
_SMOOTH_NQ = 80
_STRICT_MARGIN = 0.01  # of the data's range, or the knee if that is more
_LEAST_NUGGET = 1e-9
_CHUNK = 8192
_BEYOND_FARTHEST = 2.0
_BUMP = 0.35
"""In local spacings, before damping narrows it. Narrower still is a little more accurate, but shows as pimples."""


class Basis(NamedTuple):
    """What the surface was fitted to, in a tree's order."""

    given: Nodes
    """In their own order."""
    order: NDArray[np.int32]
    tree: Tree
    sources: Sources
    """Their values are the nodes', taken back through the limiter, less the trend and over the `scales`."""
    scales: Floats | float
    variogram: Variogram
    spacing: float
    globe: Globe | None
    pooled: Sources
    """What the patches take: in smoothing, the means of small groups of nodes."""
    pools: Indices | None = None
    """Each node's group."""

    @property
    def nodes(self) -> Nodes:
        """A copy, which only uncertainty needs."""
        return self.given.take(self.order.astype(np.int64))

    def pooled_means(self, numbers: Floats) -> Floats:
        """For each of the `pooled` clusters, the mean of a number that every node has."""
        clusters, weights = self.pooled.clusters, self.sources.clusters.counts[: len(numbers)]
        if self.pools is not None:
            numbers = np.bincount(self.pools, weights * numbers) / clusters.counts[: len(clusters.points)]
        return clusters.means(numbers)

    def pooled_within(self, grain: float) -> "Basis":
        clusters, pools = self.sources.clusters.grouped(grain)
        basis, n = self._replace(pooled=self.pooled._replace(clusters=clusters), pools=pools), len(self.order)
        noise = self.sources.noise[:n] * self.sources.clusters.counts[:n]
        means = basis.pooled_means(self.sources.values[:n]), basis.pooled_means(noise) / clusters.counts
        return basis._replace(pooled=Sources(clusters, *means))


class Adaptive(Surface):
    basis: Basis
    _drifted: tuple[Floats | float, Floats | float] = 0.0, 1.0
    """The drift and its scale, at the places whose covariates were `given`."""

    def __init__(self, nodes: Nodes, options: FitOptions, threads: Threads, drift: Drift | None = None) -> None:
        self.options, self._drift, self.sigma = options, drift, nodes.sigma
        self.settings = Study(nodes, drift, threads).settle(options.z_scale, options.damping)
        self.dims = 2 if self.settings.report.get("z_scale") == 0 else nodes.geometry.dims
        self._fit(nodes, threads)

    @property
    def boxes(self) -> BoxTree:
        return self._patches.boxes

    def refitted(self, nodes: Nodes, threads: Threads, boxes: BoxTree | None) -> Self:
        """To some of the nodes, with the same settings."""
        other = copy(self)
        other._fit(nodes, threads, self.basis.spacing, boxes)
        return other

    def _fit(self, nodes: Nodes, threads: Threads, spacing: float | None = None, boxes: BoxTree | None = None) -> None:
        """A cloud has millions of nodes, so each step is a function, whose working arrays go when it returns."""
        options = self.options
        nq, nw = (
            int(options.nq or (_SMOOTH_NQ if options.smooth else _COUNTS[self.dims][0])),
            int(options.nw or _COUNTS[self.dims][1]),
        )
        basis, boxes = self._lay_out(nodes, nq, threads, spacing, boxes)
        self.basis, self.parameters = basis, {**self.settings.report, "nq": nq, "nw": nw}
        self._patches = Patches.fit(boxes, basis.pooled, basis.variogram, nq, threads)
        self.bumps = self._bumps(nw, threads)

    def _lay_out(
        self, nodes: Nodes, terms: int, threads: Threads, spacing: float | None, boxes: BoxTree | None
    ) -> tuple[Basis, BoxTree]:
        options, settings, is_first = self.options, self.settings, spacing is None
        tree, order = build_tree(settings.metric.apply(nodes.positions), threads=threads)
        self._plane = Plane.across(tree.points, settings.slope)
        self._at_node = float(1e-14 * max(-tree.low[1].min(), tree.high[1].max(), 1.0)) ** 2
        base, scale = self.given(nodes.covariates)._trend(nodes.positions[:, HEIGHT])
        values = ((unlimited(nodes.values, nodes.bounds, settings.knee) - base) / scale)[order]
        values -= np.einsum("na,a->n", tree.points, settings.slope)
        scale = scale[order] if isinstance(scale, np.ndarray) else scale

        spacing = spacing or float(sampled_spacings(tree).mean())
        weights = None if nodes.weights is None else nodes.weights[order] * (1.0 if nodes.sigma is None else scale**2)
        globe = Globe.of(settings.metric, *nodes.geometry.semi_axes) if nodes.geometry.globe else None
        if options.smooth or boxes:
            clusters = Clusters.of(tree.points, weights)
        else:
            clusters, boxes = threads.both(
                lambda: Clusters.of(tree.points, weights), lambda: self._boxes(tree, terms, spacing, globe, threads)
            )
        tree = tree._replace(points=clusters.points)  # the same numbers, held once
        if options.smooth and is_first:
            self.settings = settings = smoothed(settings, clusters, values, spacing, nodes.sigma, options.damping)
        variogram = settings.variogram._replace(nugget=max(settings.variogram.nugget, _LEAST_NUGGET)).scaled(spacing)
        noise = variogram.nugget + conflict_noise(tree, values, variogram, settings.conflict_sill, threads)
        sources = Sources(clusters, clusters.means(values), clusters.means(noise) / clusters.counts)
        basis = Basis(nodes, order.astype(np.int32), tree, sources, scale, variogram, spacing, globe, sources)
        basis = basis.pooled_within(settings.grain) if settings.grain else basis
        return basis, boxes or self.boxes_for(basis, terms, threads)

    def _bumps(self, count: int, threads: Threads) -> Bumps:
        basis, options, settings = self.basis, self.options, self.settings
        nodes, n = basis.given, len(basis.order)
        margins = np.zeros((n, 2))
        if options.strict:
            gaps = np.column_stack([nodes.values - nodes.bounds.lower, nodes.bounds.upper - nodes.values])
            margin = max(settings.knee, _STRICT_MARGIN * (float(np.ptp(nodes.values)) or 1.0))
            margins = np.minimum(gaps[basis.order], margin)
        self._margins = margins.mean(axis=0) if options.strict else np.zeros(2)
        axes = nodes.geometry.axes_needed(settings.report.get("z_scale", 0.0))
        if options.smooth:
            reach, misses, spacings = np.zeros(n), np.zeros(n), np.ones(n)
        else:
            reach, spacings = _reaches(basis.tree, count, threads)
            misses = _field_at(self._patches, basis.tree, axes, threads)
            np.subtract(basis.sources.values[:n], misses, out=misses)
            misses *= basis.scales
        # The more of a reading is noise, the less far it should carry.
        sharpness = np.power(spacings, -2, out=spacings)
        sharpness *= (1 + settings.variogram.nugget) / _BUMP**2
        return Bumps(Discs.of(basis.tree, reach, axes), misses, sharpness, margins, nodes.values[basis.order])

    def boxes_for(self, basis: Basis, terms: int, threads: Threads) -> BoxTree:
        tree = basis.tree if basis.pools is None else build_tree(basis.pooled.clusters.points)[0]
        return self._boxes(tree, terms, basis.spacing, basis.globe, threads)

    def _boxes(self, tree: Tree, terms: int, spacing: float, globe: Globe | None, threads: Threads) -> BoxTree:
        """Half of a function's terms lie beyond its box, so that it is good up to the edge."""
        most = len(tree.points) if len(tree.points) <= terms else max(terms // 2, 1)
        return BoxTree.around(tree, most, spacing, self.settings.far_share, globe, self.options.smooth, threads)

    def given(self, covariates: Covariates | None) -> Self:
        if self._drift is None or covariates is None:
            return self
        part = copy(self)
        part._drifted = self._drift(covariates.values)
        return part

    @property
    def scale(self) -> Floats | float:
        """What the kriged field is multiplied by, at the places whose covariates were `given`."""
        return self._drifted[1]

    def _trend(self, heights: Floats) -> tuple[Floats | float, Floats | float]:
        """The frame's base and scale."""
        (level, scale), vertical = self._drifted, self.settings.vertical
        return (level if vertical is None else level + scale * vertical(heights)), scale

    def _frame(self, heights: Floats, bounds: Bounds) -> Frame:
        base, scale, lower, upper = map(as_matrix, (*self._trend(heights), bounds.lower, bounds.upper))
        knee = self.settings.knee
        return Frame(base, self._plane, scale, lower, upper, knee, self.options.strict, self._margins, self._at_node)

    def on_lattice(self, lattice: Lattice, bounds: Bounds) -> Floats:
        frame = self._frame(lattice.axes[HEIGHT], bounds)
        return blend(self._patches, self.bumps, frame, self.settings.metric, lattice)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        metric, vertical, heights = self.settings.metric, self.settings.vertical, positions[:, HEIGHT]
        along, by_base = gradients_of(self._patches, self.bumps, self._frame(heights, bounds), metric.apply(positions))
        gradients = along @ metric.matrix
        if vertical is not None:
            gradients[:, HEIGHT] += by_base * vertical.slope(heights)
        return gradients

    def around(self, lattice: Lattice) -> Self:
        part, metric = copy(self), self.settings.metric
        part.__dict__.pop("basis", None)
        part._patches, part.bumps = (
            self._patches.within(*enclosing_box(metric, lattice)),
            self.bumps.near(metric, lattice),
        )
        return part


def _reaches(tree: Tree, count: int, threads: Threads) -> tuple[Floats, Floats]:
    """How far each node's weight must go to reach `count` others, and the spacing there."""
    n = len(tree.points)
    reach, spacings = np.empty(n), np.empty(n)

    def measure(start: int, stop: int) -> None:
        squares = nearest_squares(tree, start, stop, min(max(count + 1, 3), n - 1))
        spacings[start:stop] = spacings_of(squares)
        if n > count + 1:
            reach[start:stop] = np.sqrt(squares[:, count + 1])
        else:
            reach[start:stop] = _BEYOND_FARTHEST * np.sqrt(squares[:, -1]) if n > 1 else np.inf

    threads.over(n, measure, chunk=_CHUNK)
    return reach, spacings


def _field_at(patches: Patches, tree: Tree, axes: int, threads: Threads) -> Floats:
    """The kriged field alone, at a tree's points."""
    points, field, nothing = tree.points, np.empty(len(tree.points)), np.zeros(1)
    no_bumps = Bumps(Discs.of(build_tree(points[:1])[0], nothing, axes), nothing, nothing, np.zeros((1, 2)), nothing)

    def evaluate(start: int, stop: int) -> None:
        values = blend(patches, no_bumps, Frame.free(), plain_metric(), as_lattice(points[start:stop]))
        field[start:stop] = values.ravel()[: stop - start]

    threads.over(len(points), evaluate, chunk=_CHUNK)
    return field
