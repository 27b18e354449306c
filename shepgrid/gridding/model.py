"""A surface fitted to one field of points, and addressed in their map coordinates."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import group_positions, merge_values
from shepgrid.core.geometry.metric import heights_times
from shepgrid.core.nodes import Nodes
from shepgrid.core.registry import fit_surface
from shepgrid.core.scattered import values_at
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.targets import Targets
from shepgrid.gridding.vicinity import Vicinity
from shepgrid.options import FitOptions
from shepgrid.points import Points
from shepgrid.projection.space import Space

Notes = dict[str, str]
"""What the user should know of a fit, by kind, so that a series can say each kind once."""


@dataclass(frozen=True)
class Model:
    space: Space
    surface: Surface
    extremes: Bounds
    """The bounds that follow the data."""
    vicinity: Vicinity | None
    options: FitOptions
    stations: int
    notes: Notes

    @property
    def parameters(self) -> dict[str, Any]:
        return {"method": self.options.method, **self.surface.parameters}

    def at(self, targets: Targets, dtype: str = "float64", threads: Threads | None = None) -> NDArray[Any]:
        """Values that keep the bounds exactly as `dtype`, and NaN where there is none."""
        bounds, kept = targets.bounds.within(self.extremes), targets.unmasked
        if self.vicinity is not None:
            kept = self.vicinity.keeps(targets.coordinates) & (True if kept is None else kept)
        if targets.lattice is None:
            positions = self.space.positions(np.column_stack(targets.coordinates))
            values = values_at(self.surface, positions, bounds, threads or Threads())
        elif kept is None or kept.any():
            values = self.surface.on_lattice(targets.lattice, bounds)
        else:
            values = np.empty(targets.lattice.shape)
        if kept is not None:
            values[~kept] = np.nan
        return bounds.store(values, dtype, self.options.strict)

    def around(self, targets: Targets) -> Self:
        """A model with only what a tile needs."""
        return self if targets.lattice is None else replace(self, surface=self.surface.around(targets.lattice))


@dataclass(frozen=True)
class Fitter:
    """What every field of a run is fitted with. It holds no open file, so it can be sent to another machine."""

    space: Space
    options: FitOptions
    follows_data: tuple[bool, bool] = False, False
    """Whether the lower and the upper bound are the extremes of each field."""
    max_distance: float | None = None
    hull: bool = False

    def fit(self, points: Points, threads: Threads) -> Model:
        notes: Notes = {}
        lower, upper = self.follows_data
        extremes = Bounds(
            float(points.values.min()) if lower else -np.inf, float(points.values.max()) if upper else np.inf
        )
        points, positions = self._merge_duplicates(replace(points, bounds=points.bounds.within(extremes)), notes)
        notes.update(_degeneracies(points))
        nodes = Nodes(self.space.geometry, positions, points.values, points.bounds, points.slopes)
        if points.slopes is not None:
            nodes = replace(nodes, slopes=self.space.gradients(points.coordinates, points.slopes))
        surface = fit_surface(nodes, self.options, threads)
        is_masked = self.hull or self.max_distance is not None
        vicinity = Vicinity(points, self.max_distance, self.hull) if is_masked else None
        return Model(self.space, surface, extremes, vicinity, self.options, len(points), notes)

    def _merge_duplicates(self, points: Points, notes: Notes) -> tuple[Points, Floats]:
        """The distinct points and their positions, in an order that depends only on where they are."""
        positions, rule = self.space.positions(points.coordinates), self.options.duplicates
        ignores_height = self.options.z_scale == 0
        groups, leaders = group_positions(positions @ heights_times(0.0) if ignores_height else positions)
        distinct = points.take(leaders)
        if len(leaders) == len(points):
            return distinct, positions[leaders]
        shared = np.bincount(groups)[groups] > 1
        if rule == "error":
            rows = points.name_rows(groups == groups[shared.argmax()])
            raise ShepgridError(
                f"{points.source} has points that share a position ({rows}). "
                "Remove the repeats, or use --duplicates mean, median or first."
            )
        notes["duplicates"] = (
            f"Merged {counted(shared.sum(), 'duplicate point')} ({points.name_rows(shared)}) into "
            f"{counted(len(leaders) - (~shared).sum(), 'position')}, taking the {rule} (see --duplicates"
            f"{', or --z and --time if they differ in those' * (2 * len(leaders) <= len(points))})."
        )
        # A raster's value at the merged position may differ by a hair from that at each point.
        values = np.clip(merge_values(points.values, groups, rule), distinct.bounds.lower, distinct.bounds.upper)
        return replace(distinct, values=values), positions[leaders]


def _degeneracies(points: Points) -> Iterable[tuple[str, str]]:
    if len(points) <= points.dims * (points.dims + 3) // 2:
        yield "few", f"Only {counted(len(points), 'point')}, too few to show curvature: the surface is of lower order."
    if len(points) < 3 or points.dims == 1:
        return
    offsets = points.coordinates - points.coordinates[0]
    least, most = np.linalg.eigvalsh(np.cov(offsets[:, :2].T / (np.abs(offsets[:, :2]).max() or 1.0)))
    if least <= 1e-8 * most:
        yield "line", "The stations lie on one line (collinear), so they say nothing of the slope across it."
    if points.dims == 3 and not offsets[:, 2].any():
        yield "level", "The stations are all at one height, so they say nothing of the change with height."
