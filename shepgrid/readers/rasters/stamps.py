"""The times of a raster's bands: a NetCDF variable's time axis, or the tags of a GeoTIFF series that we wrote."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, listed
from shepgrid.period import CLIMATOLOGY_ENDS, DAY_ZONE, ENDS, LOCAL_ZONE, NO_TIME, Period, parse_zone
from shepgrid.readers.rasters.bands import Bands
from shepgrid.system import locks

if TYPE_CHECKING:
    from shepgrid.readers.formats.netcdf.grids import GriddedVariable

_DATE = re.compile(r"(-?\d{4})-(\d\d)-(\d\d)(?:T(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?)?")
_OUR_MARK = "shepgrid_version"
_MONTH_NUMBERS = {str(month) for month in range(1, 13)}


class Stamps(NamedTuple):
    """In the file's order."""

    bands: Sequence[int]
    labels: Sequence[str]
    """ISO 8601 in the file's own calendar, or plain numbers."""
    periods: Sequence[Period] = ()
    """Empty if the steps are plain numbers."""
    is_climatology: bool = False
    """Whether each step stands for its part of every year. Plain numbers are then months."""
    is_total: bool = False
    may_have_lost_periods: bool = False
    """Whether an early release wrote it, in a form that kept its source's stamps but not their time bounds."""


def tagged_stamps(cells: Bands, variable: str | None) -> Stamps | None:
    with locks.GDAL:
        tags = {band: cells.dataset.tags(number) for band, number in enumerate(cells.numbers, 1)}
        is_ours = _OUR_MARK in cells.dataset.tags()
    if not all("time" in each for each in tags.values()):
        return None
    names = list(dict.fromkeys(each.get("variable", "") for each in tags.values()))
    if variable not in names and (names[1:] or (variable is not None and len(tags) > 1)):
        raise ShepgridError(
            f"{cells.name} has the variable{'s' * bool(names[1:])} {listed(names, 12)}. "
            f"Name one after the file's name, as in :{names[0]}"
        )
    tags = {band: each for band, each in tags.items() if not names[1:] or each.get("variable") == variable}
    if len({each.get("z") for each in tags.values()}) > 1:
        return None
    first = next(iter(tags.values()))
    labels, periods = [each["time"] for each in tags.values()], _tagged_periods(list(tags.values()))
    is_climatology = bool(periods) and CLIMATOLOGY_ENDS[0] in first
    is_total, is_early = _is_total(first.get("cell_methods", ""), "time"), is_ours and "calendar" not in first
    return Stamps(list(tags), labels, periods, is_climatology, is_total, is_early)


def dated_stamps(times: Sequence[str]) -> Stamps:
    """For bands that each have only a time, in ISO 8601."""
    return Stamps(list(range(1, len(times) + 1)), times, _tagged_periods([{"time": time} for time in times]))


def _tagged_periods(tags: Sequence[Mapping[str, str]]) -> list[Period]:
    from cftime import datetime

    def date(text: str, calendar: str) -> Any:
        if (match := _DATE.fullmatch(text)) is None:
            raise ValueError(text)
        year, month, day, hour, minute, second = (float(part or 0) for part in match.groups())
        midnight = datetime(int(year), int(month), int(day), calendar=calendar)
        return midnight + timedelta(hours=hour, minutes=minute, seconds=second)

    def period(own: Mapping[str, str], calendar: str) -> Period:
        ends = next((names for names in (ENDS, CLIMATOLOGY_ENDS) if set(names) <= own.keys()), ())
        ahead = parse_zone(own.get(DAY_ZONE, ""))
        dates = [date(own[name], calendar) - ahead for name in ("time", *ends)]
        return Period(*dates)._replace(zone=ahead or parse_zone(own.get(LOCAL_ZONE, "")))

    # The early releases' files do not say their calendar. For those, any that has their dates will do.
    for calendar in (tags[0].get("calendar", "proleptic_gregorian"), "all_leap", "360_day"):
        with suppress(ValueError):
            return [period(own, calendar) for own in tags]
    return []


def axis_stamps(cells: "GriddedVariable") -> Stamps | None:
    from shepgrid.readers.formats.netcdf.times import edges_of, is_time, times_on
    from shepgrid.readers.formats.netcdf.values import attribute, decoded
    from shepgrid.readers.tables.times.moments import cf_dates

    def dates(variable: Any, numbers: Floats, are_edges: bool = False) -> tuple[list[Any], timedelta]:
        place = f"{cells.name}, variable {variable.name!r}"
        try:
            times = times_on(variable, numbers, numbers if are_edges else None, place)
            plain = times.numbers if times.bounds is None else times.bounds
            return cf_dates(plain.tolist(), times.units, times.calendar), times.zone
        except (ValueError, OverflowError, TypeError):
            raise ShepgridError(
                f"{place}: its times, in {attribute(variable, 'units')[:60]!r} and the "
                f"{attribute(variable, 'calendar')[:20] or 'standard'} calendar, cannot be read. Mend those attributes."
            ) from None

    with locks.NETCDF:
        if (axis := cells.time_axis()) is None:
            return None
        numbers, units = decoded(axis), attribute(axis, "units")
        if not len(known := np.flatnonzero(np.isfinite(numbers))):
            raise ShepgridError(f"{cells.name}, variable {axis.name!r}: it holds no times. Mend the file.")
        bands = (known + 1).tolist()
        if not is_time(units):
            labels = [f"{number:.15g}" for number in numbers[known]]
            are_months = "month" in f"{axis.name} {units}".lower() and set(labels) <= _MONTH_NUMBERS
            return Stamps(bands, labels, is_climatology=are_months)
        (bounds, is_climatology), (stamps, zone) = edges_of(axis), dates(axis, numbers[known])
        sides = [] if bounds is None else [(axis, side) for side in bounds.T]
        for names in () if sides else (ENDS, CLIMATOLOGY_ENDS):
            found = [axis.group().variables.get(name) for name in names]
            if all(v is not None and v.dimensions == axis.dimensions and is_time(attribute(v, "units")) for v in found):
                sides, is_climatology = [(each, decoded(each)) for each in found], names == CLIMATOLOGY_ENDS
        are_known = all(np.isfinite(side[known]).all() for _, side in sides)
        ends = [dates(owner, side[known], are_edges=True)[0] for owner, side in sides if are_known]
        is_total = _is_total(attribute(cells.variable, "cell_methods"), axis.name)
        is_saved_array = bool(attribute(cells.variable, _OUR_MARK))  # our own NetCDF has the mark on the file
        ahead = zone if attribute(axis, DAY_ZONE) else NO_TIME
    periods = [Period(*each)._replace(zone=zone) for each in zip(stamps, *ends, strict=True)]
    labels = [(stamp + ahead).isoformat() for stamp in stamps]
    is_early = is_saved_array and is_total and not sides
    return Stamps(bands, labels, periods, is_climatology or _are_normals(periods), is_total, is_early)


def _is_total(cell_methods: str, axis: str) -> bool:
    return bool(re.search(rf"\b(time|{re.escape(axis)}):\s*sum\b", cell_methods))


def _are_normals(periods: Sequence[Period]) -> bool:
    """Twelve months that each span years, as cdo's ymonmean writes them, or that lie in a year that means nothing."""
    if not len(periods) == 12 == len({period.stamp.month for period in periods}):
        return False
    return all(period.length.days > 366 or period.stamp.year <= 1 for period in periods)
