"""The Delaunay triangulation of a network."""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _triangulate(points: Floats) -> Indices:
    """The triangles that have an area, anticlockwise. Points on one line have none."""
    from scipy.spatial import Delaunay, QhullError

    try:
        triangles = Delaunay(points).simplices.astype(np.int64)
    except (QhullError, ValueError):
        return np.empty((0, 3), np.int64)
    first, second = (points[triangles[:, corner]] - points[triangles[:, 0]] for corner in (1, 2))
    return triangles[cross(first, second) > 1e-12 * (np.square(first) + np.square(second)).sum(axis=1)]


def require_triangles(points: Floats, method: str) -> Indices:
    triangles = _triangulate(points)
    spreads = np.linalg.eigvalsh(np.cov(points.T)) if len(triangles) else np.zeros(2)
    if not spreads[0] > 1e-14 * spreads[1]:
        problem = "fewer than 3 stations" if len(points) < 3 else "stations on one line (collinear)"
        raise ShepgridError(f"--method {method} cannot triangulate {problem}. Use --method adaptive or mqs.")
    return triangles
