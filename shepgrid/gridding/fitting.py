"""Fitting a model to the variables of one step: merge their duplicates, transform them, and fit each field."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.nodes import Nodes
from shepgrid.core.registry import fit_surface
from shepgrid.core.selection.covariates.pooling import StepSlope, slopes_of
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.fields import Fields
from shepgrid.core.transforms.interface import Identity, Transform
from shepgrid.errors import counted
from shepgrid.gridding.lines import Lines, value_span
from shepgrid.gridding.model import Model, Variable
from shepgrid.gridding.nodes import Notes, nodes_of
from shepgrid.gridding.notices.remote import remote_rows
from shepgrid.gridding.notices.suspects import gross_errors
from shepgrid.gridding.vicinity import Vicinity
from shepgrid.options import FitOptions
from shepgrid.options.methods import METHODS
from shepgrid.options.uncertainty import Statistic
from shepgrid.points import Points
from shepgrid.projection.space import Space

if TYPE_CHECKING:
    from shepgrid.core.ensembles.ensemble import Ensemble

_MOST_POOLED_STEPS = 200  # which give the mean slope to a few percent
_MOST_POOLED = 10_000  # readings. A step with many stations needs little from the others
_COLLINEAR = 1e-8  # a ratio of variances: the network is a ten-thousandth as wide as it is long


class _Merged(NamedTuple):
    """One variable's points, with their duplicates merged."""

    points: Points
    nodes: Nodes
    leaders: Indices
    """The point that stands for each node."""
    extremes: Bounds
    notes: Notes


@dataclass(frozen=True)
class Fitter:
    """What every step of a run is fitted with. It holds no open file, so it can be sent to another machine."""

    space: Space
    options: FitOptions
    transform: Transform
    follows_data: tuple[bool, bool] = False, False
    """Whether the lower and the upper bound are the extremes of each variable at each step."""
    max_distance: float | None = None
    hull: bool = False
    statistics: Sequence[Statistic] = ()
    slopes: dict[tuple[str, int], list[tuple[int, StepSlope]]] = field(default_factory=dict)
    """What some steps of a series show of the covariates, each with its step: by first variable, and field's number."""
    ensemble: "Ensemble | None" = None
    """If members are to be drawn."""
    lines: Lines | None = None
    takes_notes: bool = True
    fits_folds: bool = False
    """Whether it is given data of which some are held out."""

    def without_notes(self) -> Self:
        """For trial fits, of which no one is told. It does not look for gross errors, remote points and the like."""
        return replace(self, takes_notes=False)

    def pooled_over(self, variables: Sequence[Points], threads: Threads) -> Self:
        """A fitter whose steps lend each other strength, if they are a series with covariates and few stations."""
        steps = [step for together in self.transform.together(variables) for step in _steps_to_pool(together)]
        if not steps:
            return self
        slopes: dict[tuple[str, int], list[tuple[int, StepSlope]]] = {}
        found_by_step = threads.map(self.without_notes()._slopes_of, steps)
        for (first, *_), by_field in zip(steps, found_by_step, strict=True):
            for number, found in enumerate(by_field):
                slopes.setdefault((first.quantity.name, number), []).extend((_step(first), each) for each in found)
        return replace(self, slopes=slopes)

    def fit(self, variables: Sequence[Points], threads: Threads) -> Model:
        """`variables` are those that the transform takes together, at one step. Each must have a point."""
        merged = [self._merged(points) for points in variables]

        def fit_field(number: int | None, nodes: Nodes) -> Surface:
            pooled = [] if number is None else self.slopes.get((variables[0].quantity.name, number), [])
            # A step's own slope would count twice, and would let a held-out station into its own estimate.
            other_steps = [slope for step, slope in pooled if step != _step(variables[0])]
            return fit_surface(nodes, self.options, threads, other_steps)

        # A copy of a reading needs no transform of its own variable, and without one comes back to the last digit.
        is_copied = METHODS[self.options.method].copies_values and not self.transform.couples_variables
        transform = Identity() if is_copied else self.transform
        doubts, fields = threads.both(
            lambda: [self._doubts(each) for each in merged],
            lambda: Fields.fit(transform, [each.nodes for each in merged], fit_field),
        )
        kept = [
            Variable(each.extremes, self._vicinity(points, each), each.notes | its_doubts, each.nodes.sigma)
            for points, each, its_doubts in zip(variables, merged, doubts, strict=True)
        ]
        model = Model(self.space, self.options, self.transform, fields, kept, self.statistics)
        model = model.with_uncertainty(threads) if self.statistics else model
        if self.ensemble is None:
            return model
        return model.with_members(self.ensemble.of(variables[0].quantity.name, _step(variables[0])))

    def _merged(self, points: Points) -> _Merged:
        lower, upper = self.follows_data
        least, greatest = value_span(points, self.lines, _step(points)) if lower or upper else (-np.inf, np.inf)
        extremes = Bounds(least if lower else -np.inf, greatest if upper else np.inf)
        needed = points if self.lines is None else self.lines.needed(points)
        bounded = replace(needed, bounds=needed.bounds.within(extremes))
        notes: Notes = {}
        nodes, leaders = nodes_of(
            bounded, self.space, self.options, self.transform, notes if self.takes_notes else None
        )
        if self.lines is not None:
            nodes = self.lines.attached(nodes, _step(points), extremes)
        return _Merged(needed, replace(nodes, is_fold=self.fits_folds), leaders, extremes, notes)

    def _slopes_of(self, variables: Sequence[Points]) -> list[Sequence[StepSlope]]:
        """For each field of one step, its slopes on the covariates."""
        nodes = [self._merged(points).nodes for points in variables]
        return [slopes_of(each, self.options.z_scale) for each in self.transform.fitted(nodes).forward(nodes)]

    def _doubts(self, merged: _Merged) -> Notes:
        if not self.takes_notes:
            return {}
        degeneracies = dict(_degeneracies(merged.points.coordinates.take(merged.leaders, axis=0)))
        if merged.nodes.known is not None:
            degeneracies = {}  # breaklines say what the stations do not
        remote = remote_rows(merged.nodes, merged.points, merged.leaders, self.options.method)
        return degeneracies | remote | gross_errors(merged.nodes, merged.points, merged.leaders, self.transform)

    def _vicinity(self, points: Points, merged: _Merged) -> Vicinity | None:
        if not self.hull and self.max_distance is None:
            return None
        # A station on a breakline has no node, but is a station still.
        stations = points.take(merged.leaders) if merged.points is points else points
        return Vicinity(stations, self.max_distance, self.hull)


def can_be_fitted(variables: Sequence[Points]) -> bool:
    """Whether some station reported each of the variables."""
    return all(len(points) for points in variables)


def _step(points: Points) -> int:
    return 0 if points.steps is None else int(points.steps[0])


def _steps_to_pool(variables: Sequence[Points]) -> list[list[Points]]:
    """Steps from all over a series at which the first variable varies, as few as will do."""
    first = variables[0]
    if first.covariates is None or first.covariates.has_background:
        return []
    if first.steps is None or first.steps[0] == first.steps[-1]:
        return []
    steps, starts = np.unique(first.steps, return_index=True)
    count = min(_MOST_POOLED_STEPS, _MOST_POOLED * len(steps) // len(first) + 3)
    varying = steps[np.maximum.reduceat(first.values, starts) > np.minimum.reduceat(first.values, starts)]
    chosen = ([points.at_step(step) for points in variables] for step in varying[evenly(len(varying), count)])
    return list(filter(can_be_fitted, chosen))


def _degeneracies(coordinates: Floats) -> Iterable[tuple[str, str]]:
    count, dims = coordinates.shape
    if count <= dims * (dims + 3) // 2:  # the coefficients of a quadratic, besides its constant
        yield "few", f"Only {counted(count, 'point')}, too few to show curvature: the surface is of lower order."
    if count < 3 or dims == 1:
        return
    offsets = coordinates - coordinates[0]
    least, most = np.linalg.eigvalsh(np.cov(offsets[:, :2].T / (np.abs(offsets[:, :2]).max() or 1.0)))
    if least <= _COLLINEAR * most:
        yield "line", "The stations lie on one line (collinear), so they say nothing of the slope across it."
    if dims == 3 and not offsets[:, 2].any():
        yield "level", "The stations are all at one height, so they say nothing of the change with height."
