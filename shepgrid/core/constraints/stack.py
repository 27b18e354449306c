"""--ordered: surfaces that never cross.

Each is gridded as its height above another, which is the one that it follows most closely: so a thin unit keeps its
thickness under rough ground, and a smooth floor takes no roughness from the ground above it. They are fitted one after
another, and each has for its bounds the nearest below and above of those that came before. So the method's own limiter
keeps the order, and a unit thins to nothing as rain dries out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.constraints.conformity import Link, links_of, outer_surfaces
from shepgrid.core.constraints.wells import Wells
from shepgrid.core.nodes import Nodes
from shepgrid.core.scattered import values_at
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.interface import FitField, Parameters, Transform
from shepgrid.core.uncertainty.joint import Joint
from shepgrid.core.uncertainty.predictive import Predictive
from shepgrid.options import FitOptions

Levels = dict[int, Floats | float]
"""The surfaces that are known so far, by variable, and those of `outer_surfaces`."""
_GUESS_WEIGHT = 0.01
"""Of a guess that is as uncertain as its own map. It has another's error in it, which a smooth variogram magnifies."""


@dataclass(frozen=True)
class Stack(Transform):
    options: FitOptions
    links: Sequence[Link] = ()
    """One for each field, in the order in which they are worked out."""

    flag = "--ordered"
    couples_variables = True
    has_distribution = True

    def fit(self, variables: Sequence[Nodes], fit: FitField) -> tuple[Self, Sequence[Surface]]:
        wells = Wells.of(variables)
        # A pick bounds every surface above it and below it.
        least = np.maximum.accumulate(np.maximum(wells.least, wells.sites.bounds.lower))
        most = np.minimum.accumulate(np.minimum(wells.most, wells.sites.bounds.upper)[::-1])[::-1]
        wells = wells._replace(least=least, most=np.maximum(most, least))
        links = links_of(wells, self.options.z_scale)
        guesses = _Guesses(wells, links, fit)
        levels = outer_surfaces(wells.sites.bounds)
        known = variables[0].known
        surfaces = []
        for link in links:
            nodes = _field(wells, link, levels, guesses)
            nodes = nodes if known is None else nodes.with_known(_on_breaklines(known, link, len(links)))
            surfaces.append(fit(None, nodes))
            levels[link.variable] = _level(wells, link, levels, surfaces[-1])
        return replace(self, links=links), surfaces

    def forward(self, variables: Sequence[Nodes]) -> Sequence[Nodes]:
        return []  # each field needs the surfaces before it

    def bounds_of(self, earlier: Sequence[Floats], bounds: Sequence[Bounds]) -> Bounds:
        return _room(self.links[len(earlier)], self._levels(earlier, bounds))

    def inverse(self, fields: Sequence[Floats], bounds: Sequence[Bounds]) -> Sequence[Floats]:
        levels = self._levels(fields, bounds)
        return [np.asarray(levels[variable]) for variable in range(len(fields))]

    def inverse_distributions(self, fields: Sequence[Predictive], bounds: Sequence[Bounds]) -> Sequence[Predictive]:
        estimates = [field.estimate for field in fields]
        compose = partial(self.inverse_of_draws, bounds=bounds, estimates=estimates)
        return Joint(fields, compose).marginals(self.outer_bounds(bounds))

    def inverse_of_draws(
        self, fields: Sequence[Floats], estimates: Sequence[Floats], bounds: Sequence[Bounds]
    ) -> Sequence[Floats]:
        """A field's distribution keeps within the other surfaces' estimates, and its draw must keep within theirs."""
        usual = self._levels(estimates, bounds)
        levels = outer_surfaces(self.outer_bounds(bounds)[0])
        for link, field in zip(self.links, fields, strict=True):
            room = _room(link, levels)
            draw = _released(field, _room(link, usual), room)
            levels[link.variable] = levels[link.parent] + np.clip(draw, room.lower, room.upper)
        return [np.asarray(levels[variable]) for variable in range(len(fields))]

    def outer_bounds(self, bounds: Sequence[Bounds]) -> Sequence[Bounds]:
        lower = reduce(np.minimum, [each.lower for each in bounds])
        upper = reduce(np.maximum, [each.upper for each in bounds])
        return [Bounds(lower, upper)] * len(bounds)

    def store(
        self, variables: Sequence[Floats], bounds: Sequence[Bounds], dtype: str, strict: bool
    ) -> Sequence[NDArray[Any]]:
        stored = list(super().store(variables, bounds, dtype, strict))
        for below, above in pairwise(stored):
            np.copyto(above, below, where=above < below)  # a sum may have been rounded past its neighbour
        return stored

    @property
    def settings(self) -> Parameters:
        return {"ordered": True}

    def parameters(self, fields: Sequence[Parameters]) -> Sequence[Parameters]:
        by_variable = {link.variable: link.reported | own for link, own in zip(self.links, fields, strict=True)}
        return [by_variable[variable] for variable in range(len(fields))]

    def _levels(self, fields: Sequence[Floats], bounds: Sequence[Bounds]) -> Levels:
        levels = outer_surfaces(self.outer_bounds(bounds)[0])
        for link, field in zip(self.links, fields, strict=False):
            levels[link.variable] = levels[link.parent] + field
        return levels


def _room(link: Link, levels: Levels) -> Bounds:
    """The bounds of a link's field."""

    def side(neighbour: int) -> Floats | float:
        if neighbour == link.parent:
            return 0.0
        is_absent = np.ndim(levels[neighbour]) == 0 and np.isinf(levels[neighbour])
        return levels[neighbour] if is_absent else levels[neighbour] - levels[link.parent]

    lower, upper = side(link.below), side(link.above)
    # Where a unit has pinched out, rounding may leave its neighbours a hair crossed.
    return Bounds(lower, np.maximum(lower, upper) if np.ndim(upper) else upper)


def _released(draw: Floats, usual: Bounds, drawn: Bounds) -> Floats:
    """A draw that lies against a neighbour goes with it where that recedes, or it would seem certain on that side."""
    for sign, was, now in ((1, usual.lower, drawn.lower), (-1, usual.upper, drawn.upper)):
        if np.ndim(now):
            retreat = np.maximum(sign * (was - now), 0.0)
            gap = np.maximum(sign * (draw - was), 0.0)
            draw = draw - sign * retreat * np.exp(-gap / np.maximum(retreat, 1e-100))
    return draw


class _Guesses:
    """Where a well lacks a pick, what its other picks and the maps of the thicknesses say of it.

    That is Gaussian belief propagation on the tree of the links, with their cross-validated errors.
    """

    def __init__(self, wells: Wells, links: Sequence[Link], fit: FitField) -> None:
        self._wells = wells
        self._links = links
        self._fit = fit
        self._fields: dict[int, Floats] = {}
        self.means = np.nan_to_num(wells.values)
        self.variances = np.where(np.isnan(wells.values), np.inf, 0.0)
        """Of each surface, given its own pick, or else those of the surfaces that follow it."""
        for link in reversed(links):
            if link.parent >= 0:
                self._pass_up(link)

    def field(self, link: Link) -> Floats:
        """At every well, by the map of the wells that have both surfaces."""
        if link.variable not in self._fields:
            sites = self._wells.sites
            surface = self._fit(None, link.nodes(self._wells))
            self._fields[link.variable] = values_at(surface, sites.positions, link.sign, Threads(), sites.covariates)
        return self._fields[link.variable]

    def weights(self, link: Link) -> Floats:
        """Of a thickness at the wells that lack one of its picks. A guess far surer than its map counts in full."""
        others = (each for each in self._links if each != link and link.parent in (each.variable, each.parent))
        of_parent = np.where(np.isnan(self._wells.values[link.parent]), min(each.error for each in others) ** 2, 0.0)
        variances = np.clip(self.variances[link.variable] + of_parent, 1e-100, 1e100)
        return np.clip(_GUESS_WEIGHT * link.error**2 / variances, _GUESS_WEIGHT, 1.0)

    def _pass_up(self, link: Link) -> None:
        child, parent = link.variable, link.parent
        if not (tells := np.isfinite(self.variances[child]) & np.isnan(self._wells.values[parent])).any():
            return
        mean = (self.means[child] - self.field(link))[tells]
        precision = 1 / (self.variances[child, tells] + link.error**2)
        known = 1 / self.variances[parent, tells]
        self.means[parent, tells] = (known * self.means[parent, tells] + precision * mean) / (known + precision)
        self.variances[parent, tells] = 1 / (known + precision)


def _field(wells: Wells, link: Link, levels: Levels, guesses: _Guesses) -> Nodes:
    """A link's nodes: the picks; guesses where a later surface needs one to stand on; and elsewhere, limits."""
    variable, base, room = link.variable, levels[link.parent], _room(link, levels)
    least = np.clip(wells.least[variable] - base, room.lower, room.upper)
    most = np.clip(wells.most[variable] - base, room.lower, room.upper)
    values = guesses.means[variable] - base
    variances = guesses.variances[variable]
    if (is_guessed := np.isfinite(variances) & (variances > 0)).any():
        share = variances[is_guessed] / (variances[is_guessed] + link.error**2)
        values[is_guessed] += share * (guesses.field(link) - values)[is_guessed]
    values = np.clip(values, least, most)
    is_free = np.isinf(variances) & (least < most)
    is_limited = is_free & ((least > room.lower) | (most < room.upper))
    chosen = np.flatnonzero(~is_free | is_limited)
    nodes = wells.nodes(variable, values, room, chosen)
    is_measured = ~np.isnan(wells.values[variable] + (wells.values[link.parent] if link.parent >= 0 else 0.0))
    if is_measured[chosen].all():
        return nodes
    if link.parent >= 0 and nodes.weights is None:
        nodes = replace(nodes, weights=np.where(is_measured | is_free, 1.0, guesses.weights(link))[chosen])
    held = np.where(is_measured, np.nan, values)  # a guess is between two limits that meet
    return replace(nodes, limits=Bounds(np.where(is_free, least, held), np.where(is_free, most, held))[chosen])


def _on_breaklines(known: Nodes, link: Link, count: int) -> Nodes:
    """A link's field along the breaklines, where all the surfaces meet."""
    levels = outer_surfaces(known.bounds) | dict.fromkeys(range(count), known.values)
    room = _room(link, levels)
    return replace(known, values=np.clip(known.values - levels[link.parent], room.lower, room.upper), bounds=room)


def _level(wells: Wells, link: Link, levels: Levels, surface: Surface) -> Floats:
    """A surface at every well: its pick, or else its map."""
    level = wells.values[link.variable].copy()
    if (lacks := np.isnan(level)).any():
        sites = wells.sites.take(lacks)
        field = values_at(surface, sites.positions, _room(link, levels)[lacks], Threads(), sites.covariates)
        level[lacks] = np.broadcast_to(levels[link.parent], level.shape)[lacks] + field
    return np.clip(level, wells.least[link.variable], wells.most[link.variable])
