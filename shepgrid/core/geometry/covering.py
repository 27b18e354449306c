"""How wide the stations' discs must be to cover their convex hull."""

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from shepgrid.arrays import Flags, Floats
from shepgrid.core.geometry.chart import Chart
from shepgrid.core.geometry.delaunay import cross, require_triangles
from shepgrid.core.nodes import Nodes


def covering_radius(nodes: Nodes) -> float:
    """The farthest that a place in the hull is from a station: at a triangle's circumcentre, or on the hull's edge."""
    chart = Chart(nodes)
    points = np.column_stack(chart(list(nodes.positions.T)))
    first, second, third = points[require_triangles(points, "local-shepard").T]
    b, c = second - first, third - first
    turned = np.square(b).sum(axis=1)[:, None] * c - np.square(c).sum(axis=1)[:, None] * b
    centres = first + turned[:, ::-1] * [1, -1] / (2 * cross(b, c))[:, None]

    corners, stations = points[ConvexHull(points).vertices], KDTree(points)
    ring = np.vstack([corners, corners[:1]])
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(ring, axis=0).T)))
    steps = np.linspace(0, along[-1], 500 * int(np.sqrt(len(points))))
    edge = np.column_stack([np.interp(steps, along, axis) for axis in ring.T])
    places = np.vstack([centres[_is_inside(centres, corners)], edge])
    distances, nearest = stations.query(places)
    distances[-len(edge) :] += steps[1] / 2
    return float((distances * np.maximum(chart.ground_lengths(places), chart.ground_lengths(points[nearest]))).max())


def _is_inside(places: Floats, corners: Floats) -> Flags:
    """For a convex polygon, by the edge that lies in each place's direction from the middle."""
    places, corners = places - corners.mean(axis=0), corners - corners.mean(axis=0)
    corners = corners[np.argsort(np.arctan2(*corners.T[::-1]))]
    after = np.searchsorted(np.arctan2(*corners.T[::-1]), np.arctan2(*places.T[::-1])) % len(corners)
    return cross(corners[after] - corners[after - 1], places - corners[after - 1]) >= 0
