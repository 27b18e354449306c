"""Which covariates to use, where some have voids. Each subset that some place has gets a drift of its own."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.drift.covariates import Drift
from shepgrid.core.nodes import Nodes
from shepgrid.core.selection.covariates.calibration import Calibration, Calibrator
from shepgrid.core.selection.covariates.pooling import StepSlope, pooled_slopes
from shepgrid.core.selection.covariates.screening import FEWEST_STATIONS, is_constant, screened_out
from shepgrid.core.threads import Threads
from shepgrid.covariates import Covariates

Subset = tuple[int, ...]
"""Some covariates, by number."""


class Drifts:
    """They are calibrated when first needed."""

    def __init__(
        self,
        nodes: Nodes,
        covariates: Covariates,
        z_scale: float | None,
        other_steps: Sequence[StepSlope],
        threads: Threads | None = None,
    ) -> None:
        self._threads = threads
        self._nodes = nodes
        self._covariates = covariates
        self._z_scale = z_scale
        self._pooled = pooled_slopes(other_steps)
        self._calibrations: dict[Subset, Calibration] = {}
        self.used, reports = self._choose()
        self.report = {name: _rounded(reports[each]) for each, name in enumerate(covariates.names)}

    def helpful(self, subset: Subset) -> Subset:
        """Those of a subset that help when the others are missing."""
        while subset and (used := self._calibration(subset).used) != subset:
            subset = used or subset[:-1]
        return subset

    def fitted(self, helpful: Subset) -> tuple[Nodes, Drift | None]:
        """The nodes that have these covariates, and their drift."""
        return self._nodes.take(self._is_known(helpful)), self._calibration(helpful).drift if helpful else None

    def _is_known(self, subset: Subset) -> Flags:
        return have(self._nodes, subset)

    def _choose(self) -> tuple[Subset, dict[int, dict[str, Any]]]:
        """Those that cover most stations come first, so that a small raster cannot spoil the case of a large one."""
        counts = np.isfinite(self._covariates.values).sum(axis=1)
        used: Subset = ()
        reports: dict[int, dict[str, Any]] = {}
        for count in np.unique(counts)[::-1]:
            new = tuple(np.flatnonzero(counts == count).tolist())
            overlap = self._is_known(used + new).sum() >= max(count / 2, FEWEST_STATIONS)
            calibration = self._calibration(used + new if overlap else new)
            reports |= {each: calibration.reports[each] for each in new}
            used += tuple(each for each in new if each in calibration.used)
        return used, reports

    def _calibration(self, subset: Subset) -> Calibration:
        if subset not in self._calibrations:
            found = self._calibrations[subset] = self._calibrate(subset)
            if np.array_equal(self._is_known(subset), self._is_known(found.used)):
                self._calibrations[found.used] = found
        return self._calibrations[subset]

    def _calibrate(self, subset: Subset) -> Calibration:
        is_known = self._is_known(subset)
        nodes = self._nodes.take(is_known)
        covariates = self._covariates.values[:, is_known]
        reasons = screened_out(nodes.values, covariates, self._covariates.names, subset)
        if len(nodes) >= FEWEST_STATIONS:
            # Dry gauges under a dry radar: the other steps know what its rain between them is worth.
            reasons = {k: why for k, why in reasons.items() if not (k in self._pooled and is_constant(covariates[k]))}
        found = Calibration(None, {})
        if left := [each for each in subset if each not in reasons]:
            found = Calibrator(nodes, covariates, self._z_scale, self._threads).calibrate(left, self._pooled)
        found.reports.update({each: {"helps": False, "reason": why} for each, why in reasons.items()})
        return found


def have(nodes: Nodes, subset: Subset) -> Flags:
    """Whether each node has a value of all these covariates."""
    assert nodes.covariates is not None
    return np.isnan(nodes.covariates.values[list(subset)]).sum(axis=0) == 0


def shares_of(subset: Subset, presence: Floats | None) -> Iterator[tuple[Subset, Floats | float]]:
    """Each part of a subset that has a share somewhere. All that have one at a station are fitted through it."""
    if presence is None or not subset:
        yield subset, 1.0
        return
    present = presence[subset[-1]]
    for others, share in shares_of(subset[:-1], presence):
        for members, its in ((*others, subset[-1]), share * present), (others, share * (1 - present)):
            if its.any():
                yield members, its


def _rounded(report: dict[str, Any]) -> dict[str, Any]:
    return {key: float(f"{value:.4g}") if isinstance(value, float) else value for key, value in report.items()}
