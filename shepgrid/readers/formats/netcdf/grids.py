"""A gridded variable, read by window. Its axes are known by their coordinate variables, in any order and direction."""

import logging
import math
import warnings
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, listed
from shepgrid.projection.crs import cf_crs, full_turn, lon_lat
from shepgrid.readers.formats.netcdf.classic import check_whole
from shepgrid.readers.formats.netcdf.mappings import is_rotated, mapping_of, placement
from shepgrid.readers.formats.netcdf.opening import open_dataset
from shepgrid.readers.formats.netcdf.roles import aids, positive, role
from shepgrid.readers.formats.netcdf.times import is_time
from shepgrid.readers.formats.netcdf.values import attribute, decoded, is_numeric, numbers_in
from shepgrid.system import locks

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_LIBRARY_ERRORS = OSError, RuntimeError, IndexError, UnicodeError
_COUNTED = "step", "time", "month"
_ROUNDING = 0.01
"""Centres this near to even, in cells, are even ones that were written to few digits."""


class OnlyGeoTransformError(ShepgridError):
    """The variable has no axes, and only GDAL's own attribute places it."""

    def __init__(self, variable: str) -> None:
        self.variable = variable


@dataclass(frozen=True)
class Side:
    """The cells along x from the west, or along y from the north."""

    dimension: str
    is_reversed: bool
    """Whether the file has them the other way."""
    count: int
    start: float
    step: float
    """The outer edge, and the mean step."""
    uneven: Floats | None
    """The centres, unless they are evenly spaced."""

    def indices(self, offsets: Floats) -> Floats:
        """How many cells lie between `start` and places that are `offsets` from it."""
        if self.uneven is None:
            return offsets / self.step
        centres = (self.uneven - self.start) / self.step
        offsets = offsets / self.step
        indices = np.interp(offsets, centres, np.arange(self.count) + 0.5)
        past = np.minimum(offsets - centres[0], 0) / (centres[1] - centres[0])
        return indices + past + np.maximum(offsets - centres[-1], 0) / (centres[-1] - centres[-2])

    def as_even(self, indices: Floats) -> Floats:
        """How many mean steps lie between `start` and the places with these `indices`."""
        if self.uneven is None:
            return indices
        centres = (self.uneven - self.start) / self.step
        return np.interp(indices, [0, *np.arange(self.count) + 0.5, self.count], [0, *centres, self.count])

    def stored(self, first: int, stop: int) -> slice:
        return slice(self.count - stop, self.count - first) if self.is_reversed else slice(first, stop)


class GriddedVariable:
    """Each combination of its `outer` dimensions, such as time, is a band."""

    def __init__(self, path: Path, wanted: str | None, name: str) -> None:
        self.name = name
        try:
            with locks.NETCDF, warnings.catch_warnings(action="ignore"):
                check_whole(path)
                self.dataset = open_dataset(path, name)
                # Left to the collector, it could be closed while another thread is in the library.
                weakref.finalize(self, locks.NETCDF.when_free, partial(_close, self.dataset))
                self._describe(_chosen(self.dataset, wanted, path, name))
        except _LIBRARY_ERRORS:
            raise ShepgridError(f"{name} cannot be read as a raster. It may be cut short: copy it again.") from None

    def _describe(self, variable: Any) -> None:
        self.variable, self.positive = variable, positive(variable)
        self.units = attribute(variable, "units") or None
        variables = _in_scope(variable.group())
        x, y = axes = _axes(variable, variables, self.name)
        mapping = mapping_of(variable, x, variables)
        centres = [decoded(axis, is_axis=True) for axis in axes]
        # Some tools call any axes lon and lat.
        could_be = (np.abs(centres[0]) <= 720).all() and (np.abs(centres[1]) <= 91).all()
        are_true = bool(could_be) and (role(x), role(y)) == ("lon", "lat")
        if are_true and mapping is not None and is_rotated(cf_crs(vars(mapping))):
            _check_rotated(x, variables, self.name)
            are_true = False
        crs, factors = placement(variable, mapping, axes, self.name, are_true)
        if are_true:
            crs = crs or lon_lat()
            if (centres[0] > 180).all():
                centres[0] -= 360  # as GDAL has it, so that a copy of the grid lies on the original
        self.crs: CRS | None = crs
        hint = [] if mapping is None else numbers_in(mapping, "GeoTransform").tolist()
        hints = [(hint[0], hint[1]), (hint[3], hint[5])] if len(hint) == 6 else [None, None]
        self.x, self.y = (
            _side(axes[n], centres[n] * factors[n], factors[n], hints[n], turn, sign, variables, self.name)
            for n, (turn, sign) in enumerate([(full_turn(crs), 1), (None, -1)])
        )
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        self._dimensions = list(sizes)
        self.outer = {name: size for name, size in sizes.items() if name not in (self.x.dimension, self.y.dimension)}
        self.count = math.prod(self.outer.values())
        self.shape = self.y.count, self.x.count
        self.transform = self.x.step, 0.0, self.x.start, 0.0, self.y.step, self.y.start
        self.is_even = self.x.uneven is None and self.y.uneven is None
        self.extraction = " ".join(["ncks", *(f"-d {name},0" for name, size in self.outer.items() if size > 1)])

    def time_axis(self) -> Any:
        """The variable that dates the bands, or numbers them as steps. None if they differ in anything else."""
        along = [
            each
            for each in _in_scope(self.variable.group()).values()
            if each.ndim == 1 and self.outer.get(each.dimensions[0]) == self.count and is_numeric(each)
        ]
        dated = [each for each in along if is_time(attribute(each, "units"))]
        # A forecast has the time of its run too.
        dated.sort(key=lambda each: ("reference" in attribute(each, "standard_name"), each.dimensions != (each.name,)))
        return next(iter(dated or [each for each in along if each.name.lower() in _COUNTED]), None)

    def indices(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The rows and columns at offsets from the first corner."""
        return self.y.indices(y), self.x.indices(x)

    def read(self, band: int, spans: Sequence[tuple[int, int]]) -> Floats:
        """The values in a span of rows from the north and one of columns from the west. Bands count from 1."""
        sides = self.y, self.x
        index: dict[str, Any] = dict(
            zip(self.outer, np.unravel_index(band - 1, [*self.outer.values(), 1]), strict=False)
        )
        index |= {side.dimension: side.stored(*span) for side, span in zip(sides, spans, strict=True)}
        try:
            with locks.NETCDF:
                cells = decoded(self.variable, tuple(index[name] for name in self._dimensions), full_bytes=True)
        except _LIBRARY_ERRORS:
            raise ShepgridError(f"{self.name} cannot be read to its end. It may be cut short: copy it again.") from None
        cells[np.isinf(cells)] = np.nan
        if self._dimensions.index(self.x.dimension) < self._dimensions.index(self.y.dimension):
            cells = cells.T
        return cells[:: -1 if self.y.is_reversed else 1, :: -1 if self.x.is_reversed else 1].copy(order="C")


def _close(dataset: Any) -> None:
    with suppress(RuntimeError):
        dataset.close()


def _every_variable(group: Any) -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield f"{group.path}/{name}".lstrip("/"), variable
    for child in group.groups.values():
        yield from _every_variable(child)


def _in_scope(group: Any) -> dict[str, Any]:
    return ({} if group.parent is None else _in_scope(group.parent)) | dict(group.variables)


def _chosen(dataset: Any, wanted: str | None, path: Path, name: str) -> Any:
    every = dict(_every_variable(dataset))
    grids = {
        key: each for key, each in every.items() if is_numeric(each) and len(set(each.dimensions)) == each.ndim > 1
    }
    if wanted is not None and wanted.lstrip("/") in grids:
        return grids[wanted.lstrip("/")]
    serving = aids(every.values())
    names = [key for key, each in grids.items() if not key.endswith(("_bnds", "_bounds"))]
    names = [key for key in names if grids[key].name not in serving and role(grids[key]) not in ("lon", "lat")] or names
    if not names:
        raise ShepgridError(f"{name} cannot be read as a raster: it holds no grid. Give a GeoTIFF or gridded NetCDF.")
    if wanted is not None or len(names) > 1:
        raise ShepgridError(f"{name} has the variables {listed(names, 12)}. Name one: {path}:{names[0]}")
    return grids[names[0]]


def _axes(variable: Any, variables: Mapping[str, Any], name: str) -> tuple[Any, Any]:
    """The variables that give x and y along two of its dimensions."""
    along = [v for v in variables.values() if v.ndim == 1 and v.dimensions[0] in variable.dimensions and is_numeric(v)]
    along.sort(key=lambda each: each.dimensions != (each.name,))
    roles = {each.name: role(each) for each in along}
    pairs = [("lon", "lat"), ("x", "y"), ("lon", "y"), ("x", "lat")]
    if attribute(variable, "grid_mapping"):
        pairs.insert(0, ("x", "y"))
    for pair in pairs:
        x, y = (next((each for each in along if roles[each.name] == wanted), None) for wanted in pair)
        if x is not None and y is not None and x.dimensions != y.dimensions:
            return x, y
    if any(
        v.ndim > 1 and set(v.dimensions) <= set(variable.dimensions) and role(v) == "lon" for v in variables.values()
    ):
        raise ShepgridError(
            f"{name} has a longitude and latitude for each cell, but no axes. Resample it, as with `cdo remapbil`."
        )
    own = [variables[dimension] for dimension in variable.dimensions if dimension in roles]
    free = [each for each in own if roles[each.name] in (None, "x", "y", "lon", "lat")]
    if len(free) != 2:
        if len(numbers_in(variables.get(attribute(variable, "grid_mapping"), variable), "GeoTransform")) == 6:
            raise OnlyGeoTransformError(f"{variable.group().path}/{variable.name}".lstrip("/"))
        raise ShepgridError(
            f"{name} is not georeferenced: no variables give x and y along the dimensions of {variable.name!r}, "
            f"{listed(variable.dimensions)}. Add them, with the `axis` attributes X and Y."
        )
    rows, columns = free
    if roles[rows.name] in ("x", "lon") or roles[columns.name] in ("y", "lat"):
        return rows, columns
    if roles[rows.name] is None and roles[columns.name] is None:
        log.warning("%s does not mark its axes; taking %r as x and %r as y.", name, columns.name, rows.name)
    return columns, rows


def _check_rotated(x: Any, variables: Mapping[str, Any], name: str) -> None:
    """Some models call their rotated axes lon and lat. That is clear only if the true ones are there too."""
    is_marked = attribute(x, "standard_name") == "longitude" or attribute(x, "units").lower().endswith(("east", "_e"))
    if is_marked and not any(other.ndim > 1 and role(other) == "lon" for other in variables.values()):
        raise ShepgridError(
            f"{name} has a rotated pole, but calls {x.name!r} a true longitude. Give its axes the standard names "
            "grid_longitude and grid_latitude, or drop the grid mapping."
        )


def _side(
    axis: Any,
    centres: Floats,
    factor: float,
    hint: tuple[float, float] | None,
    turn: float | None,
    sign: int,
    variables: Mapping[str, Any],
    name: str,
) -> Side:
    """`hint` is the edge and the step that GDAL noted, which are exact, but stale if the file has since been cut."""
    count, is_single = len(centres), axis.dtype == np.float32
    is_whole = count > 0 and np.isfinite(centres).all()
    if is_whole and turn and (not _is_monotonic(centres) or (count > 2 and np.abs(np.diff(centres)).max() > turn / 2)):
        centres = np.unwrap(centres, period=turn)
    if not is_whole or not _is_monotonic(centres):
        raise ShepgridError(f"{name}: its axis {axis.name!r} neither ascends nor descends throughout. Sort it.")
    noise = 2 * float(np.spacing(np.float32(np.abs(centres).max()))) if is_single else 0.0
    is_reversed = bool((centres[-1] - centres[0]) * sign < 0)
    centres = centres[::-1] if is_reversed else centres
    first, last = (float(str(np.float32(end))) if is_single and factor == 1 else float(end) for end in centres[[0, -1]])
    if count > 1:
        step = (last - first) / (count - 1)
    elif (bounds := variables.get(attribute(axis, "bounds"))) is not None and np.ptp(decoded(bounds)) > 0:
        step = sign * float(np.ptp(decoded(bounds))) * factor
    elif hint is not None and hint[1]:
        step = sign * abs(hint[1])
    else:
        raise ShepgridError(f"{name} has one cell along {axis.name!r}, of unknown size. Give that axis `bounds`.")
    start, halves = first - step / 2, np.arange(count) + 0.5
    if hint is not None and np.abs(hint[0] + hint[1] * halves - centres).max() <= 1e-6 * abs(step) < hint[1] * sign:
        start, step = hint
    if np.abs(start + step * halves - centres).max() <= max(_ROUNDING * abs(step), noise):
        return Side(axis.dimensions[0], is_reversed, count, start, step, None)
    start, stop = 1.5 * centres[0] - centres[1] / 2, 1.5 * centres[-1] - centres[-2] / 2
    return Side(axis.dimensions[0], is_reversed, count, start, (stop - start) / count, centres)


def _is_monotonic(centres: Floats) -> bool:
    steps = np.diff(centres)
    return bool((steps > 0).all() or (steps < 0).all())
