"""Predicting some of the data from the rest, to score a variogram.

The score is the mean absolute error, which one faulty gauge cannot dominate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.crossval.holes import Holes
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.kdtree import build_tree, neighbours
from shepgrid.core.geometry.spacing import evenly, spacings_of
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.leave_out import Neighbourhoods
from shepgrid.core.kriging.model import KrigingModel
from shepgrid.core.kriging.variogram import Variogram
from shepgrid.core.recall import recalled
from shepgrid.core.threads import Threads

_TRIMMED = 0.98
"""The few worst errors may be the very conflicts that the sill is to reveal."""
_MOST_TRIALS = 1024  # which give a mean error to within about 3%
_NEIGHBOURS = 20  # the usual number for a moving neighbourhood. The cost goes with its cube
_CHOOSING = Variogram(power=1.6, width=0.5, nugget=0.1)
"""The neighbours of a hole are chosen once, to suit a rough and a smooth field alike."""


class Readings(NamedTuple):
    points: Floats
    values: Floats
    heights: Floats | None
    """If given, each trial also fits a lapse rate."""
    bounds: Bounds
    scales: Floats | None = None
    """What each value has been divided by, and so what its error must be multiplied by."""
    walls: Walls | None = None

    def take(self, chosen: Indices) -> "Readings":
        parts = (None if part is None else part[chosen] for part in self[:-1])
        return Readings(*parts, walls=self.walls)  # type: ignore[arg-type,misc]

    def scales_at(self, chosen: Indices) -> Floats | float:
        return 1.0 if self.scales is None else self.scales[chosen]

    def mapped(self, matrix: Floats) -> "Readings":
        points = np.einsum("na,ba->nb", self.points, matrix, order="C")
        return self._replace(points=points, walls=self.walls and self.walls.mapped(matrix))


@dataclass(frozen=True)
class Trials:
    """Some stations to predict, each with its neighbours."""

    neighbourhoods: Neighbourhoods
    gather: Callable[[Floats], Floats]
    """From a quantity at all the nodes to the same at the neighbourhoods' points."""
    stations: Indices
    """The nodes to predict."""
    spacing: float
    values: Floats
    heights: Floats | None
    bounds: Bounds
    """At the stations to predict."""
    count: int
    """Of the stations, including those in a dry area, which any variogram gets right and so need no kriging."""
    independent: float
    """How many independent trials they are worth."""
    weights: Floats | float = 1.0
    """Of their errors."""

    @classmethod
    def leaving_one_out(cls, readings: Readings, members: Indices, by_profile: bool, keep_level: bool = False) -> Self:
        """`readings` are those of the nodes `members`. With `keep_level`, no trial is spared for being too easy."""
        values = readings.values
        around, spacing = _nearest(readings.points, by_profile)
        varies = (values[around] != values[around[:, :1]]).any(axis=1)
        telling = around[varies | (keep_level or readings.heights is not None)]
        neighbourhoods = Neighbourhoods.of_readings(readings.points, telling).behind(readings.walls).sighted()[0]
        centres = neighbourhoods.around[:, 0]
        return cls(
            neighbourhoods=neighbourhoods,
            gather=lambda quantity: quantity[members],
            stations=members[centres],
            spacing=spacing,
            values=values,
            heights=readings.heights,
            bounds=readings.bounds[centres],
            count=len(around),
            independent=len(around),
            weights=readings.scales_at(centres),
        )

    @classmethod
    def across_holes(cls, readings: Readings, holes: Holes, spacing: float, threads: Threads) -> Self | None:
        """Each hole's centre from what lies beyond it; None if too little does."""
        clusters = Clusters.of(readings.points)
        model = KrigingModel.of(clusters, readings.values, _CHOOSING.scaled(spacing))
        neighbourhoods, is_full = model.leave_out(holes.centres, holes.radii, threads)
        neighbourhoods, sees = neighbourhoods.behind(readings.walls).sighted()
        if neighbourhoods.around.shape[1] <= 3 or not sees.any():
            return None
        neighbourhoods, used = neighbourhoods.compacted()
        centres = holes.centres[is_full][sees]
        radii = holes.radii[is_full][sees]
        return cls(
            neighbourhoods=neighbourhoods,
            gather=lambda quantity: clusters.means(quantity)[used],
            stations=centres,
            spacing=spacing,
            values=model.sources.values[used],
            heights=None if readings.heights is None else clusters.means(readings.heights)[used],
            bounds=readings.bounds[centres],
            count=len(centres),
            independent=holes.independent,
            weights=radii.mean() / radii * readings.scales_at(centres),  # or the few widest holes would decide
        )

    def mapped(self, matrix: Floats) -> Self:
        return replace(self, neighbourhoods=self.neighbourhoods._replace(points=self.neighbourhoods.points @ matrix.T))

    def weights_for(self, power: float, width: float, dampings: Sequence[float]) -> Floats:
        """The kriging weights, for each damping, trial and neighbour."""
        unit = Variogram(power, width, 1.0).scaled(self.spacing)
        # Single variograms are those that one step's values led to, and seldom come again.
        weights_of = _recalled_weights if len(dampings) > 1 else _weights
        return weights_of(self.neighbourhoods, unit, np.multiply(dampings, unit.nugget))

    def errors(self, power: float, width: float, dampings: Sequence[float]) -> Floats:
        """Each trial's part in the mean absolute error, for each damping, in units of the data's range."""
        around = self.neighbourhoods.around
        weights = self.weights_for(power, width, dampings)
        predictions = np.einsum("tnk,nk->tn", weights, self.values[around])
        truths = self.values[around[:, 0]]
        if self.heights is not None:
            rises = np.einsum("tnk,nk->tn", weights, self.heights[around[:, :1]] - self.heights[around])
            rates = list(map(_significant_slope, rises, truths - predictions))
            predictions += np.array(rates)[:, None] * rises
        predictions = np.minimum(np.maximum(predictions, self.bounds.lower), self.bounds.upper)
        return np.abs(predictions - truths) * self.weights / self.count

    def sill(self, variogram: Variogram) -> float:
        """What the variogram must be multiplied by to give the errors' true variance."""
        around = self.neighbourhoods.around
        weights, variances = self.neighbourhoods.krige(variogram.scaled(self.spacing))
        errors = np.einsum("nk,nk->n", weights, self.values[around]) - self.values[around[:, 0]]
        ratios = errors**2 / variances
        return float(np.minimum(ratios, np.quantile(ratios, _TRIMMED)).sum()) / self.count if len(ratios) else 0.0


@recalled
def _nearest(points: Floats, by_profile: bool) -> tuple[Indices, float]:
    """A row for each point to try, with it and its neighbours; and their spacing."""
    tree, order = build_tree(points)
    tried = evenly(len(points), _MOST_TRIALS)
    around, squares = neighbours(tree, tried, min(_NEIGHBOURS, len(points) - 1), by_profile)
    around = np.ascontiguousarray(order[around[:, np.isfinite(squares).all(axis=0)]])
    return around, float(spacings_of(squares[:, : around.shape[1]]).mean())


def _weights(neighbourhoods: Neighbourhoods, variogram: Variogram, nuggets: Floats) -> Floats:
    return neighbourhoods.krige_with_each(variogram, nuggets)[0]


_recalled_weights = recalled(_weights)


def _significant_slope(rises: Floats, changes: Floats) -> float:
    """The least-squares slope, shrunk to nothing at two of White's (1980) standard errors."""
    spread = float(rises @ rises)
    product = float(rises @ changes)
    if not product or len(rises) < 4:
        return 0.0
    slope = product / spread
    variance = float(np.square(rises * (changes - slope * rises)).sum()) / spread**2
    return slope * max(1 - 4 * variance / slope**2, 0.0)
