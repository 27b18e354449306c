"""Map coordinates that know their CRS."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from shepgrid.arrays import Floats
from shepgrid.projection.crs import Reprojection, reprojection, same_crs
from shepgrid.projection.lattices import reproject_lattice

if TYPE_CHECKING:
    from pyproj import CRS

_choosing = threading.Lock()


@lru_cache(maxsize=64)
def _conversion(source: "_Same", target: "_Same") -> Reprojection | None:
    return None if same_crs(source.crs, target.crs) else reprojection(source.crs, target.crs)


class _Same:
    """A key for a CRS by its identity, since its own hash writes out the WKT each time."""

    def __init__(self, crs: "CRS | None") -> None:
        self.crs = crs

    def __hash__(self) -> int:
        return id(self.crs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.crs is self.crs


@dataclass(frozen=True)
class Locations:
    """Map coordinates that broadcast: a list of points, or a tile's row of x and column of y."""

    x: Floats
    y: Floats
    crs: "CRS | None"

    @classmethod
    def of(cls, coordinates: Floats, crs: "CRS | None") -> "Locations":
        return cls(coordinates[:, 0], coordinates[:, min(1, coordinates.shape[1] - 1)], crs)

    def in_crs(self, crs: "CRS | None") -> tuple[Floats, Floats]:
        with _choosing:
            convert = _conversion(_Same(self.crs), _Same(crs))
        return (self.x, self.y) if convert is None else reproject_lattice(convert, self.x, self.y)
