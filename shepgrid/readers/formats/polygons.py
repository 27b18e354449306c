"""Polygons, for masks."""

from typing import TYPE_CHECKING, Any

import shapely

from shepgrid.errors import ShepgridError
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.shapes import check_kinds
from shepgrid.readers.formats.vector import read_features

if TYPE_CHECKING:
    from pyproj import CRS


def read_polygons(file: Opened, layer: str | None) -> tuple[Any, "CRS | None"]:
    """All the file's polygons as one shape, and its CRS."""
    features, shapes = read_features(file, layer, ("Polygon",), needs_fields=False)
    check_kinds(shapes, features, ("polygon",), "A mask needs polygons.")
    shape = shapely.union_all(shapely.make_valid(shapely.force_2d(shapes)))
    if not shape.area > 0:
        raise ShepgridError(f"{file.name} has no polygon with an area. A mask needs one.")
    return shape, features.crs
