"""--log: the field is the common logarithm of the values, so the map is a median and its errors are ratios."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.nodes import Nodes
from shepgrid.core.transforms.interface import Parameters, Transform
from shepgrid.core.uncertainty.predictive import LEVELS, Predictive
from shepgrid.errors import ShepgridError

_TINY = 1e-300
_OUT_OF_REACH = 3.0
"""Ranges of the field below its least value. There lies the bound where a raster is 0 or less, as it must be finite."""


@dataclass(frozen=True)
class Logarithm(Transform):
    floor: float = -300.0
    usual: float | None = None
    """With --sigma, the value at which a reading of weight 1 has the field's sigma."""

    flag = "--log"
    has_distribution = True
    is_logarithmic = True

    def fitted(self, variables: Sequence[Nodes]) -> Self:
        (nodes,) = variables
        if nodes.values.min() <= 0:
            raise ShepgridError("A value was clipped to a bound of 0 or less, which --log cannot take. Check --upper.")
        logarithms = np.log10(nodes.values)
        floor = float(logarithms.min() - _OUT_OF_REACH * (np.ptp(logarithms) + 1))
        return replace(self, floor=floor, usual=None if nodes.sigma is None else float(np.median(nodes.values)))

    def forward(self, variables: Sequence[Nodes]) -> Sequence[Nodes]:
        (nodes,) = variables
        (bounds,) = self.field_bounds([nodes.bounds])
        field = replace(nodes, values=np.clip(np.log10(nodes.values), bounds.lower, bounds.upper), bounds=bounds)
        if nodes.slopes is not None:
            field = replace(field, slopes=nodes.slopes / (nodes.values[:, None] * math.log(10)))
        if nodes.limits is not None:
            field = replace(field, limits=Bounds(_logarithm(nodes.limits.lower), _logarithm(nodes.limits.upper)))
        if nodes.sigma is not None and nodes.weights is not None and self.usual is not None:
            # The same error is a smaller ratio of a greater value.
            weights = nodes.weights * np.square(nodes.values / self.usual)
            field = replace(field, sigma=nodes.sigma / (self.usual * math.log(10)), weights=np.clip(weights, 1e-6, 1e6))
        return [field]

    def field_bounds(self, bounds: Sequence[Bounds]) -> Sequence[Bounds]:
        lower, upper = _logarithm(bounds[0].lower), _logarithm(bounds[0].upper)
        if np.ndim(upper):
            upper = np.maximum(upper, math.log10(_TINY))
        if np.ndim(lower):
            lower = np.minimum(np.maximum(lower, self.floor), upper)
        return [Bounds(lower, upper)]

    def inverse(self, fields: Sequence[Floats], bounds: Sequence[Bounds]) -> Sequence[Floats]:
        return [_power(fields[0], bounds[0])]

    def inverse_gradients(
        self, gradients: Sequence[Floats], values: Callable[[], Sequence[Floats]], bounds: Sequence[Bounds]
    ) -> Sequence[Floats]:
        return [gradients[0] * (math.log(10) * _power(values()[0], bounds[0]))[:, None]]

    def inverse_distributions(self, fields: Sequence[Predictive], bounds: Sequence[Bounds]) -> Sequence[Predictive]:
        return [_Powers(fields[0], bounds[0], self.usual)]

    @property
    def settings(self) -> Parameters:
        return {"log": True}

    def merge_duplicates(self, values: Floats, groups: Indices, rule: str) -> Floats:
        """The mean of ratios is the geometric one. A reading that is alone comes back to the last digit."""
        firsts = super().merge_duplicates(values, groups, "first")
        return firsts * np.exp(super().merge_duplicates(np.log(values / firsts[groups]), groups, rule))

    def summands(self, values: Floats) -> Sequence[Floats]:
        return [np.log10(values)]

    def mean_from(self, means: Sequence[Floats]) -> Floats:
        return 10 ** means[0]

    def suspects(self, nodes: Nodes) -> tuple[Indices, float, float] | None:
        found = super().suspects(replace(nodes, values=np.log10(nodes.values), bounds=Bounds()))
        return found and (found[0], 10 ** found[1], 10 ** found[2])


class _Powers(NamedTuple):
    """Ten to the power of a field."""

    field: Predictive
    bounds: Bounds
    usual: float | None

    @property
    def estimate(self) -> Floats:
        return _power(self.field.estimate, self.bounds)

    def quantile(self, level: float) -> Floats:
        return _power(self.field.quantile(level), self.bounds)

    def quantiles(self, levels: Floats) -> Floats:
        return _power(self.field.quantiles(levels), self.bounds)

    def above(self, value: float) -> Floats:
        return self.field.above(math.log10(value)) if value > 0 else 1 + 0 * self.field.quantile(0.5)

    def std(self) -> Floats:
        """Without the outermost half percent, since the powers of a heavy tail have no finite variance."""
        median = self.quantile(0.5)
        mean = np.zeros_like(median)
        square = np.zeros_like(median)
        for level in LEVELS:
            change = self.quantile(level) - median
            mean += change / len(LEVELS)
            square += change * change / len(LEVELS)
        return np.sqrt(np.maximum(square - mean * mean, 0.0))

    def of_readings(self, weights: Floats | float) -> "_Powers":
        relative = weights if self.usual is None else weights * np.square(self.estimate / self.usual)
        return self._replace(field=self.field.of_readings(relative))


def _logarithm(numbers: Floats | float) -> Floats | float:
    """Minus infinity for 0 or less. NaN stays NaN."""
    with np.errstate(divide="ignore"):
        logarithms = np.log10(np.maximum(numbers, 0.0))
    return logarithms if np.ndim(numbers) else float(logarithms)


def _power(field: Floats, bounds: Bounds) -> Floats:
    """There is no positive value under a ceiling below 0."""
    powers = 10 ** np.minimum(field, 150.0)
    return np.where(bounds.upper < 0, np.nan, powers) if np.ndim(bounds.upper) else powers
