"""One run of `check`."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.bounds import Bounds
from shepgrid.errors import ShepgridError, UsageError, counted, listed
from shepgrid.gridding.admission import admitted_dataset
from shepgrid.gridding.inputs import measured_only, read_input
from shepgrid.gridding.overlays.bounding import Bounding
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.gridding.overlays.terrain import Terrain
from shepgrid.gridding.vertical import directed
from shepgrid.options import Request, Source
from shepgrid.paths import FilePath
from shepgrid.points import Dataset, Points
from shepgrid.projection.space import Space
from shepgrid.records.faults.fault import Fault, Kind, Singles
from shepgrid.records.faults.network import Progress, find_faults
from shepgrid.records.faults.periods import runs
from shepgrid.records.faults.places import Places
from shepgrid.records.record import Record
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

log = logging.getLogger(__name__)

_YEAR = 365.2425 * 86400


@dataclass(frozen=True)
class Checked:
    """One variable."""

    name: str
    is_present: Flags
    """A row for each station, and a column for each step."""
    faults: Sequence[Fault]
    is_judged: Flags

    def count(self, fault: Fault) -> int:
        return int(np.count_nonzero(self.is_present[fault.station, fault.start : fault.stop]))

    def flagged(self) -> Flags:
        is_flagged = np.zeros_like(self.is_present)
        for fault in self.faults:
            is_flagged[fault.station, fault.start : fault.stop] = True
        return is_flagged & self.is_present


@dataclass(frozen=True)
class Verdict:
    ids: Sequence[str]
    timeline: Timeline | None
    variables: Sequence[Checked]

    @property
    def header(self) -> list[str]:
        variable = ["variable"] * (len(self.variables) > 1)
        return ["id", "start", "end", "fault", *variable, "readings", "observed", "expected", "evidence"]

    def rows(self) -> Iterator[list[object]]:
        labels = [""] if self.timeline is None else self.timeline.labels
        found = [(fault, checked) for checked in self.variables for fault in checked.faults]
        for fault, checked in sorted(found, key=lambda each: (each[0].station, each[0].start)):
            period = labels[fault.start], labels[fault.stop - 1]
            variable = [checked.name] * (len(self.variables) > 1)
            means = (float(f"{mean:.6g}") for mean in (fault.observed, fault.expected))
            yield [
                *(self.ids[fault.station], *period, str(fault.kind), *variable),
                *(checked.count(fault), *means, fault.evidence),
            ]

    def summary(self) -> dict[str, Any]:
        readings = sum(checked.is_present.sum(axis=1) for checked in self.variables) + np.zeros(len(self.ids), int)
        flagged = sum(checked.flagged().sum(axis=1) for checked in self.variables) + np.zeros(len(self.ids), int)
        kinds: defaultdict[int, Counter[str]] = defaultdict(Counter)
        for fault in (fault for checked in self.variables for fault in checked.faults):
            kinds[fault.station][str(fault.kind)] += 1
        ranked = sorted(kinds, key=lambda station: (-flagged[station], station))
        return {
            "stations": len(self.ids),
            "readings": int(readings.sum()),
            "flagged": int(flagged.sum()),
            "faults": dict(sum(kinds.values(), Counter[str]()).most_common()),
            "unjudged": [self.ids[each] for each in self.unjudged()],
            "ranking": [
                {
                    "id": self.ids[each],
                    "readings": int(readings[each]),
                    "flagged": int(flagged[each]),
                    "faults": dict(kinds[each].most_common()),
                }
                for each in ranked
            ],
        }

    def unjudged(self) -> list[int]:
        lacking = [checked.is_present.any(axis=1) & ~checked.is_judged for checked in self.variables]
        return np.flatnonzero(np.any(lacking, axis=0)).tolist()


def check_network(source: Source, request: Request, progress: Progress = lambda items, *_: items) -> Verdict:
    if request.reading.angle:
        raise UsageError("check does not judge directions. Give it their east and north components, without --angle.")
    dataset = _read(source, request)
    record = Record.of(dataset)
    bounding = Bounding(request.bounds, dataset, request.reading)
    places, is_placed = _places(record, request)
    variables = []
    for number, points in enumerate(dataset.variables):
        series, is_present, faults = _within_bounds(record, number, bounding.at_stations(points))
        is_settled = np.isnan(series).all(axis=1)  # by the bounds alone
        series[~is_placed] = np.nan
        found = find_faults(series, places, record.ids, _years(record.timeline), progress)
        variables.append(Checked(points.quantity.name, is_present, faults + found.faults, found.is_judged | is_settled))
        how = "an amount, by ratios" if found.is_amount else "a level, by differences"
        log.info("%s is judged as %s.", points.quantity.name, how)
        if not found.is_amount and places.heights is None and any(each.kind == Kind.AT_ODDS for each in found.faults):
            log.info("If height may explain the stations that are at odds, give --z or --dem.")
    verdict = Verdict(record.ids, record.timeline, variables)
    if unjudged := [record.ids[each] for each in verdict.unjudged()]:
        log.warning(
            "Not compared with neighbours, for lack of stations that report at the same steps: %s (%s).",
            *(counted(len(unjudged), "station"), listed(unjudged)),
        )
    return verdict


def _read(source: Source, request: Request) -> Dataset:
    if request.reading.bin is not None:
        raise UsageError("check judges stations, which --bin would merge. Leave it out.")
    why = "They are estimates, and no witnesses."
    dataset = read_input(source, request, lambda read: replace(read, variables=measured_only(read.variables, why)))
    dataset = admitted_dataset(dataset, request)
    variables = [directed(points) for points in dataset.variables]
    for points in variables:
        if (name := points.unused_depth) is not None:
            raise ShepgridError(
                f"{points.source} has rows at one position that differ in {name!r}. Choose one level with --where."
            )
        if np.abs(points.values).max() > 1e15:  # their squares must fit in single precision
            raise ShepgridError(
                f"{points.source}: the values reach {np.abs(points.values).max():.3g}, over the limit of 1e+15. "
                "Use other units, or if that marks a gap, give it to --missing."
            )
    return replace(dataset, variables=variables)


def _places(record: Record, request: Request) -> tuple[Places, Flags]:
    """With whether each station has a place, which one off the DEM has not."""
    first, coordinates = record.variables[0], record.coordinates
    if (dem := request.reading.dem) is not None:
        terrain = Terrain(Overlay(dem, "--dem", first, reading=request.reading), first)
        coordinates = np.column_stack([coordinates[:, :2], np.full(len(coordinates), np.nan)])
        for points, stations in zip(record.variables, record.stations, strict=True):
            kept = terrain.completed(replace(points, groups=stations))
            coordinates[kept.groups] = kept.coordinates
    space = Space(first.crs, coordinates.shape[1])
    return Places(space.geometry, space.positions(np.nan_to_num(coordinates))), ~np.isnan(coordinates[:, -1])


def _within_bounds(record: Record, variable: int, bounds: Bounds) -> tuple[Singles, Flags, list[Fault]]:
    """The readings that can be compared, a row for each station; where there are any; and those out of bounds."""
    points, cells = record.variables[variable], record.cells(variable)
    series = np.ascontiguousarray(record.readings(variable).T, np.float32)
    is_present = ~np.isnan(series)
    outside = np.flatnonzero(_is_outside(points, bounds))
    steps, stations = np.divmod(cells[outside], len(record.ids))
    series[stations, steps] = np.nan
    if points.censoring is not None:  # a limit is no reading to compare
        series.T[np.divmod(cells[points.censoring != 0], len(record.ids))] = np.nan
    faults = []
    order = np.argsort(stations, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(stations[order])) + 1) if len(order) else ():
        station, own, own_steps = int(stations[group[0]]), outside[group], steps[group]
        for start, stop in zip(*runs(np.bincount(own_steps) > 0), strict=True):
            chosen = own[slice(*np.searchsorted(own_steps, [start, stop]))]
            values = points.values[chosen]
            inside = np.clip(values, bounds[chosen].lower, bounds[chosen].upper)
            value, bound = (each[np.abs(values - inside).argmax()] for each in (values, inside))
            evidence = f"reads {value:.10g}, {'below' if value < bound else 'above'} the bound of {bound:.10g}"
            faults.append(Fault(station, int(start), int(stop), Kind.BOUNDS, values.mean(), np.nan, evidence))
    return series, is_present, faults


def _is_outside(points: Points, bounds: Bounds) -> Flags:
    """To single precision, in which a bound or a reading may have been stored."""
    values, lower, upper = (np.asarray(each, np.float32) for each in (points.values, bounds.lower, bounds.upper))
    sides = 0 if points.censoring is None else points.censoring
    return ((values < lower) & (sides != 1)) | ((values > upper) & (sides != -1))


def _years(timeline: Timeline | None) -> Floats | None:
    if timeline is None or (axis := TimeAxis.of(timeline.units, {"calendar": timeline.calendar})) is None:
        return None
    return timeline.offsets * axis.unit / (360 * 86400 if timeline.calendar == "360_day" else _YEAR)


def plot_faults(output: FilePath, verdict: Verdict) -> None:
    from shepgrid.writers.destination import replacing
    from shepgrid.writers.plot.faults import Chart
    from shepgrid.writers.plot.images import image_format, save_faults

    charts = [
        Chart(
            each.name,
            verdict.ids,
            verdict.timeline,
            each.is_present,
            [(fault.station, fault.start, fault.stop, str(fault.kind)) for fault in each.faults],
            [str(kind) for kind in Kind],
        )
        for each in verdict.variables
    ]
    with replacing(output) as path:
        save_faults(path, image_format(output, may_move=False), charts)
