"""A grid in memory, as an xarray object."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from shepgrid.writers import cf
from shepgrid.writers.layout import Layout, Tile


def collect(layout: Layout, tiles: Iterable[Tile]) -> xr.DataArray:
    values = np.empty(layout.grid.shape, layout.options.dtype)
    for tile in tiles:
        values[tile.window] = tile.values
    dims = cf.coordinates(layout)
    coordinates: dict[str, Any] = {name: (name, *described) for name, described in dims.items()}
    if mapping := cf.grid_mapping(layout):
        coordinates[cf.GRID_MAPPING] = ((), np.int32(0), mapping)
    name, attributes = cf.variable(layout)
    shape = [len(centres) for centres, _ in dims.values()]
    return xr.DataArray(values.reshape(shape), coordinates, list(dims), name, {**attributes, **layout.provenance})
