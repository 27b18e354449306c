"""One field of a grid file, ready to draw."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from shepgrid.arrays import Floats
from shepgrid.options.uncertainty import Statistic
from shepgrid.time_axis import TimeAxis

if TYPE_CHECKING:
    from pyproj import CRS


class Spread(NamedTuple):
    """The band of uncertainty about a curve."""

    lower: Floats
    upper: Floats
    label: str
    is_bounded: bool = True
    """Whether it keeps the curve's bounds as it is."""


@dataclass(frozen=True)
class Picture:
    x: Floats
    """For a map, the west and east edges. For a curve, each position."""
    y: Floats | None
    """The south and north edges; None for a curve."""
    values: Floats
    """North-up, and thinned if the grid has more cells than an image can show."""
    name: str
    units: str | None = None
    crs: "CRS | None" = None
    x_name: str = "x"
    time: str | None = None
    level: float | None = None
    least_datum: float | None = None
    """If it is known."""
    dates: TimeAxis | None = None
    """What a curve's positions stand for, if they are times."""
    statistic: Statistic | None = None
    """What the values are, unless they are an estimate."""
    subject: str | None = None
    """For a statistic, the name of what was measured."""
    long_name: str | None = None
    spread: Spread | None = None
    bounds: tuple[float, float] | None = None
    """The constant bounds of what was measured, if they are known."""
    is_angle: bool = False
    """Whether what was measured is a direction, in degrees."""
    is_log: bool = False
    """Whether it was gridded as a logarithm. The values are in its own units even so."""

    @property
    def title(self) -> str:
        name = self.long_name or self.name
        return ", ".join(filter(None, [name, self.time, None if self.level is None else f"z = {self.level:g}"]))
