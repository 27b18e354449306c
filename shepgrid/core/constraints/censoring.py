"""Readings that are only limits, such as <0.5.

Each stands for its expected value, given its limits and all the other readings, which is found by expectation and
maximisation (Militino and Ugarte 1999). The surface passes through that, and so keeps the limit. A limit that the
neighbours would keep anyway says nothing, and is left out.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.geometry.kdtree import build_tree, neighbours
from shepgrid.core.geometry.spacing import evenly, sampled_spacings
from shepgrid.core.geometry.voronoi import owners
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.leave_out import Neighbourhoods
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import HEIGHT
from shepgrid.core.scattered import values_at
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.selection.settings import Settings, choose_settings
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.options import FitOptions

_NEIGHBOURS = 20  # as in cross-validation
_MOST_EXACT = 2048  # readings whose errors set the scale
_STEPS = 80
"""They carry the fall beyond a limit a few spacings into a wide area of non-detects. A variogram has no sill, so
more would carry it on for ever, where real concentrations level off at a background."""
_RELAXATION = 0.5  # of each step, as neighbours move at once
_NORMAL = 1.25  # a standard deviation in mean absolute errors, which a few hot spots sway less
_IDLE = 2.5  # standard deviations from the neighbours' estimate, at which a limit moves it by under 2% of one
_LEAST_DAMPING = 0.02
"""Without any, the weights have large negative lobes, and the steps would not converge."""


def fit_censored(nodes: Nodes, options: FitOptions, threads: Threads, fit: Callable[[Nodes], Surface]) -> Surface:
    """`fit` takes nodes whose values all stand as they are."""
    assert nodes.limits is not None
    least = np.where(nodes.is_censored, np.fmax(nodes.limits.lower, nodes.bounds.lower), nodes.values)
    most = np.where(nodes.is_censored, np.fmin(nodes.limits.upper, nodes.bounds.upper), nodes.values)
    nodes, is_idle = _expected(nodes, least, np.maximum(most, least), options)
    while True:
        surface = fit(nodes.take(~is_idle))
        if not is_idle.any() or options.smooth:
            return surface
        idle = nodes.take(is_idle)
        found = values_at(surface, idle.positions, idle.bounds, threads, idle.covariates)
        if not (is_broken := (found < least[is_idle]) | (found > most[is_idle])).any():
            return surface
        is_idle[is_idle] = ~is_broken


def _expected(nodes: Nodes, least: Floats, most: Floats, options: FitOptions) -> tuple[Nodes, Flags]:
    """The nodes with their expected values, and which of them are idle."""
    is_censored = nodes.is_censored & (least < most)
    is_idle = np.zeros(len(nodes), bool)
    if is_censored.all() or not is_censored.any():
        return replace(nodes, values=np.clip(nodes.values, least, most)), is_idle
    exact = np.flatnonzero(~is_censored)
    tree, order = build_tree(nodes.positions[exact])
    nodes = replace(nodes, values=np.clip(nodes.values[exact[order][owners(tree, nodes.positions)]], least, most))
    tuned = Detrended(replace(nodes.measured, covariates=None), lapse_rate=options.lapse_rate)
    values, is_idle = _stepped(
        nodes, Bounds(least, most), is_censored, choose_settings(tuned, options.z_scale, options.damping)
    )
    return replace(nodes, values=values), is_idle


class _Predictor(NamedTuple):
    """Of some nodes, each from its neighbours."""

    around: Indices
    weights: Floats
    deviations: Floats
    """In the variogram's units."""
    trend: Floats
    """At every node."""

    @classmethod
    def of(cls, nodes: Nodes, chosen: Indices, settings: Settings) -> "_Predictor":
        points = settings.metric.apply(nodes.positions)
        tree, order = build_tree(points)
        around = order[neighbours(tree, np.argsort(order)[chosen], min(_NEIGHBOURS, len(nodes) - 1))[0]]
        variogram = settings.variogram._replace(nugget=max(settings.variogram.nugget, _LEAST_DAMPING))
        variogram = variogram.scaled(float(sampled_spacings(tree).mean()))
        walls = Walls.among(nodes, settings.metric)
        weights, variances = Neighbourhoods.of_readings(points, around).behind(walls).krige(variogram)
        trend = np.einsum("na,a->n", points, settings.slope)
        if settings.vertical is not None:
            trend += settings.vertical(nodes.positions[:, HEIGHT])
        return cls(around, weights, np.sqrt(variances), trend)

    def __call__(self, values: Floats) -> Floats:
        return np.einsum("nk,nk->n", self.weights, (values - self.trend)[self.around]) + self.trend[self.around[:, 0]]


def _stepped(nodes: Nodes, limits: Bounds, is_censored: Flags, settings: Settings) -> tuple[Floats, Flags]:
    """The values after `_STEPS`, and which limits had no part in any of them."""
    censored, exact = np.flatnonzero(is_censored), np.flatnonzero(~is_censored)
    sample = exact[evenly(len(exact), _MOST_EXACT)]
    of_censored, of_exact = (_Predictor.of(nodes, chosen, settings) for chosen in (censored, sample))
    least, most = limits[censored].lower, limits[censored].upper
    values = nodes.values.copy()
    tiny = 1e-9 * (float(np.ptp(values)) or float(np.abs(values).max()) or 1.0)
    # With few exact readings, each step's fall widens the next one's errors, and they would run away together.
    farthest = values.min() - np.ptp(values), values.max() + np.ptp(values)
    is_idle = is_censored.copy()
    for _ in range(_STEPS):
        errors = (values[sample] - of_exact(values)) / of_exact.deviations
        deviations = np.maximum(_NORMAL * np.abs(errors).mean() * of_censored.deviations, tiny)
        means = of_censored(values)
        low, high = (least - means) / deviations, (most - means) / deviations
        expected = np.clip(np.clip(means + deviations * _truncated_mean(low, high), *farthest), least, most)
        values[censored] += _RELAXATION * (expected - values[censored])
        is_idle[censored] &= (low < -_IDLE) & (high > _IDLE)
    return np.clip(values, limits.lower, limits.upper), is_idle


def _truncated_mean(low: Floats, high: Floats) -> Floats:
    """Of a standard normal variable between two limits.

    >>> _truncated_mean(np.array([0.0, -np.inf, -np.inf]), np.array([np.inf, -40.0, np.inf])).round(3)
    array([  0.798, -40.025,   0.   ])
    """
    from scipy.special import log_ndtr

    # Mirrored into the lower tail, where the logarithms keep their digits.
    sign = np.where(low > -high, -1.0, 1.0)
    near = np.clip(np.maximum(sign * low, sign * high), -1e4, 40.0)
    far = np.clip(np.minimum(sign * low, sign * high), -2e4, near - 1e-6)
    log_mass = log_ndtr(near) + np.log(-np.expm1(log_ndtr(far) - log_ndtr(near)))
    at_near, at_far = (np.exp(-0.5 * end * end - log_mass) / np.sqrt(2 * np.pi) for end in (near, far))
    return np.clip(sign * (at_far - at_near), low, high)
