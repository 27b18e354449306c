"""Weighted points that stand for the pieces of the areas."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.threads import Threads
from shepgrid.gridding.areas.pieces import Pieces
from shepgrid.projection.crs import reprojection, unit_size
from shepgrid.projection.lengths import METRES_PER_DEGREE
from shepgrid.projection.space import Space

if TYPE_CHECKING:
    from pyproj import CRS

_SIGNS = np.array([[-1.0, -1], [-1, 1], [1, -1], [1, 1]])


class Quadrature(NamedTuple):
    places: Floats
    """Shape (pieces, 4, 2)."""
    weights: Floats
    """Shape (pieces, 4): the area on the ground that each place stands for."""


def quadrature_of(pieces: Pieces, crs: "CRS | None", threads: Threads) -> Quadrature:
    """Four points with each piece's centroid and second moments, so that a quadratic's mean is exact on any shape.

    On a whole box they are Gauss's points.
    """
    places, weights = zip(*threads.map(lambda batch: _of_batch(batch, crs), pieces.batches()), strict=True)
    return Quadrature(np.concatenate(places), np.concatenate(weights))


def _of_batch(pieces: Pieces, crs: "CRS | None") -> Quadrature:
    (corners, sizes, owners), (low, high) = pieces.triangles(), pieces.boxes()
    x, y = ((corners - low[owners, None]) / (high - low)[owners, None]).T
    areas = np.bincount(owners, sizes)

    def mean(of_triangles: Floats) -> Floats:
        return np.bincount(owners, sizes * of_triangles) / areas

    def product(a: Floats, b: Floats) -> Floats:
        return mean(((a * b).sum(axis=0) + a.sum(axis=0) * b.sum(axis=0)) / 12)

    centroids = np.column_stack([mean(x.mean(axis=0)), mean(y.mean(axis=0))])
    moments = np.array([[product(x, x), product(x, y)], [product(x, y), product(y, y)]]).T
    variances, directions = np.linalg.eigh(moments - centroids[:, :, None] * centroids[:, None])
    roots = (directions * np.sqrt(np.maximum(variances, 0))[:, None]) @ directions.transpose(0, 2, 1)
    # The box may end where the map or a raster does.
    places = low[:, None] + np.clip(centroids[:, None] + _SIGNS @ roots, 0, 1) * (high - low)[:, None]
    return Quadrature(places, areas[:, None] / len(_SIGNS) * _ground_areas(places, crs))


def _ground_areas(places: Floats, crs: "CRS | None") -> Floats:
    """The area on the ellipsoid of a unit square of the map, at each place."""
    if crs is None or (globe := crs if crs.is_geographic else crs.geodetic_crs) is None:
        return np.ones(places.shape[:-1])
    convert, space = reprojection(crs, globe), Space(globe, 2)
    metre = 1 / unit_size(crs) / (METRES_PER_DEGREE if crs.is_geographic else 1)
    here, east, north = (
        space.positions(np.column_stack(convert(*(places.reshape(-1, 2) + step).T)))[:, :3]
        for step in ([0, 0], [metre, 0], [0, metre])
    )
    areas = np.linalg.norm(np.cross(east - here, north - here), axis=1) / metre**2
    return np.nan_to_num(areas).reshape(places.shape[:-1])
