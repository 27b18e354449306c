"""From --positive, --lower and --upper to the bounds at given targets."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.options import BoundOptions, ReadOptions
from shepgrid.points import Dataset, Points
from shepgrid.projection.locations import Locations
from shepgrid.readers.cells.units import FEET_DIFFER, Conversion, conversion

log = logging.getLogger(__name__)

_RASTER_ROUNDING = 2e-7  # a raster in float32 cannot tell a datum that is this near from one on it


def _conversion_to_data(overlay: Overlay, dataset: Dataset) -> Conversion:
    """From the raster's units to the data's. Where either has none, they are taken to agree."""
    own = overlay.raster.units
    theirs = list(dict.fromkeys(points.quantity.units for points in dataset.variables if points.quantity.units))
    if own is None or not theirs:
        return Conversion()
    found = [conversion(own, units) for units in theirs]
    both = f"{overlay.name} is in {own[:40]}, and {dataset.variables[0].source} in {listed(theirs)}"
    if len({each or Conversion() for each in found}) > 1:
        raise ShepgridError(f"{both}, so it cannot bound them all. Give one --value at a time.")
    if None in found or found[0] is None:
        log.warning("%s. These do not convert, so the bound's numbers are taken as they stand.", both)
        return Conversion()
    if math.isclose(found[0].scale, 1, rel_tol=FEET_DIFFER) and not found[0].offset:
        return Conversion()
    log.warning("%s, so the bound is converted. If the data's units are wrong, give --units.", both)
    return found[0]


class Bounding:
    def __init__(self, options: BoundOptions, dataset: Dataset, reading: ReadOptions | None = None) -> None:
        self._sides, self._policy, self._timeline = options.sides, options.out_of_bounds, dataset.timeline
        self.overlays = [
            None if side.raster is None else Overlay(side.raster, flag, dataset.variables[0], dataset, reading)
            for side, flag in zip(self._sides, ("--lower", "--upper"), strict=True)
        ]
        self._conversions = [
            Conversion() if overlay is None else _conversion_to_data(overlay, dataset) for overlay in self.overlays
        ]
        self.varies = any(overlay is not None and overlay.varies for overlay in self.overlays)

    def over(self, locations: Locations) -> Callable[[int], Bounds]:
        """By step. NaN where a raster has no value."""
        views = [None if overlay is None else overlay.over(locations) for overlay in self.overlays]
        return lambda step: self._combined([None if view is None else view(step) for view in views], locations, step)

    def _combined(self, sampled: list[Floats | None], locations: Locations, steps: int | Indices | None) -> Bounds:
        sampled = [
            values if values is None or units == Conversion() else values * units.scale + units.offset
            for values, units in zip(sampled, self._conversions, strict=True)
        ]
        lower, upper = (
            side.constant if values is None else tighter(values, side.constant)
            for side, values, tighter in zip(self._sides, sampled, (np.maximum, np.minimum), strict=True)
        )
        if np.any(crossed := lower > upper):
            first = int(np.argmax(crossed))
            x, y, low, high = (part.flat[first] for part in np.broadcast_arrays(locations.x, locations.y, lower, upper))
            when = ""
            if self.varies and self._timeline is not None and steps is not None:
                when = f" in step {self._timeline.labels[np.broadcast_to(steps, np.shape(crossed)).flat[first]]}"
            raise ShepgridError(
                f"The bounds cross at x = {x:.10g}, y = {y:.10g}{when}: --lower is {low:.8g}, above --upper, "
                f"{high:.8g}. Mend the raster, or leave that area out with --extent."
            )
        return Bounds(lower, upper)

    def at_stations(self, points: Points) -> Bounds:
        """NaN where a raster has no value."""
        sampled = [None if overlay is None else overlay.at_stations(points) for overlay in self.overlays]
        return self._combined(sampled, Locations.of(points.coordinates, points.crs), points.steps)

    def admit(self, points: Points) -> Points:
        """The points with their bounds, once those that are out of bounds have been dealt with."""
        for raster in filter(None, self.overlays):
            points = self._in_steps_of(raster, points)
        points = replace(points, bounds=self.at_stations(points))
        for overlay, side in zip(self.overlays, ("lower", "upper"), strict=True):
            if overlay is not None:
                points = self._covered(points, np.isnan(getattr(points.bounds, side)), overlay.name)
        inside = np.clip(points.values, points.bounds.lower, points.bounds.upper)
        outside = self.are_outside(points.values, inside, points.bounds)
        if points.censoring is not None:  # a limit beyond a bound is only a looser one
            outside &= np.sign(inside - points.values) != points.censoring
        if outside.any():
            self._object(points, outside, inside)
        points = replace(points, values=inside)
        return points.take(~outside) if self._policy == "drop" else points

    def are_outside(self, values: Floats, inside: Floats, bounds: Bounds) -> Flags:
        """Whether each is farther than rounding explains from the nearest value `inside` the bounds."""
        stored = np.abs(inside) + max(abs(units.offset) for units in self._conversions)  # 0 °C is rounded as 273 K
        rounding = 0.0 if bounds.is_constant else _RASTER_ROUNDING * (stored + 1e-6 * stored.max())
        with np.errstate(over="ignore"):
            is_bound_as_stored = inside.astype(np.float32) == values  # float32(0.7) is below 0.7
        return (np.abs(inside - values) > rounding) & ~is_bound_as_stored

    def _in_steps_of(self, overlay: Overlay, points: Points) -> Points:
        if points.steps is None or not (lacking := np.isin(points.steps, list(overlay.lacking_steps))).any():
            return points
        labels = [overlay.lacking_steps[step] for step in np.unique(points.steps[lacking]).tolist()]
        what = f"{overlay.name} lacks {counted(len(labels), 'step')} of {points.source} ({listed(labels, 3)})"
        if self._policy != "drop" or lacking.all():
            raise ShepgridError(f"{what}. Choose steps with --date, or leave those empty with --out-of-bounds drop.")
        log.warning("%s, so their points are dropped.", what)
        return points.take(~lacking)

    def _covered(self, points: Points, lacking: np.ndarray, name: str) -> Points:
        if not lacking.any():
            return points
        what = f"{counted(lacking.sum(), 'point')} outside {name} or on its voids ({points.name_rows(lacking)})"
        if self._policy != "drop" or lacking.all():
            raise ShepgridError(f"{points.source} has {what}. Extend the raster, or use --out-of-bounds drop.")
        log.warning("Dropped %s.", what)
        return points.take(~lacking)

    def _object(self, points: Points, outside: np.ndarray, inside: Floats) -> None:
        worst = np.where(outside, np.abs(points.values - inside), 0).argmax(axis=0, keepdims=True)
        value, bound = points.values[worst].item(), inside[worst].item()
        farthest = f", the farthest, by {abs(value - bound):.6g} ({points.name_rows(worst)})" * int(outside.sum() > 1)
        what = (
            f"{counted(outside.sum(), 'value')} outside the bounds ({points.name_rows(outside)}): "
            f"{value:.10g} is {'below' if value < bound else 'above'} {bound:.10g}{farthest}"
        )
        if self._policy == "error":
            raise ShepgridError(f"{points.source} has {what}. Correct the data, or use --out-of-bounds clip or drop.")
        if self._policy == "drop" and outside.all():
            raise ShepgridError(f"{points.source} has {what}, and no others. Check --lower and --upper.")
        log.warning("%s %s.", "Clipped" if self._policy == "clip" else "Dropped", what)
