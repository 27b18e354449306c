"""Tiled, compressed GeoTIFF."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.transform import Affine
from rasterio.windows import Window

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.grid import TILE
from shepgrid.layers import STATISTIC, STATISTIC_OF
from shepgrid.system.temporary import temporary_folder
from shepgrid.time_axis import TimeAxis
from shepgrid.writers import cf
from shepgrid.writers.layout import Layout, Tile

MOST_BANDS = 65_535
_PREDICTED = {"DEFLATE", "ZSTD", "LZW"}
_LOSSY = {"JPEG", "WEBP", "JXL"}


def write(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    if layout.grid.mesh is not None:
        raise UsageError(
            "GeoTIFF cannot hold cells that each have their own lon and lat. End the output's name in .nc."
        )
    if layout.grid.is_curve and layout.options.cog:
        raise UsageError("--cog is for maps, and the points are 1D. Drop it.")
    if layout.bands > MOST_BANDS:
        fix = "Write a .nc, or choose steps with --date" + ", or fewer --members" * bool(layout.member_count)
        raise UsageError(f"GeoTIFF holds {MOST_BANDS:,} bands, not {layout.bands:,}. {fix}.")
    with rasterio.Env(GDAL_CACHEMAX=64 << 20, GDAL_PAM_ENABLED="NO"):
        if layout.options.cog:
            _write_cog(path, layout, tiles)
        else:
            _write_tiles(path, layout, tiles)


def _write_tiles(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    periods = _period_tags(layout)
    with _create(path, layout) as dataset:
        for number, band in enumerate(layout.each_band(), 1):
            level = None if band.level is None else f"{band.level:.15g}"
            layer = band.layer
            tags = {"variable": layer.name, "time": band.time, "z": level, **periods.get(band.time, {})}
            if cf.time_bounds(layout) is not None and (layer.statistic is None or layer.statistic.kind == "member"):
                tags["cell_methods"] = cf.cell_methods(layer.quantity.attributes.get("cell_methods", ""), layout)
            if layer.statistic is not None:
                tags |= {STATISTIC: layer.statistic.name, STATISTIC_OF: layer.quantity.name}
                tags["long_name"] = layer.long_name
            name = layer.name if len(layout.layers) > 1 or not (band.time or level) else None
            dataset.set_band_description(number, " ".join(filter(None, (name, band.time, level and f"z={level}"))))
            dataset.set_band_unit(number, layer.units or "")
            dataset.update_tags(number, **{key: text for key, text in tags.items() if text})
        for tile in tiles:
            dataset.write(tile.values[None], [layout.band_of(tile) + 1], window=Window.from_slices(*tile.window))
        dataset.update_tags(**layout.provenance())
    _verify(path, layout)


def _period_tags(layout: Layout) -> dict[str | None, dict[str, str]]:
    """By the label of each step, its calendar, and if the source says, what it covers and its zone."""
    if (timeline := layout.timeline) is None:
        return {}
    tags = [timeline.zone_tag(step) for step in range(len(timeline))]
    if timeline.units is not None:  # this also tells a reader that, had there been time bounds, they would be here
        tags = [own | {"calendar": timeline.calendar} for own in tags]
    if timeline.bounds is not None and (axis := TimeAxis.of(timeline.units, {"calendar": timeline.calendar})):
        ends = axis.labels(timeline.bounds.ravel())
        for own, *pair in zip(tags, ends[::2], ends[1::2], strict=True):
            own.update(zip(cf.end_names(layout), pair, strict=True))
    return dict(zip(timeline.labels, tags, strict=True))


def _write_cog(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    """GDAL makes a cloud-optimised file only by copying. Overviews are averages, which keep constant bounds."""
    from rasterio.shutil import copy

    # Directions and classes have no plain mean.
    may_average = layout.transform.period is None and layout.fit.method != "nearest"
    options = {
        "COMPRESS": "DEFLATE",
        "BIGTIFF": "IF_SAFER",
        "RESAMPLING": "AVERAGE" if may_average else "NEAREST",
        "NUM_THREADS": str(layout.threads),
    }
    options |= _lossless(layout.options.creation_options)
    if {"TILING_SCHEME", "TARGET_SRS", "RES", "EXTENT"} & options.keys():
        raise UsageError("--co: resampling could break the bounds. Choose the grid with --dst-crs and --res.")
    if options["COMPRESS"].upper() in _PREDICTED:
        options.setdefault("PREDICTOR", "YES")
    with temporary_folder(path.parent) as folder:
        plain = Path(folder, "plain.tif")
        _write_tiles(plain, replace(layout, options=replace(layout.options, co=())), tiles)
        try:
            with _gdal_complaints() as complaints:
                copy(plain, Path(folder, "cog.tif"), driver="COG", **options)
        except CPLE_BaseError as error:
            raise OSError(str(error)) from None
        if complaints and layout.options.co:
            raise UsageError(f"--co: {complaints[0].getMessage().partition(' in ')[2]}. See GDAL's COG options.")
        Path(folder, "cog.tif").replace(path)
    _verify(path, layout)


def _lossless(asked: dict[str, str]) -> dict[str, str]:
    if {"MAX_Z_ERROR", "DISCARD_LSB", "NBITS"} & asked.keys() or asked.get("COMPRESS", "").upper() in _LOSSY:
        raise UsageError("--co: lossy storage could break the bounds. Use COMPRESS=DEFLATE, ZSTD, LZW or NONE.")
    return asked


def _creation_options(layout: Layout) -> dict[str, str]:
    asked = _lossless(layout.options.creation_options)
    chosen = {"TILED": "YES", "COMPRESS": "DEFLATE", "BIGTIFF": "IF_SAFER", "INTERLEAVE": "BAND", **asked}
    compression = chosen["COMPRESS"].upper()
    defaults: dict[str, str] = {}
    if chosen["TILED"].upper() in {"YES", "TRUE", "ON"}:
        defaults |= {
            "BLOCKXSIZE": _block_side(layout.grid.x.count, layout),
            "BLOCKYSIZE": _block_side(layout.grid.y.count, layout),
        }
    if compression in _PREDICTED:
        defaults |= {"PREDICTOR": "3", "NUM_THREADS": str(layout.threads)}
    if compression == "DEFLATE":
        defaults["ZLEVEL"] = "1"
    return defaults | chosen


def _block_side(cells: int, layout: Layout) -> str:
    """A multiple of 16, as TIFF asks, that one tile fills, and that does not pad a small grid's every band."""
    return str(min(TILE, layout.grid.tile, cells + -cells % 16) if layout.bands > 1 else TILE)


def _create(path: Path, layout: Layout) -> Any:
    grid = layout.grid
    profile = {
        "driver": "GTiff",
        "width": grid.x.count,
        "height": grid.y.count,
        "count": layout.bands,
        "dtype": layout.options.dtype,
        "nodata": layout.options.nodata,
        "crs": grid.crs.to_wkt() if grid.crs else None,
        "transform": Affine(*grid.transform),
    }
    options = {key.lower(): value for key, value in _creation_options(layout).items()}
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
