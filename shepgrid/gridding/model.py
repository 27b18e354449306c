"""A surface fitted to one field of points, and addressed in their map coordinates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import group_positions, merge_values
from shepgrid.core.geometry.metric import heights_times
from shepgrid.core.geometry.spacing import evenly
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

if TYPE_CHECKING:
    from shepgrid.core.merging.pool import Lesson

_MOST_TEACHERS = 200
_MOST_TEACHING = 10_000  # readings. A step with many stations needs little teaching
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
            values = values_at(self.surface, positions, bounds, threads or Threads(), targets.covariates)
        elif kept is None or kept.any():
            values = self.surface.given(targets.covariates).on_lattice(targets.lattice, bounds)
        else:
            values = np.empty(targets.lattice.shape)
        if kept is not None:
            values[~kept] = np.nan
        return bounds.store(values, dtype, self.options.strict)

    def around(self, targets: Targets) -> Self:
        """A model with only what a tile needs."""
        if targets.lattice is None:
            return self
        return replace(self, surface=self.surface.given(targets.covariates).around(targets.lattice))


@dataclass(frozen=True)
class Fitter:
    """What every field of a run is fitted with. It holds no open file, so it can be sent to another machine."""

    space: Space
    options: FitOptions
    follows_data: tuple[bool, bool] = False, False
    """Whether the lower and the upper bound are the extremes of each field."""
    max_distance: float | None = None
    hull: bool = False
    lessons: "Sequence[tuple[str, int, Lesson]]" = ()
    """What some steps of a series show of the covariates, each with its quantity and step."""

    def taught_by(self, variables: Sequence[Points], threads: Threads) -> Self:
        """A fitter whose steps lend each other strength, if they are a series with covariates and few stations."""
        fields = [field for points in variables for field in _teachers(points)]
        if not fields:
            return self
        from shepgrid.core.merging.pool import lessons_of

        taught = threads.map(lambda points: lessons_of(self._nodes(points, {})[0], self.options.z_scale), fields)
        lessons = [(*_key(points), lesson) for points, its in zip(fields, taught, strict=True) for lesson in its]
        return replace(self, lessons=lessons)

    def fit(self, points: Points, threads: Threads) -> Model:
        notes: Notes = {}
        (name, step), (nodes, points, extremes) = _key(points), self._nodes(points, notes)
        notes.update(_degeneracies(points))
        # A step's own lesson would count twice, and would let a held-out station into its own estimate.
        lessons = [lesson for its_name, its_step, lesson in self.lessons if its_name == name and its_step != step]
        surface = fit_surface(nodes, self.options, threads, lessons)
        is_masked = self.hull or self.max_distance is not None
        vicinity = Vicinity(points, self.max_distance, self.hull) if is_masked else None
        return Model(self.space, surface, extremes, vicinity, self.options, len(points), notes)

    def _nodes(self, points: Points, notes: Notes) -> tuple[Nodes, Points, Bounds]:
        """The nodes, the same as points, and the bounds that follow the data."""
        lower, upper = self.follows_data
        extremes = Bounds(
            float(points.values.min()) if lower else -np.inf, float(points.values.max()) if upper else np.inf
        )
        points, positions = self._merge_duplicates(replace(points, bounds=points.bounds.within(extremes)), notes)
        nodes = Nodes(self.space.geometry, positions, points.values, points.bounds, points.slopes, points.covariates)
        if points.slopes is not None:
            nodes = replace(nodes, slopes=self.space.gradients(points.coordinates, points.slopes))
        return nodes, points, extremes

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


def _key(points: Points) -> tuple[str, int]:
    return points.quantity.name, 0 if points.steps is None else int(points.steps[0])


def _teachers(points: Points) -> list[Points]:
    """Steps from all over a series whose values vary, as few as will do."""
    if points.covariates is None or points.steps is None or points.steps[0] == points.steps[-1]:
        return []
    steps, starts = np.unique(points.steps, return_index=True)
    varies = np.maximum.reduceat(points.values, starts) > np.minimum.reduceat(points.values, starts)
    steps, count = steps[varies], min(_MOST_TEACHERS, _MOST_TEACHING * len(steps) // len(points) + 3)
    return [points.at_step(step) for step in steps[evenly(len(steps), count)]]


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
