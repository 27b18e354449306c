"""The CRS that a vector file or a GeoDataFrame states."""

from typing import TYPE_CHECKING, Any

from shepgrid.errors import UsageError
from shepgrid.projection.crs import parse_crs

if TYPE_CHECKING:
    from pyproj import CRS

_UNDEFINED = "undefined geographic srs", "undefined cartesian srs", "undefined srs"
"""GDAL's names for the ids with which a GeoPackage says that it has no CRS. They survive in what is made from one."""


def stated_crs(stated: Any, source: str, is_overridden: bool = False) -> "CRS | None":
    """One that cannot be used is no fault if --src-crs takes its place."""
    if not stated:
        return None
    try:
        crs = parse_crs(stated, source)
    except UsageError as error:
        if is_overridden:
            return None
        cause = str(error).rpartition(". Give ")[0]
        raise UsageError(f"{cause}. Set the true one with `ogr2ogr -a_srs`, or for INPUT with --src-crs.") from None
    return None if crs.name.lower().replace("_", " ").removeprefix("gcs ") in _UNDEFINED else crs
