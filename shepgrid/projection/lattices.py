"""Reprojecting a tile's cells at a fraction of PROJ's cost."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from shepgrid.arrays import Floats
from shepgrid.projection.crs import Reprojection

_NODES = 14
_CHECKS = 19
_ROUNDING = 2e-14  # of the coordinates' size: about what PROJ's own arithmetic loses


def reproject_lattice(convert: Reprojection, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """`convert(x, y)` for a row of x and a column of y.

    Over a tile a projection is a polynomial to within rounding error, so a few cells give the rest. Where a check shows
    otherwise, as at a pole, a seam or under a grid shift, every cell is converted.
    """
    if x.ndim != 2 or x.shape[0] != 1 or y.shape[1] != 1 or min(x.size, y.size) < 2 * _CHECKS:
        return convert(x, y)
    (across, node_x), (down, node_y) = _interpolation(x[0]), _interpolation(y[:, 0])
    rows, columns = np.ix_(*(np.linspace(0, part.size - 1, _CHECKS).astype(int) for part in (y, x)))
    nodes, checks = convert(node_x[None, :], node_y[:, None]), convert(x[0, columns], y[rows, 0])
    first, second = (known[0, 0] + down @ (known - known[0, 0]) @ across.T for known in nodes)
    tolerance = _ROUNDING * np.abs(checks).max()
    if all(
        np.abs(guess[rows, columns] - true).max() <= tolerance
        for guess, true in zip((first, second), checks, strict=True)
    ):
        return first, second
    return convert(x, y)


def _interpolation(places: Floats) -> tuple[Floats, Floats]:
    """The matrix that takes values at Chebyshev's points to values at `places`, and those points."""
    middle, half = (places[-1] + places[0]) / 2, (places[-1] - places[0]) / 2
    nodes = middle + half * chebpts2(_NODES)
    at_places, at_nodes = (chebvander((part - middle) / half, _NODES - 1) for part in (places, nodes))
    return at_places @ np.linalg.inv(at_nodes), nodes
