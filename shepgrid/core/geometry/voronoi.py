"""The stations' Voronoi cells (Thiessen polygons): which one a place is in, and how they divide small figures.

No diagram is built. A cell is bounded by planes in the metric space, which holds on the globe as on a map.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import MAX_DEPTH, Tree, distance_squared, is_leaf, push_children
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.positions import AXES

_SLACK = 1 + 1e-9
"""Rounding must not hide a point that ties."""
_MOST_CORNERS = 256
_NOTHING = 1e-12  # of a figure: what rounding leaves of triangles that cancel


class Figures(NamedTuple):
    """Small plane figures, each made of triangles within a convex frame."""

    corners: Floats
    """The positions of the frames' corners, which neighbours share."""
    frames: Indices
    """A row of four corners for each figure, of which the first and the last are opposite."""
    triangles: Floats
    """Positions of shape (n, 3, 4)."""
    starts: Indices
    """Figure f has the triangles from `starts[f]` up to `starts[f + 1]`."""
    sizes: Floats
    """Each triangle's area, which is negative for a hole."""


class Parts(NamedTuple):
    """What the cells have of some figures, with an item for each cell in each figure."""

    figures: Indices
    owners: Indices
    """The tree's points."""
    shares: Floats
    """Of the figure's area."""


def owners(tree: Tree, positions: Floats) -> Indices:
    """The tree's point nearest to each position: the first of several that tie, and -1 if it is not finite."""
    found = np.empty(len(positions), np.int64)
    _owners(tree, np.ascontiguousarray(positions), found)
    return found


def divided(tree: Tree, figures: Figures, chosen: Indices) -> Parts:
    """The exact parts of the chosen figures. One that is not finite has none."""
    frames, is_needed = figures.frames[chosen], np.zeros(len(figures.corners), bool)
    is_needed[frames] = True
    at_corners = np.empty(len(figures.corners), np.int64)
    at_corners[is_needed] = owners(tree, figures.corners[is_needed])
    rivals, listed_for = np.empty((2, len(tree.points)), np.int64)
    needed, room = np.array([3 * len(chosen)]), -1
    while needed[0] > room:
        room, listed_for[:] = int(needed[0]), -1
        parts = Parts(np.empty(room, np.int64), np.empty(room, np.int64), np.zeros(room))
        _divide(tree, figures, chosen, at_corners, rivals, listed_for, parts, needed)
    kept = np.flatnonzero(parts.shares > _NOTHING)
    return Parts(parts.figures[kept], parts.owners[kept], parts.shares[kept])


@kernel
def _owners(tree: Tree, positions: Floats, found: Indices) -> None:
    last = 0
    for p in range(len(positions)):
        found[p] = _owner(tree, positions[p], last)
        last = max(found[p], 0)


@helper
def _owner(tree: Tree, target: Floats, guess: int) -> int:
    """A good `guess` shortens the search, and does not change its result."""
    reach = distance_squared(tree.points[guess], target) * _SLACK
    if not reach < np.inf:
        return -1
    owner, least = guess, np.inf
    stack, gaps = scratch((MAX_DEPTH,), np.int64), scratch((MAX_DEPTH,), np.float64)
    stack[0], gaps[0], depth = 1, 0.0, 1
    while depth:
        depth -= 1
        box = stack[depth]
        if gaps[depth] > reach:
            continue
        if is_leaf(tree, box):
            for i in range(tree.span[box, 0], tree.span[box, 1]):
                square = distance_squared(tree.points[i], target)
                if square < least or (square == least and i < owner):
                    owner, least = i, square
            reach = min(reach, least * _SLACK)
        else:
            push_children(tree, box, target, stack[depth:], gaps[depth:])
            depth += 2
    return owner


@kernel
def _divide(
    tree: Tree,
    figures: Figures,
    chosen: Indices,
    at_corners: Indices,
    rivals: Indices,
    listed_for: Indices,
    parts: Parts,
    needed: Indices,
) -> None:
    """Fill as many `parts` as there is room for, and count those `needed`."""
    filled = 0
    for figure in chosen:
        count = _rivals_for(tree, figures, figure, at_corners, rivals, listed_for)
        if filled + count <= len(parts.shares):
            for k in range(count):
                parts.figures[filled + k], parts.owners[filled + k] = figure, rivals[k]
            if count == 1:
                parts.shares[filled] = 1.0
            elif count:
                _share_out(tree.points, rivals[:count], figures, figure, parts.shares[filled : filled + count])
        filled += count
    needed[0] = filled


@helper
def _rivals_for(
    tree: Tree, figures: Figures, figure: int, at_corners: Indices, rivals: Indices, listed_for: Indices
) -> int:
    """List the points whose cells reach into a figure's frame, and count them."""
    frame, count, is_finite = figures.frames[figure], 0, True
    for corner in frame:
        is_finite &= at_corners[corner] >= 0
        count = _enlist(at_corners[corner], figure, rivals, count, listed_for)
    if not is_finite:  # the frame is partly off the map, where the figure need not be
        for t in range(figures.starts[figure], figures.starts[figure + 1]):
            for k in range(3):
                owner = _owner(tree, figures.triangles[t, k], 0)
                if owner < 0:
                    return 0
                count = _enlist(owner, figure, rivals, count, listed_for)
            count = _complete(tree, figures.triangles[t], figure, rivals, count, listed_for)
    elif count > 1:  # a cell is convex, so it holds the frame if it holds the corners
        half = scratch((3, AXES), np.float64)
        for first in range(2):
            for k in range(3):
                for axis in range(AXES):
                    half[k, axis] = figures.corners[frame[first + k], axis]
            count = _complete(tree, half, figure, rivals, count, listed_for)
    return count


@inlined
def _enlist(owner: int, figure: int, rivals: Indices, count: int, listed_for: Indices) -> int:
    is_new = owner >= 0 and listed_for[owner] != figure
    if is_new:
        rivals[count], listed_for[owner] = owner, figure
    return count + is_new


@helper
def _complete(tree: Tree, triangle: Floats, figure: int, rivals: Indices, count: int, listed_for: Indices) -> int:
    """Add to the rivals, who own a triangle's corners, until they own those of their parts of it too."""
    part, place = scratch((_MOST_CORNERS, 2), np.float64), scratch((AXES,), np.float64)
    done = 0
    while done < count:
        rival, known = rivals[done], count
        for k in range(_part_of(tree.points, rival, rivals[:known], triangle, part)):
            u, v = part[k, 0], part[k, 1]
            if (u != 0 and u != 1) or (v != 0 and v != 1):
                for axis in range(AXES):
                    origin = triangle[0, axis]
                    place[axis] = origin + u * (triangle[1, axis] - origin) + v * (triangle[2, axis] - origin)
                count = _enlist(_owner(tree, place, rival), figure, rivals, count, listed_for)
        done += count == known  # or else a newcomer may have taken some of this part
    return count


@helper
def _share_out(points: Floats, rivals: Indices, figures: Figures, figure: int, shares: Floats) -> None:
    """Add each rival's share of a figure to `shares`."""
    part, nearest = scratch((_MOST_CORNERS, 2), np.float64), scratch((3,), np.int64)
    whole = 0.0
    for t in range(figures.starts[figure], figures.starts[figure + 1]):
        triangle, size = figures.triangles[t], figures.sizes[t]
        whole += size
        for k in range(3):
            least, nearest[k] = np.inf, 0
            for r in range(len(rivals)):
                square = distance_squared(points[rivals[r]], triangle[k])
                if square < least:
                    least, nearest[k] = square, r
        if nearest[0] == nearest[1] and nearest[1] == nearest[2]:
            shares[nearest[0]] += size
            continue
        for r in range(len(rivals)):
            corners = _part_of(points, rivals[r], rivals, triangle, part)
            for k in range(corners):
                after = k + 1 if k + 1 < corners else 0
                shares[r] += size * (part[k, 0] * part[after, 1] - part[k, 1] * part[after, 0])
    for r in range(len(rivals)):
        shares[r] /= whole


@helper
def _part_of(points: Floats, own: int, rivals: Indices, triangle: Floats, part: Floats) -> int:
    """Fill `part` with the barycentric corners of what is nearer to `own` than to its rivals, and count them."""
    kept, lead = scratch((_MOST_CORNERS, 2), np.float64), scratch((3,), np.float64)
    for k in range(3):
        part[k, 0], part[k, 1] = k == 1, k == 2
    corners = 3
    for rival in rivals:
        if rival == own:
            continue
        for k in range(3):
            lead[k] = distance_squared(points[rival], triangle[k]) - distance_squared(points[own], triangle[k])
        count, by_u, by_v = 0, lead[1] - lead[0], lead[2] - lead[0]
        for k in range(corners):
            after = k + 1 if k + 1 < corners else 0
            here = lead[0] + by_u * part[k, 0] + by_v * part[k, 1]
            there = lead[0] + by_u * part[after, 0] + by_v * part[after, 1]
            if here >= 0 and count < _MOST_CORNERS:
                kept[count, 0], kept[count, 1] = part[k, 0], part[k, 1]
                count += 1
            if (here >= 0) != (there >= 0) and count < _MOST_CORNERS:
                for axis in range(2):
                    kept[count, axis] = part[k, axis] + here / (here - there) * (part[after, axis] - part[k, axis])
                count += 1
        corners = count
        for k in range(corners):
            part[k, 0], part[k, 1] = kept[k, 0], kept[k, 1]
    return corners
