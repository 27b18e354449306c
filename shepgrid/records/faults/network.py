"""The search of a whole network, for one variable."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.records.faults.expectation import FEWEST_STEPS, medians
from shepgrid.records.faults.fault import Fault, Kind, Singles, figure
from shepgrid.records.faults.periods import runs
from shepgrid.records.faults.places import DEVIATIONS, FEWEST_STATIONS, Places, misplaced, odd_differences, odd_in_field
from shepgrid.records.faults.station import Setting, Station

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

_NEIGHBOURS = 12
_CANDIDATES = 60  # of which those are chosen that reported at the same time
_SHORTEST_SERIES = 8  # steps; with fewer, each is a field of its own
_SAMPLE = 1_000_000  # readings
_LEAST_RATIO = 3.0  # of a station's amounts to its neighbours', throughout


class Findings(NamedTuple):
    faults: list[Fault]
    is_judged: Flags
    """For each station, whether it had neighbours enough."""
    is_amount: bool


def find_faults(
    series: Singles,
    places: Places,
    ids: Sequence[str],
    years: Floats | None = None,
    progress: Progress = lambda items, *_: items,
) -> Findings:
    """`series` has a row for each station, with NaN for gaps. `years` is each step's time, if the steps are dates."""
    setting = _setting(series, years)
    is_amount = setting.unit is not None
    counts = np.count_nonzero(~np.isnan(series), axis=1)
    if counts.max() < _SHORTEST_SERIES:
        return _of_fields(series, places, is_amount)
    if negatives := list(_negatives(series) if is_amount else ()):
        series = _without(series, [negatives])
    near = _neighbours(series, places)
    found: dict[int, list[Fault]] = {}
    is_judged = np.zeros(len(series), bool)

    def judge(stations: Indices, witnesses: Singles) -> None:
        for each in progress(stations.tolist(), len(stations), "station"):
            station = Station(each, series[each], witnesses[near[each]], setting)
            found[each], is_judged[each] = station.faults(), station.is_judged

    # A fault can cast suspicion on the stations around it. So the accused are heard again, without each other.
    judge(np.flatnonzero(counts), series)
    is_accused = np.array([bool(found.get(each)) for each in range(len(series))])
    judge(np.flatnonzero(is_accused & is_accused[near].any(axis=1)), _without(series, found.values()))
    for fault in list(_at_odds(found.values(), series, places, near, ids, is_amount)):
        found[fault.station] = [fault]
    return Findings([fault for own in (*found.values(), negatives) for fault in own], is_judged, is_amount)


def _setting(series: Singles, years: Floats | None) -> Setting:
    """An amount is hardly ever negative, and is often zero or else skewed."""
    values = series[~np.isnan(series)]
    values = values[:: 1 + len(values) // _SAMPLE] if len(values) else np.zeros(1, np.float32)
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    is_skewed = high - middle > 1.5 * (middle - low) and low < middle / 2
    is_amount = np.mean(values < 0) < 0.002 and (low == 0 or is_skewed) and (values > 0).any()
    levels = np.unique(values)
    resolution = float(np.median(np.diff(levels))) if len(levels) > 1 else 1.0
    seasons = np.zeros((0, series.shape[1]), np.float32)
    if years is not None and np.ptp(years) > 1.9:  # in less, a fault could pass for a season
        seasons = np.array([np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)], np.float32)
    unit = float(np.mean(np.cbrt(values[values > 0])) ** 3) if is_amount else None
    is_shared = np.mean((series == levels[-1]).any(axis=1)) > 0.25 and np.mean(values == levels[-1]) > 0.02
    ceiling = float(levels[-1]) if is_shared and len(series) > 4 and len(levels) > 1 else None
    return Setting(unit, max(resolution / 2, float(high - low) / 1000), seasons, ceiling)


def _neighbours(series: Singles, places: Places) -> Indices:
    """The nearest, with those last that share little of the station's record."""
    candidates = places.nearest(_CANDIDATES)
    is_present = ~np.isnan(series[:, :: 1 + series.shape[1] // 1000])
    chosen = []
    for own, row in zip(is_present, candidates, strict=True):
        shared = np.count_nonzero(is_present[row] & own, axis=1)
        chosen.append(row[np.argsort(shared < own.sum() / 2, kind="stable")[:_NEIGHBOURS]])
    return np.array(chosen)


def _without(series: Singles, faults: Iterable[list[Fault]], but: Collection[Kind] = ()) -> Singles:
    rest = series.copy()
    for fault in (fault for own in faults for fault in own):
        if fault.kind not in but:
            rest[fault.station, fault.start : fault.stop] = np.nan
    return rest


def _at_odds(
    found: Collection[list[Fault]], series: Singles, places: Places, near: Indices, ids: Sequence[str], is_amount: bool
) -> Iterator[Fault]:
    """Stations whose readings, even without their faults, are those of another place, height or unit."""
    if len(series) < FEWEST_STATIONS:
        return
    sound = _without(series, found)

    def fault(station: int, evidence: str) -> Fault:
        steps = np.flatnonzero(~np.isnan(series[station]))
        around = medians(sound[near[station]][:, steps].T) if not is_amount else sound[near[station]][:, steps]
        observed, expected = float(series[station, steps].mean()), float(np.nanmean(around))
        return Fault(station, int(steps[0]), int(steps[-1]) + 1, Kind.AT_ODDS, observed, expected, evidence)

    differences = np.array([_differences(own, sound[row], is_amount) for own, row in zip(sound, near, strict=True)])
    is_odd, departures = odd_differences(places, near, differences, DEVIATIONS - (places.heights is not None))
    allowing = ", allowing for height" * (places.heights is not None)
    for each in np.flatnonzero(is_odd).tolist():
        size = departures[each]
        if not is_amount:
            side = "above" if size > 0 else "below"
            yield fault(each, f"{figure(abs(size))} {side} its neighbours throughout{allowing}")
        elif abs(size) > np.log(_LEAST_RATIO):
            yield fault(each, f"{figure(np.exp(size))} times its neighbours throughout{allowing}")
    timely = _without(series, found, but=(Kind.FACTOR, Kind.OFFSET, Kind.SPIKE))  # a wrong place causes these too
    for each, nearby, best, theirs in misplaced(np.cbrt(timely, out=timely) if is_amount else timely, near):
        elsewhere = f", but at {theirs:.2f} with those of {ids[best]}" * (theirs > max(nearby, 0.4))
        yield fault(each, f"its changes correlate at {nearby:.2f} at best with its neighbours'{elsewhere}")


def _differences(own: Singles, others: Singles, is_amount: bool) -> Floats:
    """By how much a station exceeds each neighbour. For amounts, as the log of a ratio."""
    is_shared = ~np.isnan(own - others)
    if not is_amount:
        return np.where(is_shared.sum(axis=1) >= FEWEST_STEPS, medians(own - others), np.nan).astype(float)
    mine, theirs = np.where(is_shared, own, 0), np.where(is_shared, others, 0)
    is_known = np.minimum(np.count_nonzero(mine, axis=1), np.count_nonzero(theirs, axis=1)) >= FEWEST_STEPS
    return np.log(np.where(is_known, mine.sum(axis=1), np.nan) / np.where(is_known, theirs.sum(axis=1), 1), dtype=float)


def _negatives(series: Singles) -> Iterator[Fault]:
    for station in np.flatnonzero((series < 0).any(axis=1)).tolist():
        for start, stop in zip(*runs(series[station] < 0), strict=True):
            values = series[station, start:stop]
            evidence = f"reads {values.min():.6g}, where hardly any other reading is negative"
            yield Fault(station, int(start), int(stop), Kind.SPIKE, float(values.mean()), np.nan, evidence)


def _of_fields(series: Singles, places: Places, is_amount: bool) -> Findings:
    faults, is_judged = [], np.zeros(len(series), bool)
    for step, values in enumerate(series.T):
        stations = np.flatnonzero(~np.isnan(values))
        is_judged[stations] |= len(stations) >= FEWEST_STATIONS
        for each, expected, low, high in odd_in_field(places[stations], values[stations].astype(float), is_amount):
            value = float(values[stations[each]])
            evidence = (
                f"reads {value:.6g} where {figure(expected)} is expected; the neighbours read {low:.6g} to {high:.6g}"
            )
            faults.append(Fault(int(stations[each]), step, step + 1, Kind.SPIKE, value, expected, evidence))
    return Findings(faults, is_judged, is_amount)
