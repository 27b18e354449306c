"""The predictive distribution at some places, and what is read from it.

It is centre + width * Z on the `Roots` scale, and what would lie past a bound lies on it. Z has one `Shape` a field.
"""

import math
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.jit import inlined, kernel
from shepgrid.core.jit.lanes import LANES, Lanes, larger, load, smaller, spread, sqrt, store
from shepgrid.options.uncertainty import Statistic

_STEPS = np.linspace(-3, 3, 41)
"""Of the quadrature, in asinh(logit / 2)."""
_LEVELS = (np.arange(100) + 0.5) / 100


class Roots(NamedTuple):
    """The scale of the errors: the square root of the distance from the nearer of these bounds, or the values' own."""

    lower: bool = False
    upper: bool = False

    def of(self, values: Floats | float, bounds: Bounds) -> Floats:
        """For values within the bounds. It rises with them."""
        if not any(self):
            return np.asarray(values)
        rise = np.sqrt(np.maximum(values - bounds.lower, 0.0)) if self.lower else np.zeros(())
        fall = np.sqrt(np.maximum(bounds.upper - values, 0.0)) if self.upper else np.zeros(())
        return np.where(rise <= fall, rise, 2 * _middle(bounds) - fall) if all(self) else rise - fall

    def back(self, roots: Floats, bounds: Bounds) -> Floats:
        if all(self):
            middle = _middle(bounds)
            rise, fall = np.maximum(roots, 0.0), np.maximum(2 * middle - roots, 0.0)
            return np.where(roots <= middle, bounds.lower + rise * rise, bounds.upper - fall * fall)
        if self.lower:
            return np.minimum(bounds.lower + np.square(np.maximum(roots, 0.0)), bounds.upper)
        if self.upper:
            return np.maximum(bounds.upper - np.square(np.minimum(roots, 0.0)), bounds.lower)
        return np.minimum(np.maximum(roots, bounds.lower), bounds.upper)

    def ends(self, bounds: Bounds) -> tuple[Floats, Floats]:
        """Where the bounds lie on this scale."""
        if all(self):
            return np.zeros(()), 2 * _middle(bounds)
        return self.of(bounds.lower, bounds), self.of(bounds.upper, bounds)


def _middle(bounds: Bounds) -> Floats:
    return np.sqrt(np.maximum(bounds.upper - bounds.lower, 0.0) / 2)


class Shape(NamedTuple):
    """A logistic variable through the sinh-arcsinh map (Jones and Pewsey 2009), with median 0 and slope 1 there."""

    skew: Floats | float = 0.0
    tails: Floats | float = 1.0

    def at(self, logits: Floats | float) -> Floats:
        turned = np.sinh(self.tails * np.arcsinh(logits / 2) + self.skew) - np.sinh(self.skew)
        return 2 * turned / (self.tails * np.cosh(self.skew))

    def logits(self, deviates: Floats) -> Floats:
        """The log odds of lying below each."""
        turned = deviates * (self.tails * np.cosh(self.skew) / 2) + np.sinh(self.skew)
        return 2 * np.sinh((np.arcsinh(turned) - self.skew) / self.tails)

    def slope(self, logits: Floats) -> Floats:
        """The derivative of `at`."""
        return np.cosh(self.tails * np.arcsinh(logits / 2) + self.skew) / (np.cosh(self.skew) * np.hypot(1, logits / 2))


class Places(NamedTuple):
    """What differs from place to place. All but the estimate are on the `Roots` scale."""

    estimate: Floats
    centre: Floats
    width: Floats
    noise: Floats
    """For a smooth surface, the width that the noise of a reading of weight 1 would add."""


class Distribution(NamedTuple):
    places: Places
    bounds: Bounds
    roots: Roots
    shape: Shape

    @classmethod
    def unknown(cls, estimate: Floats, bounds: Bounds) -> "Distribution":
        return cls(Places(estimate, *[np.full(estimate.shape, np.nan)] * 3), bounds, Roots(), Shape())

    def of_readings(self, weights: Floats | float) -> "Distribution":
        """That of new readings, where this is that of the field beneath their noise."""
        width = np.hypot(self.places.width, self.places.noise / np.sqrt(weights))
        return self._replace(places=self.places._replace(width=width))

    def statistic(self, statistic: Statistic) -> Floats:
        kind, number = statistic
        return self.std() if kind == "std" else self.above(number) if kind == "above" else self.quantile(number / 100)

    def quantile(self, level: float) -> Floats:
        deviate = self.shape.at(math.log(level) - math.log1p(-level))
        return self.roots.back(self.places.centre + self.places.width * deviate, self.bounds)

    def above(self, value: float) -> Floats:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            rises = self.roots.of(value, self.bounds) - self.places.centre
            rises = np.where(value < self.bounds.lower, -np.inf, np.where(value >= self.bounds.upper, np.inf, rises))
            is_certain = self.places.width == 0
            deviates = np.where(is_certain, np.where(self.places.estimate > value, -np.inf, np.inf), rises)
            return 1 / (1 + np.exp(self.shape.logits(deviates / self.places.width)))

    def std(self) -> Floats:
        logits, shape = 2 * np.sinh(_STEPS), self.places.centre.shape
        chances = np.cosh(_STEPS) / np.cosh(logits / 2) ** 2
        columns = np.zeros((5, self.places.centre.size + LANES))
        for column, numbers in zip(columns, (*self.places[1:3], *self.roots.ends(self.bounds)), strict=False):
            column[:-LANES].reshape(shape)[...] = numbers
        _deviations(columns, self.roots, self.shape.at(logits), chances / chances.sum())
        return columns[-1, :-LANES].reshape(shape)

    def crps(self, truths: Floats) -> Floats:
        """The continuous ranked probability score, as twice the mean loss of the quantiles."""
        total = np.zeros_like(truths)
        for level in _LEVELS:
            misses = truths - self.quantile(level)
            total += misses * (level - (misses < 0))
        return 2 * total / len(_LEVELS)


@kernel
def _deviations(columns: Floats, roots: Roots, deviates: Floats, chances: Floats) -> None:
    """From rows of centres, widths and the scale's two ends, fill the last row with standard deviations."""
    for i in range(0, columns.shape[1] - LANES, LANES):
        centre, width, low, high = (
            load(columns[0][i:]),
            load(columns[1][i:]),
            load(columns[2][i:]),
            load(columns[3][i:]),
        )
        # Measured from the median, a small spread is not lost in rounding.
        median, mean, square = _value(centre, low, high, roots), spread(0.0), spread(0.0)
        for k in range(len(deviates)):
            change = _value(centre + width * deviates[k], low, high, roots) - median
            mean += chances[k] * change
            square += chances[k] * change * change
        store(columns[4][i:], sqrt(larger(square - mean * mean, 0.0)) + 0.0 * (centre + width))  # NaN stays NaN


@inlined
def _value(root: Lanes, low: Lanes, high: Lanes, roots: Roots) -> Lanes:
    """`Roots.back`, but for a constant and a sign."""
    root = smaller(larger(root, low), high)
    if roots.lower & roots.upper:
        past = larger(root - 0.5 * high, 0.0)
        return root * root - 2.0 * past * past
    return root * root if roots.lower | roots.upper else root
