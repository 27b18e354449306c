"""Lines as their straight edges: an array of shape (n, 2, k), with each edge's start and end.

The first two of the k numbers are x and y. Any others, such as a value, vary linearly along the edge.
"""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.readers.formats.shapes import are_of_kind

_FIRST_COLLECTION = 4
"""shapely's type ids from here on have parts."""


def single_parts(shapes: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """The points, lines and polygons within the shapes, and the shape that each is of."""
    owners = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= _FIRST_COLLECTION).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owners = owners[index]
    return shapes, owners


def lines_in(shapes: NDArray[Any]) -> NDArray[Any]:
    """The polygons' rings, and the lines."""
    parts, _ = single_parts(shapes)
    return np.concatenate([shapely.get_rings(parts), parts[are_of_kind(parts, "line")]])


def edges_of(lines: NDArray[Any], include_z: bool = False) -> Floats:
    vertices, owners = shapely.get_coordinates(lines, include_z=include_z, return_index=True)
    return np.stack([vertices[:-1], vertices[1:]], axis=1)[owners[:-1] == owners[1:]]


def lengths_of(edges: Floats) -> Floats:
    return np.hypot(*(edges[:, 1, :2] - edges[:, 0, :2]).T)


def are_first(edges: Floats) -> Flags:
    """False for an edge that repeats an earlier one, in either direction."""
    start, end = edges[:, 0], edges[:, 1]
    is_backward = (start[:, 0] > end[:, 0]) | ((start[:, 0] == end[:, 0]) & (start[:, 1] > end[:, 1]))
    keys = np.where(is_backward[:, None, None], edges[:, ::-1], edges).reshape(len(edges), 2 * edges.shape[2])
    order = np.lexsort(keys.T[::-1])
    is_first = np.ones(len(edges), bool)
    is_first[order[1:]] = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
    return is_first


def chained(edges: Floats) -> tuple[Floats, Flags]:
    """The vertices, and whether an edge runs from each to the next."""
    is_last = np.ones(len(edges), bool)
    is_last[:-1] = (edges[1:, 0] != edges[:-1, 1]).any(axis=1)
    is_kept = np.column_stack([np.ones(len(edges), bool), is_last])
    return edges[is_kept], np.broadcast_to([True, False], is_kept.shape)[is_kept]


def divided(edges: Floats, counts: Indices) -> Floats:
    """Each into so many equal pieces."""
    owners = np.repeat(np.arange(len(edges)), counts)
    ranks = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    return pieces(edges[owners], np.column_stack([ranks, ranks + 1]) / counts[owners, None])


def pieces(edges: Floats, shares: Floats) -> Floats:
    """The part of each edge between two shares of its length. Its ends, and whatever is constant, keep every digit."""
    start, end, shares = edges[:, :1], edges[:, 1:], shares[..., None]
    return np.where(shares == 1, end, start + shares * (end - start))


def on_globe(edges: Floats, turn: float, middle: float = 0.0) -> Floats:
    """Without the seams of a lon/lat map that has this longitude in the `middle`."""
    edges = edges[~_are_seams(edges[..., 0] - middle, edges[..., 1], turn)]
    width = edges[:, 1, 0] - edges[:, 0, 0]
    # From 179° to -179° is the short way, but from -180° to 180° is all the way round.
    edges[:, 1, 0] -= turn * np.sign(width) * ((turn / 2 < np.abs(width)) & (np.abs(width) < turn))
    return edges


def _are_seams(x: Floats, y: Floats, turn: float) -> Flags:
    """The edges that only close a polygon which was cut at the antimeridian, or which holds a pole."""
    east, west, pole = (
        np.isclose(part, limit, rtol=1e-7, atol=0).all(axis=1)
        for part, limit in ((x, turn / 2), (-x, turn / 2), (abs(y), turn / 4))
    )
    return np.asarray(pole | ((east | west) & east.any() & west.any()))


def are_whole(start: Floats, middle: Floats, end: Floats) -> Flags:
    """Of projected edges. Where a projection is cut, an edge leaps, and its middle stays with one end."""
    return np.asarray(np.hypot(*((start + end) / 2 - middle).T) <= 0.25 * np.hypot(*(end - start).T))
