"""pandas DataFrames, and GeoDataFrames of points."""

from typing import Any

import numpy as np

from shepgrid.projection.crs import parse_crs
from shepgrid.readers.table import Column, Table, as_cells


def read_frame(frame: Any) -> Table:
    is_labelled = any(frame.index.names) or frame.index.dtype.kind == "M"
    if is_labelled and not set(frame.index.names) & set(frame.columns):
        frame = frame.rename_axis("time").reset_index() if not any(frame.index.names) else frame.reset_index()
    columns, geometry, crs = [], [], None
    for name, series in frame.items():
        if series.dtype.name == "geometry":
            geometry = [Column(axis, getattr(series, axis).to_numpy(), declared_role=axis) for axis in "xy"]
            crs = parse_crs(series.crs, "the DataFrame") if series.crs else None
        elif series.dtype.kind in "iuf":
            columns.append(Column(str(name), series.to_numpy(dtype=np.float64, na_value=np.nan)))
        else:
            columns.append(Column(str(name), as_cells(series.astype(object).where(series.notna(), None).to_numpy())))
    return Table("the DataFrame", [*columns, *geometry], np.arange(1, len(frame) + 1), crs=crs, geometry=geometry)
