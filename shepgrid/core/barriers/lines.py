"""The barriers as lines in the plane of the fit, and the compartments that they close."""

import threading
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.barriers.gaps import bridges_of
from shepgrid.core.barriers.scales import Scales
from shepgrid.core.blending.sweep import Discs
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.walls import Walls

_RUN = 24  # segments to a piece. A box takes whole pieces, and fewer would be slower to search
_CHUNK = 1 << 16  # points at a time, as each may lie in the discs of many faces

_searching = threading.Lock()  # a prepared shape builds its index as it is used


class Lines:
    def __init__(self, vertices: Floats, is_joined: Flags, scales: Scales) -> None:
        """`vertices` has the shape (m, 2)."""
        bridges = bridges_of(vertices, is_joined, scales)
        vertices = np.vstack([vertices, bridges.reshape(-1, 2)])
        is_joined = np.append(is_joined, np.tile([True, False], len(bridges)))
        starts = np.flatnonzero(is_joined)
        self.walls = Walls.of(np.stack([vertices[starts], vertices[starts + 1]], axis=1))
        self.corners = np.array([vertices.min(axis=0), vertices.max(axis=0)])
        noded = shapely.get_parts(shapely.union_all(_runs(vertices, starts, len(starts))))
        self.chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(noded)))
        """From tip or junction to tip or junction."""
        self._faces = shapely.get_parts(shapely.polygonize(noded))
        if len(self._faces):
            low, high = shapely.bounds(self._faces).reshape(-1, 2, 2).transpose(1, 0, 2)
            tree, order = build_tree(np.pad((low + high) / 2, [(0, 0), (0, 2)]))
            self._faces = self._faces[order]
            self._face_discs = Discs.of(tree, np.hypot(*(high - low)[order].T) / 2)
        self._pieces = _runs(vertices, starts, _RUN)
        self._piece_tree = shapely.STRtree(self._pieces)

    @property
    def compartments(self) -> int:
        return len(self._faces) + 1

    def compartments_of(self, points: Floats) -> Indices:
        """0 is that which no line encloses."""
        found = np.zeros(len(points), np.int64)
        for start in range(0, len(points) * bool(len(self._faces)), _CHUNK):
            some = points[start : start + _CHUNK, :2]
            asked, faces = self._face_discs.pairs(np.pad(some, [(0, 0), (0, 2)]))
            with _searching:
                shapely.prepare(self._faces[np.unique(faces)])
                is_inside = shapely.contains_xy(self._faces[faces], *some[asked].T)
            found[start + asked[is_inside]] = 1 + faces[is_inside]
        return found

    def through(self, boxes: NDArray[Any]) -> tuple[Indices, NDArray[Any]]:
        """The boxes that lines pass through, and for each those lines."""
        asked, pieces = self._piece_tree.query(boxes, predicate="intersects")
        order = np.lexsort((pieces, asked))
        cut, numbers = np.unique(asked[order], return_inverse=True)
        return cut, shapely.multilinestrings(self._pieces[pieces[order]], indices=numbers) if len(cut) else boxes[:0]


def _runs(vertices: Floats, starts: Indices, most: int) -> NDArray[Any]:
    """Lines of up to so many segments."""
    is_first = np.append(True, np.diff(starts) > 1)
    ranks = np.arange(len(starts)) - np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
    is_first = ranks % most == 0
    firsts = np.flatnonzero(is_first)
    runs = np.cumsum(is_first) - 1
    chosen = np.insert(starts + 1, firsts, starts[firsts])
    return shapely.linestrings(vertices[chosen], indices=np.insert(runs, firsts, runs[firsts]))
