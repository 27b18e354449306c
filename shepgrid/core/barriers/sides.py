"""The parts into which barriers cut the boxes. A box that none cuts is one side."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.barriers.lines import Lines
from shepgrid.core.barriers.outlook import ends_of
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.boxes import NARROW, BoxTree

_BEYOND = 1.001  # of a box's reach, so that no cell with a weight lies on its outline
_ON_A_WALL = 1e-8  # an eye so near one might see both its sides
_SQUARE = np.array([(1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1)])
_ROUND = np.array([(np.cos(angle), np.sin(angle)) for angle in np.radians(np.arange(22.5, 360, 45))]) / np.cos(
    np.pi / 8
)
"""The outlines of a narrow weight and a wide one."""


class Sides(NamedTuple):
    boxes: BoxTree
    """A leaf for each side, and no other box."""
    shapes: NDArray[Any]
    """None for a whole box."""
    eyes: Floats
    """The place from which each looks at the data."""
    compartments: Indices

    @classmethod
    def of(cls, boxes: BoxTree, leaves: Indices, lines: Lines, has_data: Flags) -> "Sides":
        """Those of some boxes, in their order, that lie in compartments with data."""
        centres = boxes.centres[leaves, :2]
        spans = _BEYOND * boxes.spans[leaves, :2]
        shapes = np.where(boxes.reaches[leaves, None, None] == NARROW, _SQUARE, _ROUND)
        outlines = shapely.polygons(centres[:, None] + spans[:, None] * shapes)
        cut, through = lines.through(outlines)
        faces = shapely.polygonize(shapely.union(through, shapely.get_exterior_ring(outlines[cut]))[:, None])
        faces, owners = shapely.get_parts(faces, return_index=True)
        owners = cut[owners]
        eyes = _eyes(faces, centres[owners], lines.walls)
        is_inside = shapely.contains_xy(outlines[owners], *eyes.T)

        whole = np.delete(np.arange(len(leaves)), cut)
        owners = np.append(owners[is_inside], whole)
        shapes = np.append(faces[is_inside], np.full(len(whole), None))
        eyes = np.vstack([eyes[is_inside], centres[whole]])
        compartments = lines.compartments_of(eyes)
        order = np.argsort(owners, kind="stable")
        order = order[has_data[compartments[order]]]
        flat = boxes.flat(leaves[owners[order]])
        return cls(flat, shapes[order], np.column_stack([eyes[order], flat.centres[:, 2:]]), compartments[order])

    @classmethod
    def joined(cls, parts: Sequence["Sides"]) -> "Sides":
        boxes = BoxTree(*stacked([part.boxes[:-1] for part in parts]), parts[0].boxes.margins)  # type: ignore[call-arg]
        return cls(boxes.flat(np.arange(len(boxes.links))), *stacked([part[1:] for part in parts]))

    def __len__(self) -> int:
        return len(self.shapes)

    def hold(self, sides: Indices, points: Floats) -> Flags:
        """Whether each of some sides has that point, where its box has a weight."""
        x, y = np.square((points[:, :2] - self.boxes.centres[sides, :2]) / self.boxes.spans[sides, :2]).T
        is_held = np.where(self.boxes.reaches[sides] == NARROW, np.maximum(x, y), x + y) <= 1
        is_asked = is_held & ~shapely.is_missing(self.shapes)[sides]
        is_held[is_asked] = shapely.contains_xy(self.shapes[sides[is_asked]], *points[is_asked, :2].T)
        return is_held

    def hide(self, sides: Indices, points: Floats, walls: Walls) -> Flags:
        """Whether each of some sides cannot see that point. One that holds a tip knows nothing of it."""
        is_hidden = walls.hide_from(self.eyes, sides, points)
        is_hidden[is_hidden] = ~self.hold(sides[is_hidden], points[is_hidden])
        return is_hidden

    def edges(self) -> tuple[Floats, Indices]:
        """Rows of x, y at the start and at the end of each edge of the outlines, and the `ends_of` each side's."""
        rings, owners = shapely.get_rings(self.shapes, return_index=True)
        vertices, numbers = shapely.get_coordinates(rings, return_index=True)
        starts = np.flatnonzero((np.diff(numbers) == 0) & (np.diff(vertices[:, 1]) != 0))  # a ray crosses no level one
        return np.hstack([vertices[starts], vertices[starts + 1]]), ends_of(owners[numbers[starts]], len(self))


def stacked(parts: Sequence[Sequence[Any]]) -> list[Any]:
    """Tuples of arrays, as one."""
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


def _eyes(faces: NDArray[Any], centres: Floats, walls: Walls) -> Floats:
    """The box's centre, where its weight is greatest; or else the face's own, or any place within it."""
    eyes = centres.copy()
    for place_of in (shapely.centroid, shapely.point_on_surface):
        is_outside = ~shapely.contains_xy(faces, *eyes.T) | walls.pass_within(eyes, np.full(len(eyes), _ON_A_WALL))
        eyes[is_outside] = shapely.get_coordinates(place_of(faces[is_outside]))
    return eyes
