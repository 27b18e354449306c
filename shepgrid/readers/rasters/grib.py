"""The messages of a GRIB file, which GDAL reads as bands."""

import math
from datetime import datetime, timedelta
from pathlib import Path
from typing import ClassVar

from shepgrid.errors import ShepgridError, listed
from shepgrid.readers.cells.units import standard_units
from shepgrid.readers.rasters.bands import Bands
from shepgrid.readers.rasters.mesh import MOST_CELLS


class Messages(Bands):
    _DRIVERS: ClassVar = ["GRIB"]
    # GDAL would look beside the file for an index, and for metadata that overrule its own.
    _SETTINGS: ClassVar = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    _OPEN_OPTIONS: ClassVar = {"USE_IDX": "NO"}
    _ADVICE = "It is GRIB. If it is whole, convert it, as with `cdo -f nc setgridtype,regular in.grib out.nc`."

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        if math.prod(self.shape) > MOST_CELLS:  # a message is unpacked whole
            raise ShepgridError(
                f"{name} is over the limit of {MOST_CELLS:,} cells. Crop it, as with `cdo sellonlatbox`."
            )
        self._has_mask = False

    def _tags(self, key: str) -> list[str]:
        with self._lock:
            return [self.dataset.tags(band).get(f"GRIB_{key}", "") for band in self.numbers]

    def choose_layer(self, variable: str | None) -> None:
        """Use only the messages of one element, such as TMP."""
        elements = self._tags("ELEMENT")
        names = list(dict.fromkeys(elements))
        if variable is None and len(names) == 1:
            return
        wanted = (variable or "").casefold()
        chosen = [band for band, own in zip(self.numbers, elements, strict=True) if own.casefold() == wanted]
        if not chosen:
            raise ShepgridError(
                f"{self.name} has the elements {listed(names, 12)}. "
                f"Give one, or a message's number, after the file's name, as in :{names[0]}"
            )
        self._use(chosen)

    @property
    def units(self) -> str | None:
        """GDAL turns kelvins into °C, and says so here."""
        return standard_units(self._tags("UNIT")[0])

    @property
    def times(self) -> list[str]:
        """When each message is valid, in UTC. Empty unless that is all that tells them apart."""
        try:
            seconds = [int(text.split()[0]) for text in self._tags("VALID_TIME")]
            times = [(datetime(1970, 1, 1) + timedelta(seconds=each)).isoformat() for each in seconds]
        except (ValueError, IndexError, OverflowError):
            return []
        return times if len(set(times)) == len(times) and len(set(self._tags("SHORT_NAME"))) == 1 else []
