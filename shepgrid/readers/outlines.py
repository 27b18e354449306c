"""--outline: borders, basins or rivers, as lines to draw on a map."""

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.paths import FilePath, file_and_part
from shepgrid.projection.crs import full_turn, reprojection, unit_size
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.formats.edges import are_first, are_whole, divided, edges_of, lengths_of, lines_in, on_globe
from shepgrid.readers.formats.foreign import refuse_foreign
from shepgrid.readers.formats.repair import repaired
from shepgrid.readers.formats.shapes import are_of_kind
from shepgrid.readers.formats.vector import read_features

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_MOST_ADDED = 500_000
"""Vertices, to make long edges bend with the projection."""


@dataclass(frozen=True)
class Outline:
    source: str
    edges: Floats
    """Shape (n, 2, 2): each edge's start and end, in the order of their lines."""
    crs: "CRS | None"
    may_be_absent: bool = False
    """Whether it is no sign of a fault if no line is on the map."""

    def check(self, crs: "CRS | None") -> None:
        """Refuse an outline that cannot go on a map in this CRS. GeoJSON that names none is in lon/lat."""
        reprojection(self.crs, crs)
        if crs is not None and (turn := full_turn(self.crs)) and np.abs(self.edges[..., 1]).max() > 1.001 * turn / 4:
            raise ShepgridError(
                f"{self.source} is in lon/lat by its CRS, but has latitudes beyond 90°. Give the file its true CRS."
            )

    def on_map(self, x: Floats, y: Floats, crs: "CRS | None") -> list[Floats]:
        """The lines that cross the map with these edges, in its coordinates."""
        self.check(crs)
        edges = self.edges
        if self.crs is not None and crs is not None:
            edges = _divided(on_globe(edges, turn) if (turn := full_turn(self.crs)) else edges, self.crs)
        elif crs is not None:
            log.warning("%s has no CRS, so it is taken to be in the map's.", self.source)
        elif self.crs is not None:
            log.warning("The map has no CRS, so the coordinates of %s are taken as they stand.", self.source)
        triples = np.stack([edges[:, 0], edges.mean(axis=1), edges[:, 1]])
        placed = np.stack(reprojection(self.crs, crs)(triples[..., 0], triples[..., 1]), axis=-1)
        if turn := full_turn(crs):
            placed[..., 0] -= turn * np.round((placed[..., 0] - x.mean()) / turn)
        start, middle, end = placed
        is_near = (np.maximum(start, end) >= [x[0], y[0]]) & (np.minimum(start, end) <= [x[1], y[1]])
        if not (is_shown := are_whole(start, middle, end) & is_near.all(axis=1)).any():
            if not self.may_be_absent:
                log.warning("No line of %s is on the map. Check the CRS of each.", self.source)
            return []
        start, end = start[is_shown], end[is_shown]
        breaks = np.flatnonzero((start[1:] != end[:-1]).any(axis=1)) + 1
        pieces = zip(np.split(start, breaks), np.split(end, breaks), strict=True)
        return [np.vstack([starts[:1], ends]) for starts, ends in pieces]


def read_outline(given: FilePath) -> Outline:
    path, layer = file_and_part(given)
    with opened(path) as file:
        refuse_foreign(file, but_rasters=True)
        if file.format != "vector":
            raise ShepgridError(
                f"--outline {given} is not a vector file. Give polygons or lines (shapefile, GeoPackage, GeoJSON, KML)."
            )
        features, shapes = read_features(file, layer, ("Polygon", "LineString"), needs_fields=False)
    if (is_missing := shapely.is_missing(shapes)).any():
        log.warning(
            "--outline %s has %s whose geometry is null or malformed.", given, counted(is_missing.sum(), "feature")
        )
    edges = edges_of(lines_in(_dissolved(shapes, features.crs)))
    edges = edges[np.isfinite(edges).all(axis=(1, 2))]
    # A border that two polygons share would be drawn twice, and look heavier.
    edges = edges[are_first(edges)]
    if not len(edges):
        raise ShepgridError(f"--outline {given} has no polygons or lines. Stations are drawn with `plot --points`.")
    return Outline(f"--outline {given}", edges, features.crs)


def _dissolved(shapes: NDArray[Any], crs: "CRS | None") -> NDArray[Any]:
    """Parts of a feature that overlap have one border, as they have for --mask and --over."""
    shapes = shapes.copy()
    has_parts = are_of_kind(shapes, "polygon") & (shapely.get_num_geometries(shapes) > 1)
    for index in np.flatnonzero(has_parts):
        if np.isfinite(shapely.get_coordinates(shapes[index])).all() and not shapes[index].is_valid:
            shapes[index] = repaired(shapes[index], full_turn(crs)).shape
    return shapes


def _divided(edges: Floats, crs: "CRS") -> Floats:
    """Into pieces of about 5 km at most, which are straight in any projection."""
    lengths = lengths_of(edges)
    longest = max((0.05 if crs.is_geographic else 5000) / unit_size(crs), lengths.sum() / _MOST_ADDED)
    return divided(edges, np.ceil(lengths / longest).astype(int))
