"""GeoPackages and shapefiles, which GDAL writes."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from shepgrid.contours.batches import Lines
from shepgrid.errors import ShepgridError, UsageError
from shepgrid.writers.lines.layer import FIELD, NAME, LineLayer
from shepgrid.writers.prj import misplacement

log = logging.getLogger(__name__)

_NO_DATE = "1970-01-01T00:00:00.000Z"
"""Both formats have a date of the last change. A fixed one lets a rerun give the same bytes."""
_MOST_SHAPEFILE_BYTES = 2**31 - 1
_DBF_DECIMALS, _DBF_WIDTH = 15, 24


def write(path: Path, layer: LineLayer, batches: Iterable[Lines]) -> None:
    (_shapefile if path.suffix == ".shp" else _geopackage)(path, layer, batches)


def _geopackage(path: Path, layer: LineLayer, batches: Iterable[Lines]) -> None:
    crs = None if layer.crs is None else layer.crs.to_wkt()
    # GDAL before 3.7 warns of any later version.
    first = {"layer_metadata": dict(layer.provenance), "dataset_options": {"VERSION": "1.2"}}
    _put(path, None, crs=crs, **first)
    for lines in batches:
        _put(path, lines, crs=crs)


def _shapefile(path: Path, layer: LineLayer, batches: Iterable[Lines]) -> None:
    for level in layer.levels:
        if abs(float(f"{level:.{_DBF_DECIMALS}f}"[:_DBF_WIDTH]) - level) > 1e-6 * abs(level):
            raise UsageError(f"A shapefile cannot hold the level {level:g}. Write a .gpkg.")
    wkt = _esri_wkt(layer)
    _put(path, None)
    for lines in batches:
        _put(path, lines)
        if path.stat().st_size > _MOST_SHAPEFILE_BYTES:
            raise ShepgridError("The lines are over a shapefile's limit of 2 GB. Write a .gpkg, or give fewer levels.")
    if wkt is not None:
        path.with_suffix(".prj").write_text(wkt, encoding="utf-8")
    # GDAL dates the table anew whenever it adds to it.
    with path.with_suffix(".dbf").open("r+b") as table:
        table.seek(1)
        table.write(bytes([70, 1, 1]))


def _esri_wkt(layer: LineLayer) -> str | None:
    if layer.crs is None:
        return None
    try:
        wkt = layer.crs.to_wkt("WKT1_ESRI")
    except CRSError:
        raise UsageError(f"A shapefile's .prj cannot hold the CRS {layer.crs.name}. Write a .gpkg.") from None
    if metres := misplacement(layer.crs, wkt, *layer.corners):
        log.warning(
            "A .prj cannot hold all of this CRS, so a GIS will place the lines up to %s m off. Write a .gpkg.",
            f"{metres:,.{int(metres < 10)}f}",
        )
    return wkt


def _put(path: Path, lines: Lines | None, **settings: Any) -> None:
    """Add the lines. Without any, make the file."""
    shapes, levels = np.empty(0, object), np.empty(0)
    if lines is not None:
        shapes, levels = shapely.to_wkb(shapely.linestrings(lines.vertices, indices=lines.owners)), lines.levels
    try:
        with _undated(), warnings.catch_warnings(action="ignore"):  # about the lack of a CRS
            settings |= {"layer": NAME, "geometry_type": "LineString", "append": lines is not None}
            pyogrio.raw.write(path, shapes, [levels], [FIELD], **settings)
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error).rpartition(": ")[2]) from None


@contextmanager
def _undated() -> Iterator[None]:
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _NO_DATE})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
