"""What one panel of a sheet of sections shows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.options.uncertainty import Statistic
from shepgrid.picture import Picture


class Course(NamedTuple):
    """How a line runs."""

    name: str
    ends: Floats
    """The x and y of its start, and of its end."""
    facing: Floats | None
    """The bearing that each end points to, unless the line comes back on itself."""
    bends: Floats
    breaks: Floats
    """The distances at which it turns, and at which it has a gap."""
    unit: str | None
    metres: float | None
    """The name and the size of the distances' unit, if they are known."""


class Trace(NamedTuple):
    """One variable along a line."""

    estimate: Picture
    """Its `x` are the distances. In a slice, its values have a row for each, and a column for each height."""
    statistics: Mapping[Statistic, Floats]
    bounds: Bounds

    @property
    def percentiles(self) -> list[tuple[float, Floats]]:
        """In ascending order."""
        found = {each.number: values for each, values in self.statistics.items() if each.kind == "percentile"}
        return sorted(found.items())

    @property
    def std(self) -> Floats | None:
        return next((values for each, values in self.statistics.items() if each.kind == "std"), None)

    @property
    def members(self) -> list[Floats]:
        return [values for each, values in self.statistics.items() if each.kind == "member"]


class Heights(NamedTuple):
    """The vertical axis of a slice."""

    levels: Floats
    """Evenly spaced, and ascending."""
    name: str
    units: str | None


class Panel(NamedTuple):
    course: Course
    traces: Sequence[Trace]
    """Several only for ordered layers, from the least to the greatest."""
    counts_down: bool
    heights: Heights | None = None
    floor: tuple[str, Floats] | None = None
    roof: tuple[str, Floats] | None = None
    """The name and the values of a raster that bounds the layers from below, and from above."""
