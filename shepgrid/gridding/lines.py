"""The lines as a fit takes them: plain arrays, which can be sent to another machine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.nodes import Barriers, Nodes
from shepgrid.points import Points


class Known(NamedTuple):
    """The breaklines at one step."""

    nodes: Nodes
    """At all their vertices."""
    is_joined: Flags
    """Whether the value is known from each vertex to the next."""

    @property
    def is_kept(self) -> Flags:
        return self.is_joined | np.roll(self.is_joined, 1)


def place_keys(coordinates: Floats) -> Floats:
    """One number for each place on the map, which sorts by x and then by y."""
    return coordinates[:, 0] + 1j * coordinates[:, 1]


def index_among(keys: Floats, coordinates: Floats) -> Indices:
    """Where each place is among the sorted `place_keys`, or -1."""
    if not len(keys):
        return np.full(len(coordinates), -1)
    own = place_keys(coordinates)
    index = np.minimum(np.searchsorted(keys, own), len(keys) - 1)
    return np.where(keys[index] == own, index, -1)


@dataclass(frozen=True)
class Lines:
    walls: Barriers
    """All the lines, with no values."""
    known: Sequence[Known]
    """For each step; or just one, if no raster has time; or none, if there is no breakline."""
    needless: Floats
    """The `place_keys` of the stations that are on a breakline."""
    asides: Floats
    """For each of those, a short step that leaves its line."""

    def span(self, step: int | None) -> tuple[float, float]:
        """The least and the greatest value along the breaklines at a step, or in the whole series."""
        chosen = self.known[step : step + 1] if step is not None and len(self.known) > 1 else self.known
        values = [known.nodes.values[known.is_kept] for known in chosen]
        least = min((float(each.min(initial=np.inf)) for each in values), default=np.inf)
        return least, max((float(each.max(initial=-np.inf)) for each in values), default=-np.inf)

    def needed(self, points: Points) -> Points:
        """Without the readings on a breakline, which says the same. A fit needs one, so the last is set beside it."""
        index = index_among(self.needless, points.coordinates)
        if (index < 0).all():
            return points
        if (index < 0).any():
            return points.take(index < 0)
        last = points.take(index == index.min())
        coordinates = last.coordinates.copy()
        coordinates[:, :2] += self.asides[index.min()]
        return replace(last, coordinates=coordinates)

    def attached(self, nodes: Nodes, step: int, extremes: Bounds) -> Nodes:
        """`extremes` are the bounds that follow the data."""
        known = self.known[step if len(self.known) > 1 else 0] if self.known else None
        if known is None or not known.is_joined.any():
            return replace(nodes, barriers=self.walls)
        is_kept = known.is_kept
        along = known.nodes if is_kept.all() else known.nodes.take(is_kept)
        covariates = along.covariates
        if covariates is not None and nodes.covariates is not None and nodes.covariates.scales is not None:
            covariates = replace(covariates, scales=np.repeat(nodes.covariates.scales[:, :1], len(along), axis=1))
        weights = None if nodes.weights is None else np.ones(len(along))
        bounds = along.bounds.within(extremes)
        along = replace(along, bounds=bounds, covariates=covariates, weights=weights, sigma=nodes.sigma)
        return replace(nodes, barriers=replace(self.walls, known=along, is_known_joined=known.is_joined[is_kept]))


def value_span(points: Points, lines: Lines | None, step: int | None = None) -> tuple[float, float]:
    """The least and the greatest of the readings and the breaklines."""
    least, greatest = (np.inf, -np.inf) if lines is None else lines.span(step)
    return min(float(points.values.min()), least), max(float(points.values.max()), greatest)
