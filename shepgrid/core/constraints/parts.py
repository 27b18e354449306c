"""--sum: the parts of a whole.

Each is gridded between 0 and the total, and they are then divided by their sum. Log-ratios (Aitchison 1982) would be
the textbook's way, but they cannot pass through a part that is 0, and were less accurate on seabed sediments.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.constraints.wells import Wells
from shepgrid.core.nodes import Nodes
from shepgrid.core.scattered import values_at
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.interface import FitField, Parameters, Transform
from shepgrid.core.uncertainty.joint import Joint
from shepgrid.core.uncertainty.predictive import Predictive


@dataclass(frozen=True)
class Parts(Transform):
    total: float
    usual: Sequence[float] = ()
    """The mean share of each part."""

    flag = "--sum"
    couples_variables = True
    has_distribution = True

    def fit(self, variables: Sequence[Nodes], fit: FitField) -> tuple[Self, Sequence[Surface]]:
        means = np.array([nodes.values.mean() for nodes in variables]) + 1e-12 * self.total
        fitted = replace(self, usual=(means / means.sum()).tolist())
        wells = Wells.of(variables)
        parts = fitted._completed(wells, fit) if np.isnan(wells.values).any() else wells.values
        closed = np.minimum(parts * (self.total / parts.sum(axis=0)), self.total)
        everywhere = np.arange(len(wells.sites))
        return fitted, [fit(k, wells.nodes(k, each, self._range, everywhere)) for k, each in enumerate(closed)]

    def forward(self, variables: Sequence[Nodes]) -> Sequence[Nodes]:
        return [replace(nodes, bounds=self._range) for nodes in variables]

    def field_bounds(self, bounds: Sequence[Bounds]) -> Sequence[Bounds]:
        return [self._range] * len(bounds)

    def inverse(self, fields: Sequence[Floats], bounds: Sequence[Bounds]) -> Sequence[Floats]:
        parts = [np.maximum(field, 0.0) for field in fields]
        found = sum(parts, np.zeros(()))
        # Should all the parts run out at once, the usual mixture smoothly takes their place.
        lacking = np.square(np.maximum(self.total / 2 - found, 0.0)) / self.total
        factor = self.total / (found + lacking)
        return [(part + lacking * share) * factor for part, share in zip(parts, self.usual, strict=True)]

    def inverse_distributions(self, fields: Sequence[Predictive], bounds: Sequence[Bounds]) -> Sequence[Predictive]:
        return Joint(fields, partial(self.inverse, bounds=bounds)).marginals(self.field_bounds(bounds))

    def outer_bounds(self, bounds: Sequence[Bounds]) -> Sequence[Bounds]:
        return self.field_bounds(bounds)

    @property
    def settings(self) -> Parameters:
        return {"sum": float(self.total)}

    @property
    def _range(self) -> Bounds:
        return Bounds(0.0, float(self.total))

    def _completed(self, wells: Wells, fit: FitField) -> Floats:
        """What a sample's known parts leave is shared among those that it lacks, as their own maps suggest."""
        is_missing = np.isnan(wells.values)
        guesses = np.zeros(wells.values.shape)
        for part, lacks in enumerate(is_missing):
            if (asked := lacks & (is_missing.sum(axis=0) > 1)).any():
                surface = fit(part, wells.nodes(part, wells.values[part], self._range, np.flatnonzero(~lacks)))
                sites = wells.sites.take(asked)
                guesses[part, asked] = values_at(surface, sites.positions, self._range, Threads(), sites.covariates)
        guesses = (np.fmax(guesses, 0.0) + 1e-6 * self.total * np.array(self.usual)[:, None]) * is_missing
        left = np.maximum(self.total - np.nansum(wells.values, axis=0), 0.0)
        return np.where(is_missing, left * guesses / np.maximum(guesses.sum(axis=0), 1e-300), wells.values)
