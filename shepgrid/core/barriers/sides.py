"""The parts into which barriers cut the boxes. A box that none cuts is one side."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.barriers.lines import Lines
from shepgrid.core.barriers.outlook import ends_of
from shepgrid.core.kriging.boxes import BoxTree

_BEYOND = 1.001  # of a box's reach, so that no cell with a weight lies on its outline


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
        outlines = shapely.box(*(centres - spans).T, *(centres + spans).T)
        cut, through = lines.through(outlines)
        faces = shapely.polygonize(shapely.union(through, shapely.get_exterior_ring(outlines[cut]))[:, None])
        faces, owners = shapely.get_parts(faces, return_index=True)
        owners = cut[owners]
        eyes = _eyes(faces, centres[owners])
        is_inside = (np.abs(eyes - centres[owners]) < spans[owners]).all(axis=1)

        whole = np.delete(np.arange(len(leaves)), cut)
        owners = np.append(owners[is_inside], whole)
        shapes = np.append(faces[is_inside], np.full(len(whole), None))
        eyes = np.vstack([eyes[is_inside], centres[whole]])
        compartments = lines.compartments_of(eyes)
        order = np.argsort(owners, kind="stable")
        order = order[has_data[compartments[order]]]
        own = leaves[owners[order]]
        links = ~np.arange(len(own))
        flat = BoxTree(
            boxes.centres[own], boxes.halves[own], boxes.reaches[own], boxes.spans[own], links, boxes.margins
        )
        return cls(flat, shapes[order], np.column_stack([eyes[order], flat.centres[:, 2:]]), compartments[order])

    def __len__(self) -> int:
        return len(self.shapes)

    def hold(self, sides: Indices, points: Floats) -> Flags:
        """Whether each of some sides has that point, within its box."""
        is_held = (np.abs(points - self.boxes.centres[sides]) <= self.boxes.spans[sides])[:, :2].all(axis=1)
        is_asked = is_held & ~shapely.is_missing(self.shapes)[sides]
        is_held[is_asked] = shapely.contains_xy(self.shapes[sides[is_asked]], *points[is_asked, :2].T)
        return is_held

    def edges(self) -> tuple[Floats, Indices]:
        """Rows of x, y at the start and at the end of each edge of the outlines, and the `ends_of` each side's."""
        rings, owners = shapely.get_rings(self.shapes, return_index=True)
        vertices, numbers = shapely.get_coordinates(rings, return_index=True)
        starts = np.flatnonzero((np.diff(numbers) == 0) & (np.diff(vertices[:, 1]) != 0))  # a ray crosses no level one
        return np.hstack([vertices[starts], vertices[starts + 1]]), ends_of(owners[numbers[starts]], len(self))


def _eyes(faces: NDArray[Any], centres: Floats) -> Floats:
    """The box's centre, where its weight is greatest; or else the face's own, or any place within it."""
    eyes = centres.copy()
    for place_of in (shapely.centroid, shapely.point_on_surface):
        is_outside = ~shapely.contains_xy(faces, *eyes.T)
        eyes[is_outside] = shapely.get_coordinates(place_of(faces[is_outside]))
    return eyes
