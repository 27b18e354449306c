"""Everything that the method decides before it fits: the metric, the trend, the damping and the knee."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import group_positions
from shepgrid.core.geometry.gaps import drawn_from, share_on_contours
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.metric import Metric, heights_times, local_metric, stretch_of, stretched
from shepgrid.core.geometry.spacing import sampled_spacings
from shepgrid.core.methods.adaptive import tuning
from shepgrid.core.methods.adaptive.aspect import tune_aspect
from shepgrid.core.methods.adaptive.drift import Drift
from shepgrid.core.methods.adaptive.panel import Holes, Panel
from shepgrid.core.methods.adaptive.trend import Vertical, lapse, mean_profile, plane_slope
from shepgrid.core.methods.adaptive.trials import Readings, Score, Trials
from shepgrid.core.methods.adaptive.variogram import Variogram
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import AXES, HEIGHT
from shepgrid.core.threads import Threads

_FEWEST_TO_TUNE = 5
_UNTUNED = Variogram(power=1.0, width=0.5, nugget=0.01)
_USUAL_DAMPING = {1: 0.01, 2: 2.0, 3: 2.0}
"""Station networks are noisy. On a curve, damping shows as a spike at every point, so it needs more evidence."""
_ELONGATED = 3.0
_MOST_STRETCHES = 4
_STRONG = 2.5
"""After a stretch this strong, the data look different enough to be tuned again."""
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
    far_share: float
    """Of the map's error, how much lies in gaps."""
    conflict_sill: float
    """The scale on which neighbours are judged to conflict. It is infinite if there is no gap for that to spoil."""
    report: dict[str, Any]
    grain: float = 0.0
    """In smoothing, the radius within which readings are pooled."""


class Study:
    """The nodes in units that suit the arithmetic, with the trend taken out as it is found."""

    def __init__(self, nodes: Nodes, drift: Drift | None = None, threads: Threads | None = None) -> None:
        self.dims, self.heights = nodes.geometry.dims, nodes.positions[:, HEIGHT]
        local = local_metric(nodes.positions, nodes.geometry.globe)
        self.points = local.apply(nodes.positions)
        self.width = max(float(np.abs(axis).max()) for axis in self.points.T[:HEIGHT]) or 1.0
        self.metric = local.then(np.eye(AXES) / self.width)
        self.points *= 1 / self.width
        self.values, self.bounds, scales = nodes.values, nodes.bounds, None
        if drift is not None and nodes.covariates is not None:
            level, scale = drift(nodes.covariates.values)
            self._subtract(level, scale)
            scales = np.broadcast_to(scale, len(nodes))
        residuals, self.range = self.values, float(np.ptp(self.values)) or 1.0
        self._subtract(residuals.min(), self.range)

        self.has_heights = bool(np.ptp(self.heights) > 0)
        self.columns, leaders = np.zeros(0, np.int64), np.arange(len(nodes))
        self._map = on_map = self.points @ heights_times(0.0) if self.points[:, HEIGHT].any() else self.points
        if self.has_heights:
            self.columns, leaders = group_positions(nodes.positions @ heights_times(0.0))
            self._map = on_map[leaders]
        self.is_profiles = len(nodes) >= 2 * len(leaders)
        self.vertical = mean_profile(self.heights, residuals, self.columns) if self.is_profiles else None
        if self.vertical is not None:
            self._subtract(self.vertical(self.heights) / self.range)
        self.lapse_heights = self.heights if self.has_heights and not self.is_profiles else None
        slope = np.append(plane_slope(self.points[:, :HEIGHT], self.values, self.lapse_heights), 0.0)
        self._subtract(np.einsum("na,a->n", self.points, slope))
        self.slope = slope * self.range
        self._is_flat, self._measured = self.dims == 2 and not nodes.geometry.globe, nodes.values
        self._leaders, self._is_charted = leaders, nodes.geometry.is_charted
        self._readings = Readings(self.points, self.values, self.lapse_heights, self.bounds, scales)
        self._tree, self._order = build_tree(on_map, threads=threads)
        self._some = tuning.sample_areas(self._tree, self._order, *((8, 2048) if self.has_heights else (32, 256)))

    def _subtract(self, part: Floats | float, unit: Floats | float = 1.0) -> None:
        lower, upper = (
            side if np.ndim(side) == 0 and np.isinf(side) else (side - part) / unit
            for side in (self.bounds.lower, self.bounds.upper)
        )
        self.values, self.bounds = (self.values - part) / unit, Bounds(lower, upper)

    def z_scale(self, may_be_zero: bool = True, across_gaps: bool = False) -> float:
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
        holes = self._holes(np.eye(AXES)) if across_gaps and not self.is_profiles else None
        return tuning.rounded(
            tuning.tune_z_scale(lambda z_scale: self._panel(heights_times(z_scale), holes), candidates)
        )

    def _holes(self, stretch: Floats) -> Holes | None:
        if self._is_flat and np.array_equal(stretch, np.eye(AXES)):
            return Holes.of(self._tree, self._order, self._measured)
        tree, order = build_tree(np.einsum("na,ba->nb", self._map, stretch * [1, 1, 0, 0]))
        holes = Holes.of(tree, self._leaders[order], None if self.is_profiles else self._measured)
        if holes is None or not self.is_profiles:
            return holes
        # Any depth of a profile may stand for it.
        members, sizes = np.argsort(self.columns, kind="stable"), np.bincount(self.columns)
        columns, depths = self.columns[holes.centres], drawn_from(np.linspace(0, 0.999, 1000), len(holes.centres))
        return holes._replace(
            centres=members[(np.cumsum(sizes) - sizes)[columns] + (depths * sizes[columns]).astype(np.int64)]
        )

    def plain_panel(self, z_scale: float | None) -> Panel:
        """Trials of every kind of station, level surroundings included, with no tuning that can be spared."""
        if z_scale is None:
            z_scale = 0.0 if len(self._map) == len(self.points) else self.z_scale()
        return self._panel(heights_times(z_scale), self._holes(np.eye(AXES)), keep_level=True)

    def _panel(self, matrix: Floats, holes: Holes | None, keep_level: bool = False) -> Panel:
        some = self._readings.take(self._some).mapped(matrix)
        near = Trials.leaving_one_out(some, self._some, self.is_profiles, keep_level)
        readings = self._readings if holes is None else self._readings.mapped(matrix)
        around = near.neighbourhoods.around
        on_contours = share_on_contours(self._measured[self._some], around) * len(around) / near.count
        return Panel.of(near, readings, holes, on_contours)

    def _tune(self, z_scale: float) -> tuple[Panel, Variogram, Floats, float]:
        """The variogram and the stretch, the trials that chose them, and the gaps' greatest share in any."""
        stretch, holes = np.eye(AXES), self._holes(np.eye(AXES))
        sides = np.ptp(self.points[:, 0]), np.ptp(self.points[:, 1])
        is_lines = holes is not None and holes.share > 0.5
        is_elongated = max(sides) > _ELONGATED * min(sides)
        may_be_section = self._is_flat and not self._is_charted and min(sides) > 1e-9 and (is_lines or is_elongated)
        if may_be_section and (aspect := tune_aspect(self.points, self.values)) != 1:
            stretch = stretched(aspect, 90)
            holes = self._holes(stretch)
        far_share = 0.0
        for attempt in range(_MOST_STRETCHES):
            panel = self._panel(stretch @ heights_times(z_scale), self._holes(stretch) if attempt else holes)
            variogram = tuning.tune_variogram(panel, _USUAL_DAMPING[self.dims])
            ratio, azimuth = tuning.tune_stretch(panel, variogram) if self.dims > 1 else (1.0, 0.0)
            stretch, far_share = stretched(ratio, azimuth) @ stretch, max(far_share, panel.far_share)
            if ratio < _STRONG or not panel.far_share:
                break
        return panel, variogram, stretch, far_share

    def settle(self, z_scale: float | None, damping: float | None) -> Settings:
        """Tune what is not given. The damping affects no other choice, so giving the reported one repeats a run."""
        z_scale = self.z_scale(across_gaps=True) if z_scale is None else z_scale
        variogram, stretch, score, far_share, sill = _UNTUNED, np.eye(AXES), Score(0.1, 0.0), 0.0, np.inf
        if not np.ptp(self.values):
            score = Score(0.0, 0.0)
        elif len(self.points) >= _FEWEST_TO_TUNE:
            panel, variogram, stretch, far_share = self._tune(z_scale)
            score = panel.score(variogram)
            if far_share:
                sill = max(trials.sill(variogram) for trials in panel.trials) * (self.range / far_share) ** 2
        if damping is not None:
            variogram = variogram._replace(nugget=damping)

        report: dict[str, Any] = {"damping": variogram.nugget, "width": variogram.width, "power": variogram.power}
        ratio, azimuth = stretch_of(stretch)
        if ratio > 1.05:
            report |= {"anisotropy": tuning.rounded(ratio), "azimuth": round(azimuth) % 180}
        if self.dims == 3:
            report["z_scale"] = z_scale
        vertical, rate = self.vertical, score.lapse * self.range
        if rate:
            vertical, report["lapse_rate"] = lapse(self.heights, rate), float(f"{rate:.4g}")
        metric, slope = self.metric.then(stretch @ heights_times(z_scale)), np.linalg.solve(stretch.T, self.slope)
        return Settings(metric, slope, vertical, variogram, _KNEE * score.error * self.range, far_share, sill, report)
