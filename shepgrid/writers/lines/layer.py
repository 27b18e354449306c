"""What a writer of lines is told before the first one."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pyproj import CRS

NAME, FIELD = "contours", "level"


class LineLayer(NamedTuple):
    crs: "CRS | None"
    corners: tuple[Sequence[float], Sequence[float]]
    """The x and the y of the grid's."""
    levels: Sequence[float]
    provenance: Mapping[str, str]
