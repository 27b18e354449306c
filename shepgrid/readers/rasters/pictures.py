"""Reading one field back from a raster, a gridded NetCDF or a curve, to draw it."""

import json
import logging
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import PlotOptions, ReadOptions
from shepgrid.paths import FilePath, file_and_part
from shepgrid.picture import Picture
from shepgrid.projection.crs import cf_crs, lon_lat
from shepgrid.readers.cells.units import units_of
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.rasters.raster import Raster
from shepgrid.readers.table import Column, Table, text_of
from shepgrid.readers.tables.curves import curve_axis
from shepgrid.readers.tables.numeric_columns import holds_numbers, read_numbers
from shepgrid.readers.tables.sources import read_table
from shepgrid.readers.tables.steps import parse_steps
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

log = logging.getLogger(__name__)

_MOST_PIXELS = 2000


class Entry(NamedTuple):
    """A field that a file holds."""

    name: str
    time: str | None
    level: float | None
    read: Callable[[], Picture]


def read_picture(given: FilePath, options: PlotOptions, suffix: str | None = None) -> Picture:
    """`suffix` stands for the file's own, which a temporary file lacks."""
    path, variable = file_and_part(given)
    options = options if variable is None else replace(options, value=(variable,))
    if (suffix or path.suffix).lower() == ".csv":
        return _chosen(_curves(path), options, str(given))
    with opened(path) as file:
        if file.format != "netcdf":
            return _chosen(_bands(Raster(path, "")), options, file.name)
        from shepgrid.readers.formats.netcdf.reader import whole_dataset

        with whole_dataset(file) as dataset:
            return _chosen(_slices(dataset, file.name), options, file.name)


def _chosen(entries: Sequence[Entry], options: PlotOptions, source: str) -> Picture:
    if options.band is not None:
        if options.band > len(entries):
            raise ShepgridError(f"{source} has {counted(len(entries), 'band')}, so --band cannot be {options.band}.")
        entries = [entries[options.band - 1]]
    if len({entry.name for entry in entries}) > 1:
        for name in options.value:
            entries = _matching(entries, "name", "--value", source, str(name).__eq__)
    if options.date is not None:
        period = re.compile(re.escape(options.date.strip().replace(" ", "T")) + r"($|[-T:])")
        entries = _matching(entries, "time", "--date", source, period.match)
    if (level := options.level) is not None:
        entries = _matching(entries, "level", "--level", source, lambda own: math.isclose(own, level, rel_tol=1e-6))
    pictures = (replace(entry.read(), time=entry.time, level=entry.level) for entry in entries)
    picture = next((picture for picture in pictures if not np.isnan(picture.values).all()), None)
    if picture is None:
        raise ShepgridError(f"{source} is all nodata there, so there is nothing to draw. Choose another field.")
    if len(entries) > 1:
        log.info("Drawing %s, of %s fields. `shepgrid plot` can choose another.", picture.title, len(entries))
    return picture


def _matching(entries: Sequence[Entry], key: str, flag: str, source: str, fits: Callable[[Any], Any]) -> list[Entry]:
    found = [entry for entry in entries if getattr(entry, key) is not None and fits(getattr(entry, key))]
    if not found:
        present = [own for own in dict.fromkeys(getattr(entry, key) for entry in entries) if own is not None]
        raise ShepgridError(f"{source} has no such {key} for {flag}. It has: {listed(present, 8) or 'none'}.")
    return found


def _least_datum(tags: Mapping[str, Any], name: str) -> float | None:
    with suppress(KeyError, TypeError, ValueError, IndexError):
        return float(json.loads(tags["shepgrid_data_range"])[name][0])
    return None


def _bands(raster: Raster) -> list[Entry]:
    dataset, grid = raster.dataset, raster.grid
    thinning = math.ceil(max(grid.shape) / _MOST_PIXELS)

    def entry(band: int) -> Entry:
        tags = dataset.tags(band)
        name = tags.get("variable") or dataset.descriptions[band - 1] or Path(raster.name).stem

        def read() -> Picture:
            values = raster.thinned(band, thinning)
            edges = np.array([[grid.x.start, grid.x.stop], [grid.y.stop, grid.y.start]])
            values, least = values[:: -1 if dataset.transform.e > 0 else 1], _least_datum(dataset.tags(), name)
            return Picture(
                edges[0], edges[1], values, name, dataset.units[band - 1] or None, grid.crs, least_datum=least
            )

        level = None
        with suppress(KeyError, ValueError):
            level = float(tags["z"])
        return Entry(name, tags.get("time"), level, read)

    return [entry(band) for band in dataset.indexes]


def _curves(path: Path) -> list[Entry]:
    table = read_table(path, ReadOptions())
    axis, *columns = table.columns
    axis = _dated(table, axis)
    dates = TimeAxis.of(axis.units, axis.attributes)
    is_curve = len(table) > 1 and columns and all(map(holds_numbers, [axis, *columns]))
    if not is_curve or not (np.diff(x := read_numbers(table, axis, ReadOptions())) > 0).all():
        raise ShepgridError(
            f"{path} is not a curve, whose first column ascends. To draw points, grid them: "
            "`shepgrid interpolate` has --plot."
        )

    def entry(column: Column) -> Entry:
        name, _, time = column.name.rpartition(" ")
        name, time = (name, time) if len(columns) > 1 and name and time[:1].isdecimal() else (column.name, "")

        def read() -> Picture:
            values = read_numbers(table, column, ReadOptions())
            return Picture(x, None, values, name, units_of(name), x_name=axis.name, dates=dates)

        return Entry(name, time or None, None, read)

    return list(map(entry, columns))


def _clock(hours: int = 0, minutes: int = 0, seconds: int = 0) -> timedelta:
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _dated(table: Table, axis: Column) -> Column:
    """A CSV does not say its calendar, but 30 February does."""
    if axis.is_text and any(cell[4:10] == "-02-30" for cell in axis.cells):
        from cftime import datetime

        with suppress(ValueError):
            parts = ([int(part) for part in re.split("[-T:.]", cell)[:6]] for cell in axis.cells)
            dates = [
                datetime(year, month, day, calendar="360_day") + _clock(*rest) for year, month, day, *rest in parts
            ]
            timeline = Timeline.of_dates(dates)
            return Column(axis.name, timeline.offsets, timeline.units, attributes={"calendar": timeline.calendar})
    return curve_axis(table, axis, ReadOptions())


def _slices(dataset: Any, source: str) -> list[Entry]:
    """Every variable whose dimensions all have coordinates, at each of its times and levels."""
    axes = {name: axis for name, axis in dataset.variables.items() if axis.dimensions == (name,) and axis.dtype != str}
    placing = {name for each in dataset.variables.values() for name in str(getattr(each, "coordinates", "")).split()}
    entries = []
    for variable in dataset.variables.values():
        if variable.name in {*axes, *placing} or not variable.ndim or not set(variable.dimensions) <= axes.keys():
            continue
        own = [axes[name] for name in variable.dimensions]
        times = [axis for axis in own[:-1] if axis.name == "step" or " since " in str(getattr(axis, "units", ""))]
        inner = min(len(own) - len(times), 2)
        outer = [_labels(axis, source) if axis in times else axis[:].tolist() for axis in own[:-inner]]
        for picks in product(*map(enumerate, outer)):
            index = tuple(number for number, _ in picks)
            time = next((label for _, label in picks if isinstance(label, str)), None)
            level = next((float(label) for _, label in picks if not isinstance(label, str)), None)
            read = partial(_slice, dataset, variable, index, own[-inner:], source)
            entries.append(Entry(variable.name, time, level, read))
    if not entries and sum(dataset[name].ndim == 2 for name in placing & dataset.variables.keys()) > 1:
        raise ShepgridError(f"{source} has no regular grid, only 2D coordinates, so it cannot be drawn.")
    if not entries:
        raise ShepgridError(f"{source} holds no grid. To draw points, grid them: `shepgrid interpolate` has --plot.")
    return entries


def _labels(axis: Any, source: str) -> list[str]:
    texts = [text_of(float(number)) for number in axis[:]]
    if axis.name == "step":
        return texts
    column = Column(axis.name, np.empty(0), axis.units, attributes={"calendar": getattr(axis, "calendar", "standard")})
    timeline, steps = parse_steps(texts, ReadOptions(), lambda _: source, column)
    return [timeline.labels[step] for step in steps]


def _slice(dataset: Any, variable: Any, index: tuple[int, ...], axes: list[Any], source: str) -> Picture:
    thinning = 1 if len(axes) == 1 else math.ceil(max(axis.size for axis in axes) / _MOST_PIXELS)
    values = np.ma.filled(variable[(*index, *[slice(None, None, thinning)] * len(axes))].astype(np.float64), np.nan)
    name, units = str(getattr(variable, "long_name", variable.name)), getattr(variable, "units", None)
    least, x = _least_datum(vars(dataset), name), np.asarray(axes[-1][:], np.float64)
    if len(axes) == 1:
        x_name = str(getattr(axes[0], "long_name", axes[0].name))
        dates = TimeAxis.of(getattr(axes[0], "units", None), {"calendar": getattr(axes[0], "calendar", "standard")})
        dates = dates if dates is not None and dates.holds(x) else None
        return Picture(x, None, values, name, units, x_name=x_name, least_datum=least, dates=dates)
    if axes[0].name.lower().startswith(("lon", "x")):
        axes, values = axes[::-1], values.T
    y, x = (np.asarray(axis[:], np.float64) for axis in axes)
    steps = [np.diff(along) if len(along) > 1 else np.ones(1) for along in (x, y)]
    if not all(np.allclose(step, step.mean(), rtol=0.01, atol=0) for step in steps):
        raise ShepgridError(f"{source} is not evenly spaced, so it cannot be drawn. Resample it with gdalwarp.")
    edges = [
        np.array([along.min(), along.max()]) + abs(step.mean()) * np.array([-0.5, 0.5])
        for along, step in zip((x, y), steps, strict=True)
    ]
    mapping = dataset.variables.get(getattr(variable, "grid_mapping", ""))
    crs = (
        cf_crs(vars(mapping)) if mapping is not None else lon_lat() if axes[0].name.lower().startswith("lat") else None
    )
    values = values[:: -1 if steps[1][0] > 0 else 1, :: 1 if steps[0][0] > 0 else -1]
    return Picture(edges[0], edges[1], values, name, units, crs, least_datum=least)
