"""The output formats by suffix."""

from importlib import import_module
from pathlib import Path

from shepgrid.errors import UsageError
from shepgrid.paths import FilePath
from shepgrid.writers.layout import Writer

# Modules by name, so that a run imports only the library that it writes with.
_MODULES = {".tif": "geotiff", ".tiff": "geotiff", ".nc": "netcdf", ".asc": "ascii_grid", ".csv": "curve"}


def writer_for(path: FilePath) -> Writer:
    suffix = ".csv" if path == "-" else Path(path).suffix.lower()
    if suffix not in _MODULES:
        raise UsageError(
            f"{path}: unknown format. End the name in .tif (GeoTIFF), .nc (NetCDF), .asc (ESRI ASCII grid) or, for a "
            "curve, .csv."
        )
    return import_module(f"shepgrid.writers.{_MODULES[suffix]}").write
