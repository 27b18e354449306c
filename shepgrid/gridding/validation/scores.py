"""The outcome of a validation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.transforms.interface import Transform
from shepgrid.core.uncertainty.predictive import Predictive, crps
from shepgrid.origins import file_and_row
from shepgrid.points import Points
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

if TYPE_CHECKING:
    from shepgrid.readers.outlines import Outline

_WORST = 5


class Verdicts(NamedTuple):
    """How the predictive distribution did at each reading; NaN where there was none."""

    std: Floats
    standardised: Floats
    crps: Floats
    coverage_50: Floats
    coverage_90: Floats

    @classmethod
    def on(cls, distribution: Predictive, readings: Floats) -> "Verdicts":
        std, residuals = distribution.std(), distribution.estimate - readings
        slack = 1e-12 * np.abs(readings)  # a reading that the surface passes through is within its interval
        p5, p25, p75, p95 = distribution.quantiles(np.array([0.05, 0.25, 0.75, 0.95]))

        def held(low: Floats, high: Floats) -> Floats:
            return np.where(np.isnan(std), np.nan, (low - slack <= readings) & (readings <= high + slack))

        standardised = np.divide(residuals, std, out=np.where(np.abs(residuals) <= slack, std, np.nan), where=std > 0)
        return cls(std, standardised, crps(distribution, readings), held(p25, p75), held(p5, p95))


@dataclass(frozen=True)
class Scores:
    """A residual is the estimate less the observation, so a positive bias is too high."""

    method: str
    scheme: str
    truths: Sequence[Points]
    averages: Sequence[Floats | None]
    """For a variable whose readings are mostly noise, each of them averaged with its neighbours."""
    estimates: Sequence[Floats]
    timeline: Timeline | None
    verdicts: Sequence[Verdicts] | None
    """None if there is no distribution."""
    transform: Transform
    """It says what the difference of two values is."""
    within_profiles: Sequence[Floats]
    """For each variable, the residuals of samples that were held out of their profiles. Most data have none."""
    outlines: "Sequence[Outline]" = ()
    """The barriers and the breaklines, if there are any."""

    def summary(self) -> dict[str, Any]:
        """The first variable's scores, and under "variables" those of each."""
        each = {points.quantity.name: self._scores(variable) for variable, points in enumerate(self.truths)}
        return {"method": self.method, "scheme": self.scheme, **next(iter(each.values())), "variables": each}

    def residuals(self) -> tuple[list[str], Iterator[list[Any]]]:
        rows = (
            list(self._record(variable, index).values())
            for variable, points in enumerate(self.truths)
            for index in range(len(points))
        )
        return list(self._record(0, 0)), rows

    def scored_values(self, variable: int) -> Floats:
        """What the RMSE, the MAE and the bias compare the estimates with."""
        averages = self.averages[variable]
        return self.truths[variable].values if averages is None else averages

    def _scores(self, variable: int) -> dict[str, Any]:
        points, estimates = self.truths[variable], self.estimates[variable]
        is_limit = _is_limit(points)
        scored = np.flatnonzero(~np.isnan(estimates) & ~is_limit)
        residuals = self.transform.differences(estimates, self.scored_values(variable))[scored]
        worst = (
            self._record(variable, index) for index in scored[np.argsort(-np.abs(residuals), kind="stable")[:_WORST]]
        )
        within = self.within_profiles[variable]
        return {
            **_errors(residuals),
            "bias": float(residuals.mean()),
            **self._calibration(variable),
            **(_ratios(estimates[scored], points.values[scored]) if self.transform.is_logarithmic else {}),
            **(_limits(points, estimates) if is_limit.any() else {}),
            "unscored": int(np.isnan(estimates).sum()),
            "units": points.quantity.units,
            "worst": [{key: _or_none(item) for key, item in record.items()} for record in worst],
            **({"within_profiles": _errors(within)} if len(within) else {}),
        }

    def _calibration(self, variable: int) -> dict[str, float | None]:
        if self.verdicts is None:
            return {}
        verdicts = self.verdicts[variable]
        known = ~np.isnan(verdicts.std) & ~_is_limit(self.truths[variable])
        names = "crps", "coverage_50", "coverage_90"
        return {name: float(getattr(verdicts, name)[known].mean()) if known.any() else None for name in names}

    def _record(self, variable: int, index: int) -> dict[str, Any]:
        points, estimates = self.truths[variable], self.estimates[variable]
        file, row = file_and_row(points.rows[index])
        record: dict[str, Any] = {"row": row}
        if len(self.truths) > 1:
            record["variable"] = points.quantity.name
        if points.ids is not None:
            record["id"] = points.ids[index].strip()
        if self.timeline is not None and points.steps is not None:
            record["time"] = self.timeline.labels[points.steps[index]]
        record |= zip("xyz", points.coordinates[index].tolist(), strict=False)
        if points.dims == 1 and (dates := TimeAxis.of(points.axes[0].units, points.axes[0].attributes)) is not None:
            record["x"] = dates.labels(points.coordinates[index])[0]
        observed, estimate = float(points.values[index]), float(estimates[index])
        residual = float(self.transform.differences(estimates[index], points.values[index]))
        record |= {"observed": observed, "estimate": estimate, "residual": residual}
        if self.verdicts is not None:
            verdicts = self.verdicts[variable]
            record |= {"std": float(verdicts.std[index]), "standardised": float(verdicts.standardised[index])}
        if any(each is not None for each in self.averages):
            averages = self.averages[variable]
            average: Any = np.nan if averages is None else averages[index]
            record["averaged"] = float(average)
            record["averaged_residual"] = float(self.transform.differences(estimates[index], average))
        if any(each.censoring is not None for each in self.truths):
            record["limit"] = "" if points.censoring is None else ("", ">", "<")[points.censoring[index]]
        return record | ({"file": points.files[file]} if points.files else {})


def _is_limit(points: Points) -> Flags:
    return np.zeros(len(points), bool) if points.censoring is None else points.censoring != 0


def _limits(points: Points, estimates: Floats) -> dict[str, Any]:
    """A reading that is only a limit has no error. Its estimate is on the right side of it, or is not."""
    tried = _is_limit(points) & ~np.isnan(estimates)
    kept = np.sign(points.values - estimates) != points.censoring
    return {"limits": {"n": int(tried.sum()), "kept": int((kept & tried).sum())}}


def _ratios(estimates: Floats, observed: Floats) -> dict[str, float]:
    logarithms = np.log10(np.maximum(estimates, 1e-300) / observed)
    return {"rmse_log10": float(np.sqrt(np.mean(logarithms**2))), "bias_log10": float(logarithms.mean())}


def _errors(residuals: Floats) -> dict[str, float]:
    size = float(np.abs(residuals).max()) or 1.0
    return {
        "n": len(residuals),
        "rmse": size * float(np.sqrt(np.mean((residuals / size) ** 2))),
        "mae": float(np.abs(residuals).mean()),
    }


def _or_none(item: object) -> object:
    """JSON has no NaN."""
    return None if isinstance(item, float) and np.isnan(item) else item
