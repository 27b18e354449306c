"""A weather radar's map in ODIM HDF5. GDAL gives its bare numbers, but neither places nor unpacks them."""

import re
import weakref
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, listed
from shepgrid.projection.crs import parse_crs, unit_size
from shepgrid.readers.formats.netcdf.opening import open_dataset
from shepgrid.system import locks

_LIBRARY_ERRORS = OSError, RuntimeError, IndexError, UnicodeError
_RAIN_UNITS = {"ACRR": "mm", "RATE": "mm/h"}
_REFLECTIVITY = re.compile(r"DBZ\w*|T[HV]")
_NO_ECHO = -32.0
"""In dBZ, the foot of the usual scale."""
_MOST_MISFIT = 2
"""Cells, by which the corners may miss the size. Some services give the centres of the corner cells."""
_OTHER_FILES = re.compile(r"grids|file|init *=(?!epsg:)", re.IGNORECASE)


def is_odim(path: Path, name: str) -> bool:
    with suppress(*_LIBRARY_ERRORS), locks.NETCDF, open_dataset(path, name) as dataset:
        return {"what", "where", "dataset1"} <= dataset.groups.keys()
    return False


class Composite:
    """One quantity of a composite, or of one radar's Cartesian image."""

    count, is_even, positive, extraction = 1, True, None, "gdal_translate"

    def __init__(self, path: Path, wanted: str | None, name: str) -> None:
        self.name = name
        try:
            with locks.NETCDF:
                self.dataset = open_dataset(path, name)
                weakref.finalize(self, locks.NETCDF.when_free, partial(_close, self.dataset))
                group = self._chosen(wanted)
                self._variable, what, where = group["data"], _inherited(group, "what"), _inherited(group, "where")
                self._variable.set_auto_maskandscale(False)
                height, width = self._variable.shape
            self.shape = height, width
            self._place(where)
            self._gain, self._offset = float(what.get("gain", 1)), float(what.get("offset", 0))
            self._nodata, self._undetect = (float(what.get(key, np.nan)) for key in ("nodata", "undetect"))
        except ShepgridError:
            raise
        except (*_LIBRARY_ERRORS, KeyError, ValueError, TypeError) as error:
            lack = f"it lacks where/{error.args[0]}" if isinstance(error, KeyError) else "it is damaged"
            raise ShepgridError(f"{name} is ODIM, but {lack}. Copy it again, or export it as a GeoTIFF.") from None
        self._quantity = str(what.get("quantity", ""))
        self.units = _RAIN_UNITS.get(self._quantity)
        self.times: list[str] = []
        """Its nominal time in UTC, if it has one."""
        with suppress(KeyError, ValueError):
            self.times = [datetime.strptime(f"{what['date']} {what['time']}", "%Y%m%d %H%M%S").isoformat()]

    def _chosen(self, wanted: str | None) -> Any:
        """The group of the field that is named by its quantity, its path or its number."""
        sets = [group for key, group in self.dataset.groups.items() if key.startswith("dataset")]
        fields = [group for each in sets for key, group in each.groups.items() if re.fullmatch(r"data\d+", key)]
        fields.sort(key=lambda group: [int(number) for number in re.findall(r"\d+", group.path)])
        quantities = [str(_inherited(group, "what").get("quantity", "")) for group in fields]
        if "nbins" in _inherited(fields[0], "where"):
            raise ShepgridError(
                f"{self.name} holds a radar's polar scans (ODIM), and no map. Grid them, as with wradlib or Py-ART."
            )
        names = [
            own if own and quantities.count(own) == 1 else group.path[1:]
            for group, own in zip(fields, quantities, strict=True)
        ]
        if wanted is None:
            chosen = [group for group, own in zip(fields, quantities, strict=True) if own != "QIND"] or fields
        else:
            chosen = [each for n, each in enumerate(fields) if wanted in (names[n], each.path[1:], str(n + 1))]
        if len(chosen) != 1:
            raise ShepgridError(
                f"{self.name} has the fields {listed(names, 12)}. Name one after the file's name, as in :{names[0]}"
            )
        return chosen[0]

    def _place(self, where: dict[str, Any]) -> None:
        """The corners are in lon/lat, and are the outer ones."""
        from pyproj import Transformer

        if _OTHER_FILES.search(projection := str(where["projdef"])):
            raise ShepgridError(f"{self.name}: its projection refers to another file. Export it as a GeoTIFF.")
        self.crs = crs = parse_crs(projection, self.name)
        lons, lats = ([float(where[f"{corner}_{axis}"]) for corner in ("LL", "UR")] for axis in ("lon", "lat"))
        (west, east), (south, north) = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(lons, lats)
        steps = np.array([float(where["xscale"]), float(where["yscale"])]) / (
            1 if crs.is_geographic else unit_size(crs)
        )
        spare = np.array([east - west, north - south]) - steps * self.shape[::-1]
        if not (np.abs(spare) < _MOST_MISFIT * steps).all():
            raise ShepgridError(
                f"{self.name}: its corners do not fit its projection and its cell size, so it cannot be placed. "
                "Export it as a GeoTIFF, as with `gdal_translate -a_srs ... -a_ullr ...`."
            )
        self.transform = float(steps[0]), 0.0, west + spare[0] / 2, 0.0, -float(steps[1]), north - spare[1] / 2

    def indices(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The rows and columns at offsets from the first corner."""
        return y / self.transform[4], x / self.transform[0]

    def read(self, band: int, spans: Sequence[tuple[int, int]]) -> Floats:
        try:
            with locks.NETCDF:
                stored = np.asarray(self._variable[tuple(slice(*span) for span in spans)])
            cells = stored.astype(np.float64) * self._gain + self._offset
        except (*_LIBRARY_ERRORS, ValueError, TypeError):
            raise ShepgridError(f"{self.name} cannot be read to its end. It may be cut short: copy it again.") from None
        # Where the radar looked and saw nothing there is no rain, but neither is there a velocity or a height.
        nothing = 0.0 if self.units else _NO_ECHO if _REFLECTIVITY.fullmatch(self._quantity) else np.nan
        with np.errstate(over="ignore"):
            cells[stored == self._undetect] = nothing
            cells[(stored == self._nodata) | ~np.isfinite(stored)] = np.nan
        return cells


def _close(dataset: Any) -> None:
    with suppress(RuntimeError):
        dataset.close()


def _inherited(group: Any, kind: str) -> dict[str, Any]:
    """The attributes of `what` or `where`. Those nearest to the data overrule those above."""
    above = {} if group.parent is None else _inherited(group.parent, kind)
    own = group.groups.get(kind)
    return above if own is None else above | {key: np.ravel(own.getncattr(key))[0] for key in own.ncattrs()}
