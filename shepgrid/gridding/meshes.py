"""A model's own cells as the grid."""

import logging

import numpy as np

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.grid import Axis, Grid, Mesh
from shepgrid.paths import FilePath
from shepgrid.points import Points
from shepgrid.projection.crs import lon_lat, reprojection
from shepgrid.projection.space import Space
from shepgrid.readers.rasters.mesh import read_mesh

log = logging.getLogger(__name__)


def template_mesh(like: FilePath | None, points: Points) -> Mesh | None:
    """The cells of --like, unless its axes place it as well: then it is a raster, which any format can hold."""
    mesh = None if like is None or points.dims == 1 else read_mesh(like, "--like")
    if mesh is None or mesh.is_mapped or (mesh.has_axes and points.crs is None):
        return None
    return mesh


def mesh_grid(mesh: Mesh, name: str, points: Points) -> Grid:
    if points.dims == 1:
        raise UsageError(f"{name} is a map, but {points.source} is a 1D curve. Give a table of positions.")
    if points.crs is None:
        raise ShepgridError(f"{name} is in lon/lat, but {points.source} has no CRS. Name it with --src-crs.")
    crs, (rows, columns) = lon_lat(), mesh.lon.shape
    stations = np.column_stack(reprojection(points.crs, crs)(*points.coordinates[:, :2].T))
    cells = np.column_stack([mesh.lon.ravel(), mesh.lat.ravel()])
    cells = cells[~np.isnan(cells[:, 0])]
    (low, high), (first, last) = (_box(Space(crs, 2).positions(each)) for each in (stations, cells[:: 1 + rows // 99]))
    if np.maximum(first - high, low - last).max() > (high - low).max():
        log.warning("The grid is far from every station, so its values are only a guess. Check %s.", name)
    return Grid(Axis(0.0, 1.0, columns), Axis(float(rows), -1.0, rows), crs, mesh=mesh)


def _box(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.fmin.reduce(positions), np.fmax.reduce(positions)
