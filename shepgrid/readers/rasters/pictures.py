"""Reading one field back from a raster, a gridded NetCDF or a curve, to draw it."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from shepgrid.errors import ShepgridError
from shepgrid.layers import BOUNDS, MEMBERS, REALIZATION, STATISTIC, STATISTIC_OF, Layer, statistic_named
from shepgrid.options import PlotOptions, ReadOptions
from shepgrid.options.uncertainty import Statistic
from shepgrid.paths import FilePath, file_and_part
from shepgrid.picture import Picture
from shepgrid.points import Quantity
from shepgrid.projection.crs import cf_crs, lon_lat
from shepgrid.readers.cells.units import units_of
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.rasters.entries import Entry, chosen_frames, chosen_picture
from shepgrid.readers.rasters.raster import Raster
from shepgrid.readers.table import Column, Table, text_of
from shepgrid.readers.tables.columns.curves import curve_axis
from shepgrid.readers.tables.columns.numeric import holds_numbers, read_numbers
from shepgrid.readers.tables.sources import read_table
from shepgrid.readers.tables.times.steps import parse_steps
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

_MOST_PIXELS = 2000


@contextmanager
def open_pictures(
    given: FilePath, options: PlotOptions, suffix: str | None = None, is_animated: bool = False
) -> Iterator[list[Callable[[], Picture]]]:
    """Readers of the chosen field, or of each step. `suffix` stands for the file's own, which a temporary one lacks."""
    path, part = file_and_part(given)
    with _entries(path, suffix or path.suffix) as (entries, source):
        options = with_part(options, part, entries)
        if is_animated:
            yield chosen_frames(entries, options, source)
        else:
            picture = chosen_picture(entries, options, source)
            yield [lambda: picture]


def with_part(options: PlotOptions, part: str | None, entries: list[Entry]) -> PlotOptions:
    """`file:part` stands for --value or --band."""
    if part is None:
        return options
    is_number = re.fullmatch("[1-9][0-9]{0,9}", part) and all(each.name != part for each in entries)
    return replace(options, band=int(part)) if is_number else replace(options, value=(part,))


@contextmanager
def _entries(path: Path, suffix: str) -> Iterator[tuple[list[Entry], str]]:
    if suffix.lower() == ".csv":
        yield _curves(path), str(path)
        return
    with opened(path) as file:
        if file.format != "netcdf":
            yield band_entries(Raster(path, "", every_band=True)), file.name
            return
        from shepgrid.readers.formats.netcdf.reader import whole_dataset

        with whole_dataset(file) as dataset:
            yield slice_entries(dataset, file.name), file.name


def was_given(tags: Mapping[str, Any], option: str) -> bool:
    with suppress(KeyError, TypeError, ValueError):
        return json.loads(tags["shepgrid_parameters"])[option] is True
    return False


def _least_datum(tags: Mapping[str, Any], name: str) -> float | None:
    with suppress(KeyError, TypeError, ValueError, IndexError):
        return float(json.loads(tags["shepgrid_data_range"])[name][0])
    return None


def _statistic(tags: Mapping[str, Any]) -> tuple[Statistic | None, str | None]:
    """What a band or a variable says that it is, and of which estimate."""
    statistic = statistic_named(tags.get(STATISTIC)) if STATISTIC_OF in tags else None
    return statistic, None if statistic is None else str(tags[STATISTIC_OF])


def band_entries(raster: Raster) -> list[Entry]:
    dataset = raster.dataset
    thinning = math.ceil(max(raster.shape) / _MOST_PIXELS)

    def entry(band: int) -> Entry:
        tags = dataset.tags(band)
        name = tags.get("variable") or dataset.descriptions[band - 1] or Path(raster.name).stem
        statistic, estimate = _statistic(tags)

        def read() -> Picture:
            grid = raster.grid
            values = raster.thinned(band, thinning)
            edges = np.array([[grid.x.start, grid.x.stop], [grid.y.stop, grid.y.start]])
            values, least = (
                values[:: -1 if dataset.transform.e > 0 else 1],
                _least_datum(dataset.tags(), estimate or name),
            )
            units = dataset.units[band - 1] or None
            picture = Picture(edges[0], edges[1], values, name, units, grid.crs, least_datum=least)
            picture = replace(
                picture, is_angle=was_given(dataset.tags(), "angle"), is_log=was_given(dataset.tags(), "log")
            )
            return picture if statistic is None else replace(picture, subject=estimate, long_name=tags.get("long_name"))

        level = None
        with suppress(KeyError, ValueError):
            level = float(tags["z"])
        return Entry(name, tags.get("time"), level, read, statistic, estimate, band)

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

    headers = {column.name for column in columns}
    is_series = sum(_owner(header, headers)[0] is None for header in headers) > 1

    def parts(header: str) -> tuple[str, str]:
        name, _, time = header.rpartition(" ")
        return (name, time) if is_series and name and time[:1].isdecimal() else (header, "")

    names = {parts(header)[0] for header in headers}

    def entry(column: Column) -> Entry:
        name, time = parts(column.name)
        statistic, estimate = _owner(name, names)
        layer = Layer(Quantity(estimate or name, units_of(estimate or name)), statistic)

        def read() -> Picture:
            values = read_numbers(table, column, ReadOptions())
            picture = Picture(x, None, values, name, layer.units, x_name=axis.name, dates=dates)
            return replace(picture, subject=estimate, long_name=layer.long_name)

        return Entry(name, time or None, None, read, statistic, estimate)

    return list(map(entry, columns))


def _owner(name: str, names: set[str]) -> tuple[Statistic | None, str | None]:
    """A CSV has only its header to say that `rain_p5` is a statistic of `rain`."""
    for mark in re.finditer("_", name):
        if name[: mark.start()] in names and (statistic := statistic_named(name[mark.end() :])):
            return statistic, name[: mark.start()]
    return None, None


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


def slice_entries(dataset: Any, source: str) -> list[Entry]:
    """Every variable whose dimensions all have coordinates, at each of its times and levels."""
    axes = {name: axis for name, axis in dataset.variables.items() if axis.dimensions == (name,) and axis.dtype != str}
    placing = {name for each in dataset.variables.values() for name in str(getattr(each, "coordinates", "")).split()}
    entries = []
    for variable in dataset.variables.values():
        if variable.name in {*axes, *placing} or not variable.ndim or not set(variable.dimensions) <= axes.keys():
            continue
        layers = _layers(variable, axes)
        place = variable.dimensions.index(REALIZATION) if layers[0][0] else 0
        own = [axes[name] for name in variable.dimensions if not (layers[0][0] and name == REALIZATION)]
        times = [axis for axis in own[:-1] if axis.name == "step" or " since " in str(getattr(axis, "units", ""))]
        inner = min(len(own) - len(times), 2)
        outer = [_labels(axis, source) if axis in times else axis[:].tolist() for axis in own[:-inner]]
        for (member, name, statistic, estimate), *picks in product(layers, *map(enumerate, outer)):
            numbers = [number for number, _ in picks]
            index = (*numbers[:place], *member, *numbers[place:])
            time = next((label for _, label in picks if isinstance(label, str)), None)
            level = next((float(label) for _, label in picks if not isinstance(label, str)), None)
            read = partial(_described_slice, dataset, variable, index, own[-inner:], source)
            if member:
                read = partial(_as_member, read, dataset, name, statistic, estimate)
            band = int(np.ravel_multi_index((*index, 0), (*variable.shape[:-2], 1))) + 1 if inner == 2 else None
            entries.append(Entry(name, time, level, read, statistic, estimate, band, variable.name))
    if not entries and sum(dataset[name].ndim == 2 for name in placing & dataset.variables.keys()) > 1:
        raise ShepgridError(f"{source} has no regular grid, only 2D coordinates, so it cannot be drawn.")
    if not entries:
        raise ShepgridError(f"{source} holds no grid. To draw points, grid them: `shepgrid interpolate` has --plot.")
    return entries


def _layers(variable: Any, axes: Mapping[str, Any]) -> list[tuple[tuple[int, ...], str, Statistic | None, str | None]]:
    """Each one's index along `realization` if it is a member, its name, its statistic and its estimate's name."""
    tags = vars(variable)
    are_members = str(tags.get(STATISTIC)) == MEMBERS and STATISTIC_OF in tags
    if not (are_members and REALIZATION in variable.dimensions[:-1] and axes[REALIZATION].size):
        return [((), variable.name, *_statistic(tags))]
    estimate = str(tags[STATISTIC_OF])
    members = (Statistic("member", float(number)) for number in axes[REALIZATION][:])
    return [((index,), f"{estimate}_{each.name}", each, estimate) for index, each in enumerate(members)]


def _as_member(read: Callable[[], Picture], dataset: Any, name: str, statistic: Statistic, estimate: str) -> Picture:
    subject = str(getattr(dataset.variables.get(estimate), "long_name", estimate))
    long_name, least = Layer(Quantity(subject), statistic).long_name, _least_datum(vars(dataset), subject)
    return replace(read(), name=name, long_name=long_name, subject=subject, least_datum=least)


def _labels(axis: Any, source: str) -> list[str]:
    texts = [text_of(float(number)) for number in axis[:]]
    if axis.name == "step":
        return texts
    column = Column(axis.name, np.empty(0), axis.units, attributes={"calendar": getattr(axis, "calendar", "standard")})
    timeline, steps = parse_steps(texts, ReadOptions(), lambda _: source, column)
    return [timeline.labels[step] for step in steps]


def _described_slice(dataset: Any, variable: Any, index: tuple[int, ...], axes: list[Any], source: str) -> Picture:
    tags = vars(dataset)
    is_angle = was_given(tags, "angle") or str(getattr(variable, "standard_name", "")).endswith("_direction")
    picture = replace(_slice(dataset, variable, index, axes, source), is_angle=is_angle, is_log=was_given(tags, "log"))
    if (estimate := _statistic(vars(variable))[1]) is None:
        return picture
    subject = str(getattr(dataset.variables.get(estimate), "long_name", estimate))
    picture = replace(picture, name=variable.name, long_name=picture.name, subject=subject)
    with suppress(AttributeError, TypeError, ValueError):
        lower, upper = map(float, getattr(variable, BOUNDS))
        picture = replace(picture, bounds=(lower, upper))
    return replace(picture, least_datum=_least_datum(tags, subject))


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
