"""Model grids in NetCDF that are placed only by the longitude and latitude of each cell."""

import re
from typing import Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, listed
from shepgrid.grid import Mesh
from shepgrid.paths import FilePath, file_and_part
from shepgrid.readers.formats.netcdf.classic import check_whole
from shepgrid.readers.formats.netcdf.opening import open_dataset
from shepgrid.system import locks

MOST_CELLS = 100_000_000
_UNITS = {"longitude": r"degrees?[_ ]?e(ast)?", "latitude": r"degrees?[_ ]?n(orth)?"}
_NAMES = {"longitude": r"(x|nav_|geo)?lon(g|gitude)?(_\w+)?", "latitude": r"(x|nav_|geo)?lat(itude)?(_\w+)?"}
_LIMITS = {"longitude": 720, "latitude": 90}


def read_mesh(given: FilePath, flag: str) -> Mesh | None:
    """None unless the file has a 2D lon and lat. `file:variable` chooses among staggered grids."""
    path, variable = file_and_part(given)
    name = f"{flag} {given}"
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            if not stream.read(4).startswith((b"CDF", b"\x89HDF")):
                return None
        with locks.NETCDF, open_dataset(path, name) as dataset:
            if (pair := _chosen_pair(dataset, variable, name)) is None:
                return None
            check_whole(path)
            lon, lat = (_degrees(each, kind, name) for each, kind in zip(pair, _UNITS, strict=True))
            rows, columns = pair[0].dimensions[-2:]
            has_axes = rows in dataset.variables and columns in dataset.variables
            is_mapped = any({"grid_mapping_name", "crs_wkt"} & {*each.ncattrs()} for each in dataset.variables.values())
            is_mapped = is_mapped or (has_axes and all(_kind(dataset[each]) for each in (rows, columns)))
    except (OSError, RuntimeError):
        raise ShepgridError(f"{name} cannot be read as NetCDF. It may be cut short: copy it again.") from None
    unplaced = np.isnan(lon + lat)
    if unplaced.all():
        raise ShepgridError(f"{name}: no cell has both a longitude and a latitude. Check the file.")
    lon[unplaced] = lat[unplaced] = np.nan
    return Mesh(lon, lat, (rows, columns), has_axes, has_axes and is_mapped)


def _kind(variable: Any) -> str | None:
    units, standard_name = (str(getattr(variable, key, "")).strip().lower() for key in ("units", "standard_name"))
    if standard_name.startswith("grid_") or np.dtype(variable.dtype).kind not in "fiu":
        return None
    for kind, spelling in _UNITS.items():
        is_named = re.fullmatch(_NAMES[kind], variable.name.lower()) and re.fullmatch(r"(deg|rad)\w*|", units)
        if standard_name == kind or re.fullmatch(spelling, units) or is_named:
            return kind
    return None


def _chosen_pair(dataset: Any, variable: str | None, name: str) -> tuple[Any, Any] | None:
    variables = dataset.variables
    corners = {str(getattr(each, "bounds", "")) for each in variables.values()}
    found = [
        each
        for each in variables.values()
        if each.ndim > 1 and each.name not in corners and not re.search(r"b(ou)?nds|vertices", each.name)
    ]
    lons, lats = ([each for each in found if _kind(each) == kind] for kind in _UNITS)
    pairs = [(lon, lat) for lon in lons for lat in lats if lon.dimensions[-2:] == lat.dimensions[-2:]]
    if pairs and variable is not None:
        if variable not in variables:
            raise ShepgridError(f"{name}: no such variable among {listed(variables, 12)}. Name one of them.")
        dimensions = set(variables[variable].dimensions)
        pairs = [pair for pair in pairs if set(pair[0].dimensions[-2:]) <= dimensions]
    if len(pairs) > 1:
        owners = variables.values() if variable is None else [variables[variable]]
        named = [{variable, *str(getattr(each, "coordinates", "")).split()} for each in owners]
        pairs = [pair for pair in pairs if any({pair[0].name, pair[1].name} <= names for names in named)] or pairs
    if len(pairs) > 1 and variable in [lon.name for lon, _ in pairs]:
        # ulon goes with ulat, where tlon and tlat have the same dimensions.
        partner = re.sub(r"long?(itude)?", "lat", str(variable).lower())
        pairs = [pair for pair in pairs if pair[0].name == variable]
        pairs = [pair for pair in pairs if pair[1].name.lower().replace("itude", "") == partner] or pairs
    if len(pairs) > 1:
        choices = list(dict.fromkeys(lon.name for lon, _ in pairs))
        raise ShepgridError(
            f"{name} has several grids, with the longitudes {listed(choices, 12)}. "
            f"Name one, or a variable on it, after the file's name, as in :{choices[0]}"
        )
    return pairs[0] if pairs else None


def _degrees(variable: Any, kind: str, name: str) -> Floats:
    """WRF repeats its grid at every time."""
    if not 0 < variable.shape[-2] * variable.shape[-1] <= MOST_CELLS or not variable.size:
        raise ShepgridError(f"{name}: {variable.name} must have from 1 to {MOST_CELLS:,} cells. Give another grid.")
    first, last = (
        np.ma.filled(variable[(end,) * (variable.ndim - 2) + (...,)].astype(np.float64), np.nan) for end in (0, -1)
    )
    if not np.array_equal(first, last, equal_nan=True):
        raise ShepgridError(f"{name}: {variable.name} moves along {variable.dimensions[0]}. Extract one step of it.")
    degrees = np.degrees(first) if str(getattr(variable, "units", "")).startswith("rad") else first
    if (beyond := np.abs(degrees) > _LIMITS[kind] + 1e-4).any():
        raise ShepgridError(
            f"{name}: {degrees[beyond][0]:g} in {variable.name} is not a {kind}. "
            "If it marks a gap, make it that variable's missing_value."
        )
    return np.clip(degrees, -_LIMITS[kind], _LIMITS[kind])
