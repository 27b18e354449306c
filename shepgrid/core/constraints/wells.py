"""Variables that were measured at much the same places, side by side."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.duplicates import group_positions
from shepgrid.core.nodes import Nodes
from shepgrid.covariates import Covariates


class Wells(NamedTuple):
    """Every position at which any variable has a node. The arrays have a row for each variable."""

    sites: Nodes
    """With the bounds and the covariates there. Their values mean nothing."""
    values: Floats
    """NaN where a variable has no reading, or only a limit."""
    least: Floats
    most: Floats
    """What its own reading or limit allows."""
    weights: Floats
    sigmas: Sequence[float | None]

    @classmethod
    def of(cls, variables: Sequence[Nodes]) -> "Wells":
        pooled = _pooled(variables)
        groups, leaders = group_positions(pooled.positions)
        shape = len(variables), len(leaders)
        values = np.full(shape, np.nan)
        least = np.full(shape, -np.inf)
        most = np.full(shape, np.inf)
        weights = np.ones(shape)
        ends = np.cumsum([len(nodes) for nodes in variables])
        for row, (nodes, own) in enumerate(zip(variables, np.split(groups, ends[:-1]), strict=True)):
            values[row, own] = np.where(nodes.is_censored, np.nan, nodes.values)
            limits = nodes.limits or Bounds(np.nan, np.nan)
            least[row, own] = np.where(nodes.is_censored, limits.lower, nodes.values)
            most[row, own] = np.where(nodes.is_censored, limits.upper, nodes.values)
            weights[row, own] = 1.0 if nodes.weights is None else nodes.weights
        return cls(pooled.take(leaders), values, least, most, weights, [nodes.sigma for nodes in variables])

    def nodes(self, variable: int, values: Floats, bounds: Bounds, chosen: Indices) -> Nodes:
        """A field at the `chosen` wells, with that variable's noise. The arrays have an item for every well."""
        weights = None if self.sites.weights is None else self.weights[variable]
        return replace(self.sites, values=values, bounds=bounds, weights=weights, sigma=self.sigmas[variable]).take(
            chosen
        )


def _pooled(variables: Sequence[Nodes]) -> Nodes:
    first = variables[0]
    positions = np.vstack([nodes.positions for nodes in variables])

    def side(name: str, widest: np.ufunc) -> Floats | float:
        """Constants that follow the data differ from variable to variable, and the widest holds for all."""
        sides = [getattr(nodes.bounds, name) for nodes in variables]
        return np.concatenate(sides) if np.ndim(sides[0]) else float(widest.reduce(sides))

    covariates = [nodes.covariates for nodes in variables if nodes.covariates is not None]
    return Nodes(
        first.geometry,
        positions,
        np.zeros(len(positions)),
        Bounds(side("lower", np.minimum), side("upper", np.maximum)),
        covariates=Covariates.joined(covariates) if covariates else None,
        weights=None if first.weights is None else np.ones(len(positions)),
        barriers=first.barriers and replace(first.barriers, known=None),  # the values are not a field's
    )
