"""Polygons, for masks and for `average`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.readers.formats.foreign import refuse_foreign
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.stated_crs import stated_crs
from shepgrid.readers.formats.vector import read_features
from shepgrid.readers.table import Column, Table, as_cells


def read_polygon_features(file: Opened, layer: str | None, needs_fields: bool) -> tuple[Table, NDArray[Any]]:
    """The fields, and each feature's shape as it stands in the file."""
    refuse_foreign(file, but_rasters=True)
    if file.format != "vector":
        raise ShepgridError(f"{file.name} has no polygons. Give a shapefile, GeoPackage, GeoJSON or KML.")
    return read_features(file, layer, ("Polygon",), needs_fields)


def frame_features(frame: Any, name: str) -> tuple[Table, NDArray[Any]]:
    """The same of a GeoDataFrame or a GeoSeries. An index with a name counts as a field."""
    if not hasattr(frame, "geometry") or not hasattr(frame, "crs"):
        raise UsageError(f"Polygons come from a path or a GeoDataFrame, not a {type(frame).__name__}.")
    fields = {level: frame.index.get_level_values(level).to_series() for level in frame.index.names if level}
    fields |= dict(frame.items()) if frame.ndim == 2 else {}
    columns = [
        Column(str(label), as_cells(series.astype(object).where(series.notna(), None).to_numpy()))
        for label, series in fields.items()
        if series.dtype.name != "geometry"
    ]
    crs = stated_crs(frame.crs, name)
    return Table(name, columns, np.arange(1, len(frame) + 1), crs=crs), np.array(frame.geometry, object)
