"""From --positive, --lower and --upper to the bounds at given places."""

import logging
import math
from dataclasses import replace

import numpy as np

from shepgrid.bounds import Bounds
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.options import BoundOption, FitOptions
from shepgrid.points import Points

log = logging.getLogger(__name__)


class Limits:
    def __init__(self, options: FitOptions) -> None:
        self._lower = _parse(0.0 if options.positive else options.lower, "--lower", -math.inf)
        self._upper = _parse(options.upper, "--upper", math.inf)
        self._policy = options.out_of_bounds
        if self._lower is not None and self._upper is not None and self._lower > self._upper:
            raise UsageError(f"--lower {self._lower:g} is above --upper {self._upper:g}. Swap them.")

    def admit(self, points: Points) -> tuple[Points, Bounds]:
        """Deal with the points that are out of bounds, and settle the bounds that depend on the data."""
        lower = -math.inf if self._lower is None else self._lower
        upper = math.inf if self._upper is None else self._upper
        points = self._enforce(points, Bounds(lower, upper))
        return points, Bounds(
            float(points.values.min()) if self._lower is None else lower,
            float(points.values.max()) if self._upper is None else upper,
        )

    def _enforce(self, points: Points, bounds: Bounds) -> Points:
        inside = np.clip(points.values, bounds.lower, bounds.upper)
        outside = inside != points.values
        if not outside.any():
            return points
        first = outside.argmax()
        value, bound = points.values[first], inside[first]
        what = (
            f"{counted(outside.sum(), 'value')} outside the bounds ({points.name_rows(outside)}): "
            f"{value:.10g} is {'below' if value < bound else 'above'} {bound:.10g}"
        )
        if self._policy == "error":
            raise ShepgridError(f"{points.source} has {what}. Correct the data, or use --out-of-bounds clip or drop.")
        if self._policy == "drop" and outside.all():
            raise ShepgridError(f"{points.source} has {what}, and no others. Check --lower and --upper.")
        log.warning("%s %s.", "Clipped" if self._policy == "clip" else "Dropped", what)
        return replace(points, values=inside) if self._policy == "clip" else points.take(~outside)


def _parse(given: BoundOption, flag: str, absent: float) -> float | None:
    """A number, or None for the data's own extreme."""
    if given is None:
        return absent
    if isinstance(given, str) and given == "data":
        return None
    try:
        number = float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number) or number == -absent:
        raise UsageError(f"{flag} takes a number or 'data', not {given!r}.")
    return number
