"""CF NetCDF."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4

from shepgrid.errors import UsageError
from shepgrid.writers import cf
from shepgrid.writers.layout import Layout, Tile


def write(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    compression = _compression(layout)
    try:
        with netCDF4.Dataset(path, "w") as dataset:
            field = _define(dataset, layout, compression)
            for window, values in tiles:
                field[window[-field.ndim :]] = values
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(str(error)) from None


def _compression(layout: Layout) -> dict[str, Any]:
    asked = {key: value.upper() for key, value in layout.options.creation_options.items()}
    method, level = asked.pop("COMPRESS", "DEFLATE"), asked.pop("ZLEVEL", "1")
    if asked or method not in {"DEFLATE", "NONE"} or level not in set("123456789"):
        raise UsageError("--co for NetCDF takes COMPRESS=DEFLATE or NONE, and ZLEVEL=1 to 9.")
    return {"compression": "zlib", "complevel": int(level), "shuffle": True} if method == "DEFLATE" else {}


def _define(dataset: Any, layout: Layout, compression: dict[str, Any]) -> Any:
    dataset.setncatts(
        {
            "Conventions": "CF-1.8",
            "title": f"{layout.quantity.name}, gridded by shepgrid",
            "history": layout.provenance["shepgrid_command"],
            **layout.provenance,
        }
    )
    coordinates = cf.coordinates(layout)
    for name, (values, attributes) in coordinates.items():
        dataset.createDimension(name, len(values))
        coordinate = dataset.createVariable(name, "f8", (name,))
        coordinate.setncatts(attributes)
        coordinate[:] = values
    if mapping := cf.grid_mapping(layout):
        dataset.createVariable(cf.GRID_MAPPING, "i4").setncatts(mapping)
    name, attributes = cf.variable(layout)
    chunk = next(layout.grid.tiles()).shape[-len(coordinates) :]
    field = dataset.createVariable(
        name,
        layout.options.dtype,
        tuple(coordinates),
        fill_value=layout.options.nodata,
        chunksizes=chunk,
        **compression,
    )
    field.setncatts(attributes)
    field.set_auto_maskandscale(False)
    return field
