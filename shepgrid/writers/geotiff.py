"""Tiled, compressed GeoTIFF."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.grid import TILE
from shepgrid.writers.layout import Layout, Tile


def write(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    with rasterio.Env(GDAL_CACHEMAX=64 << 20, GDAL_PAM_ENABLED="NO"):
        with _create(path, layout) as dataset:
            dataset.update_tags(**layout.provenance)
            dataset.set_band_description(1, layout.quantity.name)
            dataset.set_band_unit(1, layout.quantity.units or "")
            for window, values in tiles:
                dataset.write(values[None], [1], window=Window.from_slices(*window))
        _verify(path, layout)


def _creation_options(layout: Layout) -> dict[str, str]:
    asked = layout.options.creation_options
    chosen = {"TILED": "YES", "COMPRESS": "DEFLATE", "BIGTIFF": "IF_SAFER", "INTERLEAVE": "BAND", **asked}
    compression = chosen["COMPRESS"].upper()
    if {"MAX_Z_ERROR", "DISCARD_LSB", "NBITS"} & asked.keys() or compression in {"JPEG", "WEBP", "JXL"}:
        raise UsageError("--co: lossy storage could break the bounds. Use COMPRESS=DEFLATE, ZSTD, LZW or NONE.")
    defaults: dict[str, str] = {}
    if chosen["TILED"].upper() in {"YES", "TRUE", "ON"}:
        defaults |= {"BLOCKXSIZE": str(TILE), "BLOCKYSIZE": str(TILE)}
    if compression in {"DEFLATE", "ZSTD", "LZW"}:
        defaults |= {"PREDICTOR": "3", "NUM_THREADS": str(layout.threads)}
    if compression == "DEFLATE":
        defaults["ZLEVEL"] = "1"
    return defaults | chosen


def _create(path: Path, layout: Layout) -> Any:
    grid = layout.grid
    profile = {
        "driver": "GTiff",
        "width": grid.x.count,
        "height": grid.y.count,
        "count": 1,
        "dtype": layout.options.dtype,
        "nodata": layout.options.nodata,
        "crs": grid.crs.to_wkt() if grid.crs else None,
        "transform": Affine(*grid.transform),
    }
    options = {key.lower(): value for key, value in _creation_options(layout).items()}
    path.unlink()  # rasterio would first try to read the empty file, and complain
    with _gdal_complaints() as complaints, catch_warnings(action="ignore"):
        try:
            dataset = rasterio.open(path, "w", **(options | profile))
        except (rasterio.errors.RasterioError, ValueError) as error:
            if not layout.options.co:
                raise
            raise UsageError(f"--co: {error}") from None
    if complaints and layout.options.co:
        dataset.close()
        raise UsageError(f"--co: {complaints[0].getMessage().partition(' in ')[2]}. See GDAL's GTiff options.")
    return dataset


@contextmanager
def _gdal_complaints() -> Iterator[list[logging.LogRecord]]:
    """GDAL only warns of a creation option that it does not know, and then ignores it."""
    handler = BufferingHandler(capacity=1000)
    handler.setLevel(logging.WARNING)
    logging.getLogger("rasterio").addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logging.getLogger("rasterio").removeHandler(handler)


def _verify(path: Path, layout: Layout) -> None:
    """rasterio reports neither a write that fails as the file closes, nor a CRS that GeoTIFF cannot hold."""
    size = path.stat().st_size
    may_be_sparse = "SPARSE_OK" in layout.options.creation_options
    with catch_warnings(action="ignore"), rasterio.open(path, driver="GTiff") as dataset:
        if layout.grid.crs is not None and dataset.crs is None:
            raise ShepgridError(f"GeoTIFF cannot hold the CRS {layout.grid.crs.name}. Write a .nc file.")
        height, width = dataset.block_shapes[0]
        for band in dataset.indexes:
            for row in range(-(-dataset.height // height)):
                for column in range(-(-dataset.width // width)):
                    start, length = (
                        int(dataset.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", band) or 0)
                        for item in ("OFFSET", "SIZE")
                    )
                    if start + length > size or not (length or may_be_sparse):
                        raise OSError("the file was cut short")
