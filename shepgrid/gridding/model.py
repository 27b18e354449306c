"""A surface fitted to points, and addressed in their map coordinates."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.duplicates import group_positions, merge_values
from shepgrid.core.methods import METHODS
from shepgrid.core.samples import Samples, Surface
from shepgrid.core.scattered import values_at
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.gridding.limits import Limits
from shepgrid.options import FitOptions
from shepgrid.points import Points
from shepgrid.projection.space import Space

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Model:
    points: Points
    """Those that the surface passes through."""
    space: Space
    surface: Surface
    bounds: Bounds
    options: FitOptions
    threads: Threads

    @property
    def parameters(self) -> dict[str, Any]:
        sides = {"lower": self.bounds.lower, "upper": self.bounds.upper}
        finite = {name: side for name, side in sides.items() if np.isfinite(side)}
        return {"method": self.options.method, **self.surface.parameters, **finite}

    def on_sheet(self, coordinates: Sequence[Floats], dtype: str) -> NDArray[Any]:
        """Values at x, y and z that broadcast to rows and columns of neighbouring places."""
        return self.bounds.store(self.surface.on_sheet(self.space.positions(coordinates), self.bounds), dtype)

    def at(self, coordinates: Floats) -> Floats:
        """Values at coordinates of shape (n, dims)."""
        positions = self.space.positions(list(coordinates.T)).T
        return self.bounds.store(values_at(self.surface, positions, self.bounds, self.threads))


def fit(points: Points, options: FitOptions, limits: Limits) -> Model:
    if options.z_scale is not None and points.dims < 3:
        raise UsageError("--z-scale needs 3D points. Name their heights with --z.")
    points, bounds = limits.admit(points)
    space = Space(points.crs, points.dims)
    points, positions = _merge_duplicates(points, space, options.duplicates)
    _note_degeneracy(points)
    threads = Threads.of(options.threads)
    surface = METHODS[options.method](Samples(space.geometry, positions, points.values, bounds), options, threads)
    model = Model(points, space, surface, bounds, options, threads)
    log.debug("Fitted on %s: %s", counted(threads.count, "thread"), model.parameters)
    return model


def _merge_duplicates(points: Points, space: Space, rule: str) -> tuple[Points, Floats]:
    """The distinct points and their positions, in an order that depends only on where they are."""
    positions = space.positions(list(points.coordinates.T)).T
    groups, leaders = group_positions(positions)
    if len(leaders) < len(points):
        shared = np.bincount(groups)[groups] > 1
        if rule == "error":
            rows = points.name_rows(groups == groups[shared.argmax()])
            raise ShepgridError(
                f"{points.source}: {rows} share a position. "
                "Remove the repeats, or use --duplicates mean, median or first."
            )
        log.warning(
            "Merged %s (%s) into %s, taking the %s (see --duplicates).",
            counted(shared.sum(), "duplicate point"),
            points.name_rows(shared),
            counted(len(leaders) - (~shared).sum(), "position"),
            rule,
        )
    return replace(points.take(leaders), values=merge_values(points.values, groups, rule)), positions[leaders]


def _note_degeneracy(points: Points) -> None:
    if len(points) <= points.dims * (points.dims + 3) // 2:
        log.warning("Only %s, too few for a quadratic: the surface is of lower order.", counted(len(points), "point"))
    if len(points) < 3 or points.dims == 1:
        return
    offsets = points.coordinates - points.coordinates[0]
    least, most = np.linalg.eigvalsh(np.cov(offsets[:, :2].T))
    if least <= 1e-8 * most:
        log.warning("The stations lie on one line (collinear), so they say nothing of the slope across it.")
    if points.dims == 3 and not offsets[:, 2].any():
        log.warning("The stations are all at one height, so they say nothing of the change with height.")
