"""The breaklines' vertices as nodes, with the heights, bounds and covariates that a station there would have."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.nodes import Nodes
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.barriers.breaklines import Breaklines
from shepgrid.gridding.barriers.plane import Plane
from shepgrid.gridding.lines import Known
from shepgrid.gridding.overlays.bounding import Bounding
from shepgrid.gridding.overlays.covariates import CovariateRasters
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.gridding.overlays.terrain import Terrain
from shepgrid.options import Request
from shepgrid.points import Dataset
from shepgrid.projection.locations import Locations
from shepgrid.projection.space import Space
from shepgrid.readers.formats.edges import chained
from shepgrid.readers.formats.linework import MOST_VERTICES

log = logging.getLogger(__name__)

MOST_SAMPLES = 50_000_000
"""Vertices times steps, where a raster has time."""
_PIECES_TO_A_CELL = 2
_LOG_STEP = 0.03
"""The most that the natural logarithm changes along a piece, so that under --log the value keeps within 0.02% of it."""


class Rasters(NamedTuple):
    """All that is laid over the stations."""

    dem: Overlay | None
    terrain: Terrain | None
    bounding: Bounding
    covariates: CovariateRasters

    @property
    def overlays(self) -> list[Overlay]:
        return list(filter(None, [self.dem, *self.bounding.overlays, *(each.overlay for each in self.covariates.each)]))


def finely_divided(breaklines: Breaklines, rasters: Rasters, plane: Plane, is_log: bool) -> Breaklines:
    """So that what is sampled at the vertices holds between them."""
    edges = breaklines.edges
    demands = [
        np.ones(len(edges)),
        *(_PIECES_TO_A_CELL * _cells_along(edges, each, plane) for each in rasters.overlays),
    ]
    if is_log:
        with np.errstate(divide="ignore", invalid="ignore"):
            least = edges[..., 2].min(axis=1)
            demands.append(np.where(least > 0, np.minimum(np.ptp(edges[..., 2], axis=1) / least / _LOG_STEP, 1000), 1))
    counts: Indices = np.ceil(np.fmax.reduce(demands)).astype(np.int64)
    if counts.sum() > MOST_VERTICES:
        raise ShepgridError(
            f"The breaklines need over the limit of {MOST_VERTICES:,} vertices, with {_PIECES_TO_A_CELL} to each cell "
            "of a raster that they cross. Clip them to the region, or give a coarser raster."
        )
    return breaklines.divided(counts)


def _cells_along(edges: Floats, overlay: Overlay, plane: Plane) -> Floats:
    places = Locations.of(edges[..., :2].reshape(-1, 2), plane.crs)
    indices = np.reshape(np.broadcast_arrays(*overlay.indices(places)), (2, -1, 2))
    shape = np.array(overlay.raster.shape)[:, None]
    is_on = ((indices.max(axis=2) >= -1) & (indices.min(axis=2) <= shape)).all(axis=0)
    rows, columns = np.ptp(indices, axis=2)
    if overlay.raster.is_periodic:  # an edge may span its seam
        columns = np.minimum(columns, np.abs(shape[1] - columns))
    return np.where(is_on, np.hypot(rows, columns), 0)


class Sampler:
    """It makes the `Known` of each step, and says once what it had to leave out or change."""

    def __init__(
        self, breaklines: Breaklines, rasters: Rasters, plane: Plane, dataset: Dataset, request: Request
    ) -> None:
        self._rasters, self._plane, self._dataset, self._request = rasters, plane, dataset, request
        self._breaklines = breaklines
        self._vertices, self._is_joined = chained(breaklines.edges)
        self._varies = rasters.bounding.varies or rasters.covariates.varies
        self._said: set[str] = set()

    def known(self, space: Space) -> Sequence[Known]:
        rasters, vertices = self._rasters, self._vertices
        steps = range(self._dataset.steps if self._varies else 1)
        if len(vertices) * len(steps) > MOST_SAMPLES:
            raise ShepgridError(
                f"The breaklines have {len(vertices):,} vertices, and a raster has {len(steps):,} steps: over the "
                f"limit of {MOST_SAMPLES:,} for their product. Choose fewer steps with --date, or clip the lines."
            )
        locations = Locations.of(vertices, self._plane.crs)
        heights = [] if rasters.terrain is None else [rasters.terrain.at(locations)]
        positions = space.positions(np.column_stack([vertices[:, :2], *heights]))
        has_height = ~np.isnan(positions).any(axis=1)
        bounds_at, covariates_at = rasters.bounding.over(locations), rasters.covariates.over(locations, None)
        lacking = {step for overlay in filter(None, rasters.bounding.overlays) for step in overlay.lacking_steps}
        known = []
        for step in steps:
            bounds = bounds_at(step)
            is_sampled = has_height & ~np.isnan(bounds.lower) & ~np.isnan(bounds.upper)
            if not is_sampled.all() and step not in lacking:
                self._note_voids(~is_sampled, step)
            values, is_kept = self._admitted(bounds, is_sampled, step)
            nodes = Nodes(space.geometry, positions, values, bounds, covariates=covariates_at(step))
            known.append(Known(nodes, self._is_joined & is_kept & np.roll(is_kept, -1)))
        return known

    def _admitted(self, bounds: Bounds, is_kept: Flags, step: int) -> tuple[Floats, Flags]:
        values, policy = self._vertices[:, 2], self._request.bounds.out_of_bounds
        inside = np.where(is_kept, np.clip(values, bounds.lower, bounds.upper), values)
        if (is_outside := self._rasters.bounding.are_outside(values, inside, bounds)).any():
            worst = int(np.argmax(np.abs(values - inside) * is_outside))
            side = "below" if values[worst] < inside[worst] else "above"
            what = f"{self._value_at(worst, step)}, {side} the bound of {inside[worst]:.10g}"
            if policy == "error":
                raise ShepgridError(f"{what}. Correct it, or use --out-of-bounds clip or drop.")
            self._say(
                "bounds",
                f"{what}. Where it is out of bounds, it is {'clipped' if policy == 'clip' else 'only a barrier'}.",
            )
            is_kept = is_kept & ~is_outside if policy == "drop" else is_kept
        if self._request.fit.log and (is_wrong := is_kept & (inside <= 0)).any():
            what = f"{self._value_at(int(np.argmax(is_wrong)), step)}, and --log needs positive values"
            if policy != "drop":
                raise ShepgridError(f"{what}. Give it a small one, or give --positive in place of --log.")
            self._say("log", f"{what}. Where it has none, it is only a barrier.")
            is_kept = is_kept & ~is_wrong
        return values if np.array_equal(values, inside) else inside, is_kept

    def _note_voids(self, is_void: Flags, step: int) -> None:
        first = int(np.argmax(is_void))
        self._say(
            "voids",
            f"{self._name_of(first)} is outside the raster of --dem or of a bound, or on its voids, at "
            f"{is_void.sum():,} of {counted(len(is_void), 'vertex', 'vertices')}, as at {self._place(first, step)}. "
            "There it is only a barrier.",
        )

    def _say(self, kind: str, notice: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            log.warning("%s", notice)

    def _name_of(self, vertex: int) -> str:
        return self._breaklines.name_of(np.count_nonzero(self._is_joined[: vertex + 1]) - 1)

    def _value_at(self, vertex: int, step: int) -> str:
        return f"{self._name_of(vertex)} is {self._vertices[vertex, 2]:.10g} at {self._place(vertex, step)}"

    def _place(self, vertex: int, step: int) -> str:
        timeline = self._dataset.timeline
        when = f" in step {timeline.labels[step]}" if timeline is not None and self._rasters.bounding.varies else ""
        return self._plane.in_words(self._vertices[vertex]) + when
