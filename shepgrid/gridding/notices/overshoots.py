"""The notice that gives the value and the place where the estimates go far beyond their data."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.bounds import Bounds
from shepgrid.core.transforms.interface import Transform
from shepgrid.errors import counted
from shepgrid.gridding.lines import Lines, value_span
from shepgrid.points import Dataset, Quantity
from shepgrid.projection.crs import is_geographic
from shepgrid.time_axis import TimeAxis

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_FAR = 0.5  # of the data's range. A peak between stations stays within it
_ROUNDING = 1e-12  # of the values' size: what thousands of operations in double precision may lose
_STORAGE = 4  # units in the last place of the output's type: its own rounding, and the guard of a bound


class _Span(NamedTuple):
    """The least and the greatest of one step's data."""

    low: float
    high: float

    def allowance(self, dtype: np.dtype[Any]) -> float:
        """How far an estimate may lie beyond it. Constant data have no range, but are still rounded."""
        numbers = np.finfo(dtype)
        precision = max(_STORAGE * float(numbers.eps), _ROUNDING)
        rounding = precision * max(abs(self.low), abs(self.high)) + float(numbers.tiny)
        return max(_FAR * (self.high - self.low), rounding)


class Overshoot(NamedTuple):
    severity: float
    """How many allowances it lies beyond the data, so that steps with different ranges compare."""
    value: float
    place: str
    step: int


class Overshoots:
    """It watches a run's estimates go by, and keeps the worst of each variable."""

    def __init__(self, dataset: Dataset, transform: Transform, lines: Lines | None = None) -> None:
        self._dataset, self._lines = dataset, lines
        covariates = dataset.variables[0].covariates
        # A direction has no range to pass, and a background may well see a storm that the gauges missed.
        self._is_exempt = transform.period is not None or (covariates is not None and covariates.has_background)
        self._spans: dict[tuple[int, int], _Span] = {}
        self.worst: dict[int, Overshoot] = {}
        self._steps: defaultdict[int, set[int]] = defaultdict(set)

    def watch(
        self,
        variable: int,
        step: int,
        estimates: NDArray[Any],
        bounds: Callable[[], Bounds],
        place: Callable[[int], str],
    ) -> None:
        """The estimates' `bounds`, and the `place` of one by its flat index, are asked for only if some are far out."""
        if self._is_exempt or not estimates.size:
            return
        least = float(np.fmin.reduce(estimates, axis=None))
        most = float(np.fmax.reduce(estimates, axis=None))
        if np.isnan(least):
            return
        span = self._span(variable, step)
        allowance = span.allowance(estimates.dtype)
        if max(span.low - least, most - span.high) <= allowance:
            return
        excess = _excess(estimates, span, bounds())
        index = int(np.nanargmax(excess))
        severity = float(excess.flat[index]) / allowance
        if severity > 1:
            self.add(variable, Overshoot(severity, float(estimates.flat[index]), place(index), step))

    def add(self, variable: int, overshoot: Overshoot) -> None:
        self._steps[variable].add(overshoot.step)
        if variable not in self.worst or overshoot.severity > self.worst[variable].severity:
            self.worst[variable] = overshoot

    def say(self) -> None:
        for variable, worst in sorted(self.worst.items()):
            log.warning("%s", self._worded(variable, worst))

    def _span(self, variable: int, step: int) -> _Span:
        if (variable, step) not in self._spans:
            points = self._dataset.variables[variable].at_step(step)
            self._spans[variable, step] = _Span(*value_span(points, self._lines, step))
        return self._spans[variable, step]

    def _worded(self, variable: int, worst: Overshoot) -> str:
        quantity = self._dataset.variables[variable].quantity
        timeline = self._dataset.timeline
        span = self._span(variable, worst.step)
        side, flag = ("above", "--upper") if worst.value > span.high else ("below", "--lower")
        units = f" {quantity.units}" if quantity.units else ""
        when = "" if timeline is None else f"{timeline.labels[worst.step]}: "
        data = f"are all {span.low:g}" if span.low == span.high else f"run from {span.low:g} to {span.high:g}"
        steps = ""
        if self._dataset.steps > 1:
            count = len(self._steps[variable])
            steps = f" Estimates go far beyond the data in {count:,} of {counted(self._dataset.steps, 'step')}"
            steps += ", and this is the worst." if count > 1 else "."
        return (
            f"{when}The estimate of {quantity.name} reaches {worst.value:g}{units} at {worst.place}, far {side} the "
            f"data, which {data}.{steps} If that is not plausible, set a bound with {flag}, or keep near the data "
            "with --max-distance."
        )


def _excess(estimates: NDArray[Any], span: _Span, bounds: Bounds) -> NDArray[Any]:
    """How far each lies beyond the data, or beyond a bound that forces it out of their range."""
    values = estimates.astype(np.float64)
    above = values - np.fmax(span.high, bounds.lower)
    below = np.fmin(span.low, bounds.upper) - values
    return np.maximum(above, below)


def place_in_words(coordinates: Sequence[float], crs: "CRS | None", axes: Sequence[Quantity]) -> str:
    """Name some coordinates in a CRS. `axes` are the points' own, which say whether a curve's x is a date.

    >>> place_in_words([452800.0, 604400.5, 30.0], None, ())
    'x = 452800, y = 604400.5, z = 30'
    """
    if len(coordinates) == 1 and axes and (dates := TimeAxis.of(axes[0].units, axes[0].attributes)):
        return dates.labels(np.array(coordinates))[0]
    names = ("lon", "lat", "z") if len(coordinates) > 1 and is_geographic(crs) else ("x", "y", "z")
    named = zip(names, coordinates, strict=False)
    return ", ".join(f"{name} = {number:.9g}" for name, number in named if not np.isnan(number))
