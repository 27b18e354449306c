"""Points in NetCDF: CF's discrete sampling geometries, and files that only nearly follow them."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Indices
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.projection.crs import cf_crs, is_geographic, unit_size
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.formats.netcdf.classic import check_whole
from shepgrid.readers.formats.netcdf.ragged import Link, find_links, record_indices
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.table import Column, Table, as_cells, pick_layer

MOST_RECORDS = 100_000_000
_STANDARD_ROLES = {
    **{"longitude": "lon", "latitude": "lat", "projection_x_coordinate": "x", "projection_y_coordinate": "y"},
    **{"time": "time", "depth": "depth", "altitude": "z", "height": "z", "surface_altitude": "z"},
    **{"station_id": "id", "platform_id": "id", "platform_name": "name"},
}
_CARRIED = "long_name", "standard_name", "positive", "calendar"


def read(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    with whole_dataset(file) as dataset:
        return _Reader(_group(dataset, options.layer, file.name), file.name, options).table(values_needed)


@contextmanager
def whole_dataset(file: Opened) -> Iterator[Any]:
    """The open file. The library's errors, also while it is being read, become ours."""
    try:
        with warnings.catch_warnings(action="ignore"):
            check_whole(file.path)
            with netCDF4.Dataset(file.path) as dataset:
                yield dataset
    except (OSError, RuntimeError, IndexError, UnicodeError):
        raise ShepgridError(f"{file.name} cannot be read as NetCDF. It may be cut short: copy it again.") from None


def _group(dataset: Any, layer: str | int | None, source: str) -> Any:
    """The root, unless it has no variables or --layer names another."""
    while dataset.groups and (layer is not None or not dataset.variables):
        dataset, layer = dataset.groups[pick_layer(list(dataset.groups), layer, source)], None
    return dataset


class _Reader:
    def __init__(self, dataset: Any, source: str, options: ReadOptions) -> None:
        self.dataset, self.source, self.options = dataset, source, options
        self.variables: dict[str, Any] = dataset.variables
        self.roles = {name: _role(variable) for name, variable in self.variables.items()}
        pair = ("lon", "lat") if {"lon", "lat"} <= set(self.roles.values()) else ("x", "y")
        self.x, self.y = self._coordinate("x", pair[0]), self._coordinate("y", pair[1])
        self.labels = None if options.group is None else self._find(options.group, "--group")
        for variable in self.variables.values():
            if variable.ndim == 1:  # any of these may be read, to find how the dimensions relate
                self._check_size(variable)
        self.links = find_links(dataset, _dimensions(self.x), source)

    def table(self, values_needed: bool) -> Table:
        self._refuse_grid()
        values = self._values() if values_needed else []
        main = max(values or [self.x], key=lambda variable: variable.size)
        self._check_size(main)
        indices = record_indices(_dimensions(main), main.shape[: len(_dimensions(main))], self.links)
        for variable in (self.x, self.y, *values):
            if not self._reachable(variable, indices):
                raise ShepgridError(
                    f"{self.source}: nothing says how {main.name!r} relates to {variable.name!r}. "
                    "Choose other variables with --value, --x and --y."
                )
        named = [
            self._find(key, f"--{flag}")
            for flag in ("z", "time", "id")
            if (key := getattr(self.options, flag)) not in (None, "none")
        ]
        others = [self._best(main, indices, *roles) for roles in (("z", "depth"), ("time",), ("id",), ("name",))]
        chosen = {variable.name: variable for variable in (self.x, self.y, *named, *filter(_given, others), *values)}
        self._check_explained(main, [variable for variable in chosen.values() if variable not in values])
        size = len(next(iter(indices.values()), [0]))
        crs = self._crs(main)
        columns = [self._column(variable, indices, size, variable in values, crs) for variable in chosen.values()]
        if self.labels is not None and self.labels.name not in chosen:
            if not self._reachable(self.labels, indices):
                raise ShepgridError(
                    f"{self.source}: nothing says how {main.name!r} relates to {self.labels.name!r}. "
                    "Choose another variable with --group."
                )
            self._check_size(self.labels)
            columns.append(replace(self._column(self.labels, indices, size, False, crs), declared_role="flag"))
        time = next((variable for variable in chosen.values() if self.roles[variable.name] == "time"), None)
        is_series = time is not None and time.size > 1 and main.ndim > 1 and not self._shares_dimension(time)
        return Table(
            self.source, columns, np.arange(1, size + 1), "record", crs, geometry=columns[:2], is_series=is_series
        )

    def _check_size(self, variable: Any) -> None:
        if variable.size > MOST_RECORDS:
            raise ShepgridError(
                f"{self.source}: {variable.name!r} has over {MOST_RECORDS:,} values. Split the file by time."
            )

    def _find(self, key: object, flag: str) -> Any:
        for fold in (str, str.casefold):
            if matches := [variable for name, variable in self.variables.items() if fold(name) == fold(str(key))]:
                return matches[0]
        raise ShepgridError(f"{self.source} has no variable {key!r} for {flag}. It has: {listed(self.variables, 40)}.")

    def _coordinate(self, axis: str, role: str) -> Any:
        if (key := getattr(self.options, axis)) is not None:
            return self._find(key, f"--{axis}")
        found = [variable for name, variable in self.variables.items() if self.roles[name] == role]
        found = [variable for variable in found if getattr(variable, "axis", "") == axis.upper()] or found
        if len(found) != 1:
            names = listed([variable.name for variable in found] or self.variables, 40)
            raise ShepgridError(f"{self.source}: cannot tell the {axis} coordinate among {names}. Give --x and --y.")
        return found[0]

    def _refuse_grid(self) -> None:
        is_features = any(name.lower().endswith("featuretype") for name in self.dataset.ncattrs())
        times = {variable.dimensions for name, variable in self.variables.items() if self.roles[name] == "time"}
        sides = [size for name, size in zip(self.x.dimensions, self.x.shape, strict=True) if (name,) not in times]
        is_mesh = sum(size > 1 for size in sides) > 1 and not is_features
        if is_mesh or (_dimensions(self.x) != _dimensions(self.y) and self.x.size * self.y.size > 1):
            raise ShepgridError(
                f"{self.source} is a grid, not a set of points. Give station data as INPUT; a grid can be a --like, "
                "--dem, --mask, --lower or --upper."
            )

    def _values(self) -> list[Any]:
        if self.options.value:
            return [self._find(key, "--value") for key in self.options.value]
        aids = {link.variable for link in self.links.values()} | set(self.dataset.dimensions)
        for variable in self.variables.values():
            for attribute in ("bounds", "ancillary_variables", "grid_mapping", "coordinates"):
                aids.update(str(getattr(variable, attribute, "")).split())
        stations = set(_dimensions(self.x))
        numeric = [
            variable
            for variable in self.variables.values()
            if _is_numeric(variable) and variable.ndim and stations <= _ancestors(variable.dimensions, self.links)
        ]
        numeric = [variable for variable in numeric if variable is not self.labels]
        found = [variable for variable in numeric if self.roles[variable.name] is None and variable.name not in aids]
        # What varies within a station is measured; what does not describes the station.
        found = [variable for variable in found if set(variable.dimensions) != stations] or found
        found = [variable for variable in found if hasattr(variable, "coordinates")] or found
        found = found or [variable for variable in numeric if self.roles[variable.name] in ("z", "depth")]
        if len(found) != 1:
            names = listed([variable.name for variable in found or numeric], 25)
            raise ShepgridError(f"{self.source}: the value could be any of {names}. Choose with --value.")
        return found

    def _reachable(self, variable: Any, indices: dict[str, Indices]) -> bool:
        return all(name in indices or len(self.dataset.dimensions[name]) == 1 for name in _dimensions(variable))

    def _shares_dimension(self, variable: Any) -> bool:
        return bool(set(_dimensions(variable)) & set(_dimensions(self.x)))

    def _best(self, main: Any, indices: dict[str, Indices], *roles: str) -> Any:
        """The variable with one of the roles that the file marks most clearly, unless the user has named one."""
        if getattr(self.options, roles[0], None) not in (None, "none"):
            return None
        listed_names = str(getattr(main, "coordinates", "")).split()
        found = [v for name, v in self.variables.items() if self.roles[name] in roles and self._reachable(v, indices)]

        def clarity(variable: Any) -> tuple[int, ...]:
            marks = sum(hasattr(variable, mark) for mark in ("axis", "cf_role", "standard_name", "positive", "units"))
            return variable.name in listed_names or variable.name in main.dimensions, variable.size, marks

        return max(found, key=clarity, default=None)

    def _check_explained(self, main: Any, coordinates: Sequence[Any]) -> None:
        """Averaging over a dimension that we do not understand, such as an ensemble's members, would be a misread."""
        explained = {name for variable in coordinates for name in variable.dimensions} | self.links.keys()
        for name, length in zip(_dimensions(main), main.shape, strict=False):
            if length > 1 and name not in explained:
                raise ShepgridError(
                    f"{self.source}: {main.name!r} has a dimension {name!r} that is not a station, a time or a height. "
                    "Name its variable with --time or --z, or cut the file to one element of it."
                )

    def _crs(self, main: Any) -> Any:
        mapping = self.variables.get(str(getattr(main, "grid_mapping", "")).partition(":")[0])
        crs = None if mapping is None else cf_crs({name: mapping.getncattr(name) for name in mapping.ncattrs()})
        return crs if is_geographic(crs) == (self.roles[self.x.name] in ("lon", "lat")) else None

    def _column(self, variable: Any, indices: dict[str, Indices], size: int, is_value: bool, crs: Any) -> Column:
        stored, units = _cells(variable), str(getattr(variable, "units", "")).strip()
        where = tuple(indices.get(name, np.zeros(size, np.int64)) for name in _dimensions(variable))
        cells = (
            stored[where]
            if where and stored.size
            else np.full(size, stored.item() if stored.size else np.nan, stored.dtype)
        )
        for index in where:
            cells[index < 0] = "" if cells.dtype == object else np.nan
        if (
            variable in (self.x, self.y)
            and crs is not None
            and crs.is_projected
            and units.startswith(("km", "kilomet"))
        ):
            cells, units = cells * (1000 / unit_size(crs)), ""
        attributes = {name: str(variable.getncattr(name)) for name in _CARRIED if name in variable.ncattrs()}
        role = self.roles[variable.name]
        return Column(variable.name, cells, units or None, "value" if is_value and role is None else role, attributes)


def _given(variable: Any) -> bool:
    return variable is not None


def _is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"


def _dimensions(variable: Any) -> tuple[str, ...]:
    """Without the length of its strings."""
    return variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions


def _ancestors(dimensions: Sequence[str], links: dict[str, Link]) -> set[str]:
    found = set(dimensions)
    for _ in links:
        found |= {link.parent for sample, link in links.items() if sample in found}
    return found


def _role(variable: Any) -> str | None:
    attributes = {name: str(variable.getncattr(name)).strip().lower() for name in variable.ncattrs()}
    units, by_name = attributes.get("units", ""), role_of(variable.name)
    if "cf_role" in attributes:
        return "id"
    if "flag_meanings" in attributes or variable.name.lower().endswith(("flag", "_qc", "bnds", "bounds")):
        return "flag"
    if match := re.fullmatch(r"degrees?_?(e|east|n|north)", units):
        return "lon" if match[1][0] == "e" else "lat"
    if " since " in units:
        return "time"
    if attributes.get("axis") == "z" or "positive" in attributes:
        return "depth" if attributes.get("positive", "down" * (by_name == "depth")) == "down" else "z"
    by_axis = attributes.get("axis") if attributes.get("axis") in ("x", "y") else None
    return _STANDARD_ROLES.get(attributes.get("standard_name", "")) or by_name or by_axis


def _cells(variable: Any) -> NDArray[Any]:
    """Unpacked numbers with NaN for fill values, or text."""
    variable.set_auto_chartostring(False)
    if variable.dtype == "S1":
        variable.set_auto_mask(False)
        characters = np.ascontiguousarray(np.atleast_1d(variable[...]))
        strings = characters.view(f"S{characters.shape[-1]}")[..., 0]
        return np.array([text.decode(errors="replace").strip() for text in strings.ravel()], object).reshape(
            strings.shape
        )
    stored = variable[...]
    if not _is_numeric(variable):
        return as_cells(np.ravel(np.asarray(stored, object))).reshape(variable.shape)
    numbers = np.ma.filled(np.ma.asarray(stored, np.float64), np.nan)
    # The library ignores a missing_value of another type than the variable's, such as -999.9 as a double, or as text.
    with suppress(ValueError):
        codes = np.array(getattr(variable, "missing_value", []), np.float64)
        codes = codes * getattr(variable, "scale_factor", 1.0) + getattr(variable, "add_offset", 0.0)
        numbers = np.where(np.isin(numbers, codes) | np.isin(numbers, codes.astype(np.float32)), np.nan, numbers)
    return numbers
