"""How far any quantity at a station is from what its neighbours lead one to expect.

Kriging is linear, so the error of kriging with a drift is the values' surprise less the drift's. One set of weights
then serves to cross-validate every drift.
"""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.methods.adaptive.leave_out import leave_out_weights
from shepgrid.core.methods.adaptive.settings import Study
from shepgrid.core.methods.adaptive.trials import Trials
from shepgrid.core.methods.adaptive.variogram import Variogram
from shepgrid.core.nodes import Nodes

_DAMPINGS = {(1.0, 0.5): (0.03, 0.5, 2.0, 8.0), (1.0, 3.0): (1e-4,)}


class Surprises:
    """Results have a row for each of a few variograms, and a column for each trial."""

    def __init__(self, nodes: Nodes, z_scale: float | None) -> None:
        study = Study(nodes)
        panel = study.plain_panel(z_scale)
        self._kinds = [(trials, _kriging(trials)) for trials in panel.trials]
        self.stations = np.concatenate([trials.stations for trials in panel.trials])
        weights = np.concatenate(
            [
                np.broadcast_to(trials.weights, len(trials.stations)) * np.sqrt(weight / len(trials.stations))
                for trials, weight in zip(panel.trials, panel.weights, strict=True)
            ]
        )
        self._weights = weights / np.linalg.norm(weights)
        self.count = float(1 / (panel.shares**2 / [trials.independent for trials in panel.trials]).sum())
        """How many separate trials they are worth."""
        self._truth, self._bounds = nodes.values[self.stations], nodes.bounds[self.stations]
        self.trends = [] if study.lapse_heights is None else [study.lapse_heights]
        """What the method explains with no covariate's help."""
        if study.slope.any() or study.vertical is not None:
            self.trends.append(nodes.values - study.values * study.range)

    def of(self, quantity: Floats) -> Floats:
        """Weighted, so that the squares of a row add up to a mean square."""
        expected = [
            np.einsum("vnk,nk->vn", weights, trials.gather(quantity)[trials.neighbourhoods.around])
            for trials, weights in self._kinds
        ]
        return self._weights * (quantity[self.stations] - np.hstack(expected))

    def within_bounds(self, surprises: Floats) -> Floats:
        """What is left of the values' surprises, once the estimates keep the bounds."""
        least, most = ((self._truth - side) * self._weights for side in (self._bounds.upper, self._bounds.lower))
        return np.clip(surprises, least, most)


def _kriging(trials: Trials) -> Floats:
    units = [(Variogram(*shape, 1.0).scaled(trials.spacing), nuggets) for shape, nuggets in _DAMPINGS.items()]
    return np.concatenate(
        [
            leave_out_weights(trials.neighbourhoods, unit, np.multiply(nuggets, unit.nugget))[0]
            for unit, nuggets in units
        ]
    )
