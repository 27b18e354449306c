"""The data as cross-validation sees them: in units that suit the arithmetic, and without their trend."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.crossval.holes import Holes
from shepgrid.core.crossval.sampling import Sampling, share_on_contours
from shepgrid.core.crossval.scoring import CrossValidation
from shepgrid.core.crossval.splits import sample_areas
from shepgrid.core.crossval.trials import Readings, Trials
from shepgrid.core.drift.covariates import Drift
from shepgrid.core.drift.trend import Lapse, mean_profile, plane_slope
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import heights_times, local_metric
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import AXES, HEIGHT
from shepgrid.core.threads import Threads

_AREAS = 32, 256
"""How many areas stand for a large network, and the points in each."""
_AREAS_WITH_HEIGHTS = 8, 2048  # larger, as one profile may have hundreds of points
_WORTH_THREADS = 400  # points. With fewer, a candidate is tried sooner than it is handed over


class Detrended:
    """Points lie within 1 of the origin. Values are in units of their range, less any drift, mean profile and plane."""

    def __init__(
        self, nodes: Nodes, drift: Drift | None = None, threads: Threads | None = None, lapse_rate: float | None = None
    ) -> None:
        self.nodes = nodes
        self.threads = threads if threads and len(nodes) >= _WORTH_THREADS else Threads()
        self._holes: dict[bytes, Holes | None] = {}
        self.sampling = Sampling.of(nodes.positions)
        self.heights = nodes.positions[:, HEIGHT]
        self._place(nodes)

        self.values = nodes.values
        self.bounds = nodes.bounds
        scales = None
        if drift is not None and nodes.covariates is not None:
            level, scale = drift(nodes.covariates.values)
            self._subtract(level, scale)
            scales = np.broadcast_to(scale, len(nodes))
        without_drift = self.values
        self.range = float(np.ptp(without_drift)) or 1.0
        self._subtract(without_drift.min(), self.range)

        self.profile = None
        self.given_lapse = Lapse.given(self.heights, lapse_rate) if lapse_rate else None
        if self.given_lapse is not None:
            self._subtract(self.given_lapse.vertical(self.heights) / self.range)
        elif self.sampling.is_profiles:
            self.profile = mean_profile(self.heights, without_drift, self.sampling.stations)
            self._subtract(self.profile(self.heights) / self.range)
        is_open = lapse_rate is None and self.sampling.has_heights and self.profile is None
        self.lapse_heights = self.heights if is_open else None
        """The heights, if the field may have a lapse rate that is yet to be found."""
        slope = np.append(plane_slope(self.points[:, :HEIGHT], self.values, self.lapse_heights), 0.0)
        slope *= nodes.barriers is None  # a jump would pass for a slope
        self._subtract(np.einsum("na,a->n", self.points, slope))
        self.slope = slope * self.range
        """Of the plane, in the values' own units."""

        walls = Walls.among(nodes, self.metric)
        self._readings = Readings(self.points, self.values, self.lapse_heights, self.bounds, scales, walls)
        on_map = self.points @ heights_times(0.0) if self.points[:, HEIGHT].any() else self.points
        self.places = on_map[self.sampling.leaders] if self.sampling.has_heights else on_map
        """The distinct places on the map."""
        self._tree, self._order = build_tree(on_map, threads=self.threads)
        areas = _AREAS_WITH_HEIGHTS if self.sampling.has_heights else _AREAS
        self._sample = sample_areas(self._tree, self._order, *areas)

    def _place(self, nodes: Nodes) -> None:
        local = local_metric(nodes.positions, nodes.geometry.globe)
        self.points = local.apply(nodes.positions)
        width = max(float(np.abs(axis).max()) for axis in self.points.T[:HEIGHT]) or 1.0
        self.points *= 1 / width
        self.metric = local.then(np.eye(AXES) / width)

    def _subtract(self, part: Floats | float, unit: Floats | float = 1.0) -> None:
        """From the values and their bounds, which are then divided by `unit`."""
        sides = self.bounds.lower, self.bounds.upper
        self.bounds = Bounds(
            *(side if np.ndim(side) == 0 and np.isinf(side) else (side - part) / unit for side in sides)
        )
        self.values = (self.values - part) / unit

    def fix_lapse(self, lapse: Lapse | None) -> None:
        """Take out the lapse rate, if there is one. Trials then fit no rate of their own."""
        self.lapse_heights = None
        if lapse is not None:
            self._subtract(lapse.vertical(self.heights) / self.range)
        self._readings = self._readings._replace(values=self.values, bounds=self.bounds, heights=None)

    @property
    def values_with_plane(self) -> Floats:
        """The values with their plane put back."""
        return self.values + np.einsum("na,a->n", self.points, self.slope) / self.range

    @property
    def is_plane(self) -> bool:
        """Whether the points have an x and a y, and nothing else."""
        return self.nodes.geometry.dims == 2 and not self.nodes.geometry.globe

    @property
    def may_ignore_height(self) -> bool:
        """Whether the points would still be distinct."""
        return len(self.places) == len(self.points)

    def holes(self, stretch: Floats | None = None) -> Holes | None:
        """Those that stand for the gaps, on a map with this stretch."""
        stretch = np.eye(AXES) if stretch is None else stretch
        if (key := stretch.tobytes()) not in self._holes:
            self._holes[key] = self._holes_under(stretch)
        return self._holes[key]

    def _holes_under(self, stretch: Floats) -> Holes | None:
        if self.is_plane and np.array_equal(stretch, np.eye(AXES)):
            return Holes.of(self._tree, self._order, self.nodes.values)
        tree, order = build_tree(np.einsum("na,ba->nb", self.places, stretch * [1, 1, 0, 0]), threads=self.threads)
        if not self.sampling.is_profiles:
            return Holes.of(tree, self.sampling.leaders[order], self.nodes.values)
        holes = Holes.of(tree, self.sampling.leaders[order], None)
        return None if holes is None else holes.at_any_depth(self.sampling)

    def cross_validation(self, matrix: Floats, holes: Holes | None, keep_level: bool = False) -> CrossValidation:
        """With the points mapped by `matrix`."""
        sample = self._readings.take(self._sample).mapped(matrix)
        near = Trials.leaving_one_out(sample, self._sample, self.sampling.is_profiles, keep_level)
        around = near.neighbourhoods.around
        on_contours = share_on_contours(self.nodes.values[self._sample], around) * len(around) / near.count
        readings = self._readings if holes is None else self._readings.mapped(matrix)
        return CrossValidation.of(near, readings, holes, on_contours, self.threads)
