"""GeoTIFF and NetCDF rasters, read by window."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.geometry.resampling import SNAP, bilinear
from shepgrid.errors import ShepgridError
from shepgrid.grid import TILE, Axis, Grid
from shepgrid.paths import FilePath, file_and_part
from shepgrid.projection.crs import full_turn
from shepgrid.readers.rasters.bands import Bands

if TYPE_CHECKING:
    from pyproj import CRS

    from shepgrid.readers.formats.netcdf.grids import GriddedVariable

_WINDOW = 2048


def _is_netcdf(path: Path, name: str) -> bool:
    if not path.is_file():
        raise ShepgridError(f"{name}: no such file. Check the path.")
    try:
        with path.open("rb") as stream:
            return stream.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
    except OSError as error:
        raise ShepgridError(f"{name} cannot be read as a raster: {error.strerror}. Check the path.") from None


class Raster:
    def __init__(self, given: FilePath, flag: str) -> None:
        self.name = f"{flag} {given}".strip()
        path, variable = file_and_part(given)
        self._is_template = flag == "--like"
        self._cells: Bands | GriddedVariable
        if _is_netcdf(path, self.name):
            from shepgrid.readers.formats.netcdf import grids

            try:
                self._cells = grids.GriddedVariable(path, variable, self.name)
            except grids.OnlyGeoTransformError as error:
                self._cells = Bands(path, self.name, error.variable)
        else:
            self._cells = Bands(path, self.name)
        self.shape: tuple[int, int] = self._cells.shape
        self.positive: str | None = self._cells.positive
        """Whether its values grow "up" or "down", if the file says."""

    @property
    def dataset(self) -> Any:
        """The library's own handle."""
        return self._cells.dataset

    @property
    def crs(self) -> "CRS | None":
        return self._cells.crs

    @property
    def grid(self) -> Grid:
        """The raster's cells, north-up."""
        step_x, skew_x, west, skew_y, step_y, start_y = self._cells.transform
        is_rotated = skew_x or skew_y or step_x <= 0
        if is_rotated or not self._cells.is_even:
            raise ShepgridError(
                f"{self.name} is {'rotated' if is_rotated else 'not evenly spaced'}, so its grid cannot be copied. "
                f"Give --res{' instead' * self._is_template}, or resample it."
            )
        height, width = self.shape
        north = max(start_y, start_y + step_y * height)
        return Grid(Axis(west, step_x, width), Axis(north, -abs(step_y), height), self.crs)

    def with_one_band(self) -> "Raster":
        if self._cells.count != 1:
            raise ShepgridError(
                f"{self.name} has {self._cells.count} bands. Extract one, as with `{self._cells.extraction}`."
            )
        return self

    def sample(self, x: Floats, y: Floats, nearest: bool = False) -> Floats:
        """Values at coordinates in the raster's CRS, NaN outside it and on its voids."""
        rows, columns = (np.ravel(part) for part in self._indices(x, y))
        shape, (height, width) = np.broadcast_shapes(x.shape, y.shape), self.shape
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
        step_x, skew_x, start_x, skew_y, step_y, start_y = self._cells.transform
        with np.errstate(invalid="ignore"):
            x, y = x - start_x, y - start_y
            if turn := full_turn(self.crs):
                middle = step_x * self.shape[1] / 2
                x = np.where(np.abs(x - middle) <= turn / 2, x, (x - middle + turn / 2) % turn + middle - turn / 2)
            if not skew_x and not skew_y:
                return list(np.broadcast_arrays(*self._cells.indices(x, y)))
            area = step_x * step_y - skew_x * skew_y
            return [(step_x * y - skew_y * x) / area, (step_y * x - skew_x * y) / area]

    def _sample_window(self, rows: Floats, columns: Floats, nearest: bool) -> Floats:
        (top, bottom), (left, right) = window = [
            (max(int(indices.min()) - 2, 0), min(int(indices.max()) + 3, count))
            for indices, count in zip((rows, columns), self.shape, strict=True)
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
        """The unpacked values in a span of rows and one of columns, with NaN for voids."""
        return self._cells.read(band, spans)

    def thinned(self, band: int, step: int) -> Floats:
        """Every `step`-th row and column. Asked to thin them, GDAL would open overviews, which may be in any format."""
        height, width = self.shape
        strip = step * -(-TILE // step)
        windows = ([(top, min(top + strip, height)), (0, width)] for top in range(0, height, strip))
        return np.vstack([self.read(band, window)[::step, ::step].copy() for window in windows])
