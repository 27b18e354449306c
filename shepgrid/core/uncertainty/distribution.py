"""The predictive distribution at some places, and what is read from it.

It is centre + width * Z on the `SquareRoot` scale, and what would lie past a bound, or in the `DeadBand` beside it,
lies on it. Z has one `Shape` for the whole field.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.jit import inlined, kernel
from shepgrid.core.jit.lanes import LANES, Lanes, larger, load, smaller, spread, sqrt, store
from shepgrid.core.scattered import layers_at
from shepgrid.core.surface import Surface, Targets
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.square_root import SquareRoot
from shepgrid.core.uncertainty.dead_band import DeadBand
from shepgrid.covariates import Covariates

_STEPS = np.linspace(-3, 3, 41)
"""Of the quadrature, in asinh(logit / 2)."""
LOGISTIC = np.pi / np.sqrt(3)
"""The standard deviation for a width of 1."""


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
    """What differs from place to place. The centre and the widths are on the `SquareRoot` scale."""

    estimate: Floats
    centre: Floats
    width: Floats
    noise: Floats
    """For a smooth surface, the width that the noise of a reading of weight 1 would add."""
    variance: Floats = np.ones(())
    """Kriging's, over its mean at a station that is left out. The greater it is, the farther an error carries."""


class Distribution(NamedTuple):
    places: Places
    bounds: Bounds
    root: SquareRoot
    shape: Shape
    dead_band: DeadBand = DeadBand()

    @classmethod
    def unknown(cls, estimate: Floats, bounds: Bounds) -> "Distribution":
        return cls(Places(estimate, *[np.full(estimate.shape, np.nan)] * 3), bounds, SquareRoot(), Shape())

    @property
    def estimate(self) -> Floats:
        return self.places.estimate

    def on_scale(self, root: SquareRoot) -> "Distribution":
        """Nearly the same, on another scale. Scales differ only if the bounds are too far off to matter."""
        if root == self.root:
            return self
        estimate, centre, *widths, variance = self.places

        def moved(places: Floats) -> Floats:
            return root.forward(self.root.inverse(places, self.bounds), self.bounds)

        width, noise = (moved(centre + each) - moved(centre) for each in widths)
        return self._replace(places=Places(estimate, moved(centre), width, noise, variance), root=root)

    def of_readings(self, weights: Floats | float) -> "Distribution":
        """That of new readings, where this is that of the field beneath their noise."""
        width = np.hypot(self.places.width, self.places.noise / np.sqrt(weights))
        return self._replace(places=self.places._replace(width=width))

    def quantile(self, level: float) -> Floats:
        return self.at_deviates(self.shape.at(math.log(level) - math.log1p(-level)))

    def quantiles(self, levels: Floats) -> Floats:
        deviates = self.shape.at(np.log(levels) - np.log1p(-levels))
        return self.at_deviates(deviates.reshape(-1, *[1] * self.places.centre.ndim))

    def at_deviates(self, deviates: Floats) -> Floats:
        """The values for some of the `shape`'s, which broadcast with the places."""
        roots = self.places.centre + self.places.width * deviates
        return self.root.inverse(self.dead_band.as_read(roots, self.root, self.bounds), self.bounds)

    def above(self, value: float) -> Floats:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            rises = self.dead_band.behind(value, self.root, self.bounds) - self.places.centre
            rises = np.where(value < self.bounds.lower, -np.inf, np.where(value >= self.bounds.upper, np.inf, rises))
            is_certain = self.places.width == 0
            deviates = np.where(is_certain, np.where(self.places.estimate > value, -np.inf, np.inf), rises)
            return 1 / (1 + np.exp(self.shape.logits(deviates / self.places.width)))

    def std(self) -> Floats:
        """Without the dead band, which moves it by less than the least reading, and would show the rule's steps."""
        logits = 2 * np.sinh(_STEPS)
        shape = self.places.centre.shape
        chances = np.cosh(_STEPS) / np.cosh(logits / 2) ** 2
        columns = np.zeros((5, self.places.centre.size + LANES))
        for column, numbers in zip(columns, (*self.places[1:3], *self.root.ends(self.bounds)), strict=False):
            column[:-LANES].reshape(shape)[...] = numbers
        _deviations(columns, self.root, self.shape.at(logits), chances / chances.sum())
        return columns[-1, :-LANES].reshape(shape)


def distribution_at(
    surface: Surface, positions: Floats, bounds: Bounds, threads: Threads, covariates: Covariates | None = None
) -> Distribution:
    """At positions of shape (n, 4); NaN where a position is not finite."""
    form = [SquareRoot(), Shape(), DeadBand()]  # the same for every part

    def evaluate(targets: Targets) -> Sequence[Floats]:
        places, _, *form[:] = surface.distribution(targets)
        return places

    layers = layers_at(evaluate, len(Places._fields), positions, bounds, threads, covariates)
    return Distribution._make([Places(*layers), bounds, *form])


@kernel
def _deviations(columns: Floats, root: SquareRoot, deviates: Floats, chances: Floats) -> None:
    """From rows of centres, widths and the scale's two ends, fill the last row with standard deviations."""
    for i in range(0, columns.shape[1] - LANES, LANES):
        centre = load(columns[0][i:])
        width = load(columns[1][i:])
        low = load(columns[2][i:])
        high = load(columns[3][i:])
        # Measured from the median, a small spread is not lost in rounding.
        median = _value(centre, low, high, root)
        mean = spread(0.0)
        square = spread(0.0)
        for k in range(len(deviates)):
            change = _value(centre + width * deviates[k], low, high, root) - median
            mean += chances[k] * change
            square += chances[k] * change * change
        store(columns[4][i:], sqrt(larger(square - mean * mean, 0.0)) + 0.0 * (centre + width))  # NaN stays NaN


@inlined
def _value(place: Lanes, low: Lanes, high: Lanes, root: SquareRoot) -> Lanes:
    """`SquareRoot.inverse`, but for a constant and a sign."""
    place = smaller(larger(place, low), high)
    if root.lower & root.upper:
        past = larger(place - 0.5 * high, 0.0)
        return place * place - 2.0 * past * past
    return place * place if root.lower | root.upper else place
