"""--over and --by: the areas, by name."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, UsageError, counted, listed
from shepgrid.gridding.overlays.polygons import mask_polygons, name_polygons, sound_polygons
from shepgrid.options import AreaOptions, ColumnKey
from shepgrid.paths import file_and_part
from shepgrid.points import Points
from shepgrid.projection.crs import full_turn, reprojection, same_crs
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.formats.polygons import frame_features, read_polygon_features
from shepgrid.readers.formats.repair import in_every_turn, repaired, united
from shepgrid.readers.table import Table

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_MASK_SEGMENTS = 4000
"""A mask's outline is cut into at least so many edges before it is reprojected, as they will bend."""


@dataclass(frozen=True)
class Areas:
    source: str
    field: str
    """What the column of names is called."""
    names: list[str]
    shapes: NDArray[Any]
    crs: "CRS | None"

    def name_some(self, chosen: Flags) -> str:
        return f"{counted(chosen.sum(), 'polygon')} ({listed(self.names[each] for each in np.flatnonzero(chosen))})"


def read_areas(options: AreaOptions, points: Points, threads: Threads, check_count: Callable[[int], None]) -> Areas:
    """`check_count` may refuse the number of areas, before any work is done on their shapes."""
    table, shapes = _features(options)
    field, names = _names(table, options.by)
    check_count(len(set(names)))
    fix = "--over needs polygons. For values at points, use `shepgrid sample`."
    shapes, crs, notices = sound_polygons(table, shapes, f"--over {table.source}", points, fix, threads)
    if points.crs is None and full_turn(crs):
        log.warning("Areas are measured on the plane, as distances are. If x and y are lon/lat, give --src-crs.")
    for notice in notices:
        log.warning("%s", notice)
    members: dict[str, list[Any]] = {}
    for name, shape in zip(names, shapes, strict=True):
        members.setdefault(name, []).append(shape)
    several = [name for name, parts in members.items() if parts[1:]]
    joined = dict(zip(several, threads.map(united, [members[name] for name in several]), strict=True))
    merged = np.array([joined.get(name, parts[0]) for name, parts in members.items()], object)
    if not (shapely.area(merged) > 0).any():
        raise ShepgridError(f"{table.source} has no polygon with an area. --over needs one.")
    log.info(
        "Areas: %s%s.",
        counted(len(merged), "polygon"),
        f", from {counted(len(shapes), 'feature')} joined by {field!r}" * (len(merged) < len(shapes)),
    )
    return Areas(table.source, field, list(members), merged, None if points.crs is None else crs)


def _features(options: AreaOptions) -> tuple[Table, NDArray[Any]]:
    if options.over is None:
        raise UsageError("Name the polygons with --over.")
    if not isinstance(options.over, str | os.PathLike):
        return frame_features(options.over, "the GeoDataFrame")
    path, layer = file_and_part(options.over)
    with opened("-" if options.over == "-" else path) as file:
        return read_polygon_features(file, layer, needs_fields=options.by is not None)


def _names(table: Table, by: ColumnKey | None) -> tuple[str, list[str]]:
    if by is None:
        return "polygon", [str(number) for number in range(1, len(table) + 1)]
    if not table.columns:
        raise ShepgridError(f"--by {by}: {table.source} has no fields. Drop --by, and the polygons are numbered.")
    column = table.find(by, "--by")
    names = [str(name) for name in column.text()]
    if any(are_blank := [not name for name in names]):
        log.warning("Took %s with a blank for --by as one area with no name.", name_polygons(table, are_blank))
    return column.name, names


def mask_shape(mask: Any, areas: Areas, points: Points) -> Any:
    """The polygons of --mask on the areas' map. None for a raster, or if they do not fit on that map."""
    if not isinstance(mask, str | os.PathLike):
        return None
    path, layer = file_and_part(mask)
    with opened(path) as file:
        if file.format != "vector":
            return None
        (shape,), crs, _ = mask_polygons(file, layer, f"--mask {mask}", points)
    turn = full_turn(areas.crs)
    if not same_crs(crs, areas.crs):
        step, there, back = shape.length / _MASK_SEGMENTS, reprojection(crs, areas.crs), reprojection(areas.crs, crs)
        shape = shapely.segmentize(united([shape]), step)
        vertices: Floats = shapely.get_coordinates(shape)
        moved = there(*vertices.T)
        if not np.abs(np.column_stack(back(*moved)) - vertices).max() < step:
            return None
        inner = there(*shapely.get_coordinates(shape.representative_point()).T)
        shape, was_invalid, _ = repaired(shapely.set_coordinates(shape, np.column_stack(moved)), turn)
        if was_invalid or not shapely.intersects_xy(shape, *inner).all():
            return None
    if not turn:
        return shape
    (west, _, east, _), (first, _, last, _) = shape.bounds, shapely.total_bounds(areas.shapes)
    return in_every_turn(shape, turn) if west + turn <= last or east - turn >= first else shape
