"""What the fits of a run chose and noticed, said once however many there were."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from shepgrid.core.surface import TOO_FEW
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.gridding.inputs import Inputs, Snapshot
from shepgrid.gridding.model import Summary
from shepgrid.gridding.nodes import Change, Notes
from shepgrid.gridding.overlays.background import same_quantity
from shepgrid.options import Request
from shepgrid.options.methods import METHODS
from shepgrid.points import Dataset

log = logging.getLogger(__name__)

Choices = dict[tuple[int, int], dict[str, Any]]
"""The parameters of each fit, by variable and step."""


def check_no_profiles(inputs: Inputs) -> None:
    """A profile's depths would be merged as duplicates, which is seldom what is meant."""
    for points in inputs.dataset.variables:
        if (name := points.unused_depth) is not None and not inputs.request.fit.duplicates_given:
            z, where = (f'"{text}"' if " " in name else text for text in (name, f"{name}=VALUE"))
            levels = " (and for a grid, --levels)" * (inputs.dem is None and points.dims > 1)
            in_3d = f"Work in 3D with --z {z}{levels}, choose" if points.dims > 1 else "Choose"
            raise ShepgridError(
                f"{points.source} has rows at one position that differ in {name!r}. {in_3d} one level with "
                f"--where {where}, or merge them with --duplicates mean."
            )


class Report:
    """It collects each fit's parameters and notes, for the notices and for the output's metadata."""

    def __init__(self, inputs: Inputs) -> None:
        check_no_profiles(inputs)
        self._inputs = inputs
        self._is_single = len(inputs.dataset.variables) * inputs.dataset.steps == 1
        self.choices: Choices = {}
        self._empty: list[str] = []
        self._notes: Notes = {}
        self._counts: Counter[str] = Counter()
        self._greatest: dict[str, float] = {}

    def record(self, snapshot: Snapshot, summaries: Sequence[Summary] | None) -> None:
        """`summaries` has one for each variable, or is None if they could not be fitted for lack of stations."""
        if summaries is None:
            self._empty += [_label(self._inputs.dataset, variable, snapshot.step) for variable in snapshot.variables]
            return
        for variable, summary in zip(snapshot.variables, summaries, strict=True):
            self._record(variable, snapshot.step, *summary)

    def _record(self, variable: int, step: int, parameters: dict[str, Any], notes: Notes) -> None:
        label = _label(self._inputs.dataset, variable, step)
        if TOO_FEW in notes:
            if self._is_single:
                raise ShepgridError(
                    f"{notes[TOO_FEW]} Add stations, or drop --std, --percentile, --above and --members."
                )
            notes = notes | {TOO_FEW: f"{notes[TOO_FEW]} Its maps are nodata."}
        self.choices[variable, step] = parameters
        for kind, note in notes.items():
            size = note.size if isinstance(note, Change) else 0.0
            if kind not in self._notes or size > self._greatest[kind]:
                self._notes[kind], self._greatest[kind] = f"{label}: {note}" if label else note, size
            self._counts[kind] += 1
        if self._is_single:
            self._say_notes()
        log.log(
            logging.INFO if self._is_single else logging.DEBUG,
            "%s: %s",
            label or "Method",
            _worded(parameters),
        )
        if self._is_single:
            self._say_covariates()

    def close(self) -> None:
        self._say_notes()
        if not self._is_single:
            self._say_covariates()
        if self._empty:
            log.warning(
                "No station reported in %s, left as nodata: %s.", counted(len(self._empty), "step"), listed(self._empty)
            )
        self._say_heights()

    def _say_heights(self) -> None:
        """A series does not list each step's settings, so it sums up what they made of height."""
        dataset = self._inputs.dataset
        options = self._inputs.request.fit
        may_have_rate = "lapse_rate" in METHODS[options.method].settings and not options.angle
        if dataset.steps == 1 or self._inputs.space.geometry.dims < 3 or not may_have_rate:
            return
        for variable, points in enumerate(dataset.variables):
            fits = [choice for key, choice in self.choices.items() if key[0] == variable]
            label = f"Height, for {points.quantity.name}" if dataset.variables[1:] else "Height"
            log.info("%s: %s.", label, _use_of_height(fits, "in log10" if options.log else points.quantity.units))

    def _say_covariates(self) -> None:
        variables = self._inputs.dataset.variables
        for variable, points in enumerate(variables):
            fits = [choice.get("covariates", {}) for key, choice in self.choices.items() if key[0] == variable]
            for name in fits[0] if fits else ():
                label = f"{name}, for {points.quantity.name}," if len(variables) > 1 else name
                reports = [fit[name] for fit in fits]
                _say_covariate(label, reports, "in log10" if self._inputs.request.fit.log else points.quantity.units)
                own, theirs = self._inputs.covariates.units_of(name), points.quantity.units
                if own and theirs and same_quantity(own, theirs) and not all(each["helps"] for each in reports):
                    log.warning(
                        "%s is in the data's units. If it is an estimate of the same quantity, give it to "
                        "--background: the map then keeps its pattern wherever the stations say nothing.",
                        name,
                    )

    def _say_notes(self) -> None:
        for kind, note in self._notes.items():
            others = self._counts[kind] - 1
            log.warning("%s%s", note, f" Likewise in {counted(others, 'other step')}." if others else "")
        self._notes.clear()

    @property
    def parameters(self) -> dict[str, Any]:
        return parameters_of(self.choices, self._inputs.dataset, self._inputs.request)


def parameters_of(fits: Choices, dataset: Dataset, request: Request, step: int | None = None) -> dict[str, Any]:
    """What the fits share, with the bounds; and under "fields", what each chose. `step` leaves out all others."""
    if step is not None:
        keys = [(variable, step) for variable in range(len(dataset.variables))]
        fits = {key: fits[key] for key in keys if key in fits}
    is_single = len(dataset.variables) == 1 and (step is not None or dataset.steps == 1)
    options = request.bounds
    choices = list(fits.values())
    shared = {
        key: value
        for key, value in (choices[0] if choices else {}).items()
        if all(c.get(key) == value for c in choices)
    }
    sides = {"lower": 0.0 if options.positive and options.lower is None else options.lower, "upper": options.upper}
    shared |= {name: _plain(side) for name, side in sides.items() if side is not None}
    shared |= {"strict": True} if request.fit.strict else {}
    if is_single:
        return shared
    own = {
        _label(dataset, *key): {k: v for k, v in choice.items() if k not in shared}
        for key, choice in sorted(fits.items())
    }
    return shared | {"fields": own}


def _label(dataset: Dataset, variable: int, step: int) -> str:
    name = dataset.variables[variable].quantity.name if len(dataset.variables) > 1 else ""
    return f"{name} {dataset.timeline.labels[step] if dataset.timeline else ''}".strip()


def _say_covariate(name: str, reports: list[dict[str, Any]], units: str | None) -> None:
    """Say whether a covariate was used, and what it gained. `reports` has one for each step."""
    helped = [report for report in reports if report["helps"]]
    reasons = Counter(report["reason"] for report in reports if "reason" in report)
    if not helped and reasons.total() == len(reports):
        log.warning("Covariate %s %s, so it is not used.", name, reasons.most_common(1)[0][0])
    elif not helped:
        log.warning("Covariate %s does not help in cross-validation, so it is not used.", name)
    else:
        with_it, without = (
            np.sqrt(np.mean([each[key] ** 2 for each in helped])) for key in ("rmse_with", "rmse_without")
        )
        log.info(
            "Covariate %s%s coefficient %.3g%s for each of its units; cross-validated RMSE %.3g with it, %.3g without.",
            name,
            f" is used in {len(helped):,} of {counted(len(reports), 'step')}: median" if reports[1:] else ":",
            np.median([report["coefficient"] for report in helped]),
            f" {units}" if units else "",
            with_it,
            without,
        )


def _use_of_height(fits: list[dict[str, Any]], units: str | None) -> str:
    """Such as "a lapse rate in 2 of 3 steps, -0.007 to -0.005 K for each unit of z". `fits` has one for each step."""
    rates = [fit["lapse_rate"] for fit in fits if fit.get("lapse_rate")]
    words = f"a lapse rate in {len(rates):,} of {counted(len(fits), 'step')}"
    if rates:
        ends = dict.fromkeys(f"{rate:g}" for rate in (min(rates), max(rates)))
        words += f", {' to '.join(ends)}{f' {units}' if units else ''} for each unit of z"
    if scaled := sum(bool(fit.get("z_scale")) for fit in fits if not fit.get("lapse_rate")):
        words += f"; a z-scale but no lapse rate in {scaled:,}"
    return words


def _plain(side: Any) -> float | str:
    try:
        return float(side) if abs(float(side)) < float("inf") else str(side)
    except (TypeError, ValueError):
        return str(side)


def _worded(parameters: dict[str, Any]) -> str:
    """Such as "adaptive, damping 0.6, width 0.5"."""
    unsaid = "method", "covariates", "components"
    words = [_setting(name, value) for name, value in parameters.items() if name not in unsaid]
    is_flat = parameters.get("z_scale") == 0 and "lapse_rate" not in parameters
    return ", ".join([parameters["method"], *words]) + " (height does not help)" * is_flat


def _setting(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{name.replace('_', '-')} {value:g}"
    return name if value is True else f"{name} {value}"
