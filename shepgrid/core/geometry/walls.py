"""The segments of barriers in a tree, to tell what is in sight of what."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.kdtree import MAX_DEPTH, Tree, build_tree, is_leaf, widest_radii
from shepgrid.core.geometry.metric import Metric
from shepgrid.core.jit import helper, inlined, kernel, scratch
from shepgrid.core.jit.lanes import LANES, if_less, larger, least, load, smaller
from shepgrid.core.nodes import Nodes

_MANY = 8  # places that one eye looks at


class Walls(NamedTuple):
    """They are vertical, so only the first two axes of a point count."""

    tree: Tree
    """Its boxes enclose whole segments."""
    ends: Floats
    """Rows of x and y at the starts, and then at the ends. Each is padded with NaN to fill the last lanes."""
    to_own: Floats
    """A 2 x 2 matrix, from the space of the points that are asked about to that of the segments."""

    @classmethod
    def of(cls, segments: Floats) -> "Walls":
        """`segments` has the shape (m, 2, 2), and m is 1 or more."""
        tree, order = build_tree(np.pad(segments.mean(axis=1), [(0, 0), (0, 2)]))
        segments = segments[order]
        for axis in range(2):
            tree.low[:, axis] = -widest_radii(tree, -segments[:, :, axis].min(axis=1))
            tree.high[:, axis] = widest_radii(tree, segments[:, :, axis].max(axis=1))
        ends = np.pad(segments.reshape(-1, 4), [(0, LANES), (0, 0)], constant_values=np.nan)
        return cls(tree, np.ascontiguousarray(ends.T), np.eye(2))

    @classmethod
    def among(cls, nodes: Nodes, metric: Metric) -> "Walls | None":
        """In a metric's space, those that may stand between two of the nodes. None if there are none."""
        if nodes.barriers is None:
            return None
        points = metric.apply(nodes.positions)
        vertices = metric.apply(nodes.barriers.vertices)
        starts = np.flatnonzero(nodes.barriers.is_joined)
        pairs = np.stack([vertices[starts], vertices[starts + 1]], axis=1)
        is_near = (pairs.max(axis=1) >= points.min(axis=0))[:, :2].all(axis=1)
        is_near &= (pairs.min(axis=1) <= points.max(axis=0))[:, :2].all(axis=1)
        if nodes.geometry.globe:  # the far side of the earth would be seen through the near one
            is_near &= nodes.barriers.vertices[starts, :3] @ metric.origin[:3] > 0
        return cls.of(pairs[is_near, :, :2]) if is_near.any() else None

    def mapped(self, matrix: Floats) -> "Walls":
        """For points that have been mapped by a matrix."""
        return self._replace(to_own=self.to_own @ np.linalg.inv(matrix[:2, :2]))

    def hide(self, eyes: Floats, places: Floats) -> Flags:
        """Whether a wall stands between each two points. The arrays broadcast."""
        eyes, places = np.broadcast_arrays(eyes[..., :2], places[..., :2])
        count = eyes.size // 2
        return self.hide_from(eyes.reshape(-1, 2), np.arange(count), places.reshape(-1, 2)).reshape(eyes.shape[:-1])

    def hide_from(self, eyes: Floats, owners: Indices, places: Floats) -> Flags:
        """The same for lists, in which each place names its eye."""
        is_hidden = np.empty(len(places), np.uint8)
        _hide(self, np.ascontiguousarray(eyes), np.ascontiguousarray(owners), np.ascontiguousarray(places), is_hidden)
        return is_hidden.view(bool)

    def pass_within(self, centres: Floats, radii: Floats) -> Flags:
        """Whether a wall may pass through each disc."""
        radii = radii * np.linalg.norm(self.to_own, 2)
        clearances = np.empty(len(centres))
        _clearances(self, np.ascontiguousarray(centres), radii, clearances)
        return clearances < radii


@kernel
def _hide(walls: Walls, eyes: Floats, owners: Indices, places: Floats, is_hidden: NDArray[np.uint8]) -> None:
    """An eye that looks at many places in a row sees those within its clearance without a search."""
    eye = scratch((2,), np.float64)
    place = scratch((2,), np.float64)
    clearance = 0.0
    for k in range(len(places)):
        if k == 0 or owners[k] != owners[k - 1]:
            _to_own(walls, eyes[owners[k]], eye)
            is_busy = k + _MANY < len(places) and owners[k + _MANY] == owners[k]
            clearance = _clearance(walls, eye, np.inf) if is_busy else 0.0
        _to_own(walls, places[k], place)
        is_near = (place[0] - eye[0]) ** 2 + (place[1] - eye[1]) ** 2 < clearance * clearance
        is_hidden[k] = not is_near and _is_blocked(walls, eye, place)


@kernel
def _clearances(walls: Walls, centres: Floats, limits: Floats, clearances: Floats) -> None:
    centre = scratch((2,), np.float64)
    for k in range(len(centres)):
        _to_own(walls, centres[k], centre)
        clearances[k] = _clearance(walls, centre, limits[k])


@inlined
def _to_own(walls: Walls, point: Floats, own: Floats) -> None:
    for axis in range(2):
        own[axis] = walls.to_own[axis, 0] * point[0] + walls.to_own[axis, 1] * point[1]


@helper
def _is_blocked(walls: Walls, eye: Floats, place: Floats) -> bool:
    """For points in the walls' own space. A line of sight through a vertex is blocked."""
    tree = walls.tree
    dx = place[0] - eye[0]
    dy = place[1] - eye[1]
    stack = scratch((MAX_DEPTH,), np.int64)
    stack[0] = 1
    depth = 1
    while depth:
        depth -= 1
        box = stack[depth]
        if not _may_cross(tree.low[box], tree.high[box], eye, dx, dy):
            continue
        if not is_leaf(tree, box):
            stack[depth] = 2 * box
            stack[depth + 1] = 2 * box + 1
            depth += 2
            continue
        # The lanes past the leaf hold other segments, which block just as well.
        first = tree.span[box, 0]
        ax = load(walls.ends[0][first:]) - eye[0]
        ay = load(walls.ends[1][first:]) - eye[1]
        bx = load(walls.ends[2][first:]) - eye[0]
        by = load(walls.ends[3][first:]) - eye[1]
        ends_apart = (dx * ay - dy * ax) * (dx * by - dy * bx)
        points_apart = (ax * by - ay * bx) * ((ax - dx) * (by - dy) - (ay - dy) * (bx - dx))
        if least(smaller(if_less(0.0, ends_apart, 0.0, points_apart), 0.0)) < 0.0:
            return True
    return False


@inlined
def _may_cross(low: Floats, high: Floats, eye: Floats, dx: float, dy: float) -> bool:
    """Whether a line of sight meets a box, by the test of separating axes."""
    half_x = 0.5000001 * (high[0] - low[0]) + 1e-15
    half_y = 0.5000001 * (high[1] - low[1]) + 1e-15
    x = 0.5 * (low[0] + high[0] - dx) - eye[0]
    y = 0.5 * (low[1] + high[1] - dy) - eye[1]
    is_beside = (abs(x) > half_x + 0.5 * abs(dx)) | (abs(y) > half_y + 0.5 * abs(dy))
    return not (is_beside | (abs(dx * y - dy * x) > half_x * abs(dy) + half_y * abs(dx)))


@helper
def _clearance(walls: Walls, point: Floats, limit: float) -> float:
    """The distance to the nearest wall, or the limit if that is less."""
    tree = walls.tree
    stack = scratch((MAX_DEPTH,), np.int64)
    stack[0] = 1
    depth = 1
    while depth:
        depth -= 1
        box = stack[depth]
        if _gap(tree, box, point) >= limit:
            continue
        if not is_leaf(tree, box):
            is_left = _gap(tree, 2 * box, point) < _gap(tree, 2 * box + 1, point)
            stack[depth] = 2 * box + is_left
            stack[depth + 1] = 2 * box + 1 - is_left
            depth += 2
            continue
        first = tree.span[box, 0]
        ax = load(walls.ends[0][first:]) - point[0]
        ay = load(walls.ends[1][first:]) - point[1]
        dx = load(walls.ends[2][first:]) - point[0] - ax
        dy = load(walls.ends[3][first:]) - point[1] - ay
        foot = smaller(larger(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        ax += foot * dx
        ay += foot * dy
        limit = min(limit, np.sqrt(least(smaller(ax * ax + ay * ay, np.inf))))
    return limit


@inlined
def _gap(tree: Tree, box: int, point: Floats) -> float:
    """No more than the distance to a box."""
    low = tree.low[box]
    high = tree.high[box]
    return float(max(low[0] - point[0], point[0] - high[0], low[1] - point[1], point[1] - high[1], 0.0))
