"""Points in NetCDF: CF's discrete sampling geometries, and files that only nearly follow them."""

import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Indices
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.period import LOCAL_ZONE, spell_zone
from shepgrid.projection.crs import parse_crs
from shepgrid.readers.cells.units import size_in
from shepgrid.readers.formats.netcdf.classic import check_whole
from shepgrid.readers.formats.netcdf.mappings import Placement, factor, mapping_of, placement
from shepgrid.readers.formats.netcdf.opening import open_dataset
from shepgrid.readers.formats.netcdf.quality import flags_of, verdict
from shepgrid.readers.formats.netcdf.ragged import Link, find_links, record_indices
from shepgrid.readers.formats.netcdf.roles import aids, role
from shepgrid.readers.formats.netcdf.times import edges_of, is_time, times_on
from shepgrid.readers.formats.netcdf.values import attribute, cells_of, dimensions_of, is_numeric
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.table import Column, Table, pick_layer, text_of

log = logging.getLogger(__name__)

MOST_RECORDS = 100_000_000
_CARRIED = "long_name", "standard_name", "cell_methods", "positive", "calendar"


def read(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    with whole_dataset(file) as dataset:
        return _Reader(_group(dataset, options.layer, file.name), file.name, options).table(values_needed)


@contextmanager
def whole_dataset(file: Opened) -> Iterator[Any]:
    """The open file. The library's errors, also while it is being read, become ours."""
    try:
        with warnings.catch_warnings(action="ignore"):
            check_whole(file.path)
            with open_dataset(file.path, file.name) as dataset:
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
        self.roles = {name: role(variable) for name, variable in self.variables.items()}
        pair = ("lon", "lat") if {"lon", "lat"} <= set(self.roles.values()) else ("x", "y")
        self.x, self.y = self._coordinate("x", pair[0]), self._coordinate("y", pair[1])
        self.labels = None if options.group is None else self._find(options.group, "--group")
        # A condition may be on another table instead: the list of stations, or INPUT if this is --against.
        keys = [key for key in options.conditions if self._has(key)]
        self.conditioned = [self._find(key, "--where") for key in keys]
        sigma = options.sigma_column
        self.sigma = self._find(sigma, "--sigma") if sigma is not None and self._has(sigma) else None
        if self.sigma is not None and self.sigma not in (self.x, self.y):
            self.roles[self.sigma.name] = "sigma"
        for variable in self.variables.values():
            if variable.ndim == 1:  # any of these may be read, to find how the dimensions relate
                self._check_size(variable)
        self.links = find_links(dataset, dimensions_of(self.x), source)

    def table(self, values_needed: bool) -> Table:
        self._refuse_grid()
        values = self._values() if values_needed else []
        main = max(values or [self.x], key=lambda variable: variable.size)
        self._check_size(main)
        indices = record_indices(dimensions_of(main), main.shape[: len(dimensions_of(main))], self.links)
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
        coordinates = [variable for variable in chosen.values() if variable not in values]
        self._check_explained(main, [*coordinates, *(each for each in self.conditioned if each.ndim == 1)])
        size = len(next(iter(indices.values()), [0]))
        columns = {name: self._column(variable, indices, size, variable in values) for name, variable in chosen.items()}
        crs, factors = self._placement(main)
        for axis, scale in zip((self.x, self.y), factors, strict=True):
            if scale != 1:
                columns[axis.name] = replace(columns[axis.name], cells=columns[axis.name].cells * scale, units=None)
        qualifiers = ("--group", self.labels), ("--sigma", self.sigma), *(("--where", v) for v in self.conditioned)
        for flag, variable in qualifiers:
            if variable is None or variable.name in columns:
                continue
            if not self._reachable(variable, indices):
                raise ShepgridError(
                    f"{self.source}: nothing says how {main.name!r} relates to {variable.name!r}. "
                    f"Choose another variable with {flag}."
                )
            self._check_size(variable)
            columns[variable.name] = replace(self._column(variable, indices, size, False), declared_role="flag")
        time = next((variable for variable in chosen.values() if self.roles[variable.name] == "time"), None)
        is_series = time is not None and time.size > 1 and main.ndim > 1 and not self._shares_dimension(time)
        if time is not None:
            columns |= {each.name: _with_plain_methods(columns[each.name], time) for each in values}
        # A flag on a height or a time that is not used is no reason to lose the value.
        unused = {"z": not self.options.is_3d, "depth": not self.options.is_3d, "time": self.options.time == "none"}
        used = [each for each in coordinates if each in named or not unused.get(self.roles[each.name] or "")]
        dropped = self._apply_flags(columns, values, used, indices, size)
        rows, kept = np.arange(1, size + 1), list(columns.values())
        skipped = {f"bad {name} flag": rows[bad].tolist() for name, bad in dropped.items()}
        if dropped:
            good = ~np.logical_or.reduce(list(dropped.values()))
            rows, kept = rows[good], [_rows_of(column, good) for column in kept]
        return Table(self.source, kept, rows, "record", crs, geometry=kept[:2], is_series=is_series, skipped=skipped)

    def _apply_flags(
        self,
        columns: dict[str, Column],
        values: Sequence[Any],
        coordinates: Sequence[Any],
        indices: dict[str, Indices],
        size: int,
    ) -> dict[str, Flags]:
        """Blank the values that are flagged bad. Returns the records that each flag leaves with none."""
        spoiled: dict[str, list[str]] = {}
        for owner in (*coordinates, *values):
            for flag in flags_of(owner, self.variables):
                if flag not in self.conditioned and flag not in values and self._reachable(flag, indices):
                    spoiled.setdefault(flag.name, []).extend(v.name for v in ([owner] if owner in values else values))
        dropped = {}
        for name, victims in spoiled.items():
            if not victims:
                continue
            self._check_size(self.variables[name])
            flags = self._column(self.variables[name], indices, size, False)
            if (said := verdict(self.variables[name], flags.cells)) is None:
                if any(
                    each.name in victims and self.variables[name] in flags_of(each, self.variables) for each in values
                ):
                    columns.setdefault(name, flags)  # to be judged as any table's flags are
                continue
            present = _any_given([columns[victim] for victim in victims])
            bad = said.bad & present
            for meaning, rows in said.doubts.items():
                if (rows := rows & present & ~bad).any():
                    log.warning(
                        "%s: kept %s that %r calls %s. To choose by it, give --where %s=VALUE for each flag to keep.",
                        *(self.source, counted(rows.sum(), "value"), name, meaning, name),
                    )
            if not bad.any():
                continue
            keeping = " ".join(
                f"--where {name}={text_of(cell)}" for cell in np.unique(flags.cells[present])[:12].tolist()
            )
            news = f"{self.source}: {name!r} marks {counted(bad.sum(), 'value')} as bad"
            if not (present & ~bad).any():
                raise ShepgridError(f"{news}, which leaves none. To use them even so, give {keeping}.")
            log.warning("%s. To use them even so, give %s.", news, keeping)
            for victim in victims:
                columns[victim].cells[bad] = "" if columns[victim].is_text else np.nan
            if (emptied := bad & ~_any_given([columns[each.name] for each in values])).any():
                dropped[name] = emptied
        return dropped

    def _check_size(self, variable: Any) -> None:
        if variable.size > MOST_RECORDS:
            raise ShepgridError(
                f"{self.source}: {variable.name!r} has over {MOST_RECORDS:,} values. Split the file by time."
            )

    def _has(self, key: str) -> bool:
        return key.casefold() in map(str.casefold, self.variables)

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
        if is_mesh or (dimensions_of(self.x) != dimensions_of(self.y) and self.x.size * self.y.size > 1):
            raise ShepgridError(
                f"{self.source} is a grid, not a set of points. Give station data as INPUT; a grid can be a --like, "
                "--dem, --mask, --lower or --upper."
            )

    def _values(self) -> list[Any]:
        if self.options.value:
            return [self._find(key, "--value") for key in self.options.value]
        serving = aids(self.variables.values()) | set(self.dataset.dimensions)
        serving |= {link.variable for link in self.links.values()}
        stations = set(dimensions_of(self.x))
        numeric = [
            variable
            for variable in self.variables.values()
            if is_numeric(variable) and variable.ndim and stations <= _ancestors(variable.dimensions, self.links)
        ]
        numeric = [variable for variable in numeric if variable is not self.labels and variable is not self.sigma]
        found = [variable for variable in numeric if self.roles[variable.name] is None and variable.name not in serving]
        found = [variable for variable in found if variable not in self.conditioned] or found
        every = found
        # What varies with time or height is measured; what does not then describes the station.
        varying = [variable for variable in found if set(variable.dimensions) != stations]
        named = {str(key).casefold() for key in (self.options.time, self.options.z)}
        known = set(self.links).union(
            *(
                variable.dimensions
                for name, variable in self.variables.items()
                if self.roles[name] in ("time", "z", "depth") or name.casefold() in named
            )
        )
        if any(set(variable.dimensions) - stations <= known for variable in varying):
            found = varying
        found = [variable for variable in found if hasattr(variable, "coordinates")] or found
        found = found or [variable for variable in numeric if self.roles[variable.name] in ("z", "depth")]
        if len(found) != 1:
            names = listed([variable.name for variable in dict.fromkeys([*found, *every]) or numeric], 25)
            raise ShepgridError(f"{self.source}: the value could be any of {names}. Choose with --value.")
        return found

    def _reachable(self, variable: Any, indices: dict[str, Indices]) -> bool:
        return all(name in indices or len(self.dataset.dimensions[name]) == 1 for name in dimensions_of(variable))

    def _shares_dimension(self, variable: Any) -> bool:
        return bool(set(dimensions_of(variable)) & set(dimensions_of(self.x)))

    def _best(self, main: Any, indices: dict[str, Indices], *roles: str) -> Any:
        """The variable with one of the roles that the file marks most clearly, unless the user has named one."""
        if getattr(self.options, roles[0], None) not in (None, "none"):
            return None
        listed_names = str(getattr(main, "coordinates", "")).split()
        found = [v for name, v in self.variables.items() if self.roles[name] in roles and self._reachable(v, indices)]

        def clarity(variable: Any) -> tuple[int, ...]:
            marks = sum(hasattr(variable, mark) for mark in ("axis", "cf_role", "standard_name", "positive", "units"))
            is_listed = variable.name in listed_names or variable.name in main.dimensions
            return is_listed, hasattr(variable, "cf_role"), variable.size, marks

        return max(found, key=clarity, default=None)

    def _check_explained(self, main: Any, coordinates: Sequence[Any]) -> None:
        """Averaging over a dimension that we do not understand, such as an ensemble's members, would be a misread."""
        explained = {name for variable in coordinates for name in variable.dimensions} | self.links.keys()
        for name, length in zip(dimensions_of(main), main.shape, strict=False):
            if length > 1 and name not in explained:
                picking = ""
                if name in self.variables and self.variables[name].dimensions[:1] == (name,):
                    first = text_of(np.ravel(cells_of(self.variables[name])).tolist()[0])
                    picking = f"choose one with --where {name}={first}, "
                raise ShepgridError(
                    f"{self.source}: {main.name!r} has a dimension {name!r} that is not a station, a time or a height. "
                    f"Name its variable with --time or --z, {picking}or cut the file to one element of it."
                )

    def _placement(self, main: Any) -> Placement:
        axes, are_true = (self.x, self.y), self.roles[self.x.name] in ("lon", "lat")
        if not all(map(is_numeric, axes)):
            return Placement(None, (1.0, 1.0))
        if self.options.src_crs is not None and not are_true:
            if str(self.options.src_crs).lower() == "none":
                with suppress(ShepgridError):  # a plain plane needs no known unit
                    return placement(main, mapping_of(main, self.x, self.variables), axes, self.source, are_true)
                return Placement(None, (1.0, 1.0))
            crs = parse_crs(self.options.src_crs, "--src-crs")
            if crs.is_projected and all(size_in(attribute(axis, "units"), "m") for axis in axes):
                return Placement(crs, (factor(self.x, crs, self.source), factor(self.y, crs, self.source)))
            if not any(size_in(attribute(axis, "units"), "degree") for axis in axes):
                return Placement(crs, (1.0, 1.0))
        return placement(main, mapping_of(main, self.x, self.variables), axes, self.source, are_true)

    def _column(self, variable: Any, indices: dict[str, Indices], size: int, is_value: bool) -> Column:
        stored, units, own_role = cells_of(variable), attribute(variable, "units"), self.roles[variable.name]
        attributes = {name: attribute(variable, name) for name in _CARRIED if name in variable.ncattrs()}
        if own_role == "depth" and not is_value:
            attributes["positive"] = "down"
        if variable in self.conditioned and variable.dtype == np.float32 and not is_value:
            stored = stored.astype(np.float32).astype(str).astype(np.float64)  # so that 0.1 is 0.1
        bounds = None
        if is_time(units) and is_numeric(variable) and not is_value and self.options.time != "none":
            edges, place = edges_of(variable), f"{self.source}, variable {variable.name!r}"
            stored, bounds, units, attributes["calendar"], zone = times_on(variable, stored, edges.bounds, place)
            attributes |= {LOCAL_ZONE: spell_zone(zone)} if zone else {}
            attributes |= {"climatology": attribute(variable, "climatology")} if edges.is_climatology else {}
        where = tuple(indices.get(name, np.zeros(size, np.int64)) for name in dimensions_of(variable))
        periods = None if bounds is None else np.column_stack([_by_record(bounds[..., n], where, size) for n in (0, 1)])
        declared = "value" if is_value and own_role is None else own_role
        return Column(variable.name, _by_record(stored, where, size), units or None, declared, attributes, periods)


def _by_record(stored: NDArray[Any], where: tuple[Indices, ...], size: int) -> NDArray[Any]:
    if not where or not stored.size:
        return np.full(size, stored.item() if stored.size else np.nan, stored.dtype)
    cells = stored[where]
    for index in where:
        cells[index < 0] = "" if cells.dtype == object else np.nan
    return cells


def _rows_of(column: Column, rows: Flags) -> Column:
    return replace(column, cells=column.cells[rows], periods=None if column.periods is None else column.periods[rows])


def _any_given(columns: Sequence[Column]) -> Flags:
    return np.logical_or.reduce(
        [column.cells != "" if column.is_text else ~np.isnan(column.cells) for column in columns]
    )


def _with_plain_methods(column: Column, time: Any) -> Column:
    """`cell_methods` calls the time by the file's own name for it, which means nothing outside the file."""
    if "cell_methods" not in column.attributes:
        return column
    methods = re.sub(rf"(?<!\S){re.escape(time.name)}:", "time:", column.attributes["cell_methods"])
    return replace(column, attributes={**column.attributes, "cell_methods": methods})


def _given(variable: Any) -> bool:
    return variable is not None


def _ancestors(dimensions: Sequence[str], links: dict[str, Link]) -> set[str]:
    found = set(dimensions)
    for _ in links:
        found |= {link.parent for sample, link in links.items() if sample in found}
    return found
