"""Polygons, for masks."""

from typing import TYPE_CHECKING, Any

import shapely

from shepgrid.errors import ShepgridError
from shepgrid.readers.vector import read_features

if TYPE_CHECKING:
    from pyproj import CRS

    from shepgrid.readers.formats import Opened


def read_polygons(file: "Opened") -> tuple[Any, "CRS | None"]:
    """All the file's polygons as one shape, and its CRS."""
    try:
        shapes, _, crs = read_features(file, None, "Polygon", needs_fields=False)
    except ShepgridError as error:
        raise ShepgridError(str(error).replace("Choose one with --layer", "Save the one to use on its own")) from None
    shape = shapely.union_all(shapely.make_valid(shapely.force_2d(shapes)))
    if not shape.area > 0:
        raise ShepgridError(f"{file.name} has no polygon with an area. A mask needs one.")
    return shape, crs
