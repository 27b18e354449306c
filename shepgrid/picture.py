"""One field of a grid file, ready to draw."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from shepgrid.arrays import Floats
from shepgrid.time_axis import TimeAxis

if TYPE_CHECKING:
    from pyproj import CRS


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

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.name, self.time, None if self.level is None else f"z = {self.level:g}"]))
