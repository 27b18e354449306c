"""pandas DataFrames, and GeoDataFrames of points or lines."""

from dataclasses import replace
from typing import Any

import numpy as np

from shepgrid.readers.formats.stated_crs import stated_crs
from shepgrid.readers.table import Column, Table, as_cells


def read_frame(frame: Any, values_needed: bool, is_crs_overridden: bool = False) -> Table:
    is_labelled = any(frame.index.names) or frame.index.dtype.kind == "M"
    if is_labelled and not set(frame.index.names) & set(frame.columns):
        frame = frame.rename_axis("time").reset_index() if not any(frame.index.names) else frame.reset_index()
    columns, shapes, crs = [], None, None
    for name, series in frame.items():
        if series.dtype.name == "geometry":
            shapes = series.to_numpy()
            crs = stated_crs(series.crs, "the DataFrame", is_crs_overridden)
        elif series.dtype.kind in "iuf":
            columns.append(Column(str(name), series.to_numpy(dtype=np.float64, na_value=np.nan)))
        else:
            columns.append(Column(str(name), as_cells(series.astype(object).where(series.notna(), None).to_numpy())))
    table = Table("the DataFrame", columns, np.arange(1, len(frame) + 1), crs=crs)
    return table if shapes is None else _with_shapes(table, shapes, values_needed)


def _with_shapes(table: Table, shapes: Any, values_needed: bool) -> Table:
    from shepgrid.readers.formats.shapes import with_vertices

    vertices = with_vertices(table, shapes, values_needed)
    if vertices.lines is not None:
        return vertices
    # Of points, only x and y are read, and by those names.
    geometry = [replace(column, name=axis) for column, axis in zip(vertices.geometry, "xy", strict=True)]
    return replace(vertices, columns=[*vertices.columns[: len(table.columns)], *geometry], geometry=geometry)
