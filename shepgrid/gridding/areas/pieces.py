"""Pieces of polygons, as arrays of vertices.

All the rings are clipped at once, after Sutherland and Hodgman. That leaves edges of no width along the cuts, which add
nothing to an integral, and it spares GEOS an overlay for each of several hundred thousand pieces.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.readers.formats.repair import polygons_of

_NOTHING = 1e-12  # of a box: what rounding leaves of edges that cancel
_BATCH = 65_536  # vertices that a thread takes at once


class Pieces(NamedTuple):
    """Each is one or more rings: anticlockwise around it, and clockwise around its holes."""

    areas: Indices
    """The area that each piece is of."""
    vertices: Floats
    """Shape (m, 2), in the order of the pieces and their rings."""
    rings: Indices
    """For each vertex, a number that only those of its ring share."""
    owners: Indices
    """Each vertex's piece."""

    @classmethod
    def of(cls, shapes: NDArray[Any]) -> "Pieces":
        """A piece for each part of each shape."""
        parts, areas = polygons_of(shapely.reverse(shapely.normalize(shapes)))
        rings, owners = shapely.get_rings(parts, return_index=True)
        vertices, ring_of = shapely.get_coordinates(rings, return_index=True)
        is_open = np.append(ring_of[1:] == ring_of[:-1], False)[: len(ring_of)]
        return cls(areas, vertices[is_open], ring_of[is_open], owners[ring_of[is_open]])

    @classmethod
    def joined(cls, batches: Sequence["Pieces"]) -> "Pieces":
        """One batch after another."""
        firsts = np.cumsum([0, *(len(batch.areas) for batch in batches)])
        owners = np.concatenate([batch.owners + first for batch, first in zip(batches, firsts, strict=False)])
        rings = np.cumsum(np.concatenate([np.diff(batch.rings, prepend=-1) != 0 for batch in batches]))
        areas = np.concatenate([batch.areas for batch in batches])
        return cls(areas, np.vstack([batch.vertices for batch in batches]), rings, owners)

    def batches(self) -> Iterator["Pieces"]:
        """Runs of whole pieces, with few enough vertices to stay in the processor's cache."""
        firsts = np.unique(self.owners[::_BATCH])
        for first, last in pairwise([*firsts, len(self.areas)]):
            own = slice(*np.searchsorted(self.owners, [first, last]))
            yield Pieces(self.areas[first:last], self.vertices[own], self.rings[own], self.owners[own] - first)

    def boxes(self) -> tuple[Floats, Floats]:
        starts = starts_of(self.owners)
        return np.minimum.reduceat(self.vertices, starts), np.maximum.reduceat(self.vertices, starts)

    def triangles(self) -> tuple[Floats, Floats, Indices]:
        """A fan over each ring: corners of shape (n, 3, 2), signed areas that add up to the pieces', and owners."""
        starts = starts_of(self.rings)
        first, after = np.repeat(starts, np.diff(starts, append=len(self.rings))), _following(self.rings)
        own = np.flatnonzero((after != first) & (np.arange(len(first)) != first))
        corners = self.vertices[np.column_stack([first[own], own, after[own]])]
        (ux, uy), (vx, vy) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
        sizes = (ux * vy - uy * vx) / 2
        return corners[sizes != 0], sizes[sizes != 0], self.owners[own[sizes != 0]]

    def take(self, chosen: Flags) -> "Pieces":
        if chosen.all():
            return self
        kept = chosen[self.owners]
        owners = (np.cumsum(chosen) - 1)[self.owners[kept]]
        return Pieces(self.areas[chosen], self.vertices.compress(kept, axis=0), self.rings[kept], owners)

    def in_order(self, order: Indices) -> "Pieces":
        counts = np.bincount(self.owners)[order]
        owners = np.repeat(np.arange(len(order)), counts)
        moved = np.arange(len(owners)) + (starts_of(self.owners)[order] - (np.cumsum(counts) - counts))[owners]
        return Pieces(self.areas[order], self.vertices.take(moved, axis=0), self.rings[moved], owners)

    def with_area(self) -> "Pieces":
        present = self.take(np.bincount(self.owners, minlength=len(self.areas)) > 0)
        (low, high), after = present.boxes(), _following(present.rings)
        x, y = (present.vertices[:, axis] - low[:, axis][present.owners] for axis in range(2))
        sizes = np.bincount(present.owners, x * y[after] - y * x[after], len(low)) / 2
        return present.take(sizes > _NOTHING * (high - low).prod(axis=1))

    def halved(self, axes: Indices, cuts: Floats) -> "Pieces":
        """Each piece's two sides of a cut across an axis, in its place. One that is cut at infinity stays whole."""
        axes, cuts, each = axes[self.owners], cuts[self.owners], np.arange(len(self.owners))
        beyond, after = self.vertices[each, axes] - cuts, _following(self.rings)
        is_beyond = beyond > 0
        crosses = np.flatnonzero(is_beyond != is_beyond[after])
        share = beyond[crosses] / (beyond[crosses] - beyond[after[crosses]])
        crossings = self.vertices[crosses] + share[:, None] * (self.vertices[after[crosses]] - self.vertices[crosses])
        crossings[np.arange(len(crosses)), axes[crosses]] = cuts[crosses]
        # A crossing belongs to both sides, and follows the vertex that its edge starts from.
        origins = np.concatenate([each, crosses, crosses])
        sides = np.concatenate([is_beyond, np.repeat([False, True], len(crosses))])
        owners = 2 * self.owners[origins] + sides
        order = np.argsort(owners * len(each) + origins, kind="stable")
        rings = (2 * self.rings[origins] + sides)[order]
        vertices = np.concatenate([self.vertices, crossings, crossings]).take(order, axis=0)
        numbers = np.cumsum(np.diff(rings, prepend=-1) != 0)
        return Pieces(np.repeat(self.areas, 2), vertices, numbers, owners[order]).with_area()


def starts_of(labels: Indices) -> Indices:
    """Where each run of equal labels begins."""
    is_first = np.ones(len(labels), bool)
    np.not_equal(labels[1:], labels[:-1], out=is_first[1:])
    return np.flatnonzero(is_first)


def _following(rings: Indices) -> Indices:
    after, starts = np.arange(1, len(rings) + 1), starts_of(rings)
    after[starts - 1] = np.roll(starts, 1)
    return after
