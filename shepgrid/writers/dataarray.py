"""A grid in memory, as an xarray object."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from shepgrid.period import DAY_ZONE
from shepgrid.writers import cf
from shepgrid.writers.layout import Layout, Tile


def collect(layout: Layout, tiles: Iterable[Tile]) -> xr.DataArray:
    """Several variables, or an estimate and its statistics, lie along a dimension "variable", as do their "units".

    If there are members, they are the array. The estimates and statistics lack their dimension, so are its coordinates.
    """
    variables, sizes = cf.variables(layout), cf.dimensions(layout)
    main = {name: own for name, own in variables.items() if cf.has_members(own)} or variables
    dims = cf.member_dimensions(layout)
    values = np.empty((len(main), *dims.values()), layout.options.dtype)
    beside = {name: np.empty(tuple(sizes.values()), layout.options.dtype) for name in variables if name not in main}
    arrays, slots = dict(zip(main, values, strict=True)) | beside, cf.slots(layout)
    for tile in tiles:
        slot = slots[tile.layer]
        arrays[slot.variable][slot.index_of(tile, layout)] = tile.values[0] if layout.grid.is_curve else tile.values
    for attributes in variables.values():
        attributes.pop("coordinates", None)  # xarray writes its own
    coordinates = _coordinates(layout) | {name: (list(sizes), own, variables[name]) for name, own in beside.items()}
    if len(main) == 1:
        ((name, attributes),) = main.items()
        return xr.DataArray(values[0], coordinates, list(dims), name, {**attributes, **layout.provenance()})
    units = [attributes.get("units", "") for attributes in main.values()]
    shared = {"units": units[0]} if units[0] and len(set(units)) == 1 else {}
    labels: dict[str, Any] = {"variable": list(main)}
    if any(units):
        labels["units"] = "variable", units
    return xr.DataArray(values, labels | coordinates, ["variable", *dims], attrs={**shared, **layout.provenance()})


def _coordinates(layout: Layout) -> dict[str, Any]:
    axes = cf.realizations(layout) | cf.coordinates(layout)
    coordinates: dict[str, Any] = {name: (name, *described) for name, described in axes.items()}
    if (bounds := cf.time_bounds(layout)) is not None:  # a DataArray cannot have CF's extra dimension
        counting = {key: text for key, text in coordinates["time"][2].items() if key in ("units", "calendar", DAY_ZONE)}
        for name, side in zip(cf.end_names(layout), bounds.T, strict=True):
            coordinates[name] = "time", side, dict(counting)
    if mapping := cf.grid_mapping(layout):
        coordinates[cf.GRID_MAPPING] = ((), np.int32(0), mapping)
    if positions := cf.cell_coordinates(layout):
        lon_lat = np.empty((2, *layout.grid.shape))
        for window, parts in cf.cell_positions(layout):
            lon_lat[:, window.rows, window.columns] = parts
        for (name, attributes), part in zip(positions.items(), lon_lat, strict=True):
            coordinates[name] = (list(cf.dimensions(layout))[-2:], part, dict(attributes))
    decoded = xr.decode_cf(xr.Dataset(coords=coordinates), decode_timedelta=False)
    return {name: decoded.variables[name] for name in coordinates}
