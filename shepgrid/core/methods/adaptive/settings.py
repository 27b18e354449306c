"""Everything that the method decides before it fits: the metric, the trend, the damping and the knee."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import group_positions
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import Metric, heights_times, local_metric, stretched
from shepgrid.core.geometry.spacing import sampled_spacings
from shepgrid.core.methods.adaptive import tuning
from shepgrid.core.methods.adaptive.multiquadric import Variogram
from shepgrid.core.methods.adaptive.trend import Vertical, lapse, mean_profile, plane_slope
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import AXES, HEIGHT

_FEWEST_TO_TUNE = 5
_UNTUNED = Variogram(width=0.5, nugget=0.01)
_USUAL_DAMPING = {1: 0.01, 2: 2.0, 3: 2.0}
"""Station networks are noisy. On a curve, damping shows as a spike at every point, so it needs more evidence."""
_SMOOTH = 1e-3
_KNEE = 0.5
"""In mean absolute errors. Wider is no more accurate, and loses rain at the edge of dry areas."""


@dataclass(frozen=True)
class Settings:
    metric: Metric
    slope: Floats
    """Of the horizontal trend, in the metric's space."""
    vertical: Vertical | None
    variogram: Variogram
    """In units of the stations' spacing."""
    knee: float
    is_smooth: bool
    """Whether the fits are so good that they should reach further before the coarser layers take over."""
    report: dict[str, Any]


class Study:
    """The nodes in units that suit the arithmetic, with the trend taken out as it is found."""

    def __init__(self, nodes: Nodes) -> None:
        self.dims, self.heights = nodes.geometry.dims, nodes.positions[:, HEIGHT]
        local = local_metric(nodes.positions, nodes.geometry.globe)
        self.width = float(np.abs(local.apply(nodes.positions)[:, :HEIGHT]).max()) or 1.0
        self.metric = local.then(np.eye(AXES) / self.width)
        self.points = self.metric.apply(nodes.positions)
        self.range = float(np.ptp(nodes.values)) or 1.0
        self.values, self.bounds = nodes.values, nodes.bounds
        self._subtract(nodes.values.min(), self.range)

        self.has_heights = bool(np.ptp(self.heights) > 0)
        self.columns, leaders = np.zeros(0, np.int64), np.arange(len(nodes))
        if self.has_heights:
            self.columns, leaders = group_positions(nodes.positions @ heights_times(0.0))
        self._map = self.points[leaders] @ heights_times(0.0)
        self.is_profiles = len(nodes) >= 2 * len(leaders)
        self.vertical = mean_profile(self.heights, nodes.values, self.columns) if self.is_profiles else None
        if self.vertical is not None:
            self._subtract(self.vertical(self.heights) / self.range)
        self.lapse_heights = self.heights if self.has_heights and not self.is_profiles else None
        slope = np.append(plane_slope(self.points[:, :HEIGHT], self.values, self.lapse_heights), 0.0)
        self._subtract(np.einsum("na,a->n", self.points, slope))
        self.slope = slope * self.range
        self.some = tuning.patches(self.points, *((8, 2048) if self.has_heights else (32, 256)))

    def _subtract(self, part: Floats | float, unit: float = 1.0) -> None:
        lower, upper = (
            side if np.ndim(side) == 0 and np.isinf(side) else (side - part) / unit
            for side in (self.bounds.lower, self.bounds.upper)
        )
        self.values, self.bounds = (self.values - part) / unit, Bounds(lower, upper)

    def _sampled(self) -> tuple[Floats, Floats | None, Bounds]:
        heights = None if self.lapse_heights is None else self.lapse_heights[self.some]
        return self.values[self.some], heights, self.bounds[self.some]

    def z_scale(self, may_be_zero: bool = True) -> float:
        """The horizontal distance that a unit of height is worth."""
        may_be_zero &= len(self._map) == len(self.points)
        if not self.has_heights or len(self._map) == 1:
            return 0.0 if may_be_zero else 1.0
        # The scale at which the heights spread as far as from one station to the next.
        even = float(sampled_spacings(build_tree(self._map)[0]).mean() / self.points[:, HEIGHT].std())
        if len(self._map) < _FEWEST_TO_TUNE:
            return 0.0 if may_be_zero else tuning.rounded(even)
        candidates = even * 2.0 ** (np.arange(0, 11) if self.is_profiles else np.arange(-2, 6))
        candidates = np.append(0.0, candidates) if may_be_zero else candidates
        return tuning.rounded(
            tuning.tune_z_scale(self.points[self.some], *self._sampled(), candidates, self.is_profiles)
        )

    def settle(self, z_scale: float | None, damping: float | None) -> Settings:
        """Tune what is not given. The damping affects no other choice, so giving the reported one repeats a run."""
        z_scale = self.z_scale() if z_scale is None else z_scale
        variogram, ratio, azimuth, score = _UNTUNED, 1.0, 0.0, tuning.Score(0.1, 0.0)
        if len(self.points) >= _FEWEST_TO_TUNE and np.ptp(self.values) > 0:
            trials = tuning.Trials.of(
                self.points[self.some] @ heights_times(z_scale), *self._sampled(), aside=self.is_profiles
            )
            variogram = tuning.tune_variogram(trials, _USUAL_DAMPING[self.dims])
            if self.dims > 1:
                ratio, azimuth = tuning.tune_stretch(trials, variogram)
            score = trials.score(variogram)
        elif not np.ptp(self.values):
            score = tuning.Score(0.0, 0.0)
        is_smooth = variogram.nugget < _SMOOTH
        if damping is not None:
            variogram = variogram._replace(nugget=damping)

        report: dict[str, Any] = {"damping": variogram.nugget, "width": variogram.width}
        if ratio > 1:
            report |= {"anisotropy": ratio, "azimuth": azimuth}
        if self.dims == 3:
            report["z_scale"] = z_scale
        vertical, rate = self.vertical, score.lapse * self.range
        if rate:
            vertical, report["lapse_rate"] = lapse(self.heights, rate), float(f"{rate:.4g}")
        stretch = stretched(ratio, azimuth)
        metric = self.metric.then(stretch @ heights_times(z_scale))
        slope = np.linalg.solve(stretch, self.slope)
        return Settings(metric, slope, vertical, variogram, _KNEE * score.error * self.range, is_smooth, report)
