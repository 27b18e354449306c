"""Which surface each of a stack follows: the one from which its height is most easily estimated.

The links are the minimum spanning tree (Prim 1957) of the cross-validated errors of the differences. Its root is the
datum, or a raster that bounds the stack, such as the ground.
"""

from dataclasses import replace
from functools import cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.constraints.wells import Wells
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.proximity import distances
from shepgrid.core.geometry.spacing import sampled_spacings
from shepgrid.core.geometry.voronoi import owners
from shepgrid.core.nodes import Nodes
from shepgrid.core.selection.anisotropy import FEWEST_TO_TUNE
from shepgrid.core.selection.detrended import Detrended
from shepgrid.core.selection.settings import choose_settings
from shepgrid.core.transforms.interface import Parameters

DATUM, FLOOR, CEILING = -1, -2, -3
"""Beside the variables' numbers: the level 0, the lower bound and the upper one."""
_ONE_WELL = 0.1  # spacings. The picks of a slanting well lie a little apart
_LEAST_ERRORS = 1e-3, 1e-6
"""Of a level and of a thickness, over the stack's range. If both are constant, a thickness is the surer to go on."""


class Link(NamedTuple):
    """A field: one variable less its parent."""

    variable: int
    parent: int
    error: float
    below: int = FLOOR
    above: int = CEILING
    """Its nearest neighbours among the surfaces that come before it."""

    @property
    def sign(self) -> Bounds:
        if self.parent == DATUM:
            return Bounds()
        return Bounds(lower=0.0) if self.parent == FLOOR or 0 <= self.parent < self.variable else Bounds(upper=0.0)

    @property
    def reported(self) -> Parameters:
        """Values count from 1, as a user's do."""
        if self.parent == DATUM:
            return {}
        return {
            "follows": {FLOOR: "the lower bound", CEILING: "the upper bound"}.get(
                self.parent, f"value {self.parent + 1}"
            )
        }

    def nodes(self, wells: Wells) -> Nodes:
        """At the wells that have both."""
        if self.parent < 0:
            base = outer_surfaces(wells.sites.bounds)[self.parent]
        else:
            base = _picks_nearby(wells, self.parent, self.variable)
        values = np.clip(wells.values[self.variable] - base, self.sign.lower, self.sign.upper)
        return wells.nodes(self.variable, values, self.sign, np.flatnonzero(~np.isnan(values)))


def outer_surfaces(bounds: Bounds) -> dict[int, Floats | float]:
    return {DATUM: 0.0, FLOOR: bounds.lower, CEILING: bounds.upper}


def links_of(wells: Wells, z_scale: float | None) -> list[Link]:
    """In an order in which each parent comes before those that follow it."""
    span = float(np.nanmax(wells.values) - np.nanmin(wells.values)) or 1.0

    @cache
    def tried(variable: int, parent: int) -> Link:
        nodes = Link(variable, parent, 0.0).nodes(wells)
        picks = np.count_nonzero(~np.isnan(wells.values[variable]))
        if not len(nodes) or len(nodes) < min(FEWEST_TO_TUNE, picks / 2):
            return Link(variable, parent, np.inf)
        error = choose_settings(Detrended(replace(nodes, covariates=None)), z_scale).error
        return Link(variable, parent, max(error, _LEAST_ERRORS[parent != DATUM] * span))

    roots = [root for root, level in outer_surfaces(wells.sites.bounds).items() if root == DATUM or np.ndim(level)]
    links: list[Link] = []
    while len(links) < len(wells.values):
        done = [link.variable for link in links]
        left = [variable for variable in range(len(wells.values)) if variable not in done]
        best = min(
            (tried(variable, parent) for variable in left for parent in (*done, *roots)), key=attrgetter("error")
        )
        below = max((other for other in done if other < best.variable), default=FLOOR)
        above = min((other for other in done if other > best.variable), default=CEILING)
        links.append(best._replace(below=below, above=above))
    return links


def _picks_nearby(wells: Wells, variable: int, beside: int) -> Floats:
    """A variable at each well. If most wells slant, so that the other's pick lies a little way off, there too."""
    picks = wells.values[variable].copy()
    has_pick, has_other = ~np.isnan(wells.values[[variable, beside]])
    asked = has_other & ~has_pick
    if 2 * asked.sum() > has_other.sum() and has_pick.sum() > 1:
        tree, order = build_tree(wells.sites.positions[has_pick])
        places = wells.sites.positions[asked]
        is_near = distances(tree, places) < _ONE_WELL * np.median(sampled_spacings(tree))
        if 2 * is_near.sum() > min(asked.sum(), has_pick.sum()):
            picks[asked] = np.where(is_near, picks[has_pick][order][owners(tree, places)], np.nan)
    return picks
