"""GeoTIFF and NetCDF rasters, read by window."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from shepgrid import locks
from shepgrid.arrays import Floats
from shepgrid.core.geometry.resampling import SNAP, bilinear
from shepgrid.errors import ShepgridError, listed
from shepgrid.grid import TILE, Axis, Grid
from shepgrid.paths import FilePath, file_and_part
from shepgrid.projection.crs import cf_crs, full_turn, lon_lat, parse_crs
from shepgrid.readers.formats.netcdf.classic import check_whole

if TYPE_CHECKING:
    from pyproj import CRS

# Only formats that hold their own cells: a VRT or a WMS description could send GDAL to the network.
_DRIVERS = ["GTiff", "netCDF", "AAIGrid", "GSBG", "GS7BG", "GSAG", "SAGA", "EHdr", "SRTMHGT"]
_WINDOW = 2048


class Raster:
    def __init__(self, given: FilePath, flag: str) -> None:
        self.name = f"{flag} {given}".strip()
        path, variable = file_and_part(given)
        self.dataset = self._open(path, variable)
        if self.dataset.transform.is_identity or self.dataset.transform.is_degenerate:
            raise ShepgridError(f"{self.name} is not georeferenced, or not evenly spaced. Resample it with gdalwarp.")
        # A mask in a file of its own may be in any format, a VRT included.
        self._has_mask = not any(Path(f"{path}{suffix}").exists() for suffix in (".msk", ".MSK"))

    def _open(self, path: Path, variable: str | None) -> Any:
        import rasterio

        if not path.is_file():
            raise ShepgridError(f"{self.name}: no such file. Check the path.")
        try:
            check_whole(path)
            with rasterio.Env(), warnings.catch_warnings(action="ignore"):
                dataset = rasterio.io.DatasetReader(str(path.resolve()), driver=_DRIVERS)
                if dataset.driver != "netCDF" or (dataset.count and variable is None):
                    return dataset
                names = [name.rpartition(":")[2] for name in dataset.subdatasets] or [dataset.tags(1)["NETCDF_VARNAME"]]
                names = [name for name in names if not name.endswith(("_bnds", "_bounds"))]
                if variable not in names and (variable is not None or len(names) != 1):
                    raise ShepgridError(
                        f"{self.name} has the variables {listed(names, 12)}. Name one: {path}:{names[0]}"
                    )
                return rasterio.io.DatasetReader(f'NETCDF:"{path.resolve()}":{variable or names[0]}', driver=["netCDF"])
        except (rasterio.errors.RasterioError, OSError, RuntimeError, IndexError):
            raise ShepgridError(
                f"{self.name} cannot be read as a raster. Give a whole GeoTIFF or gridded NetCDF."
            ) from None

    @cached_property
    def crs(self) -> "CRS | None":
        if self.dataset.crs:
            return parse_crs(self.dataset.crs.to_wkt(), self.name)
        # In NetCDF, axes in degrees say enough, and a grid mapping may be one that GDAL does not know.
        tags = self.dataset.tags()
        owners = {key.partition("#")[0].lower() for key in tags if "#" in key}
        units = {value.lower().replace("s_", "_") for key, value in tags.items() if key.endswith("#units")}
        mapping = self.dataset.tags(1).get("grid_mapping")
        described = {key.partition("#")[2]: value for key, value in tags.items() if key.startswith(f"{mapping}#")}
        in_degrees = {"degree_east", "degree_north"} <= units or {"lon", "lat"} <= {owner[:3] for owner in owners}
        return cf_crs(described) or (lon_lat() if in_degrees and max(map(abs, self.dataset.bounds)) < 365 else None)

    @property
    def grid(self) -> Grid:
        """The raster's cells, north-up."""
        step_x, skew_x, west, skew_y, step_y, start_y = self.dataset.transform[:6]
        if skew_x or skew_y or step_x <= 0:
            raise ShepgridError(f"{self.name} is rotated, so its grid cannot be copied. Give --res, or use gdalwarp.")
        north = max(start_y, start_y + step_y * self.dataset.height)
        return Grid(Axis(west, step_x, self.dataset.width), Axis(north, -abs(step_y), self.dataset.height), self.crs)

    def with_one_band(self) -> "Raster":
        if self.dataset.count != 1:
            raise ShepgridError(
                f"{self.name} has {self.dataset.count} bands. Extract one, as with `gdal_translate -b 1`."
            )
        return self

    def sample(self, x: Floats, y: Floats, nearest: bool = False) -> Floats:
        """Values at coordinates in the raster's CRS, NaN outside it and on its voids."""
        rows, columns = (np.ravel(part) for part in self._indices(x, y))
        shape, (height, width) = np.broadcast_shapes(x.shape, y.shape), self.dataset.shape
        values = np.full(len(rows), np.nan)
        inside = (rows >= -SNAP) & (rows <= height + SNAP) & (columns >= -SNAP) & (columns <= width + SNAP)
        if inside.all() and len(rows) and np.ptp(rows) * np.ptp(columns) < _WINDOW**2:
            return self._sample_window(rows, columns, nearest).reshape(shape)
        chosen = np.flatnonzero(inside)
        windows = (rows[chosen] // _WINDOW + 1) * (width + 2) + columns[chosen] // _WINDOW
        for window in np.unique(windows):
            some = chosen[windows == window]
            values[some] = self._sample_window(rows[some], columns[some], nearest)
        return values.reshape(shape)

    def _indices(self, x: Floats, y: Floats) -> list[Floats]:
        step_x, skew_x, start_x, skew_y, step_y, start_y = self.dataset.transform[:6]
        with np.errstate(invalid="ignore"):
            x, y = x - start_x, y - start_y
            if turn := full_turn(self.crs):
                middle = step_x * self.dataset.width / 2
                x = np.where(np.abs(x - middle) <= turn / 2, x, (x - middle + turn / 2) % turn + middle - turn / 2)
            if not skew_x and not skew_y:
                return list(np.broadcast_arrays(y / step_y, x / step_x))
            area = step_x * step_y - skew_x * skew_y
            return [(step_x * y - skew_y * x) / area, (step_y * x - skew_x * y) / area]

    def _sample_window(self, rows: Floats, columns: Floats, nearest: bool) -> Floats:
        (top, bottom), (left, right) = window = [
            (max(int(indices.min()) - 2, 0), min(int(indices.max()) + 3, count))
            for indices, count in zip((rows, columns), self.dataset.shape, strict=True)
        ]
        cells = self.read(1, window)
        if nearest:
            return cells[
                np.minimum(rows.astype(int), bottom - 1) - top, np.minimum(columns.astype(int), right - 1) - left
            ]
        values = np.empty(len(rows))
        bilinear(cells, rows - top, columns - left, values)
        return values

    def read(self, band: int, spans: Sequence[tuple[int, int]]) -> Floats:
        """The unpacked values in a span of rows and one of columns, with NaN for nodata."""
        import rasterio

        dataset, window = self.dataset, rasterio.windows.Window.from_slices(*spans)
        try:
            with locks.NETCDF if dataset.driver == "netCDF" else locks.GDAL, rasterio.Env(GDAL_CACHEMAX=64 << 20):
                stored, nodata = dataset.read(band, window=window), dataset.nodatavals[band - 1]
                scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
                is_void = ~np.isfinite(stored)
                if nodata is not None:
                    is_void |= stored == (stored.dtype.type(nodata) if stored.dtype.kind == "f" else nodata)
                elif self._has_mask and "per_dataset" in str(dataset.mask_flag_enums[band - 1]):
                    is_void |= dataset.read_masks(band, window=window) == 0
        except rasterio.errors.RasterioError:
            raise ShepgridError(f"{self.name} cannot be read to its end. It may be cut short: copy it again.") from None
        cells = stored.astype(np.float64) * scale + offset
        cells[is_void] = np.nan
        return cells

    def thinned(self, band: int, step: int) -> Floats:
        """Every `step`-th row and column. Asked to thin them, GDAL would open overviews, which may be in any format."""
        height, width = self.dataset.shape
        strip = step * -(-TILE // step)
        windows = ([(top, min(top + strip, height)), (0, width)] for top in range(0, height, strip))
        return np.vstack([self.read(band, window)[::step, ::step].copy() for window in windows])
