"""The means of one step over every area, as a task that may run on another machine."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.methods.nearest import Division, Nearest
from shepgrid.core.threads import Threads
from shepgrid.gridding.areas.spread import spread_of
from shepgrid.gridding.areas.sums import Sums
from shepgrid.gridding.fitting import Fitter, can_be_fitted
from shepgrid.gridding.model import Model, Summary
from shepgrid.gridding.running.tasks import StepTask
from shepgrid.gridding.targets import MapTargets


class Integration(NamedTuple):
    """All that the steps of a run share."""

    fitter: Fitter
    tiles: Sequence[MapTargets]
    """The places of the quadrature, with a row for each piece."""
    weights: Floats
    areas: Indices
    """Each piece's."""
    sums: Sums
    division: Division | None
    """The pieces, if Thiessen's polygons are to divide them exactly."""
    threads: Threads
    levels: Sequence[float] = ()
    """Those of --share-above."""
    draws: int = 0
    """How many members the statistics are read from."""


class Averaged(NamedTuple):
    summaries: Sequence[Summary] | None
    """One for each variable, or None if no station reported."""
    columns: Floats
    """For each variable, rows with a number for each area: the mean, the share of the area that has a value, each
    statistic, and the share above each level."""


def average_step(integration: Integration, task: StepTask) -> Averaged:
    statistics = integration.fitter.statistics
    columns = np.full(
        (len(task.points), 2 + len(statistics) + len(integration.levels), len(integration.sums.sizes)), np.nan
    )
    columns[:, 1] = 0.0
    if not can_be_fitted(task.points):
        return Averaged(None, columns)
    model = integration.fitter.fit(task.points, integration.threads)
    tiles = task.own(integration.tiles)
    for own, values in zip(columns, _values(model, tiles, integration), strict=True):
        own[:2] = integration.sums.means(values)
        for row, level in zip(own[2 + len(statistics) :], integration.levels, strict=True):
            row[:] = integration.sums.means((values > level) + 0 * values)[0]
    if statistics:
        found = spread_of(
            model,
            tiles,
            integration.weights,
            integration.areas,
            columns[:, 0],
            integration.draws,
            integration.threads,
        )
        columns[:, 2 : 2 + len(statistics)] = found
    return Averaged(model.summaries, columns)


def _values(model: Model, tiles: Sequence[MapTargets], integration: Integration) -> list[Floats]:
    """For each variable, a value for each weight."""

    def at_places() -> list[Floats]:
        by_tile = integration.threads.map(model.at, tiles)
        return [np.concatenate(variable) for variable in zip(*by_tile, strict=True)]

    if integration.division is None:
        return at_places()
    (surface,) = model.fields.surfaces
    exact = np.broadcast_to(cast("Nearest", surface).means(integration.division)[:, None], integration.weights.shape)
    is_masked = model.variables[0].vicinity is not None or any(tile.unmasked is not None for tile in tiles)
    return [np.where(np.isnan(at_places()[0]), np.nan, exact) if is_masked else exact]
