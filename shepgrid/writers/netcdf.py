"""CF NetCDF."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from shepgrid.core.threads import Threads
from shepgrid.errors import UsageError
from shepgrid.system import locks
from shepgrid.writers import cf
from shepgrid.writers.chunks import Chunk, store_compressed
from shepgrid.writers.layout import Layout, Tile

_LEAST_FOR_THREADS = 8 << 20
"""Bytes of values. With fewer, threads save less than it costs to import h5py and open the file twice more."""


def write(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    if layout.options.cog:
        raise UsageError("--cog writes a GeoTIFF. End the output's name in .tif, or drop --cog.")
    compression = _compression(layout)
    ranges = {name: np.full(2, np.nan, layout.options.dtype) for name in cf.variables(layout)}
    chunks = _chunks(layout, tiles, ranges)
    size = layout.bands * layout.grid.cells * np.dtype(layout.options.dtype).itemsize
    try:
        if compression and size >= _LEAST_FOR_THREADS:
            with netCDF4.Dataset(path, "w") as dataset:
                _define(dataset, layout, compression)
            store_compressed(path, chunks, Threads(layout.threads), layout.step_count)
            with netCDF4.Dataset(path, "a") as dataset:
                _conclude(dataset, layout, ranges)
        else:
            with netCDF4.Dataset(path, "w") as dataset:
                _define(dataset, layout, compression)
                _store(dataset, chunks)
                _conclude(dataset, layout, ranges)
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(str(error)) from None


def _chunks(layout: Layout, tiles: Iterable[Tile], ranges: Mapping[str, NDArray[Any]]) -> Iterator[Chunk]:
    """Those of any 2D lon and lat, then those of the fields, whose `ranges` widen as they pass."""
    if positions := cf.cell_coordinates(layout):
        for window, parts in cf.cell_positions(layout):
            for name, part in zip(positions, parts, strict=True):
                yield Chunk(name, tuple(window), part)
    slots = cf.slots(layout)
    for tile in tiles:
        slot = slots[tile.layer]
        _widen(ranges[slot.variable], tile.values, layout.options.nodata)
        yield Chunk(slot.variable, slot.index_of(tile, layout), tile.values)


def _store(dataset: Any, chunks: Iterable[Chunk]) -> None:
    for chunk in chunks:
        with locks.NETCDF:
            dataset[chunk.variable][chunk.place] = chunk.values


def _conclude(dataset: Any, layout: Layout, ranges: Mapping[str, NDArray[Any]]) -> None:
    for name, extremes in ranges.items():
        if not np.isnan(extremes).any():
            dataset[name].actual_range = extremes
    provenance = layout.provenance()
    _describe(dataset, {"history": provenance["shepgrid_command"], **provenance})


def _widen(extremes: NDArray[Any], values: NDArray[Any], nodata: float) -> None:
    values = values if np.isnan(nodata) else values[values != values.dtype.type(nodata)]
    extremes[0] = np.fmin.reduce(values, axis=None, initial=extremes[0])
    extremes[1] = np.fmax.reduce(values, axis=None, initial=extremes[1])


def _compression(layout: Layout) -> dict[str, Any]:
    asked = {key: value.upper() for key, value in layout.options.creation_options.items()}
    method, level = asked.pop("COMPRESS", "DEFLATE"), asked.pop("ZLEVEL", "1")
    if asked or method not in {"DEFLATE", "NONE"} or level not in set("123456789"):
        raise UsageError("--co for NetCDF takes COMPRESS=DEFLATE or NONE, and ZLEVEL=1 to 9.")
    return {"compression": "zlib", "complevel": int(level), "shuffle": True} if method == "DEFLATE" else {}


def _define(dataset: Any, layout: Layout, compression: dict[str, Any]) -> None:
    names = ", ".join(quantity.name for quantity in layout.quantities)
    _describe(dataset, {"Conventions": "CF-1.8", "title": f"{names}, gridded by shepgrid"})
    if not layout.grid.is_curve:
        dataset.node_offset = np.int32(1)  # tells GMT that the coordinates are the centres of cells
    dimensions = cf.dimensions(layout)
    # CF would have `realization` before time, unless time is the unlimited dimension.
    unlimited = "time" if layout.member_count and layout.timeline is not None else None
    for name, size in dimensions.items():
        dataset.createDimension(name, None if name == unlimited else size)
    for name, (values, attributes) in cf.coordinates(layout).items():
        coordinate = dataset.createVariable(name, "f8", (name,))
        _describe(coordinate, attributes)
        coordinate[:] = values
    for name, (values, attributes) in cf.realizations(layout).items():
        dataset.createDimension(name, len(values))
        _describe(dataset.createVariable(name, values.dtype, (name,)), attributes)
        dataset[name][:] = values
    if mapping := cf.grid_mapping(layout):
        _describe(dataset.createVariable(cf.GRID_MAPPING, "i4"), mapping)
    tile = next(layout.grid.tiles()).shape[layout.grid.is_curve :]
    for name, attributes in cf.variables(layout).items():
        along = tuple(cf.member_dimensions(layout) if cf.has_members(attributes) else dimensions)
        storage = {"fill_value": layout.options.nodata, "chunksizes": (1,) * (len(along) - len(tile)) + tile}
        field = dataset.createVariable(name, layout.options.dtype, along, **storage, **compression)
        _describe(field, attributes)
        field.set_auto_maskandscale(False)
        # Each chunk is written once and whole, so a large cache would only put off compressing it until the end.
        field.set_var_chunk_cache(size=1 << 20)
    # These follow the fields, as GMT opens the first variable with two dimensions.
    if (bounds := cf.time_bounds(layout)) is not None:
        dataset.createDimension(cf.ENDS, 2)
        dataset.createVariable(cf.TIME_BOUNDS, "f8", ("time", cf.ENDS))[:] = bounds
        is_climatology = layout.timeline is not None and layout.timeline.is_climatology
        dataset["time"].setncattr("climatology" if is_climatology else "bounds", cf.TIME_BOUNDS)
    for name, attributes in cf.cell_coordinates(layout).items():
        own = dataset.createVariable(name, "f8", tuple(dimensions)[-2:], chunksizes=tile, **compression)
        _describe(own, attributes)


def _describe(owner: Any, attributes: Mapping[str, Any]) -> None:
    """Text goes as bytes, or else any that is not ASCII becomes an NC_STRING, which GMT and cdo cannot read."""
    owner.setncatts({key: each.encode() if isinstance(each, str) else each for key, each in attributes.items()})
