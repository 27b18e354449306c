"""The stations' Voronoi cells (Thiessen polygons): which one a place is in, and how they divide a triangle.

No diagram is built. A cell is bounded by planes in the metric space, which holds on the globe as on a map.
"""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import MAX_DEPTH, Tree, distance_squared, is_leaf, push_children
from shepgrid.core.jit import helper, kernel, scratch
from shepgrid.core.positions import AXES

_SLACK = 1 + 1e-9
"""Rounding must not hide a point that ties."""
_MOST_CORNERS = 256


def owners(tree: Tree, positions: Floats) -> Indices:
    """The tree's point nearest to each position: the first of several that tie, and -1 if it is not finite."""
    found = np.empty(len(positions), np.int64)
    _owners(tree, np.ascontiguousarray(positions), found)
    return found


def triangle_means(tree: Tree, values: Floats, triangles: Floats) -> Floats:
    """The exact mean of the nearest point's value over each triangle, of shape (n, 3, 4). NaN if it is not finite."""
    means, (rivals, listed_for) = np.empty(len(triangles)), np.full((2, len(values)), -1, np.int64)
    _triangle_means(tree, values, np.ascontiguousarray(triangles), rivals, listed_for, means)
    return means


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
def _triangle_means(
    tree: Tree, values: Floats, triangles: Floats, rivals: Indices, listed_for: Indices, means: Floats
) -> None:
    """Divide each triangle among a few rivals. Cells are convex, so that is right once rivals own all their corners."""
    part, place = scratch((_MOST_CORNERS, 2), np.float64), scratch((AXES,), np.float64)
    for t in range(len(triangles)):
        triangle = triangles[t]
        first = _owner(tree, triangle[0], max(rivals[0], 0))
        rivals[0], count, known, excess = first, 1, 0, 0.0
        if first < 0:
            means[t] = np.nan
            continue
        listed_for[first] = t
        while known < count:
            known, excess = count, 0.0
            for rival in rivals[:known]:
                corners = _part_of(tree.points, rival, rivals[:known], triangle, part)
                for k in range(corners):
                    u, v, after = part[k, 0], part[k, 1], (k + 1) % corners
                    excess += (u * part[after, 1] - v * part[after, 0]) * (values[rival] - values[first])
                    for axis in range(AXES):
                        origin = triangle[0, axis]
                        place[axis] = origin + u * (triangle[1, axis] - origin) + v * (triangle[2, axis] - origin)
                    owner = _owner(tree, place, rival)
                    if owner < 0:
                        excess = np.nan
                    elif listed_for[owner] != t:
                        rivals[count], listed_for[owner] = owner, t
                        count += 1
        means[t] = values[first] + excess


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
            after = (k + 1) % corners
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
