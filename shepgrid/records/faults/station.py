"""One station's record, judged against its neighbours' and its own past."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shepgrid.arrays import Flags
from shepgrid.records.faults.expectation import Expectation, moved, of_amount, of_level
from shepgrid.records.faults.fault import Fault, Kind, Singles, figure
from shepgrid.records.faults.hypotheses import LAGS, gathering, scored
from shepgrid.records.faults.periods import best_periods, runs
from shepgrid.records.faults.spikes import are_spikes

_CONVINCING = 13.0  # the log of a likelihood ratio
_CONVINCING_IF_CLEAR_CUT = 10.0  # for a shift or a plain factor, which weather does not imitate
_TOLL = 0.25  # more for each step, or any slight habit would convince in the end
_SUSPICIOUS = 5.0
_LEAST_FACTOR, _PLAIN_FACTOR = 1.75, 5.0
_LEAST_AMOUNT = 4.0  # usual wet readings, by which a period is out in all
_LEAST_OFFSET = 2.5  # widths
_FEWEST_REPEATS = 5
_FEWEST_READINGS = 4  # of a factor, an offset or a shift


@dataclass(frozen=True)
class Setting:
    """What the stations of one variable share."""

    unit: float | None
    """For amounts, the usual wet reading."""
    least_width: float
    seasons: Singles
    """A row for each harmonic of the year, or none."""
    ceiling: float | None
    """A greatest value that many readings share, such as a humidity of 100%."""


class Station:
    def __init__(self, number: int, own: Singles, others: Singles, setting: Setting) -> None:
        self._number, self._own, self._others, self._setting = number, own.copy(), others, setting
        self.is_judged = False

    def faults(self) -> list[Fault]:
        stuck = sorted({self._widened(*run) for run in self._stuck_runs()})
        readings = self._own.copy()
        for start, stop in stuck:
            self._own[start:stop] = np.nan
        if (ceiling := self._setting.ceiling) is not None:  # it hides how far a reading would have gone
            self._own[self._own == ceiling] = np.nan
            self._others = np.where(self._others == ceiling, np.nan, self._others)
        expected = self._expectation()
        found = [self._stuck(readings, start, stop, expected) for start, stop in stuck]
        if expected is None:
            return found
        self.is_judged = True
        is_spike = are_spikes(self._own, self._others, expected)
        for fault in self._periods(expected):
            found.append(fault)
            is_spike[fault.start : fault.stop] = False
        found += [self._spike(start, stop, expected) for start, stop in zip(*runs(is_spike), strict=True)]
        return found

    def _expectation(self) -> Expectation | None:
        """A long fault would bend the relation to the neighbours, which is thus fitted again without suspect steps."""
        everything = np.ones(len(self._own), bool)
        if (first := self._fitted(self._on_time(), everything, is_wary=True)) is None:
            return None
        is_trusted, on_time = everything.copy(), self._own.copy()
        kinds, scores = scored(self._own, first)
        for row, start, stop, _ in best_periods(scores, _SUSPICIOUS):
            is_trusted[start:stop] = False
            if kinds[row] in LAGS:
                on_time[start:stop] = moved(self._own, -LAGS[kinds[row]])[start:stop]
        if is_trusted.all():
            return first
        is_telling = self._is_telling(first)
        if (is_telling & is_trusted).sum() < max(8, is_telling.sum() / 6):
            return self._fitted(on_time, everything, is_wary=np.nanmax(self._own) == 0)
        return self._fitted(self._own, is_trusted, is_wary=False) or first

    def _on_time(self) -> Singles:
        """The record, moved by a step if it then rises and falls with the neighbours far more often."""
        own = np.nan_to_num(np.sign(np.diff(self._own)))
        theirs = np.nan_to_num(np.sign(np.diff(self._others))).sum(axis=0)
        agreements = {0: 1.5 * max(own @ theirs, 0), 1: own[1:] @ theirs[:-1], -1: own[:-1] @ theirs[1:]}
        lag = max(agreements, key=agreements.__getitem__)
        return moved(self._own, -lag) if lag and np.count_nonzero(own) >= 20 else self._own

    def _fitted(self, own: Singles, is_trusted: Flags, is_wary: bool) -> Expectation | None:
        setting = self._setting
        if setting.unit is None:
            return of_level(own, self._others, is_trusted, setting.seasons, setting.least_width)
        return of_amount(own, self._others, is_trusted, setting.unit, is_wary)

    def _stuck_runs(self) -> Iterator[tuple[int, int]]:
        """Runs of one value that are too long for how often this station, and its neighbours just then, repeat."""
        steps = np.flatnonzero(~np.isnan(self._own))
        values = self._own[steps]
        counts = np.ones(len(values), bool) if self._setting.unit is None else values != 0
        starts, stops = runs((values[1:] == values[:-1]) & counts[1:])
        is_long = stops - starts >= _FEWEST_REPEATS - 1
        if not is_long.any():
            return
        own_rate = len(starts) / (counts.sum() - (stops - starts).sum() + 10)
        others = self._others[:, steps]
        is_same = (others[:, 1:] == others[:, :-1]) & ((others[:, 1:] != 0) | (self._setting.unit is None))
        shares = is_same.sum(axis=0) / np.maximum(np.count_nonzero(~np.isnan(np.diff(others)), axis=0), 1)
        for start, stop in zip(starts[is_long], stops[is_long], strict=True):
            # Some values last by nature, such as a humidity of 100%.
            is_at_value = others[:, :-1] == values[start]
            rates = (is_same & is_at_value).sum(axis=1) / (is_at_value.sum(axis=1) + 2)
            lasting = np.sort(rates)[-2:].min(initial=1) if len(rates) > 1 else 0
            chances = np.maximum(shares[start:stop], max(own_rate, np.sqrt(lasting), 0.03))
            chances[(is_same & is_at_value)[:, start:stop].any(axis=0)] = 1
            if -np.log(chances).sum() > _CONVINCING:
                yield int(steps[start]), int(steps[stop]) + 1

    def _widened(self, start: int, stop: int) -> tuple[int, int]:
        """An offset in an amount shows as a floor, on which the readings rest again and again. This is all of it."""
        if self._setting.unit is None:
            return start, stop
        below = np.flatnonzero(self._own < self._own[start])
        first, last = below[below < start].max(initial=-1) + 1, below[below >= stop].min(initial=len(self._own))
        resting = first + np.flatnonzero(self._own[first:last] == self._own[start])
        is_floor = 3 * len(resting) > np.count_nonzero(~np.isnan(self._own[resting[0] : resting[-1]]))
        return (int(resting[0]), int(resting[-1]) + 1) if is_floor else (start, stop)

    def _stuck(self, readings: Singles, start: int, stop: int, expected: Expectation | None) -> Fault:
        value, count = float(readings[start]), np.count_nonzero(~np.isnan(readings[start:stop]))
        around = (self._others if expected is None else expected.value)[..., start:stop]
        around = around[~np.isnan(around)]
        own = readings[start:stop]
        if (own > value).any():
            kind, evidence = (
                Kind.OFFSET,
                f"{(own == value).sum()} of {count} readings are {value:.6g}, and none is less",
            )
        else:
            kind, evidence = Kind.STUCK if value else Kind.ZERO, f"{count} readings in a row are {value:.6g}"
        if len(around):
            evidence += f"; the neighbours suggest {figure(around.min())} to {figure(around.max())}"
        mean = float(around.mean()) if len(around) else np.nan
        return Fault(self._number, start, stop, kind, float(np.nanmean(own)), mean, evidence)

    def _spike(self, start: int, stop: int, expected: Expectation) -> Fault:
        own, value = self._own[start:stop], expected.value[start:stop]
        worst = int(np.abs(own - value).argmax())
        around = self._others[:, start + worst]
        evidence = (
            f"reads {own[worst]:.6g} where {figure(value[worst])} is expected; "
            f"the neighbours read {np.nanmin(around):.6g} to {np.nanmax(around):.6g}"
        )
        if expected.unit is not None and stop == start + 1:
            held = float(gathering(self._own, expected).value[start])
            if own[0] < 2 * held:
                evidence += f", and suggest {figure(held)} since its last amount"
                return Fault(self._number, start, stop, Kind.ACCUMULATED, float(own[0]), float(value[0]), evidence)
        return Fault(self._number, start, stop, Kind.SPIKE, float(own.mean()), float(value.mean()), evidence)

    def _periods(self, expected: Expectation) -> Iterator[Fault]:
        kinds, scores = scored(self._own, expected)
        is_telling = self._is_telling(expected)
        independence = 1.0 if expected.unit is None else _independence(expected.value)
        for row, start, stop, score in best_periods(scores, _CONVINCING_IF_CLEAR_CUT):
            steps = start + np.flatnonzero(~np.isnan((self._own + expected.value)[start:stop]))
            if not len(steps):
                continue
            own, value = self._own[steps].astype(float), expected.value[steps].astype(float)
            telling = np.count_nonzero(is_telling[start:stop])
            is_clear_cut, worth = kinds[row] in LAGS, 1.0
            if kinds[row] == Kind.FACTOR and expected.unit is not None:
                # The seasons can move a ratio some way, and the usual one is known only from outside the period.
                is_clear_cut = not value.sum() / _PLAIN_FACTOR < own.sum() < value.sum() * _PLAIN_FACTOR
                worth = 1.0 if is_clear_cut else np.clip(1.5 * (1 - telling / max(is_telling.sum(), 1)), 0.25, 1)
            if (
                independence * worth * score
                < (_CONVINCING_IF_CLEAR_CUT if is_clear_cut else _CONVINCING) + _TOLL * telling
            ):
                continue
            if (found := self._described(kinds[row], steps, own, value, expected)) is not None:
                kind, evidence = found
                yield Fault(self._number, int(steps[0]), int(steps[-1]) + 1, kind, own.mean(), value.mean(), evidence)

    def _is_telling(self, expected: Expectation) -> Flags:
        """A step that is dry, as expected, says nothing."""
        is_compared = ~np.isnan(self._own + expected.centre)
        return is_compared if expected.unit is None else is_compared & ((self._own > 0) | (expected.chance > 0.5))

    def _described(
        self, kind: Kind, steps: np.ndarray, own: np.ndarray, value: np.ndarray, expected: Expectation
    ) -> tuple[Kind, str] | None:
        """The fault's name and evidence, unless it is too small to be one."""
        if expected.unit is not None and np.abs(own - value).sum() < _LEAST_AMOUNT * expected.unit:
            return None
        totals = f"reads {figure(own.sum())} in all where the neighbours suggest {figure(value.sum())}"
        wet = np.count_nonzero(value > (expected.unit or 0) / 4)
        if kind == Kind.ZERO:
            return kind, f"{len(own)} zeros while the neighbours suggest {figure(value.sum())} in all, on {wet} steps"
        if kind == Kind.ACCUMULATED:
            if own.sum() < value.sum() / 5:  # it was lost, and not gathered
                return Kind.ZERO, f"{totals}, with {np.count_nonzero(own == 0)} zeros"
            return kind, f"{totals}, but on {np.count_nonzero(own)} of {steps[-1] - steps[0] + 1} steps"
        if (len(own) if expected.unit is None else np.count_nonzero(own + value)) < _FEWEST_READINGS:
            return None
        if kind in LAGS:
            other = moved(expected.value, LAGS[kind])[steps]
            misses = [figure(np.nanmean(np.abs(own - each))) for each in (value, other)]
            side = "before" if kind == Kind.LATE else "after"
            return kind, f"misses the neighbours by {misses[0]} on average, but their step {side} by {misses[1]}"
        if expected.unit is None:
            return _line(own, value, float(np.median(expected.width[steps])))
        if kind == Kind.OFFSET:
            dry = len(own) - wet
            return kind, f"never below {own.min():.6g}, though the neighbours are dry or nearly so on {dry} steps"
        ratio = own.sum() / max(value.sum(), 1e-6 * expected.unit)
        if 1 / _LEAST_FACTOR < ratio < _LEAST_FACTOR or np.count_nonzero(own) < _FEWEST_READINGS - 1:
            return None
        return kind, f"{figure(ratio)} times what is expected: {totals}"


def _independence(amounts: Singles) -> float:
    """What a step's evidence is worth. One storm fills many short steps, and may pass a station early, or miss it."""
    roots = np.cbrt(amounts)
    persistence = 1 - np.nansum(np.square(np.diff(roots))) / (
        2 * np.nansum(np.square(roots - np.nanmean(roots))) + 1e-30
    )
    return float(np.clip(2 * (1 - persistence), 0.1, 1))


def _line(own: np.ndarray, value: np.ndarray, width: float) -> tuple[Kind, str] | None:
    """An offset, unless a factor explains the readings far better."""
    offset = np.median(own - value)
    if np.median(np.abs(own - value)) < _LEAST_OFFSET * width:
        return None
    if np.ptp(value) and np.ptp(own):
        slope, intercept = np.polyfit(value, own, 1)
        scatter = np.std(own - slope * value)
        if abs(slope - 1) > 0.4 and scatter < 0.7 * np.std(own - value) and scatter < 0.7 * np.std(own):
            sign = "plus" if intercept >= 0 else "minus"
            return Kind.FACTOR, f"reads {figure(slope)} times what is expected, {sign} {figure(abs(intercept))}"
    side = "above" if offset > 0 else "below"
    return Kind.OFFSET, f"{figure(abs(offset))} {side} what is expected, which it usually meets within {figure(width)}"
