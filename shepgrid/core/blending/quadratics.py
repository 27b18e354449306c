"""Nodal quadratics: each passes through its node and fits the neighbours by weighted least squares (eq. 5).

Equation numbers are those of Brodlie et al. (2003).
"""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.blending.extremum import range_on_ball
from shepgrid.core.blending.linear import cholesky, diagonalise, solve_factored
from shepgrid.core.blending.radii import BEYOND_FARTHEST, TIE
from shepgrid.core.geometry.kdtree import MAX_DEPTH, Tree, distance_squared, gap_squared, is_leaf, nearest
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import Lanes
from shepgrid.core.positions import AXES, HEIGHT, Geometry
from shepgrid.core.threads import Threads

TERMS = 14
"""A stored quadratic: for each of the four axes a, the coefficient of x_a, then those of x_a x_b for b >= a."""

SLOPE_TERMS, SQUARE_TERMS = [0, 5, 9, 12], [1, 6, 10, 13]

# Renka's limits: the least pivot of a sound fit, and how many neighbours an unsound one may try.
_SOUND_PIVOT = 0.01
_MOST_NEIGHBOURS = 40
_MOST_UNKNOWNS = 9


def fit_quadratics(
    tree: Tree, geometry: Geometry, values: Floats, fit_radii: Floats, reach: Floats, threads: Threads
) -> tuple[Floats, Floats]:
    """Return each node's coefficients, and the least and greatest change from its value within its reach."""
    coefficients, swings = np.zeros((len(values), TERMS)), np.zeros((len(values), 2))
    curved = geometry.dims * (geometry.dims + 1) // 2
    arguments = tree, geometry.dims, curved, geometry.globe, values, fit_radii, reach, coefficients, swings
    threads.over(len(values), _fit, *arguments)
    return coefficients, swings


def fit_paraboloids(tree: Tree, geometry: Geometry, values: Floats, fit_radii: Floats, threads: Threads) -> Floats:
    """The coefficients of quadratics that curve alike in all directions. A node with no radius stays level."""
    coefficients, no_swings = np.zeros((len(values), TERMS)), np.zeros((0, 2))
    arguments = tree, geometry.dims, 1, geometry.globe, values, fit_radii, fit_radii, coefficients, no_swings
    threads.over(len(values), _fit, *arguments)
    return coefficients


@inlined
def in_plane(c: Floats, x: Lanes, y: Lanes) -> Lanes:
    """A stored quadratic's change from its node's value, at an offset along the first two axes."""
    return x * (c[0] + c[1] * x + c[2] * y) + y * (c[5] + c[6] * y)


@inlined
def with_third(c: Floats, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    """What an offset along the third axis adds."""
    return z * (c[9] + c[3] * x + c[7] * y + c[10] * z)


@inlined
def with_height(c: Floats, x: Lanes, y: Lanes, z: Lanes, h: Lanes) -> Lanes:
    return h * (c[12] + c[4] * x + c[8] * y + c[11] * z + c[13] * h)


@helper
def quadratic_slope(c: Floats, offset: Floats, slope: Floats) -> None:
    for a in range(AXES):
        slope[a] = 0.0
    term = 0
    for a in range(AXES):
        slope[a] += c[term]
        for b in range(a, AXES):
            term += 1
            slope[a] += c[term] * offset[b]
            slope[b] += c[term] * offset[a]
        term += 1


@kernel
def _fit(
    start: int,
    stop: int,
    tree: Tree,
    dims: int,
    curved: int,
    globe: bool,
    values: Floats,
    fit_radii: Floats,
    reach: Floats,
    coefficients: Floats,
    swings: Floats,
) -> None:
    frame, gradient = scratch((3, AXES), np.float64), scratch((3,), np.float64)
    hessian = scratch((3, 3), np.float64)
    for i in range(start, stop):
        if len(values) == 1 or fit_radii[i] == 0.0:
            continue
        _local_frame(tree.points[i], globe, frame)
        _fit_node(tree, i, dims, curved, frame, values, fit_radii[i], gradient, hessian)
        if len(swings):
            swings[i, 0], swings[i, 1] = range_on_ball(gradient, hessian, dims, reach[i])
        term = 0
        for a in range(AXES):
            for p in range(dims):
                coefficients[i, term] += gradient[p] * frame[p, a]
            for b in range(a, AXES):
                term += 1
                for p in range(dims):
                    for q in range(dims):
                        coefficients[i, term] += (0.5 if a == b else 1.0) * frame[p, a] * hessian[p, q] * frame[q, b]
            term += 1


@helper
def _local_frame(point: Floats, globe: bool, frame: Floats) -> None:
    """Unit vectors east, north and up. Projecting on them shortens offsets, so a ball's extremes hold on the globe."""
    for p in range(3):
        for a in range(AXES):
            frame[p, a] = 0.0
    frame[0, 0] = frame[1, 1] = frame[2, HEIGHT] = 1.0
    from_axis = np.hypot(point[0], point[1])
    if globe and from_axis > 0.0:
        from_centre = np.hypot(from_axis, point[2])
        cos_lon, sin_lon, sin_lat = point[0] / from_axis, point[1] / from_axis, point[2] / from_centre
        frame[0, 0], frame[0, 1] = -sin_lon, cos_lon
        frame[1, 0], frame[1, 1], frame[1, 2] = -sin_lat * cos_lon, -sin_lat * sin_lon, from_axis / from_centre


@helper
def _fit_node(
    tree: Tree,
    i: int,
    dims: int,
    curved: int,
    frame: Floats,
    values: Floats,
    radius: float,
    gradient: Floats,
    hessian: Floats,
) -> None:
    """Fit within `radius`. If that is ill-conditioned take more neighbours, and if it still is, damp the fit.

    There are `curved` unknowns in the Hessian: all that it has, or one.
    """
    unknowns = curved + dims
    normal = scratch((_MOST_UNKNOWNS + 1, _MOST_UNKNOWNS + 1), np.float64)
    factor = scratch((_MOST_UNKNOWNS, _MOST_UNKNOWNS), np.float64)
    others = min(_MOST_NEIGHBOURS + 1, len(values) - 1)
    found, squares = scratch((others,), np.int64), scratch((others,), np.float64)

    unit = _normal_equations(tree, i, dims, curved, frame, values, radius, normal)
    sound = cholesky(normal, unknowns, factor) >= _SOUND_PIVOT
    if not sound:
        nearest(tree, i, False, found, squares)
        for k in range(1, others + 1):
            square = squares[k] if k < others else BEYOND_FARTHEST * squares[-1]
            if square * (1 - TIE) > radius**2:
                radius = np.sqrt(square)
                unit = _normal_equations(tree, i, dims, curved, frame, values, radius, normal)
                sound = cholesky(normal, unknowns, factor) >= _SOUND_PIVOT
                if sound:
                    break
    if not sound:
        _damp(normal, dims, unknowns)
        cholesky(normal, unknowns, factor)

    solution = normal[unknowns]
    solve_factored(factor, unknowns, solution)
    term = 0
    for p in range(dims):
        for q in range(p, dims):
            curvature = solution[term] if curved > 1 else solution[0] if p == q else 0.0
            hessian[p, q] = hessian[q, p] = (2.0 if p == q else 1.0) * curvature / unit**2
            term += 1
    for p in range(dims):
        gradient[p] = solution[curved + p] / unit


@helper
def _normal_equations(
    tree: Tree, i: int, dims: int, curved: int, frame: Floats, values: Floats, radius: float, normal: Floats
) -> float:
    """Fill the lower triangle with the quadratic terms, then the linear ones, then the right-hand side.

    Lengths are in the unit that is returned, the neighbours' r.m.s. distance, so that pivots compare with a constant.
    """
    unknowns = curved + dims
    row, stack = scratch((_MOST_UNKNOWNS + 1,), np.float64), scratch((MAX_DEPTH,), np.int64)
    for r in range(unknowns + 1):
        for c in range(r + 1):
            normal[r, c] = 0.0
    centre = tree.points[i]
    count, total_square = 0, 0.0
    stack[0], depth = 1, 1
    while depth:
        depth -= 1
        box = stack[depth]
        if gap_squared(tree.low[box], tree.high[box], centre, centre) >= radius**2:
            continue
        if not is_leaf(tree, box):
            stack[depth], stack[depth + 1] = 2 * box, 2 * box + 1
            depth += 2
            continue
        for j in range(tree.span[box, 0], tree.span[box, 1]):
            square = distance_squared(tree.points[j], centre) / radius**2
            if j == i or square >= 1.0 - 1e-12:
                continue
            count, total_square = count + 1, total_square + square
            for p in range(dims):
                row[curved + p] = 0.0
                for a in range(AXES):
                    row[curved + p] += frame[p, a] * (tree.points[j, a] - centre[a]) / radius
            term, row[0] = 0, 0.0
            for p in range(dims):
                if curved == 1:
                    row[0] += row[1 + p] ** 2
                    continue
                for q in range(p, dims):
                    row[term] = row[curved + p] * row[curved + q]
                    term += 1
            row[unknowns] = values[j] - values[i]
            weight = (1 / np.sqrt(square) - 1) ** 2
            for r in range(unknowns + 1):
                for c in range(r + 1):
                    normal[r, c] += weight * row[r] * row[c]

    unit = np.sqrt(total_square / count) if count else 1.0
    for r in range(unknowns + 1):
        row[r] = 1 / unit**2 if r < curved else 1 / unit if r < unknowns else 1.0
        for c in range(r + 1):
            normal[r, c] *= row[r] * row[c]
    return unit * radius


@helper
def _damp(normal: Floats, dims: int, unknowns: int) -> None:
    """Penalise all curvature, and any slope in a direction that the neighbours do not span."""
    curved = unknowns - dims
    for r in range(curved):
        normal[r, r] += 1.0
    spread, directions = scratch((3, 3), np.float64), scratch((3, 3), np.float64)
    for p in range(dims):
        for q in range(p + 1):
            spread[p, q] = spread[q, p] = normal[curved + p, curved + q]
    diagonalise(spread, dims, directions)
    widest = 0.0
    for k in range(dims):
        widest = max(widest, spread[k, k])
    for k in range(dims):
        if spread[k, k] <= _SOUND_PIVOT**2 * widest:
            for p in range(dims):
                for q in range(p + 1):
                    normal[curved + p, curved + q] += directions[p, k] * directions[q, k]
