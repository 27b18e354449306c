"""One variable at every step and station: its readings, its estimates, and their errors."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.interface import Transform
from shepgrid.core.transforms.limiter import unlimited
from shepgrid.points import Points
from shepgrid.readers.cells.units import size_in
from shepgrid.records.gaps.blending import Trials, shares_of_map
from shepgrid.records.gaps.bridging import bridge
from shepgrid.records.gaps.limits import limited
from shepgrid.records.gaps.neighbours import FEWEST_SHARED, Sight, neighbours_of
from shepgrid.records.gaps.relation import related

_KNEE = 0.05  # of the readings' standard deviation
_DRIEST = 0.15  # the steps that together hold this share of what is filled
_FEWEST_AMOUNTS = 20  # readings. Fewer are of one or two storms, which say nothing of the next
_BLOCK = 256  # steps
_SAMPLE = 100_000  # readings
_OFTEN_ZERO = 0.1
_VARIED = 0.4  # the standard deviation over the mean
_SKEWED = 0.75


class Errors(NamedTuple):
    """At hidden readings. The arrays have an item for each station, which is NaN if none of its readings was hidden."""

    hidden: Indices
    rmse: Floats
    shares: Floats
    """The map's, in the station's estimates."""
    over_map: float | None
    """The RMSE of the whole network over that of the map alone."""


class Series:
    def __init__(self, points: Points, readings: Floats, bounds: Bounds, transform: Transform) -> None:
        self.values = readings
        """The readings, and in the end the filled values too."""
        self.is_read = ~np.isnan(readings)
        self.bounds = bounds
        self.are_amounts = are_amounts(points)
        self._is_by_ratio = self.are_amounts and not transform.is_logarithmic
        self._transform = transform
        self._estimates = np.full(readings.shape, np.nan)
        self._shares = np.ones(readings.shape[1])
        self._trials: list[tuple[Indices, Indices, Floats]] = []
        self.knee = _KNEE * float(self._field(points.values).std())

    def relate(self, positions: Floats, phases: Floats, threads: Threads, sight: Sight | None = None) -> None:
        """Estimate each station from its neighbours. Directions have no such relation, and are left to the map."""
        if self._transform.period is not None:
            return
        fields = np.empty(self.values.shape[::-1])
        for block in self._blocks():
            field = self._field(self.values[block])
            if not self._is_by_ratio:
                bounds = self._field_bounds(block)
                field = unlimited(bounds.store(field), bounds, self.knee)
            fields[:, block] = field.T
        reported = ~np.isnan(fields)
        anybody = reported.any(axis=0)

        def estimate(station: int) -> Floats:
            neighbours = neighbours_of(station, positions, reported, anybody & ~reported[station], sight)
            return related(fields[station], fields[neighbours.stations].T, neighbours, phases, self._is_by_ratio)

        fewest = _FEWEST_AMOUNTS if self._is_by_ratio else FEWEST_SHARED
        stations = np.flatnonzero(reported.sum(axis=1) >= fewest).tolist()
        for station, estimates in zip(stations, threads.map(estimate, stations), strict=True):
            self._estimates[:, station] = estimates
        for block in self._blocks():
            bounds = self._field_bounds(block)
            has_floor = np.greater(bounds.lower, 0) if self._is_by_ratio else True
            self._estimates[block] = self._value(limited(self._estimates[block], bounds, self.knee, has_floor))

    def try_map(self, step: int, is_hidden: Flags, mapped: Floats) -> None:
        stations = np.flatnonzero(is_hidden & self.is_read[step] & ~np.isnan(mapped))
        self._trials.append((np.full(len(stations), step), stations, mapped[stations]))

    def weigh(self) -> Errors:
        """Choose the map's shares from the trials."""
        nothing = np.zeros(0, np.int64)
        steps, stations, mapped = map(np.concatenate, zip((nothing, nothing, np.zeros(0)), *self._trials, strict=True))
        truth = self.values[steps, stations]
        trials = Trials(steps, stations, self._miss(self._estimates[steps, stations], truth), self._miss(mapped, truth))
        is_related = ~np.isnan(self._estimates).all(axis=0)
        self._shares = np.where(is_related, shares_of_map(trials, self.is_read.sum(axis=0)), 1.0)
        return self._errors(trials)

    def needs_map(self, is_gap: Flags) -> Flags:
        """For each step. The error of an amount grows with it, so on the driest steps a map has little to gain."""
        is_unrelated = np.isnan(self._estimates)
        is_mixed = is_gap & ~is_unrelated & (self._shares > 0)
        may_gain = is_mixed.any(axis=1)
        if self._is_by_ratio:
            amounts = self._estimates.sum(axis=1, where=is_mixed)
            order = np.argsort(amounts, kind="stable")
            may_gain[order[amounts[order].cumsum() <= _DRIEST * amounts.sum()]] = False
        return np.asarray(may_gain | ((is_gap & is_unrelated).any(axis=1) & self.is_read.any(axis=1)))

    def blend(self, step: int, mapped: Floats) -> None:
        """A mean of two values within the bounds is within them."""
        own = self._estimates[step]
        mixed = self._value((1 - self._shares) * self._field(own) + self._shares * self._field(mapped))
        self._estimates[step] = np.where(np.isnan(own), mapped, np.where(np.isnan(mapped), own, mixed))

    def fill(self, is_allowed: Flags, times: Floats) -> None:
        """Put the estimates into the gaps, and cross the empty steps that can be."""
        np.copyto(self.values, self._estimates, where=~self.is_read)
        del self._estimates
        is_empty = ~self.is_read.any(axis=1)
        if is_empty.any() and not self.are_amounts and self._transform.period is None and self._has_fixed_bounds:
            bridge(self.values, self.is_read, times)
        for block in self._blocks():
            is_gap = ~self.is_read[block]
            stored = self.bounds[block].store(np.where(is_allowed[block], self.values[block], np.nan))
            np.copyto(self.values[block], stored, where=is_gap)

    @property
    def is_filled(self) -> Flags:
        return ~self.is_read & ~np.isnan(self.values)

    @property
    def _has_fixed_bounds(self) -> bool:
        sides = self.bounds.lower, self.bounds.upper
        return all(side.strides[0] == 0 for side in sides if isinstance(side, np.ndarray))

    def _errors(self, trials: Trials) -> Errors:
        """A relation is tried on all its readings, and the map on few, so its gain is taken over the network."""
        size = self.values.shape[1]
        counts, squares = np.zeros((2, size))
        for block in self._blocks():
            misses = self._miss(self._estimates[block], self.values[block])
            counts += np.count_nonzero(~np.isnan(misses), axis=0)
            squares += np.nansum(misses**2, axis=0)
        blended = trials.by_blend(self._shares)
        is_mixed = ~np.isnan(trials.by_relation) & (self._shares[trials.stations] > 0)
        if alone := np.square(trials.by_relation[is_mixed]).sum():
            squares[self._shares > 0] *= min(np.square(blended[is_mixed]).sum() / alone, 1.0)
        by_map = counts == 0
        for total, terms in ((counts, None), (squares, trials.by_map**2)):
            total[by_map] = np.bincount(trials.stations, terms, size)[by_map]
        of_map = np.square(trials.by_map).sum()
        over_map = float(np.sqrt(np.square(blended).sum() / of_map)) if of_map else None
        with np.errstate(invalid="ignore"):
            return Errors(counts.astype(np.int64), np.sqrt(squares / counts), self._shares, over_map)

    def _blocks(self) -> list[slice]:
        return [slice(start, start + _BLOCK) for start in range(0, len(self.values), _BLOCK)]

    def _miss(self, estimates: Floats, truth: Floats) -> Floats:
        return self._transform.differences(self._field(estimates), self._field(truth))

    def _field(self, values: Floats) -> Floats:
        return np.log10(values) if self._transform.is_logarithmic else values

    def _value(self, field: Floats) -> Floats:
        return 10 ** np.minimum(field, 150.0) if self._transform.is_logarithmic else field

    def _field_bounds(self, block: slice) -> Bounds:
        bounds = self.bounds[block]
        return self._transform.field_bounds([bounds])[0] if self._transform.is_logarithmic else bounds


def are_amounts(points: Points) -> bool:
    """Whether the values are like rain: never negative, and often 0, or skewed, or in the units of rain."""
    if points.values.min() < 0:
        return False
    values = points.values[:: len(points) // _SAMPLE + 1]
    spread = values.std()
    if np.mean(values == 0) >= _OFTEN_ZERO:
        return True
    if spread <= _VARIED * values.mean():
        return False
    is_rain = size_in(points.quantity.units or "", "m") in (0.001, 0.0254)
    return is_rain or bool(np.mean(((values - values.mean()) / spread) ** 3) > _SKEWED)
