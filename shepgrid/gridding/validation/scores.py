"""The outcome of a validation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.points import Points
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline

_WORST = 5


@dataclass(frozen=True)
class Scores:
    """A residual is the estimate less the observation, so a positive bias is too high."""

    method: str
    scheme: str
    truths: Sequence[Points]
    estimates: Sequence[Floats]
    timeline: Timeline | None

    def summary(self) -> dict[str, Any]:
        """The first variable's scores, and under "variables" those of each."""
        each = {points.quantity.name: self._scores(points, numbers) for points, numbers in self._pairs()}
        return {"method": self.method, "scheme": self.scheme, **next(iter(each.values())), "variables": each}

    def residuals(self) -> tuple[list[str], Iterator[list[Any]]]:
        header = list(self._record(self.truths[0], self.estimates[0], 0))
        rows = (
            list(self._record(points, numbers, index).values())
            for points, numbers in self._pairs()
            for index in range(len(points))
        )
        return header, rows

    def _pairs(self) -> Iterator[tuple[Points, Floats]]:
        return zip(self.truths, self.estimates, strict=True)

    def _scores(self, points: Points, estimates: Floats) -> dict[str, Any]:
        scored = np.flatnonzero(~np.isnan(estimates))
        residuals = (estimates - points.values)[scored]
        size = float(np.abs(residuals).max()) or 1.0
        worst = scored[np.argsort(-np.abs(residuals), kind="stable")[:_WORST]]
        return {
            "n": len(scored),
            "rmse": size * float(np.sqrt(np.mean((residuals / size) ** 2))),
            "mae": float(np.abs(residuals).mean()),
            "bias": float(residuals.mean()),
            "unscored": len(points) - len(scored),
            "units": points.quantity.units,
            "worst": [self._record(points, estimates, index) for index in worst],
        }

    def _record(self, points: Points, estimates: Floats, index: int) -> dict[str, Any]:
        record: dict[str, Any] = {"row": int(points.rows[index])}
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
        return record | {"observed": observed, "estimate": estimate, "residual": estimate - observed}
