"""Rasters of any format, read by window."""

import re
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.grid import TILE, Axis, Grid
from shepgrid.options import ReadOptions
from shepgrid.paths import FilePath, file_and_part
from shepgrid.projection.crs import full_turn
from shepgrid.readers.rasters.bands import Bands
from shepgrid.readers.rasters.grib import Messages
from shepgrid.readers.rasters.odim import Composite, is_odim
from shepgrid.readers.rasters.sampling import Read, bilinear_values, clear_values, nearest_values
from shepgrid.readers.rasters.stamps import Stamps, axis_stamps, dated_stamps, tagged_stamps
from shepgrid.readers.rasters.voids import UntaggedVoids

if TYPE_CHECKING:
    from pyproj import CRS

    from shepgrid.readers.formats.netcdf.grids import GriddedVariable

_MOST_GAP = 0.5
"""Cells, by which a raster that goes round the globe may miss a whole turn, as its cell size is often rounded."""
_NETCDF = b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"
_GRIB = re.compile(rb"[\x01\x03\r\n -~]*?GRIB...[\x01\x02]", re.DOTALL)  # a bulletin's heading may come first


def _head(path: Path, name: str) -> bytes:
    if not path.is_file():
        raise ShepgridError(f"{name}: no such file. Check the path.")
    try:
        with path.open("rb") as stream:
            return stream.read(256)
    except OSError as error:
        raise ShepgridError(f"{name} cannot be read as a raster: {error.strerror}. Check the path.") from None


class Raster:
    def __init__(
        self, given: FilePath, flag: str, every_band: bool = False, reading: ReadOptions | None = None
    ) -> None:
        """Unless `every_band` is asked for, maps of uncertainty count only if the name picks them.

        Given the options of `reading`, codes for gaps are voids even if the file does not declare them.
        """
        self.name = f"{flag} {given}".strip()
        path, variable = file_and_part(given)
        self._is_template, self._variable = flag == "--like", variable
        self._cells: Bands | GriddedVariable | Composite
        head = _head(path, self.name)
        if head.startswith(b"\x89HDF") and is_odim(path, self.name):
            self._cells = Composite(path, variable, self.name)
        elif head.startswith(_NETCDF):
            from shepgrid.readers.formats.netcdf import grids

            try:
                self._cells = grids.GriddedVariable(path, variable, self.name)
            except grids.OnlyGeoTransformError as error:
                self._cells = Bands(path, self.name, error.variable)
        else:
            self._cells = (Messages if _GRIB.match(head) else Bands)(path, self.name)
            if not every_band and self._cells.choose_band(variable):
                self._variable = None
            elif not every_band:
                self._cells.choose_layer(variable)
        self.shape: tuple[int, int] = self._cells.shape
        self.band_count: int = self._cells.count
        self.extraction: str = self._cells.extraction
        """A command that would extract one band."""
        self.positive: str | None = self._cells.positive
        """Whether its values grow "up" or "down", if the file says."""
        self.units: str | None = self._cells.units
        self._read = self._cells.read
        if reading is not None:
            self._read = UntaggedVoids(self._read, self.band_count, self.shape, self.name, reading).read

    @property
    def dataset(self) -> Any:
        """The library's own handle."""
        return self._cells.dataset

    @property
    def crs(self) -> "CRS | None":
        return self._cells.crs

    @cached_property
    def is_periodic(self) -> bool:
        """Whether its last column lies beside its first. One that repeats the first has no seam to bridge."""
        step_x, skew_x, _, skew_y, _, _ = self._cells.transform
        turn = full_turn(self.crs)
        return turn is not None and not (skew_x or skew_y) and abs(turn / abs(step_x) - self.shape[1]) < _MOST_GAP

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

    @property
    def corners(self) -> tuple[Floats, Floats]:
        step_x, skew_x, start_x, skew_y, step_y, start_y = self._cells.transform
        rows, columns = np.array([0, 0, 1, 1]) * self.shape[0], np.array([0, 1, 0, 1]) * self.shape[1]
        return start_x + step_x * columns + skew_x * rows, start_y + skew_y * columns + step_y * rows

    def with_one_band(self) -> "Raster":
        if self._cells.count != 1:
            how = f"Extract one, as with `{self.extraction}`"
            if isinstance(self._cells, Bands) and self._cells.is_numbered:
                how += f", or give its number after the file's name, as in :{self._cells.numbers[0]}"
            raise ShepgridError(f"{self.name} has {self._cells.count} bands. {how}.")
        return self

    def stamps(self) -> Stamps | None:
        """None unless time is all that tells its bands apart."""
        if isinstance(self._cells, Messages | Composite):
            times = self._cells.times
            return dated_stamps(times) if times else None
        if isinstance(self._cells, Bands):
            return tagged_stamps(self._cells, self._variable)
        return axis_stamps(self._cells)

    def sample(self, x: Floats, y: Floats, nearest: bool = False) -> Floats:
        """The first band at coordinates in the raster's CRS."""
        return self.at(1, *self.indices(x, y), nearest)

    def at(self, band: int, rows: Floats, columns: Floats, nearest: bool = False) -> Floats:
        """NaN outside the raster and on its voids."""
        return (nearest_values if nearest else bilinear_values)(*self._seamless(band, rows, columns))

    def clear_of_voids(self, band: int, rows: Floats, columns: Floats) -> Floats:
        """NaN also between a void and the centres of the cells around it."""
        return clear_values(*self._seamless(band, rows, columns))

    def _seamless(self, band: int, rows: Floats, columns: Floats) -> tuple[Read, tuple[int, int], Floats, Floats]:
        """What to sample, and where. A periodic raster gains a column on each side, from its other end."""
        if not self.is_periodic:
            return partial(self.read, band), self.shape, rows, columns

        def read(spans: Sequence[tuple[int, int]]) -> Floats:
            down, (first, stop) = spans
            return self.read(band, [down, (first - 1, stop - 1)])

        return read, (self.shape[0], self.shape[1] + 2), rows, columns + 1

    def indices(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Fractional rows and columns, which broadcast, of coordinates in the raster's CRS."""
        step_x, skew_x, start_x, skew_y, step_y, start_y = self._cells.transform
        with np.errstate(invalid="ignore"):
            x, y = x - start_x, y - start_y
            if turn := full_turn(self.crs):
                middle = step_x * self.shape[1] / 2
                if (is_beyond := np.abs(x - middle) > turn / 2).any():
                    x = np.where(is_beyond, (x - middle + turn / 2) % turn + middle - turn / 2, x)
            if not skew_x and not skew_y:
                return self._cells.indices(x, y)
            area = step_x * step_y - skew_x * skew_y
            return (step_x * y - skew_y * x) / area, (step_y * x - skew_x * y) / area

    def coordinates(self, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """The inverse of `indices`."""
        step_x, skew_x, start_x, skew_y, step_y, start_y = self._cells.transform
        if not isinstance(self._cells, Bands | Composite):
            rows, columns = self._cells.y.as_even(rows), self._cells.x.as_even(columns)
        return start_x + step_x * columns + skew_x * rows, start_y + skew_y * columns + step_y * rows

    def read(self, band: int, spans: Sequence[tuple[int, int]]) -> Floats:
        """The unpacked values in a span of rows and one of columns, with NaN for voids.

        The columns of a periodic raster go on past either end.
        """
        (down, (first, stop)), width = spans, self.shape[1]
        if first >= 0 and stop <= width:
            return self._read(band, spans)
        starts = range(first - first % width, stop, width)
        pieces = [(max(first - start, 0), min(stop - start, width)) for start in starts]
        return np.hstack([self._read(band, [down, across]) for across in pieces])

    def thinned(self, band: int, step: int) -> Floats:
        """Every `step`-th row and column. Asked to thin them, GDAL would open overviews, which may be in any format."""
        height, width = self.shape
        strip = step * -(-TILE // step)
        windows = ([(top, min(top + strip, height)), (0, width)] for top in range(0, height, strip))
        return np.vstack([self.read(band, window)[::step, ::step].copy() for window in windows])
