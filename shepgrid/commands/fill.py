"""One run of `fill`."""

import logging
import math
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.errors import ShepgridError, UsageError, counted, listed
from shepgrid.gridding.inputs import Inputs, measured_only, read_input
from shepgrid.gridding.report import check_no_profiles
from shepgrid.options import ReadOptions, Request, Source
from shepgrid.period import spell_zone
from shepgrid.points import Dataset, Points
from shepgrid.projection.crs import lon_lat, same_crs
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.cells.units import units_of
from shepgrid.readers.tables.joins import best_match, loosely
from shepgrid.readers.tables.sources import read_table
from shepgrid.records.gaps.completion import Completed, complete
from shepgrid.records.gaps.maps import Progress
from shepgrid.records.record import Record
from shepgrid.timeline import Timeline

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Filled:
    stations: dict[str, Sequence[Any]]
    """The columns that describe a station: its id, and then its coordinates."""
    time_name: str
    times: Sequence[str]
    tables: dict[str, NDArray[Any]]
    """The values and their marks, each with a row for each step and a column for each station."""
    summary: dict[str, Any]

    @property
    def header(self) -> list[str]:
        return [*self.stations, self.time_name, *self.tables]


def fill_gaps(source: Source, request: Request, progress: Progress) -> Filled:
    _check_options(request)
    inputs = _read(source, request)
    dataset = inputs.dataset
    record = Record.of(dataset)
    assert record.timeline is not None
    names = [points.quantity.name for points in dataset.variables]
    axes = _axis_names(dataset)
    marks = [f"filled_{name}" for name in names] if names[1:] else []
    id_name = dataset.columns["id"] or "id"
    time_name = dataset.columns["time"] if dataset.columns["time"] in dataset.available else "time"
    _check_names([id_name, *axes, time_name, *names, *marks, "filled"], dataset)
    silent = _silent_stations(dataset, record, request.reading)

    completed = complete(inputs, record, progress)
    tables: dict[str, NDArray[Any]] = {name: each.values for name, each in zip(names, completed, strict=True)}
    tables |= {mark: each.is_filled for mark, each in zip(marks, completed, strict=False)}
    tables["filled"] = np.any([each.is_filled for each in completed], axis=0)
    stations = {id_name: record.ids, **dict(zip(axes, record.coordinates.T.tolist(), strict=False))}
    summary = {
        "stations": record.shape[1],
        "steps": record.shape[0],
        "added_steps": record.shape[0] - dataset.steps,
        "stations_without_readings": len(silent),
        "variables": {
            points.quantity.name: _summary(points, each, record, request)
            for points, each in zip(dataset.variables, completed, strict=True)
        },
    }
    if moved := [id for id, places in Counter(record.ids).items() if places > 1]:
        log.warning("An id at several places is filled as a station at each: %s.", listed(moved))
    if silent:
        log.warning("Left out %s with no readings: %s.", counted(len(silent), "station"), listed(silent))
    for name, each in zip(names, completed, strict=True):
        _note_gaps(name, each, record, inputs.out_of_reach)
    _note_losses(dataset, axes)
    return Filled(stations, time_name, _stamps(record.timeline), tables, summary)


def _check_options(request: Request) -> None:
    reading = request.reading
    refusals = {
        "--bin": (reading.bin is not None, "it would replace the readings by their means. Drop it"),
        "--gradient": (bool(reading.gradient), "a gap has no measured slope. Drop it"),
        "--strict": (request.fit.strict, "a filled value may lie on a bound. Drop it, or give --log"),
        "--below-limit censored": (
            reading.below_limit == "censored",
            "it relates numbers, and not limits. Give --below-limit half, zero, limit or drop",
        ),
    }
    for flag, (is_given, reason) in refusals.items():
        if is_given:
            raise UsageError(f"fill does not take {flag}: {reason}.")


def _read(source: Source, request: Request) -> Inputs:
    why = "They are filled anew, from the readings alone."
    dataset = read_input(source, request, lambda read: replace(read, variables=measured_only(read.variables, why)))
    if dataset.steps < 2:
        raise ShepgridError(
            f"{dataset.variables[0].source} has only one step, and fill needs a series. Name its dates with --time, "
            "or widen --date; to estimate one field at some places, use `shepgrid sample`."
        )
    inputs = Inputs(dataset, request)
    check_no_profiles(inputs)
    if request.fit.sum is not None and request.bounds.out_of_bounds != "clip":
        # Parts that were rounded have been scaled to their total, but a reading must come back as it was.
        pairs = zip(inputs.dataset.variables, dataset.variables, strict=True)
        variables = [replace(kept, values=read.values[np.isin(read.rows, kept.rows)]) for kept, read in pairs]
        inputs.dataset = replace(inputs.dataset, variables=variables)
    return inputs


def _axis_names(dataset: Dataset) -> list[str]:
    """As in the input. A geometry's coordinates have no names there, so they get those that tell their CRS."""
    names = [dataset.columns[axis] for axis in "xyz" if axis in dataset.columns]
    crs = dataset.variables[0].crs
    if names[:2] == ["x", "y"] and "x" not in dataset.available and crs is not None and same_crs(crs, lon_lat()):
        return ["lon", "lat", *names[2:]]
    return names


def _check_names(header: list[str], dataset: Dataset) -> None:
    if twice := [name for name in header if header.count(name) > 1]:
        raise ShepgridError(
            f"The output would have two columns named {twice[0]!r}. Rename that of {dataset.variables[0].source}."
        )


def _silent_stations(dataset: Dataset, record: Record, reading: ReadOptions) -> list[str]:
    """Those that the input or the list of stations names, and that have no reading."""
    named = set(dataset.ids_of_gaps)
    if reading.stations is not None and not reading.where and str(reading.stations) != "-":
        options = ReadOptions(encoding=reading.encoding, src_crs=reading.src_crs)
        ids = best_match(read_table(reading.stations, options, values_needed=False), record.ids, reading)[1]
        named |= set(() if ids is None else ids.text())
    heard = {"", *map(loosely, record.ids)}
    return sorted({loosely(id): id.strip() for id in sorted(named) if loosely(id) not in heard}.values())


def _stamps(timeline: Timeline) -> Sequence[str]:
    """With their zone, if the input had one."""
    if timeline.zones is None:
        return timeline.labels
    return [(period.stamp + period.zone).isoformat() + spell_zone(period.zone) for period in timeline.periods]


def _summary(points: Points, completed: Completed, record: Record, request: Request) -> dict[str, Any]:
    errors = completed.errors
    filled = completed.is_filled.sum(axis=0)
    unfilled = np.isnan(completed.values).sum(axis=0)
    columns = {
        "readings": record.shape[0] - filled - unfilled,
        "filled": filled,
        "unfilled": unfilled,
        "n": errors.hidden,
        "rmse": errors.rmse,
        "map_share": errors.shares,
    }
    stations = [
        {"id": id, **{key: None if math.isnan(number) else number for key, number in zip(columns, row, strict=True)}}
        for id, *row in zip(record.ids, *(column.tolist() for column in columns.values()), strict=True)
    ]
    hidden = int(errors.hidden.sum())
    return {
        "units": points.quantity.units,
        "errors_in": "log10" if request.fit.log else points.quantity.units,
        **{key: int(columns[key].sum()) for key in ("readings", "filled", "unfilled", "n")},
        "rmse": math.sqrt(np.nansum(errors.hidden * errors.rmse**2) / hidden) if hidden else None,
        "rmse_over_map": errors.over_map,
        "stations": stations,
    }


def _note_gaps(name: str, completed: Completed, record: Record, out_of_reach: str) -> None:
    assert record.timeline is not None
    labels = record.timeline.labels
    is_blank = np.isnan(completed.values)
    is_empty = (is_blank | completed.is_filled).all(axis=1)
    outcomes = {
        "filled from the steps before and after": is_empty & ~is_blank.all(axis=1),
        "left blank, as the steps around say too little of them": is_blank.all(axis=1),
    }
    for outcome, chosen in outcomes.items():
        if chosen.any():
            steps = listed(labels[step] for step in np.flatnonzero(chosen).tolist())
            log.warning("No station has %s in %s (%s): %s.", name, counted(chosen.sum(), "step"), steps, outcome)
    if (others := is_blank[~is_blank.all(axis=1)]).any():
        log.warning(
            "Left blank %s of %s (%s): masked, with no bound, or beyond %s.",
            counted(others.sum(), "gap"),
            name,
            listed(record.ids[station] for station in np.flatnonzero(others.any(axis=0)).tolist()),
            out_of_reach,
        )


def _note_losses(dataset: Dataset, axes: list[str]) -> None:
    """Say what a table cannot hold."""
    crs, timeline = dataset.variables[0].crs, dataset.timeline
    flags = []
    is_lon_lat = list(map(role_of, axes[:2])) == ["lon", "lat"]
    if crs is not None and not (is_lon_lat and same_crs(crs, lon_lat())):
        code = crs.to_authority(min_confidence=100)
        flags += ["--src-crs", ":".join(code) if code else crs.to_string()]
    quantities = [points.quantity for points in dataset.variables]
    if any(quantity.units not in (None, units_of(quantity.name)) for quantity in quantities):
        flags += [word for quantity in quantities for word in ("--units", quantity.units or "1")]
    if flags:
        log.warning("The table cannot hold all that was known. When you read it, give %s.", shlex.join(flags))
    if timeline is not None and timeline.bounds is not None:
        log.warning("The table has each step's stamp, but not the period that the input's time bounds give it.")
    if timeline is not None and timeline.calendar not in ("standard", "gregorian", "proleptic_gregorian"):
        log.warning("The table's dates are of the %s calendar, which it cannot record.", timeline.calendar)
