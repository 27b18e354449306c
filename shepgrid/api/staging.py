"""Rasters and masks that are given as objects go to temporary files, so that one reader's checks serve both doors."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from shepgrid.api.periods import with_periods
from shepgrid.errors import UsageError
from shepgrid.options.barriers import breaklines_of, line_sources
from shepgrid.system import locks
from shepgrid.system.temporary import temporary_folder

_RASTERS = "source", "dem", "like", "mask", "lower", "upper", "covariates", "background"
_ONE_FILE = "dem", "like", "mask", "background"
_TABLES = "source", "stations", "exclude", "against", "over", "barriers", "breaklines"
_CRS_ATTRIBUTES = {"crs_wkt", "spatial_ref", "grid_mapping_name"}


@dataclass(frozen=True)
class _Staged(os.PathLike[str]):
    """Messages and metadata name the object, and not its file."""

    path: Path
    kind: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.path.stem}>"


@contextmanager
def staged(keywords: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    with ExitStack() as stack:
        paths: list[Path] = []

        def stage(given: Any, keyword: str) -> Any:
            is_mask = keyword == "mask" and (hasattr(given, "iloc") or are_shapes(given))
            if keyword == "covariates" and isinstance(given, list | tuple):
                return [stage(each, keyword) for each in given]
            if hasattr(given, "data_vars"):
                raise UsageError(f"{keyword} takes a DataArray, and not a Dataset. Choose one of its variables.")
            is_array = _is_dataarray(given)
            if not (is_array or is_mask):
                _check_is_path(given, keyword)
                return given
            folder = paths[0].parent if paths else stack.enter_context(temporary_folder())
            name = re.sub(r"\W", "_", str(given.name or keyword) if is_array else keyword, flags=re.ASCII)[:100]
            paths.append(folder / (f"{name}_{len(paths) + 1}" if folder / name in paths else name))
            if is_array:
                _save_array(given, paths[-1])
                return _Staged(paths[-1], "DataArray")
            _save_shapes(given, paths[-1].with_suffix(".gpkg"))
            return _Staged(paths[-1].with_suffix(".gpkg"), "GeoDataFrame" if hasattr(given, "iloc") else "geometry")

        plain = {name: given if name in _TABLES else _as_plain(given, name) for name, given in keywords.items()}
        plain["barriers"] = line_sources(plain.get("barriers")) or None
        plain["breaklines"] = breaklines_of(plain.get("breaklines")) or None
        yield {name: stage(given, name) if name in _RASTERS else given for name, given in plain.items()}


def _is_dataarray(given: Any) -> bool:
    return hasattr(type(given), "dims") and hasattr(given, "coords")  # shapely has `coords` too, which may raise


def are_shapes(given: Any) -> bool:
    """Whether it is a shapely geometry, or several."""
    items = given if isinstance(given, list | tuple | np.ndarray) else [given]
    return len(items) > 0 and all(hasattr(each, "wkb") for each in items)


def _as_plain(given: Any, keyword: str) -> Any:
    """A number for an array that is just one, and a tuple for a row of them. A raster stays as it is."""
    dimensions = getattr(given, "ndim", None)
    if dimensions == 0 and not isinstance(given, np.generic):
        return np.asarray(given)[()]
    if dimensions == 1 and keyword not in _RASTERS:
        return tuple(np.asarray(given).tolist())
    return given


def _check_is_path(given: Any, keyword: str) -> None:
    """A keyword that takes other things too, such as a number or several paths, is checked where it is read."""
    if keyword not in _ONE_FILE or isinstance(given, str | os.PathLike | None):
        return
    polygons = "polygons, " * (keyword == "mask")
    raise UsageError(f"{keyword} takes {polygons}a path or a DataArray with coordinates, not {type(given).__name__}.")


def _save_array(array: Any, path: Path) -> None:
    if array.dtype.kind not in "biuf":
        raise UsageError(f"The DataArray {path.name} holds {array.dtype}, and a raster holds numbers.")
    is_unpacked, stated = {"scale_factor", "add_offset"} & set(array.encoding), array.attrs.get("crs")
    array = (array.astype("int8") if array.dtype.kind == "b" else array).copy(deep=False)
    array = with_periods(array, path.name)
    # Its values are final: packing them as its file did could overflow, and a packed range no longer applies.
    array.encoding = {}
    array.attrs = {
        key: value
        for key, value in _plain(array.attrs).items()
        if key not in ("grid_mapping", "coordinates", "ancillary_variables")
        and not (is_unpacked and key.startswith("valid_"))
    }
    # One of several variables that `interpolate` returned has its units as a coordinate.
    if "units" in array.coords and not array["units"].ndim and array["units"].item():
        array.attrs.setdefault("units", str(array["units"].item()))
    for coordinate in array.coords.values():
        coordinate.attrs = _plain(coordinate.attrs)
    # Arithmetic may drop the attribute that points to the CRS, but keeps the coordinate that holds it.
    mappings = [name for name, each in array.coords.items() if not each.ndim and _CRS_ATTRIBUTES & set(each.attrs)]
    if not mappings and stated is not None:
        from shepgrid.projection.crs import parse_crs

        if (crs := parse_crs(stated, f"the DataArray {path.name}")) is not None:
            array, mappings = array.assign_coords(crs=((), 0, crs.to_cf())), ["crs"]
    if mappings:
        array.attrs["grid_mapping"] = str(mappings[0])
    name = f"{path.name}_values" if path.name in {*array.coords, *array.dims} else path.name
    with locks.NETCDF, warnings.catch_warnings(action="ignore"):
        array.to_dataset(name=name).to_netcdf(path, engine="netcdf4")


def _plain(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Those that NetCDF can hold."""
    return {
        key: value
        for key, value in attributes.items()
        if isinstance(key, str)
        and not isinstance(value, bool)
        and (isinstance(value, str | Real) or (np.ndim(value) == 1 and np.asarray(value).dtype.kind in "iuf"))
    }


def _save_shapes(given: Any, path: Path) -> None:
    import pyogrio
    import shapely

    if not hasattr(given, "iloc"):
        shapes, crs = shapely.to_wkb(np.atleast_1d(given)), None
    elif hasattr(given, "crs"):
        shapes, crs = shapely.to_wkb(np.asarray(given.geometry)), given.crs and given.crs.to_wkt()
    else:
        raise UsageError("mask takes a GeoDataFrame of polygons, a DataArray or a path. This table has no geometry.")
    with warnings.catch_warnings(action="ignore"):  # about the lack of a CRS
        pyogrio.raw.write(path, shapes, [], [], crs=crs, geometry_type="Unknown")
