"""--outline: borders, basins or rivers, as lines to draw on a map."""

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.paths import FilePath, file_and_part
from shepgrid.projection.crs import full_turn, reprojection, unit_size
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.formats.foreign import refuse_foreign
from shepgrid.readers.formats.repair import repaired
from shepgrid.readers.formats.shapes import are_of_kind
from shepgrid.readers.formats.vector import read_features

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_MOST_ADDED = 500_000
"""Vertices, to make long edges bend with the projection."""
_FIRST_COLLECTION = 4
"""shapely's type ids from here on have parts."""


@dataclass(frozen=True)
class Outline:
    source: str
    edges: Floats
    """Shape (n, 2, 2): each edge's start and end, in the order of their lines."""
    crs: "CRS | None"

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
            edges = _divided(_on_globe(edges, turn) if (turn := full_turn(self.crs)) else edges, self.crs)
        elif crs is not None:
            log.warning("%s has no CRS, so it is taken to be in the map's.", self.source)
        elif self.crs is not None:
            log.warning("The map has no CRS, so the coordinates of %s are taken as they stand.", self.source)
        triples = np.stack([edges[:, 0], edges.mean(axis=1), edges[:, 1]])
        placed = np.stack(reprojection(self.crs, crs)(triples[..., 0], triples[..., 1]), axis=-1)
        if turn := full_turn(crs):
            placed[..., 0] -= turn * np.round((placed[..., 0] - x.mean()) / turn)
        start, middle, end = placed
        # Where a projection is cut, an edge leaps across the map, and its middle stays with one end.
        is_whole = np.hypot(*((start + end) / 2 - middle).T) <= 0.25 * np.hypot(*(end - start).T)
        is_near = (np.maximum(start, end) >= [x[0], y[0]]) & (np.minimum(start, end) <= [x[1], y[1]])
        if not (is_shown := is_whole & is_near.all(axis=1)).any():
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
    vertices, owners = shapely.get_coordinates(_lines(_dissolved(shapes, features.crs)), return_index=True)
    edges = np.stack([vertices[:-1], vertices[1:]], axis=1)[owners[:-1] == owners[1:]]
    edges = edges[np.isfinite(edges).all(axis=(1, 2))]
    # A border that two polygons share would be drawn twice, and look heavier.
    edges = edges[np.sort(np.unique(np.sort(edges @ [1, 1j], axis=1).view(np.float64), axis=0, return_index=True)[1])]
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


def _lines(shapes: NDArray[Any]) -> NDArray[Any]:
    while (shapely.get_type_id(shapes) >= _FIRST_COLLECTION).any():
        shapes = shapely.get_parts(shapes)
    return np.concatenate([shapely.get_rings(shapes), shapes[are_of_kind(shapes, "line")]])


def _on_globe(edges: Floats, turn: float) -> Floats:
    edges = edges[~_are_seams(edges, turn)]
    width = edges[:, 1, 0] - edges[:, 0, 0]
    # From 179° to -179° is the short way, but from -180° to 180° is all the way round.
    edges[:, 1, 0] -= turn * np.sign(width) * ((turn / 2 < np.abs(width)) & (np.abs(width) < turn))
    return edges


def _are_seams(edges: Floats, turn: float) -> Flags:
    """The edges that only close a polygon which was cut at the antimeridian, or which holds a pole."""
    east, west, pole = (
        np.isclose(part, limit, rtol=1e-7, atol=0).all(axis=1)
        for part, limit in ((edges[..., 0], turn / 2), (-edges[..., 0], turn / 2), (abs(edges[..., 1]), turn / 4))
    )
    return np.asarray(pole | ((east | west) & east.any() & west.any()))


def _divided(edges: Floats, crs: "CRS") -> Floats:
    """Into pieces of about 5 km at most, which are straight in any projection."""
    lengths = np.hypot(*(edges[:, 1] - edges[:, 0]).T)
    longest = max((0.05 if crs.is_geographic else 5000) / unit_size(crs), lengths.sum() / _MOST_ADDED)
    counts = np.ceil(lengths / longest).astype(int)
    owners = np.repeat(np.arange(len(edges)), counts)
    ranks = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    shares = (np.column_stack([ranks, ranks + 1]) / counts[owners, None])[..., None]
    return edges[owners, :1] * (1 - shares) + edges[owners, 1:] * shares
