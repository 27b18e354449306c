"""The merged surface. Each set of covariates that some place has gets its own fit, and a void's rim blends them."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.bounds import Bounds
from shepgrid.core.distribution import Distribution, Places
from shepgrid.core.merging.calibration import Calibration, Calibrator
from shepgrid.core.merging.pool import Lesson, experiences_of
from shepgrid.core.merging.screening import FEWEST_STATIONS, is_constant, screened_out
from shepgrid.core.methods.adaptive import Adaptive
from shepgrid.core.nodes import Nodes
from shepgrid.core.positions import Lattice
from shepgrid.core.surface import Surface
from shepgrid.core.threads import Threads
from shepgrid.core.uncertainty.surface import Uncertain
from shepgrid.covariates import Covariates
from shepgrid.errors import UsageError
from shepgrid.options import FitOptions

Chosen = tuple[int, ...]
_NO_GRADIENT = "A surface with covariates has no gradient, since their own slopes are unknown. Take differences."


class Merged(Surface):
    def __init__(
        self,
        nodes: Nodes,
        covariates: Covariates,
        options: FitOptions,
        threads: Threads,
        lessons: Sequence[Lesson],
    ) -> None:
        self._nodes, self._covariates, self._options = replace(nodes, covariates=covariates), covariates, options
        self._threads, self._experiences = threads, experiences_of(lessons)
        self._calibrations: dict[Chosen, Calibration] = {}
        self._fits: dict[Chosen, Adaptive] = {}
        self._uncertain: dict[Adaptive, Uncertain] = {}
        self._used, reports = self._choose()
        worded = {name: _rounded(reports[each]) for each, name in enumerate(covariates.names)}
        self.parameters = {**self._fit(self._used).parameters, "covariates": worded}

    def _is_known(self, chosen: Chosen) -> Flags:
        return np.isnan(self._covariates.values[list(chosen)]).sum(axis=0) == 0

    def _choose(self) -> tuple[Chosen, dict[int, dict[str, Any]]]:
        """Those that cover most stations come first, so that a small raster cannot spoil the case of a large one."""
        counts = np.isfinite(self._covariates.values).sum(axis=1)
        used: Chosen = ()
        reports: dict[int, dict[str, Any]] = {}
        for count in np.unique(counts)[::-1]:
            new = tuple(np.flatnonzero(counts == count).tolist())
            overlap = self._is_known(used + new).sum() >= max(count / 2, FEWEST_STATIONS)
            calibration = self._calibration(used * bool(overlap) + new)
            reports |= {each: calibration.reports[each] for each in new}
            used += tuple(each for each in new if each in calibration.used)
        return used, reports

    def _calibration(self, chosen: Chosen) -> Calibration:
        if chosen not in self._calibrations:
            is_known = self._is_known(chosen)
            nodes, covariates = self._nodes.take(is_known), self._covariates.values[:, is_known]
            reasons = screened_out(nodes.values, covariates, self._covariates.names, chosen)
            if len(nodes) >= FEWEST_STATIONS:
                # Dry gauges under a dry radar: the other steps know what its rain between them is worth.
                reasons = {
                    k: why for k, why in reasons.items() if not (k in self._experiences and is_constant(covariates[k]))
                }
            found = Calibration(None, {})
            if left := [each for each in chosen if each not in reasons]:
                found = Calibrator(nodes, covariates, self._options.z_scale).calibrate(left, self._experiences)
            found.reports.update({each: {"helps": False, "reason": why} for each, why in reasons.items()})
            self._calibrations[chosen] = found
            if np.array_equal(is_known, self._is_known(found.used)):
                self._calibrations[found.used] = found
        return self._calibrations[chosen]

    def _fit(self, chosen: Chosen) -> Adaptive:
        """Made when first needed. Two threads may both make it, and alike."""
        if chosen not in self._fits:
            calibration = self._calibration(chosen) if chosen else Calibration(None, {})
            if calibration.used == chosen:
                nodes = self._nodes.take(self._is_known(chosen))
                self._fits[chosen] = Adaptive(nodes, self._options, self._threads, calibration.drift)
            else:
                self._fits[chosen] = self._fit(calibration.used or chosen[:-1])
        return self._fits[chosen]

    def with_uncertainty(self, lender: "Merged | None") -> Self:
        other, first = copy(self), self._fit(self._used)
        like = None if lender is None else lender._uncertain[lender._fit(lender._used)]
        other._uncertain = {first: Uncertain(first, self._threads, like, is_lent=True)}
        other.caveats = dict(other._uncertain[first].caveats)
        return other

    def _part(self, chosen: Chosen) -> Surface:
        fit = self._fit(chosen)
        if self._uncertain and fit not in self._uncertain:
            self._uncertain[fit] = Uncertain(fit, self._threads, like=self._uncertain[self._fit(self._used)])
        return self._uncertain.get(fit, fit)

    def given(self, covariates: Covariates | None) -> Surface:
        if covariates is None:
            return self
        shares = _shares(self._used, covariates.presence)
        parts = [(share, self._part(chosen).given(covariates)) for chosen, share in shares]
        return parts[0][1] if len(parts) == 1 else Blend(parts)

    def on_lattice(self, lattice: Lattice, bounds: Bounds) -> Floats:
        """Where no covariate is known."""
        return self._fit(()).on_lattice(lattice, bounds)

    def distribution(self, lattice: Lattice, bounds: Bounds) -> Distribution:
        return self._part(()).distribution(lattice, bounds)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        raise UsageError(_NO_GRADIENT)


def _shares(chosen: Chosen, presence: Floats | None) -> Iterator[tuple[Chosen, Floats | float]]:
    """Each set of covariates that has a share somewhere. All that have one at a station are fitted through it."""
    if presence is None or not chosen:
        yield chosen, 1.0
        return
    present = presence[chosen[-1]]
    for others, share in _shares(chosen[:-1], presence):
        for members, its in ((*others, chosen[-1]), share * present), (others, share * (1 - present)):
            if its.any():
                yield members, its


@dataclass(frozen=True)
class Blend(Surface):
    """A weighted mean of surfaces that keep the bounds, on one lattice."""

    parts: Sequence[tuple[Floats | float, Surface]]

    def on_lattice(self, lattice: Lattice, bounds: Bounds) -> Floats:
        return self._mean([part.on_lattice(lattice, bounds) for _, part in self.parts])

    def distribution(self, lattice: Lattice, bounds: Bounds) -> Distribution:
        each = [part.distribution(lattice, bounds) for _, part in self.parts]
        return each[0]._replace(places=Places(*map(self._mean, zip(*(its.places for its in each), strict=True))))

    def _mean(self, layers: Sequence[Floats]) -> Floats:
        shares = (share for share, _ in self.parts)
        return np.sum([np.where(share, share * layer, 0.0) for share, layer in zip(shares, layers, strict=True)], 0)

    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        raise UsageError(_NO_GRADIENT)

    def around(self, lattice: Lattice) -> Self:
        return replace(self, parts=[(share, part.around(lattice)) for share, part in self.parts])


def _rounded(report: dict[str, Any]) -> dict[str, Any]:
    return {key: float(f"{value:.4g}") if isinstance(value, float) else value for key, value in report.items()}
