"""From a record with gaps to one without."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.positions import HEIGHT
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.inputs import Inputs
from shepgrid.records.gaps.limits import make_add_up, put_in_order
from shepgrid.records.gaps.maps import Maps, Progress
from shepgrid.records.gaps.neighbours import Sight
from shepgrid.records.gaps.series import Errors, Series
from shepgrid.records.record import Record
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

log = logging.getLogger(__name__)

_DAY = 86400.0
_DAYS_IN_A_YEAR = {"360_day": 360.0, "noleap": 365.0, "365_day": 365.0, "all_leap": 366.0, "366_day": 366.0}


class Completed(NamedTuple):
    """One variable, with a row for each step and a column for each station."""

    values: Floats
    """NaN where a gap remains."""
    is_filled: Flags
    errors: Errors


def complete(inputs: Inputs, record: Record, progress: Progress) -> list[Completed]:
    maps = Maps(inputs, record, progress)
    completed = [each for variables in inputs.together for each in _together(inputs, record, maps, variables)]
    log.debug("Fitted %s.", counted(maps.fits, "map"))
    return completed


def _together(inputs: Inputs, record: Record, maps: Maps, variables: Sequence[int]) -> list[Completed]:
    """The variables that the transform couples, or else one."""
    assert record.timeline is not None
    positions = inputs.space.positions(record.coordinates)[:, :HEIGHT]
    group = []
    for variable in variables:
        readings = _readings(inputs, record, variable)
        group.append(Series(record.variables[variable], readings, maps.bounds(readings), inputs.transform))
        group[-1].relate(positions, _phases(record.timeline), inputs.threads, _sight(inputs, record))

    for step, is_hidden, found in maps.on_trial(variables, np.any([series.is_read for series in group], axis=0)):
        for series, mapped in zip(group, found, strict=True):
            series.try_map(step, is_hidden, mapped)
    errors = [series.weigh() for series in group]

    allowed = [maps.unmasked(variable) for variable in variables]
    needs = [series.needs_map(own & ~series.is_read) for series, own in zip(group, allowed, strict=True)]
    for step, found in maps.at(variables, np.flatnonzero(np.any(needs, axis=0))):
        for series, mapped in zip(group, found, strict=True):
            series.blend(step, mapped)
    for series, own in zip(group, allowed, strict=True):
        series.fill(own, record.timeline.offsets)

    values, are_filled = [series.values for series in group], [series.is_filled for series in group]
    if inputs.request.fit.ordered:
        put_in_order(values, are_filled, [series.bounds for series in group], [series.knee for series in group])
    if (total := inputs.request.fit.sum) is not None:
        make_add_up(values, are_filled, total)
    return [Completed(series.values, series.is_filled, own) for series, own in zip(group, errors, strict=True)]


def _sight(inputs: Inputs, record: Record) -> Sight | None:
    """A station is related only to those that it sees. The map, which goes round a barrier, serves the rest."""
    if (partition := inputs.partition) is None or not inputs.request.barriers.barriers:
        return None
    return lambda station, others: partition.are_in_sight(record.coordinates[station], record.coordinates[others])


def _readings(inputs: Inputs, record: Record, variable: int) -> Floats:
    """A row for each step. A station's several readings at one step are merged as --duplicates says."""
    points, cells = record.variables[variable], record.cells(variable)
    readings = np.full(record.shape, np.nan)
    readings.flat[cells] = points.values
    if np.count_nonzero(~np.isnan(readings)) == len(points):
        return readings
    is_repeat = np.bincount(cells)[cells] > 1
    rule = inputs.request.fit.duplicates
    what = f"{counted(is_repeat.sum(), 'reading')} that share a station and a step ({points.name_rows(is_repeat)})"
    if rule == "error":
        raise ShepgridError(
            f"{points.source} has {what}. Remove the repeats, or use --duplicates mean, median or first."
        )
    log.warning("Merged %s, taking the %s (see --duplicates).", what, rule)
    shared, groups = np.unique(cells[is_repeat], return_inverse=True)
    readings.flat[shared] = inputs.transform.merge_duplicates(points.values[is_repeat], groups, rule)
    return readings


def _phases(timeline: Timeline) -> Floats:
    """A column for the year and one for the day, in radians, if the steps are short enough to show them."""
    axis = TimeAxis.of(timeline.units, {"calendar": timeline.calendar})
    if axis is None:
        return np.zeros((len(timeline), 0))
    seconds = timeline.offsets * axis.unit
    periods = np.array([_DAYS_IN_A_YEAR.get(timeline.calendar, 365.2425) * _DAY, _DAY])
    return 2 * np.pi * seconds[:, None] / periods[periods > 1.9 * np.median(np.diff(seconds))]
