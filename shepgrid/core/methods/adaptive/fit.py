"""The default method with one drift: trend + kriged field + a bump at each node, within the limiter."""

from copy import copy
from typing import Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.blending.sweep import enclosing_box
from shepgrid.core.drift.covariates import Drift
from shepgrid.core.drift.trend import Plane
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.kdtree import Tree, build_tree
from shepgrid.core.geometry.metric import Globe, plain_metric
from shepgrid.core.geometry.spacing import sampled_spacings
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.boxes import BoxTree
from shepgrid.core.kriging.field import KrigedField, Layout
from shepgrid.core.kriging.model import KrigingModel
from shepgrid.core.kriging.patches import Patches
from shepgrid.core.methods.adaptive.bumps import lay_out, profile_bumps, strict_margins
from shepgrid.core.methods.adaptive.evaluation import Bumps, Frame, blend
from shepgrid.core.methods.adaptive.gradient import gradients_of
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import HEIGHT, Lattice, as_matrix
from shepgrid.core.scattered import as_lattice
from shepgrid.core.selection.conflicts import conflict_noise
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.selection.settings import choose_settings
from shepgrid.core.selection.smoothing import smoothed
from shepgrid.core.selection.variograms import is_rough
from shepgrid.core.surface import Targets
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.limiter import unlimited
from shepgrid.core.transforms.settling import ON_A_PLANE, Settling
from shepgrid.covariates import Covariates
from shepgrid.options import FitOptions

_COUNTS = {1: (11, 4), 2: (48, 6), 3: (64, 12)}
"""By dimension, how many neighbours a patch is fitted to at most, and how many a node's weight reaches: one ring."""
_SMOOTH_NQ = 80  # smoothing averages more readings than interpolation leans on
_LEAST_DAMPING = 1e-9  # which keeps the systems of a wide variogram solvable
_CHUNK = 8192  # nodes to a task
_NO_NOISE = 1e-6  # a damping. Under it, smoothing moves a reading less than the patches miss it by


class Fit:
    field: KrigedField

    def __init__(
        self, nodes: Nodes, remote: Nodes, options: FitOptions, threads: Threads, drift: Drift | None = None
    ) -> None:
        """The surface passes through the `remote` nodes too, but they have no say in anything else."""
        self.options = options
        self.sigma = nodes.sigma
        self._remote = remote
        self._drift = drift
        self.settings = choose_settings(
            Detrended(nodes.measured, drift, threads, options.lapse_rate), options.z_scale, options.damping
        )
        self._z_scale = self.settings.report.get("z_scale", 0.0)
        self._axes = nodes.geometry.axes_needed(self._z_scale)
        nq, nw = _COUNTS[3 if self._z_scale else min(nodes.geometry.dims, 2)]
        is_wide = options.smooth and nodes.barriers is None  # it would average round corners, which no trial does
        self._nq = int(options.nq or (_SMOOTH_NQ if is_wide else nq))
        self._nw = int(options.nw or nw)
        self._fit(nodes, threads)
        self.parameters = {**self.settings.report, "nq": self._nq, "nw": self._nw}

    @property
    def boxes(self) -> BoxTree:
        return self._patches.boxes

    def refitted(self, nodes: Nodes, threads: Threads, boxes: BoxTree | None) -> Self:
        """To some of the nodes, with the same settings."""
        other = copy(self)
        other._fit(nodes, threads, self.field.layout, boxes)
        return other

    def _fit(self, nodes: Nodes, threads: Threads, layout: Layout | None = None, boxes: BoxTree | None = None) -> None:
        """A cloud has millions of nodes, so each step is a function, whose working arrays go when it returns."""
        self._margins = np.zeros(2)
        self.field, boxes = self._krige(nodes, threads, layout, boxes)
        self._patches = Patches.fit(boxes, self.field.pooled, self._nq, threads)
        is_plain_map = self._axes == 2 and not self.options.smooth and self._drift is None
        is_fold = nodes.is_fold or layout is not None
        if self.settings.may_be_contours and is_plain_map and not is_fold:
            self._hold_between_contours(threads)
        self._add_bumps(threads)

    def _krige(
        self, nodes: Nodes, threads: Threads, known_layout: Layout | None, boxes: BoxTree | None
    ) -> tuple[KrigedField, BoxTree]:
        settings = self.settings
        tree, order = build_tree(settings.metric.apply(nodes.positions), threads=threads)
        self._plane = Plane.across(tree.points, settings.slope)
        self._at_node = float(1e-14 * max(-tree.low[1].min(), tree.high[1].max(), 1.0)) ** 2
        values, scale = self._less_trend(nodes)
        values = values[order]
        base = self._trend(nodes.positions[:, HEIGHT], nodes.covariates)[0]
        self._settling = self._settling_of(tree, values, float(np.ptp((nodes.values - base) / scale)))
        values -= np.einsum("na,a->n", tree.points, settings.slope)
        scale, weights = self._in_order(nodes, scale, order)

        layout = known_layout or self._layout(nodes, tree)
        if self.options.smooth or boxes:
            clusters = Clusters.of(tree.points, weights)
        else:
            clusters, boxes = threads.both(
                lambda: Clusters.of(tree.points, weights), lambda: layout.boxes(tree, self._nq, threads)
            )
        tree = tree._replace(points=clusters.points)  # the same numbers, held once
        if known_layout is None:
            self._tune_smoothing(clusters, values, layout)
        model = self._model_of(tree, clusters, values, layout, threads)
        field = KrigedField(nodes, order.astype(np.int32), tree, model, scale, layout, pooled=model)
        field = field.pooled_within(self.settings.grain)
        return field, boxes or field.boxes(self._nq, threads)

    def _less_trend(self, nodes: Nodes) -> tuple[Floats, Floats | float]:
        """The values taken back through the limiter, less the base and over the scale; and that scale."""
        base, scale = self._trend(nodes.positions[:, HEIGHT], nodes.covariates)
        return (unlimited(nodes.values, nodes.bounds, self.settings.knee) - base) / scale, scale

    def _in_order(self, nodes: Nodes, scale: Floats | float, order: Indices) -> tuple[Floats | float, Floats | None]:
        """The scale, and the weights of the values that were divided by it."""
        scale = scale[order] if isinstance(scale, np.ndarray) else scale
        if nodes.weights is None:
            return scale, None
        return scale, nodes.weights[order] * (1.0 if nodes.sigma is None else scale**2)

    def _tune_smoothing(self, clusters: Clusters, values: Floats, layout: Layout, walls: Walls | None = None) -> None:
        if self.options.smooth:
            damping = self.options.damping
            self.settings = smoothed(self.settings, clusters, values, layout.spacing, self.sigma, damping, walls)

    def _model_of(
        self,
        tree: Tree,
        clusters: Clusters,
        values: Floats,
        layout: Layout,
        threads: Threads,
        walls: Walls | None = None,
    ) -> KrigingModel:
        settings = self.settings
        damping = max(settings.variogram.nugget, _LEAST_DAMPING)
        variogram = settings.variogram._replace(nugget=damping).scaled(layout.spacing)
        noise = variogram.nugget + conflict_noise(tree, values, variogram, settings.conflict_sill, threads, walls)
        return KrigingModel.of(clusters, values, variogram, noise)

    def _layout(self, nodes: Nodes, tree: Tree) -> Layout:
        globe = Globe.of(self.settings.metric, *nodes.geometry.semi_axes) if nodes.geometry.globe else None
        if nodes.limits is not None:  # the variogram is in the spacings of the nodes that it was tuned on
            tree = build_tree(self.settings.metric.apply(nodes.measured.positions))[0]
        return Layout(float(sampled_spacings(tree).mean()), self.settings.far_share, globe, self.options.smooth)

    def _settling_of(self, tree: Tree, values: Floats, span: float) -> Settling:
        """`values` are the field at the tree's points, with its plane."""
        low, high = tree.low[1, :HEIGHT], tree.high[1, :HEIGHT]
        radius = float(np.linalg.norm(np.maximum(-low, high) * (high > low)))  # a lone profile has none
        off_plane = np.ptp(values - np.einsum("na,a->n", tree.points, self.settings.slope))
        # A remote node makes the map so large that no plane is known to hold across it.
        is_plane = off_plane < ON_A_PLANE * span and not len(self._remote)
        return Settling.of(values, span, radius, leeway=float(is_plane))

    def _hold_between_contours(self, threads: Threads) -> None:
        """Krige again with points that hold the field where it passes a level."""
        from shepgrid.core.selection.contours import ON_CLIFFS, LevelBounds

        nodes = self.field.given
        limits = LevelBounds.of(self.field.tree, nodes.values[self.field.order], self.field.layout.spacing)
        if limits is None:
            return

        def krige(model: KrigingModel) -> Floats:
            self._patches = Patches.fit(self.boxes, model, self._nq, threads)
            return self._field_at(limits.places, threads)

        surface = self._field_at(limits.places, threads)
        if self.settings.variogram.width > 1 and limits.shows_a_cliff(surface):
            self.settings = self.settings.with_variogram(ON_CLIFFS, self.options.damping)
            self.field = self._krige(nodes, threads, self.field.layout, self.boxes)[0]
            surface = krige(self.field.model)
        limits.hold(surface, self.field.model, self.settings.slope, krige)

    def _add_bumps(self, threads: Threads) -> None:
        """What the field misses at each node, and how far that is carried. The remote nodes come last."""
        field = self.field
        remote = self.settings.metric.apply(self._remote.positions)
        damping = self.settings.variogram.nugget
        is_exact = self._is_exact()
        discs, sharpness = lay_out(field.tree, remote, self._nw * is_exact, damping, self._axes, threads)
        misses = self._misses(threads) if is_exact else np.zeros(len(field.order))
        measured = field.given.values[field.order]
        if len(remote):
            misses = np.append(misses, self._remote_misses(remote, threads))
            measured = np.append(measured, self._remote.values)

        margins = np.zeros((len(measured), 2))
        if self.options.strict:
            margins = strict_margins(field.nodes, self._remote, self.settings.knee)
            self._margins = margins[: len(field.order)].mean(axis=0)
        self.bumps = Bumps(discs, misses, sharpness, margins, measured)

        self._profiles = None
        if self.settings.has_profiles and self._z_scale and is_exact:
            heights = np.append(field.given.positions[field.order, HEIGHT], self._remote.positions[:, HEIGHT])
            self._profiles = profile_bumps(self.bumps, heights, len(field.order), self._z_scale, damping, threads)

    def _is_exact(self) -> bool:
        """Whether the surface is to pass through the data. In smoothing it is, if no reading has any noise."""
        if not self.options.smooth:
            return True
        variogram = self.settings.variogram
        least_weight = float(self.field.model.clusters.counts.min())
        return self.sigma is not None and is_rough(variogram) and variogram.nugget < _NO_NOISE * least_weight

    def _misses(self, threads: Threads) -> Floats:
        field = self.field
        misses = np.einsum("na,a->n", field.tree.points, self.settings.slope)
        misses += field.model.sources.values[: len(misses)]
        misses -= self._field_at(field.tree.points, threads)
        misses *= field.scales
        return misses

    def _remote_misses(self, points: Floats, threads: Threads) -> Floats:
        remote = self._remote
        base, scale = self._trend(remote.positions[:, HEIGHT], remote.covariates)
        free = unlimited(remote.values, remote.bounds, self.settings.knee)
        return free - base - scale * self._field_at(points, threads)

    def _field_at(self, points: Floats, threads: Threads) -> Floats:
        """The plane and the kriged field, settled, at points of the metric's space. It is fast in a tree's order."""
        field = np.empty(len(points))
        frame = self._frame(0.0, 1.0, Bounds()).unbounded()
        no_bumps = Bumps.none(self._axes)

        def evaluate(start: int, stop: int) -> None:
            values = blend(self._patches, no_bumps, frame, plain_metric(), as_lattice(points[start:stop]))
            field[start:stop] = values.ravel()[: stop - start]

        threads.over(len(points), evaluate, chunk=_CHUNK)
        return field

    def drift_at(self, covariates: Covariates | None) -> tuple[Floats | float, Floats | float]:
        """The drift, and what the kriged field is multiplied by."""
        if self._drift is None:
            return 0.0, 1.0
        assert covariates is not None, "a fit with a drift is used only where its covariates are known"
        return self._drift(covariates.values)

    def _trend(self, heights: Floats, covariates: Covariates | None) -> tuple[Floats | float, Floats | float]:
        """The frame's base and scale."""
        level, scale = self.drift_at(covariates)
        vertical = self.settings.vertical
        return (level if vertical is None else level + scale * vertical(heights)), scale

    def _frame(self, base: Floats | float, scale: Floats | float, bounds: Bounds) -> Frame:
        return Frame(
            base=as_matrix(base),
            plane=self._plane,
            settling=self._settling,
            scale=as_matrix(scale),
            lower=as_matrix(bounds.lower),
            upper=as_matrix(bounds.upper),
            knee=self.settings.knee,
            strict=self.options.strict,
            margins=self._margins,
            at_node=self._at_node,
        )

    def values(self, targets: Targets, wanted: Floats | float = 1.0) -> Floats:
        """Where `wanted` is 0, they may be NaN."""
        lattice = targets.lattice
        metric = self.settings.metric
        frame = self._frame(*self._trend(lattice.axes[HEIGHT], targets.covariates), targets.bounds)
        if self._profiles is None:
            return blend(self._patches, self.bumps, frame, metric, lattice, wanted)
        field = blend(self._patches, Bumps.none(self._axes), frame.unbounded(), metric, lattice)
        return self._profiles.blend(field, frame, metric, lattice)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        metric = self.settings.metric
        vertical = self.settings.vertical
        heights = positions[:, HEIGHT]
        frame = self._frame(*self._trend(heights, None), bounds)
        base_slopes = np.zeros(len(heights)) if vertical is None else vertical.slope(heights)
        nodal = self._profiles or self.bumps
        along, by_height = gradients_of(self._patches, nodal, frame, metric.apply(positions), heights, base_slopes)
        gradients = along @ metric.matrix
        gradients[:, HEIGHT] += by_height
        return gradients

    def around(self, lattice: Lattice) -> Self:
        """Only what a lattice needs. It cannot be refitted."""
        part = copy(self)
        vars(part).pop("field", None)
        part._patches = self._patches.within(*enclosing_box(self.settings.metric, lattice))
        part.bumps = self.bumps.near(self.settings.metric, lattice)
        part._profiles = self._profiles and self._profiles.near(self.settings.metric, lattice)
        return part
