"""The cells of a GeoTIFF, or of another raster that GDAL reads."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.layers import STATISTIC_OF
from shepgrid.projection.crs import parse_crs
from shepgrid.system import locks

if TYPE_CHECKING:
    from pyproj import CRS

_NODATA_TOLERANCE = 2 * float(np.finfo(np.float32).eps)  # GDAL's, as a share of the sum of a cell and the tag


class Bands:
    is_even = True
    extraction = "gdal_translate -b 1"
    # Only formats that hold their own cells: a VRT or a WMS description could send GDAL to the network.
    _DRIVERS: ClassVar = ["GTiff", "AAIGrid", "GSBG", "GS7BG", "GSAG", "SAGA", "EHdr", "SRTMHGT"]
    _SETTINGS: ClassVar = {"AAIGRID_DATATYPE": "Float64"}  # or else GDAL rounds the text to single precision
    _OPEN_OPTIONS: ClassVar[dict[str, str]] = {}
    _ADVICE = "Give a whole GeoTIFF, gridded NetCDF, GRIB or ODIM file."

    def __init__(self, path: Path, name: str, variable: str | None = None) -> None:
        """`variable` is for a NetCDF file."""
        import rasterio

        self.name, self._lock = name, locks.GDAL if variable is None else locks.NETCDF
        source = str(path.resolve()) if variable is None else f'NETCDF:"{path.resolve()}":{variable}'
        self.is_numbered = variable is None
        """Whether `file:2` picks a band."""
        drivers = self._DRIVERS if variable is None else ["netCDF"]
        try:
            with self._lock, rasterio.Env(**self._SETTINGS), warnings.catch_warnings(action="ignore"):
                self.dataset = rasterio.io.DatasetReader(source, driver=drivers, **self._OPEN_OPTIONS)
        except (rasterio.errors.RasterioError, OSError, RuntimeError, IndexError):
            raise ShepgridError(f"{name} cannot be read as a raster. {self._ADVICE}") from None
        if self.dataset.transform.is_identity or self.dataset.transform.is_degenerate:
            raise ShepgridError(f"{name} is not georeferenced, or not evenly spaced. Resample it with gdalwarp.")
        self.shape, self.count, self.transform = self.dataset.shape, self.dataset.count, self.dataset.transform[:6]
        self.numbers: Sequence[int] = self.dataset.indexes
        """The file's own number for each band that is in use."""
        # A mask in a file of its own may be in any format, a VRT included.
        self._has_mask = not any(Path(f"{path}{suffix}").exists() for suffix in (".msk", ".MSK"))

    def choose_band(self, part: str | None) -> bool:
        """Use only the band that `part` gives the number or the description of. False if it names no band."""
        if part is None:
            return False
        with self._lock:
            if any(self.dataset.tags(band).get("variable") == part for band in self.numbers):
                return False
            described = [band for band in self.numbers if self.dataset.descriptions[band - 1] == part]
        if not part.isdecimal() and len(described) != 1:
            return False
        if (number := int(part[:20]) if part.isdecimal() else described[0]) not in self.numbers:
            raise ShepgridError(f"{self.name}: the file has {counted(self.count, 'band')}, numbered from 1.")
        self._use([number])
        return True

    def _use(self, numbers: Sequence[int]) -> None:
        self.numbers, self.count, self.extraction = numbers, len(numbers), f"gdal_translate -b {numbers[0]}"

    def choose_layer(self, variable: str | None) -> None:
        """If the file has maps of uncertainty, use only the named variable's bands, or else only the estimates'."""
        with self._lock:
            tags = {band: self.dataset.tags(band) for band in self.numbers}
        estimates = [band for band, own in tags.items() if STATISTIC_OF not in own]
        if len(estimates) == len(tags):
            return
        if variable is None:
            self._use(estimates or self.numbers)
        elif named := [band for band, own in tags.items() if own.get("variable") == variable]:
            self._use(named)
        else:
            names = dict.fromkeys(own.get("variable", "") for own in tags.values())
            raise ShepgridError(f"{self.name} has no such variable. It has: {listed(names, 12)}.")

    @cached_property
    def crs(self) -> "CRS | None":
        return parse_crs(self.dataset.crs.to_wkt(), self.name) if self.dataset.crs else None

    @property
    def units(self) -> str | None:
        """Those of the first band in use, by GDAL's own field or by a tag from a NetCDF."""
        band = self.numbers[0]
        with self._lock:
            return self.dataset.units[band - 1] or self.dataset.tags(band).get("units") or None

    @property
    def positive(self) -> str | None:
        """By a tag, or by the vertical part of its CRS."""
        said = (self.dataset.tags() | self.dataset.tags(1)).get("positive", "").lower()
        if said in ("up", "down"):
            return said
        wkt = self.dataset.crs.to_wkt().upper() if self.dataset.crs else ""
        return next((way for way in ("down", "up") if f",{way.upper()}]" in wkt or f",{way.upper()}," in wkt), None)

    def indices(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The rows and columns at offsets from the first corner, if the raster is not rotated."""
        return y / self.transform[4], x / self.transform[0]

    def read(self, band: int, spans: Sequence[tuple[int, int]]) -> Floats:
        import rasterio

        band = self.numbers[band - 1]
        dataset, window = self.dataset, rasterio.windows.Window.from_slices(*spans)
        try:
            with self._lock, rasterio.Env(GDAL_CACHEMAX=64 << 20, **self._SETTINGS):
                stored, nodata = dataset.read(band, window=window), dataset.nodatavals[band - 1]
                scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
                is_void = ~np.isfinite(stored)
                if nodata is not None:
                    is_void |= _are_nodata(stored, nodata)
                if self._has_mask and "per_dataset" in str(dataset.mask_flag_enums[band - 1]):
                    is_void |= dataset.read_masks(band, window=window) == 0
        except rasterio.errors.RasterioError:
            raise ShepgridError(f"{self.name} cannot be read to its end. It may be cut short: copy it again.") from None
        cells = stored.astype(np.float64)
        cells *= scale
        cells += offset
        cells[is_void] = np.nan
        return cells


def _are_nodata(stored: NDArray[Any], nodata: float) -> Flags:
    """As GDAL compares them, since a tag is text and often has too few digits.

    At the end of the type's range the sum overflows, so a tag such as -3.4e38 matches the least float32.
    """
    if stored.dtype.kind != "f":
        return np.asarray(stored == nodata)
    with np.errstate(over="ignore", invalid="ignore"):
        tag = stored.dtype.type(nodata)
        is_near = np.abs(stored - tag) < _NODATA_TOLERANCE * np.abs(stored + tag)
    return np.asarray(is_near | (stored == tag))
