"""Predicting some of the data from the rest, to score a setting.

The score is the mean absolute error, which one faulty gauge cannot dominate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.clusters import Clusters
from shepgrid.core.geometry.kdtree import build_tree, neighbours
from shepgrid.core.geometry.spacing import evenly, spacings_of
from shepgrid.core.methods.adaptive.kriging import Sources, functions_at
from shepgrid.core.methods.adaptive.leave_out import Neighbourhoods, leave_out_weights
from shepgrid.core.methods.adaptive.variogram import Variogram

_TRIMMED = 0.98
"""The few worst errors may be the very conflicts that the sill is to reveal."""
_MOST_TARGETS = 1024
_NEIGHBOURS = 20
_CHOOSING = Variogram(power=1.6, width=0.5, nugget=0.1)
"""The neighbours of a hole are chosen once, to suit a rough and a smooth field alike."""


class Score(NamedTuple):
    error: float
    lapse: float


class Readings(NamedTuple):
    points: Floats
    values: Floats
    heights: Floats | None
    """If given, each trial also fits a lapse rate."""
    bounds: Bounds
    scales: Floats | None = None
    """What each value has been divided by, and so what its error is worth."""

    def take(self, chosen: Indices) -> "Readings":
        return Readings(*(None if part is None else part[chosen] for part in self))  # type: ignore[arg-type]

    def worth(self, chosen: Indices) -> Floats | float:
        return 1.0 if self.scales is None else self.scales[chosen]

    def mapped(self, matrix: Floats) -> "Readings":
        return self._replace(points=np.einsum("na,ba->nb", self.points, matrix, order="C"))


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
    """Of the stations, with those that are left out because any trial would get them right, as in a dry area."""
    independent: float
    """How many trials they are worth."""
    weights: Floats | float = 1.0
    """Of their errors."""

    @classmethod
    def leaving_one_out(cls, readings: Readings, members: Indices, aside: bool, keep_level: bool = False) -> Self:
        """`readings` are those of the nodes `members`. With `aside`, a node's whole profile is left out."""
        points, values, heights, bounds, _ = readings
        tree, order = build_tree(points)
        around, squares = neighbours(tree, evenly(len(points), _MOST_TARGETS), min(_NEIGHBOURS, len(points) - 1), aside)
        around = np.ascontiguousarray(order[around[:, np.isfinite(squares).all(axis=0)]])
        spacing = float(spacings_of(squares[:, : around.shape[1]]).mean())
        telling = around[(values[around] != values[around[:, :1]]).any(axis=1) | (keep_level or heights is not None)]
        neighbourhoods = Neighbourhoods(points, np.zeros(len(points)), np.ones(len(points)), telling)
        centres, count = telling[:, 0], len(around)
        return cls(
            neighbourhoods,
            lambda quantity: quantity[members],
            members[centres],
            spacing,
            values,
            heights,
            bounds[centres],
            count,
            count,
            readings.worth(centres),
        )

    @classmethod
    def across_holes(
        cls, readings: Readings, centres: Indices, radii: Floats, independent: float, spacing: float
    ) -> Self | None:
        """Each of the `centres` from what lies beyond its radius on the map; None if nothing does."""
        points, clusters, variogram = readings.points, Clusters.of(readings.points), _CHOOSING.scaled(spacing)
        values = clusters.means(readings.values)
        sources = Sources(clusters, values, variogram.nugget / clusters.counts)
        chosen = functions_at(sources, variogram, points[centres], radii)
        size = int(np.quantile(chosen.sizes, 0.1))
        if size < 3:
            return None
        full = chosen.sizes >= size
        centres, radii, terms = centres[full], radii[full], chosen.terms[full, :size]
        used, around = np.unique(np.column_stack([centres, terms]), return_inverse=True)
        neighbourhoods = Neighbourhoods(
            clusters.centres[used], clusters.spreads[used], clusters.counts[used], around.reshape(len(centres), -1)
        )
        heights = None if readings.heights is None else clusters.means(readings.heights)[used]
        return cls(
            neighbourhoods,
            lambda quantity: clusters.means(quantity)[used],
            centres,
            spacing,
            values[used],
            heights,
            readings.bounds[centres],
            len(centres),
            independent,
            radii.mean() / radii * readings.worth(centres),  # or the few widest holes would decide
        )

    def mapped(self, matrix: Floats) -> Self:
        return replace(self, neighbourhoods=self.neighbourhoods._replace(points=self.neighbourhoods.points @ matrix.T))

    def score(self, setting: Variogram) -> Score:
        return self.scores(setting.power, setting.width, [setting.nugget])[0]

    def scores(self, power: float, width: float, nuggets: Sequence[float]) -> list[Score]:
        """Settings that differ only in the nugget share most of their work."""
        unit = Variogram(power, width, 1.0).scaled(self.spacing)
        weights, _ = leave_out_weights(self.neighbourhoods, unit, np.multiply(nuggets, unit.nugget))
        predictions = np.einsum("tnk,nk->tn", weights, self.values[self.neighbourhoods.around])
        around, rates = self.neighbourhoods.around, [0.0] * len(weights)
        truths = self.values[around[:, 0]]
        if self.heights is not None:
            rises = np.einsum("tnk,nk->tn", weights, self.heights[around[:, :1]] - self.heights[around])
            rates = list(map(_significant_slope, rises, truths - predictions))
            predictions += np.array(rates)[:, None] * rises
        errors = np.abs(np.minimum(np.maximum(predictions, self.bounds.lower), self.bounds.upper) - truths)
        # Values are in units of their range. The floor makes all exact trials equal.
        return list(map(Score, ((errors * self.weights).sum(axis=1) / self.count + 1e-12).tolist(), rates))

    def sill(self, setting: Variogram) -> float:
        """What the variogram must be multiplied by to give the errors' true variance."""
        variogram, around = setting.scaled(self.spacing), self.neighbourhoods.around
        (weights,), (variances,) = leave_out_weights(self.neighbourhoods, variogram, np.array([variogram.nugget]))
        errors = np.einsum("nk,nk->n", weights, self.values[around]) - self.values[around[:, 0]]
        ratios = errors**2 / variances
        return float(np.minimum(ratios, np.quantile(ratios, _TRIMMED)).sum()) / self.count if len(ratios) else 0.0


def _significant_slope(rises: Floats, changes: Floats) -> float:
    """The least-squares slope, shrunk to nothing at two standard errors."""
    spread, product = float(rises @ rises), float(rises @ changes)
    if not product or len(rises) < 4:
        return 0.0
    slope = product / spread
    variance = float(np.square(rises * (changes - slope * rises)).sum()) / spread**2
    return slope * max(1 - 4 * variance / slope**2, 0.0)
