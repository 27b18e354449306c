"""CF NetCDF."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4

from shepgrid import locks
from shepgrid.errors import UsageError
from shepgrid.writers import cf
from shepgrid.writers.layout import Layout, Tile


def write(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    if layout.options.cog:
        raise UsageError("--cog writes a GeoTIFF. End the output's name in .tif, or drop --cog.")
    compression = _compression(layout)
    try:
        with netCDF4.Dataset(path, "w") as dataset:
            fields = _define(dataset, layout, compression)
            for tile in tiles:
                with locks.NETCDF:
                    fields[tile.variable][layout.index_of(tile)] = tile.values
            provenance = layout.provenance()
            dataset.setncatts({"history": provenance["shepgrid_command"], **provenance})
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(str(error)) from None


def _compression(layout: Layout) -> dict[str, Any]:
    asked = {key: value.upper() for key, value in layout.options.creation_options.items()}
    method, level = asked.pop("COMPRESS", "DEFLATE"), asked.pop("ZLEVEL", "1")
    if asked or method not in {"DEFLATE", "NONE"} or level not in set("123456789"):
        raise UsageError("--co for NetCDF takes COMPRESS=DEFLATE or NONE, and ZLEVEL=1 to 9.")
    return {"compression": "zlib", "complevel": int(level), "shuffle": True} if method == "DEFLATE" else {}


def _define(dataset: Any, layout: Layout, compression: dict[str, Any]) -> list[Any]:
    names = ", ".join(quantity.name for quantity in layout.quantities)
    dataset.setncatts({"Conventions": "CF-1.8", "title": f"{names}, gridded by shepgrid"})
    coordinates = cf.coordinates(layout)
    for name, (values, attributes) in coordinates.items():
        dataset.createDimension(name, len(values))
        coordinate = dataset.createVariable(name, "f8", (name,))
        coordinate.setncatts(attributes)
        coordinate[:] = values
    if mapping := cf.grid_mapping(layout):
        dataset.createVariable(cf.GRID_MAPPING, "i4").setncatts(mapping)
    tile = next(layout.grid.tiles()).shape[layout.grid.is_curve :]
    storage = {"fill_value": layout.options.nodata, "chunksizes": (1,) * (len(coordinates) - len(tile)) + tile}
    fields = []
    for name, attributes in cf.variables(layout).items():
        field = dataset.createVariable(name, layout.options.dtype, tuple(coordinates), **storage, **compression)
        field.setncatts(attributes)
        field.set_auto_maskandscale(False)
        # Each chunk is written once and whole, so a large cache would only put off compressing it until the end.
        field.set_var_chunk_cache(size=1 << 20)
        fields.append(field)
    return fields
