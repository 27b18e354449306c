"""--background: a raster of the same quantity, which the stations correct.

The map is background + say * correction. The correction is the method's surface through the stations' departures,
bounded so that the sum keeps the bounds. The say falls from 1 among the stations to 0 beyond their reach, as the
weights of simple kriging do, and a mean of two things that keep the bounds keeps them too. Where the raster has a void,
the map passes smoothly into that of the stations alone.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.constraints.influence import Influence, say_at
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Lattice
from shepgrid.core.surface import Surface, Targets
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.square_root import SquareRoot
from shepgrid.core.uncertainty.distribution import LOGISTIC, Distribution, Places
from shepgrid.errors import UsageError

if TYPE_CHECKING:
    from shepgrid.core.ensembles.texture import Texture

_LONE_REACH = 10.0  # of the raster's cells, for a single station
_PRIOR_STATIONS = 3.0  # how many the two figures below are worth
_OF_SPREAD = 0.25  # the background's error anywhere, over its own spread on the map
_OF_VALUE = 0.3
"""Its error over its distance from a bound, on the scale of square roots. A radar's rain is often out by a half."""


class Corrected(Surface):
    def __init__(self, nodes: Nodes, fit: Callable[[Nodes], Surface], threads: Threads) -> None:
        assert nodes.covariates is not None
        others, background = nodes.covariates.without_background()
        self._nodes: Nodes | None = replace(nodes, covariates=others)
        if (known := nodes.known) is not None and known.covariates is not None:
            self._nodes = self._nodes.with_known(replace(known, covariates=known.covariates.without_background()[0]))
        self._fit: Callable[[Nodes], Surface] | None = fit
        self._threads = threads
        self._plain: Surface | None = None
        self._is_uncertain = False
        self._correction: Surface | None = None
        if not (is_covered := ~np.isnan(background.values)).any():
            self.parameters = self._stations_alone().parameters
            return
        covered = self._nodes.take(is_covered)
        first_guess = np.clip(background.values[is_covered], covered.bounds.lower, covered.bounds.upper)
        limits = covered.limits and _less(covered.limits, first_guess)
        departures = replace(
            covered, values=covered.values - first_guess, bounds=_less(covered.bounds, first_guess), limits=limits
        )
        departures = departures if known is None else departures.with_known(_departures_on_lines(known))
        self._correction = fit(departures)
        self._influence = Influence.of(covered, _LONE_REACH * float(np.nanmax(background.cell)))
        self._errors = _BackgroundErrors(covered, first_guess, float(np.nanmax(background.spread)))
        self.parameters = self._correction.parameters | {"reach": float(f"{self._influence.discs.reach[0]:.3g}")}

    def values(self, targets: Targets) -> Floats:
        targets, first_guess, presence = _parted(targets)
        if self._correction is None or not np.any(presence):
            return self._stations_alone().values(targets)
        correction = self._correction.values(targets._replace(bounds=_less(targets.bounds, first_guess)))
        values = first_guess + say_at(self._influence.nearness(targets.lattice)) * correction
        return values if np.all(presence == 1) else _mixed(values, self._stations_alone().values(targets), presence)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        raise UsageError("A surface with a background has no gradient, since its own is unknown. Take differences.")

    def with_uncertainty(self, threads: Threads, like: Self | None = None, only_at: Lattice | None = None) -> Self:
        other = copy(self)
        other._is_uncertain = True
        other._plain = None
        if self._correction is not None:
            other._correction = self._correction.with_uncertainty(threads, like and like._correction, only_at)
        other.caveats = dict((other._correction or other._stations_alone()).caveats)
        if self._correction is not None:
            other.caveats.pop("all alike", None)  # the background has errors of its own
        return other

    def distribution(self, targets: Targets) -> Distribution:
        targets, first_guess, presence = _parted(targets)
        if self._correction is None:
            return self._stations_alone().distribution(targets)
        corrected = self._corrected(self._correction, targets, first_guess)
        if np.all(presence == 1):
            return corrected
        plain = self._stations_alone().distribution(targets).on_scale(corrected.root)
        layers = zip(corrected.places, plain.places, strict=True)
        return corrected._replace(places=Places(*(_mixed(own, other, presence) for own, other in layers)))

    def texture(self) -> "Texture":
        return (self._correction or self._stations_alone()).texture()

    def around(self, targets: Targets) -> Self:
        targets, _, presence = _parted(targets)
        part = copy(self)
        is_whole = self._correction is not None and np.all(presence == 1)
        part._plain = None if is_whole else self._stations_alone().around(targets)
        part._nodes = part._fit = None
        if self._correction is not None:
            part._correction = self._correction.around(targets)
            part._influence = self._influence.around(targets.lattice)
        return part

    def _stations_alone(self) -> Surface:
        """It is made when first needed. Two threads may both make it, and alike."""
        if self._plain is None:
            assert self._fit is not None
            assert self._nodes is not None
            plain = self._fit(self._nodes)
            self._plain = plain.with_uncertainty(self._threads) if self._is_uncertain else plain
        return self._plain

    def _corrected(self, surface: Surface, targets: Targets, first_guess: Floats) -> Distribution:
        """The correction's own errors, as far as it has a say, and those of the background as that falls."""
        bounds = targets.bounds
        correction = surface.distribution(targets._replace(bounds=_less(bounds, first_guess)))
        root, places = correction.root, correction.places
        nearness = self._influence.nearness(targets.lattice)
        say = say_at(nearness)
        estimate = first_guess + say * places.estimate
        lean = places.centre - root.forward(places.estimate, correction.bounds)
        unseen = self._errors.deviation(root, first_guess, bounds) * np.sqrt(np.maximum(1 - nearness, 0.0)) / LOGISTIC
        centre = root.forward(estimate, bounds) + say * lean
        places = places._replace(estimate=estimate, centre=centre, width=np.hypot(say * places.width, unseen))
        return correction._replace(places=places, bounds=bounds)


class _BackgroundErrors:
    """From its departures at the stations. If it is dry at all of them, they show nothing, and a prior decides."""

    def __init__(self, nodes: Nodes, first_guess: Floats, spread: float) -> None:
        some = evenly(len(nodes), 2048)
        self._values = nodes.values[some]
        self._first_guess = first_guess[some]
        self._bounds = nodes.bounds[some]
        self._spread = spread

    def deviation(self, root: SquareRoot, first_guess: Floats, bounds: Bounds) -> Floats:
        """On the scale of `root`."""
        misses = np.square(
            root.forward(self._values, self._bounds) - root.forward(self._first_guess, self._bounds)
        ).sum()
        spread = self._spread if any(root) else self._spread**2  # a variance on that scale
        anywhere = (misses + _PRIOR_STATIONS * _OF_SPREAD**2 * spread) / (len(self._values) + _PRIOR_STATIONS)
        if not any(root):
            return np.sqrt(anywhere) + 0 * first_guess
        sizes = _from_bound(self._first_guess, self._bounds).sum() + _PRIOR_STATIONS * spread
        ratio = min((misses + _PRIOR_STATIONS * _OF_VALUE**2 * spread) / (sizes or 1.0), 1.0)
        return np.sqrt(np.hypot(anywhere, ratio * _from_bound(first_guess, bounds)))


def _departures_on_lines(known: Nodes) -> Nodes:
    """They are NaN where the background has a void."""
    assert known.covariates is not None
    others, background = known.covariates.without_background()
    first_guess = np.clip(background.values, known.bounds.lower, known.bounds.upper)
    return replace(known, values=known.values - first_guess, bounds=_less(known.bounds, first_guess), covariates=others)


def _from_bound(values: Floats, bounds: Bounds) -> Floats:
    return np.minimum(values - bounds.lower, bounds.upper - values)


def _parted(targets: Targets) -> tuple[Targets, Floats, Floats]:
    """The targets with their other covariates; the background, within the bounds; and its presence."""
    assert targets.covariates is not None
    others, background = targets.covariates.without_background()
    values = np.clip(np.nan_to_num(background.values), targets.bounds.lower, targets.bounds.upper)
    return targets._replace(covariates=others), values, background.presence


def _less(bounds: Bounds, first_guess: Floats) -> Bounds:
    sides = bounds.lower, bounds.upper
    return Bounds(*(side - first_guess if has else side for side, has in zip(sides, bounds.sides, strict=True)))


def _mixed(corrected: Floats, plain: Floats, presence: Floats) -> Floats:
    return np.where(presence == 1, corrected, np.where(presence, presence * corrected, 0.0) + (1 - presence) * plain)
