"""The files of a series must stack, whichever run wrote them."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.grid import Grid, Mesh
from shepgrid.projection.crs import reprojection, same_crs
from shepgrid.readers.rasters.raster import Raster
from shepgrid.system import locks
from shepgrid.writers import cf
from shepgrid.writers.layout import Layout

if TYPE_CHECKING:
    from pyproj import CRS

_MOST_SHIFT = 1e-3  # cells: far above the rounding of a file's coordinates
_HEADER_LINES = 5
"""Of an ASCII grid, that place it."""


def check_same_grid(files: Iterable[str], layout: Layout) -> None:
    variable = next(iter(cf.variables(layout)))
    seen: set[bytes] = set()
    for file in files:
        suffix = Path(file).suffix.lower()
        if suffix == ".asc":  # GDAL would read every cell of every file
            if (header := _header(Path(file))) in seen:
                continue
            seen.add(header)
        name = f"{file}:{variable}" if suffix == ".nc" else file
        try:
            is_same = _has_mesh(name, layout.grid.mesh) if layout.grid.mesh else _has_cells(name, layout.grid)
        except ShepgridError as error:
            raise ShepgridError(
                f"{file} is named as a step, but is not like the others. Move it away. ({error})"
            ) from None
        if suffix != ".asc" and not _has_levels(file, layout.levels):
            raise ShepgridError(
                f"{file} has other levels than this run. Give its --levels, or move the old steps away."
            )
        if not is_same:
            raise ShepgridError(
                f"{file} is on another grid than this run's, as when new stations change the default grid. To keep to "
                f"its grid, give --like {name} in place of any other flags for the grid. Otherwise move the old steps "
                "away."
            )


def _header(path: Path) -> bytes:
    prj = path.with_suffix(".prj")
    with path.open("rb") as file:
        return b"".join(islice(file, _HEADER_LINES)) + (prj.read_bytes() if prj.exists() else b"")


def _has_levels(file: str, levels: Floats | None) -> bool:
    if file.lower().endswith(".nc"):
        from shepgrid.readers.formats.netcdf.opening import open_dataset

        with locks.NETCDF, open_dataset(Path(file), file) as dataset:
            found = dataset["z"][:].tolist() if "z" in dataset.dimensions and "z" in dataset.variables else []
    else:
        bands = Raster(file, "", every_band=True).dataset
        found = [float(z) for band in bands.indexes if (z := bands.tags(band).get("z"))]
    return {f"{z:.15g}" for z in found} == {f"{z:.15g}" for z in ([] if levels is None else levels)}


def _has_mesh(name: str, mesh: Mesh) -> bool:
    from shepgrid.readers.rasters.mesh import read_mesh

    found = read_mesh(name, "")
    if found is None or found.lon.shape != mesh.lon.shape:
        return False
    return np.allclose([found.lon, found.lat], [mesh.lon, mesh.lat], rtol=0, atol=1e-7, equal_nan=True)


def _has_cells(name: str, grid: Grid) -> bool:
    found = Raster(name, "", every_band=True).grid
    if found.shape != grid.shape or (found.crs is None) != (grid.crs is None):
        return False
    corners = _corners(found)
    if not same_crs(found.crs, grid.crs) and not (name.lower().endswith(".asc") and _is_its_prj(found.crs, grid.crs)):
        corners = np.array(reprojection(found.crs, grid.crs)(*corners))  # a format may spell the same CRS otherwise
    return bool(np.abs(corners - _corners(grid)).max() <= _MOST_SHIFT * min(grid.x.step, -grid.y.step))


def _corners(grid: Grid) -> Floats:
    return np.array([[grid.x.start, grid.x.stop], [grid.y.start, grid.y.stop]])


def _is_its_prj(found: "CRS | None", crs: "CRS | None") -> bool:
    """ESRI's WKT drops what it has no word for."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return crs is not None and same_crs(found, CRS(crs.to_wkt("WKT1_ESRI")))
    except CRSError:
        return False
