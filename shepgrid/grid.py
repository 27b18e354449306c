"""Regular north-up grids, models' meshes, and the tiles in which they are computed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shepgrid.arrays import Floats

if TYPE_CHECKING:
    from pyproj import CRS

TILE = 256


class Window(NamedTuple):
    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start


@dataclass(frozen=True)
class Axis:
    """`count` cells from the outer edge `start`. `step` is negative from north to south."""

    start: float
    step: float
    count: int

    @property
    def stop(self) -> float:
        return self.start + self.step * self.count

    def centres(self, part: slice = slice(None)) -> Floats:
        """The cells' centres.

        >>> Axis(4.0, -1.0, 4).centres()
        array([3.5, 2.5, 1.5, 0.5])
        """
        halves = np.arange(*part.indices(self.count)) + 0.5
        offset = self.start / self.step
        aligned = round(2 * offset) / 2
        # Counting from zero where we can gives a cell the same centre, to the last bit, in every extent.
        if math.isclose(offset, aligned, rel_tol=1e-15):
            return (aligned + halves) * self.step
        return self.start + halves * self.step


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells in rows and columns, each with its own lon and lat, which are NaN where it has no place."""

    lon: Floats
    lat: Floats
    dimensions: tuple[str, str]
    has_axes: bool = False
    """Whether its file also has coordinates along the rows and the columns."""
    is_mapped: bool = False
    """Whether it says in what CRS those are."""


@dataclass(frozen=True)
class Grid:
    """Cells on a map, or positions along a curve, which is held as a single row."""

    x: Axis
    y: Axis
    crs: "CRS | None" = None
    is_curve: bool = False
    mesh: Mesh | None = None
    """Where the cells are, if x and y only count them."""
    tile: int = TILE
    """The side of a map's tiles."""

    def centres(self, window: Window) -> tuple[Floats, Floats]:
        """x and y, which broadcast to the window."""
        if self.mesh is not None:
            return self.mesh.lon[window], self.mesh.lat[window]
        return self.x.centres(window.columns)[None, :], self.y.centres(window.rows)[:, None]

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.count, self.x.count

    @property
    def cells(self) -> int:
        return self.x.count * self.y.count

    @property
    def transform(self) -> tuple[float, ...]:
        """The six coefficients in rasterio's order."""
        return self.x.step, 0.0, self.x.start, 0.0, self.y.step, self.y.start

    def tiles(self) -> Iterator[Window]:
        height, width = self.tile, self.tile**2 if self.is_curve else self.tile
        for top in range(0, self.y.count, height):
            for left in range(0, self.x.count, width):
                yield Window(slice(top, min(top + height, self.y.count)), slice(left, min(left + width, self.x.count)))
