"""The polygons of --mask and --over: checked, placed and repaired in one way."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.gridding.overlays.overlay import check_crs
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn
from shepgrid.readers.formats.linework import fitting_crs
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.polygons import read_polygon_features
from shepgrid.readers.formats.repair import all_repaired, polygons_of
from shepgrid.readers.formats.shapes import check_kinds
from shepgrid.readers.table import Table

if TYPE_CHECKING:
    from pyproj import CRS


class Polygons(NamedTuple):
    shapes: NDArray[Any]
    """A valid one for each feature, which may be empty."""
    crs: "CRS | None"
    notices: list[str]


def sound_polygons(
    table: Table, shapes: NDArray[Any], name: str, points: Points, fix: str, threads: Threads | None = None
) -> Polygons:
    """`name` is the flag with its file, and `fix` the advice for a file of other shapes."""
    has_polygon = np.bincount(polygons_of(shapes)[1], minlength=len(shapes)) > 0
    check_kinds(np.where(has_polygon, np.array(None), shapes), table, ("polygon",), fix)
    crs = fitting_crs(table.crs, shapes, name, may_have_none=points.crs is None)
    check_crs(crs, name, points)
    mended = all_repaired(shapes, None if points.crs is None else full_turn(crs), threads)
    faults = {
        "Skipped %s, whose geometry is null or malformed.": (~has_polygon).tolist(),
        "Repaired %s, whose outline crosses itself.": [each.was_invalid for each in mended],
        "Took %s to cross the antimeridian, as an edge spans over 180°.": [each.was_wrapped for each in mended],
    }
    notices = [what % name_polygons(table, flags) for what, flags in faults.items() if any(flags)]
    return Polygons(np.array([each.shape for each in mended], object), crs, notices)


def mask_polygons(file: Opened, layer: str | None, name: str, points: Points) -> Polygons:
    """All the file's polygons as a single shape."""
    table, shapes = read_polygon_features(file, layer, needs_fields=False)
    polygons = sound_polygons(table, shapes, name, points, "A mask needs polygons.")
    shape = shapely.union_all(polygons.shapes)
    if not shape.area > 0:
        raise ShepgridError(f"{file.name} has no polygon with an area. A mask needs one.")
    return polygons._replace(shapes=np.array([shape], object))


def name_polygons(table: Table, flags: list[bool]) -> str:
    return f"{counted(sum(flags), 'polygon')} of {table.source} ({table.row_word} {listed(table.rows[flags])})"
