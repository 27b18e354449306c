"""The model of the field: the variogram g(d) = (d^2 + width^2)^(power / 2), and a nugget.

Power 1 is Hardy's multiquadric, as rough as a random walk. Towards 2 it becomes the thin-plate spline, and at 2 it
is q (1 - log2(q) / 30) with q = d^2 + width^2, whose first term stands in for a linear drift.
A cluster of points counts as the field blurred over its spread, which adds to d^2.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.jit import inlined
from shepgrid.core.jit.lanes import Lanes, exponent_of, sqrt, two_to

_ROUNDER, _SINGLE_ROUNDER = 1.5 * 2.0**52, 1.5 * 2.0**23  # adding one rounds to a whole number
_BLUR_ERROR = 0.5
BENDING = 1 / 30
"""Small enough for g to be a variogram out to thousands of times the network's size, which is about 1."""


def _polynomial(function: Callable[[Floats], Floats], low: float, high: float, terms: int) -> tuple[float, ...]:
    """The one through Chebyshev's points, which is nearly the best, lowest order first."""
    x = (low + high) / 2 + (high - low) / 2 * np.cos(np.pi * (np.arange(terms) + 0.5) / terms)
    return tuple(np.linalg.solve(np.vander(x, increasing=True), function(x)).tolist())


_LOG2, _SHORT_LOG2 = (
    _polynomial(lambda u: 2 / math.log(2) * np.arctanh(np.sqrt(u)) / np.sqrt(u), 0, (3 - math.sqrt(8)) ** 2, terms)
    for terms in (6, 3)
)
_EXP2, _SHORT_EXP2 = (_polynomial(np.exp2, -0.5, 0.5, terms) for terms in (10, 7))


class Variogram(NamedTuple):
    power: float
    width: float
    nugget: float

    def scaled(self, spacing: float) -> "Variogram":
        """From units of the spacing. Towards power 2 ever more of g is a plane's, which a nugget does not damp."""
        bending = 2 - self.power if self.power < 2 else 2 * BENDING / math.log(2)
        return Variogram(self.power, self.width * spacing, self.nugget * spacing**self.power * bending)


def with_slope(squares: Floats, power: float) -> tuple[Floats, Floats]:
    """`raised` on arrays, and its derivative with respect to the squares."""
    if power == 2:
        factors = 1 - BENDING * np.log2(squares)
        return squares * factors, factors - BENDING / math.log(2)
    values = squares ** (power / 2)
    return values, power / 2 * values / squares


@inlined
def raised(squares: Lanes, power: float) -> Lanes:
    """g, to 1e-13. The C library has no powers or logarithms in vector instructions."""
    if power == 1.0:
        return sqrt(squares)
    if power == 2.0:
        return squares - BENDING * squares * log2(squares)
    return exp2(0.5 * power * log2(squares))


@inlined
def log2(numbers: Lanes) -> Lanes:
    octaves, t = reduced(numbers)
    return log2_of_reduced(octaves, t)


@inlined
def reduced(numbers: Lanes) -> tuple[Lanes, Lanes]:
    """Whole octaves, and a small t, such that a number is 2^octaves (1 + t) / (1 - t)."""
    octaves = exponent_of(numbers * math.sqrt(2))
    base = two_to(octaves)
    return octaves, (numbers - base) / (numbers + base)


@inlined
def log2_of_reduced(octaves: Lanes, t: Lanes) -> Lanes:
    # Estrin's scheme: the processor would wait on each step of Horner's.
    u, a = t * t, _LOG2
    u2 = u * u
    series = (a[0] + a[1] * u) + u2 * (a[2] + a[3] * u) + (u2 * u2) * (a[4] + a[5] * u)
    return octaves + t * series


@inlined
def exp2(logarithm: Lanes) -> Lanes:
    e = _EXP2
    whole = (logarithm + _ROUNDER) - _ROUNDER
    r = logarithm - whole
    r2 = r * r
    r4 = r2 * r2
    low, middle = (e[0] + e[1] * r) + r2 * (e[2] + e[3] * r), (e[4] + e[5] * r) + r2 * (e[6] + e[7] * r)
    return two_to(whole) * (low + r4 * (middle + r4 * (e[8] + e[9] * r)))


@inlined
def log2_in_single(numbers: Lanes) -> Lanes:
    (octaves, t), a = reduced(numbers), _SHORT_LOG2
    u = t * t
    return octaves + t * (a[0] + u * (a[1] + u * a[2]))


@inlined
def exp2_in_single(logarithm: Lanes) -> Lanes:
    e = _SHORT_EXP2
    whole = (logarithm + _SINGLE_ROUNDER) - _SINGLE_ROUNDER
    r = logarithm - whole
    r2 = r * r
    return two_to(whole) * (e[0] + r * (e[1] + e[2] * r + r2 * (e[3] + e[4] * r + r2 * (e[5] + e[6] * r))))


@inlined
def with_itself(spreads: Lanes, variogram: Variogram) -> Lanes:
    """g between a cluster and itself, less an error that allows for its not being round."""
    floor = variogram.width**2
    point, half, full = (
        raised(0.0 * spreads + floor, variogram.power),
        raised(spreads + floor, variogram.power),
        raised(2.0 * spreads + floor, variogram.power),
    )
    return full - _BLUR_ERROR * (2.0 * half - full - point)
