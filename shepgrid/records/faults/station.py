"""One station's record, judged against its neighbours' and its own past."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shepgrid.arrays import Flags
from shepgrid.records.faults.evidence import described
from shepgrid.records.faults.expectation import Expectation, moved, of_amount, of_level
from shepgrid.records.faults.fault import Fault, Kind, Singles, figure
from shepgrid.records.faults.hypotheses import CONVINCING, LAGS, gathering, scored
from shepgrid.records.faults.periods import best_periods, runs
from shepgrid.records.faults.spikes import are_spikes
from shepgrid.records.faults.stuck import stuck_periods

_CONVINCING_IF_CLEAR_CUT = 10.0  # for a shift or a plain factor, which weather does not imitate
_TOLL = 0.25  # more for each step, or any slight habit would convince in the end
_SUSPICIOUS = 5.0
_PLAIN_FACTOR = 5.0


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
        stuck = stuck_periods(self._own, self._others, self._setting.unit is not None)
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
            is_mostly_dry = first.unit is not None and 4 * np.count_nonzero(self._own > 0) < is_telling.sum()
            return first if is_mostly_dry else self._fitted(on_time, everything, is_wary=False)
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

    def _stuck(self, readings: Singles, start: int, stop: int, expected: Expectation | None) -> Fault:
        value, count = float(readings[start]), np.count_nonzero(~np.isnan(readings[start:stop]))
        around = (self._others if expected is None else expected.value)[..., start:stop]
        around = around[~np.isnan(around)]
        own = readings[start:stop]
        if (own > value).any():
            kind, resting = Kind.OFFSET, np.count_nonzero(own == value)
            evidence = f"{resting} of {count} readings are {value:.6g}, and none is less"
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
            needed = (_CONVINCING_IF_CLEAR_CUT if is_clear_cut else CONVINCING) + _TOLL * telling
            if independence * worth * score < needed:
                continue
            if (found := described(kinds[row], steps, own, value, expected)) is not None:
                kind, evidence = found
                yield Fault(self._number, int(steps[0]), int(steps[-1]) + 1, kind, own.mean(), value.mean(), evidence)

    def _is_telling(self, expected: Expectation) -> Flags:
        """A step that is dry, as expected, says nothing."""
        is_compared = ~np.isnan(self._own + expected.centre)
        return is_compared if expected.unit is None else is_compared & ((self._own > 0) | (expected.chance > 0.5))


def _independence(amounts: Singles) -> float:
    """What a step's evidence is worth. One storm fills many short steps, and may pass a station early, or miss it."""
    roots = np.cbrt(amounts)
    variance = np.nansum(np.square(roots - np.nanmean(roots)))
    changes = np.nansum(np.square(np.diff(roots)))
    return float(np.clip(changes / (variance + 1e-30), 0.1, 1))  # von Neumann's (1941) ratio, which is 2 for noise
