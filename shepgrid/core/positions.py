"""Positions in the metric space that the core works in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats

AXES = 4
"""Kernels see every position as four numbers: up to three horizontal ones, padded with zeros, then the height."""
HEIGHT = 3


class Lattice(NamedTuple):
    """Positions in rows and columns. An axis that does not vary along the rows, or the columns, is stored once."""

    axes: tuple[Floats, ...]
    rows: int
    columns: int
    is_single: bool = False
    """Whether single precision will do, as for a float32 grid, so that the last digits need not be worked out."""

    @classmethod
    def of(cls, axes: Sequence[Floats | float]) -> "Lattice":
        parts = tuple(map(as_matrix, axes))
        rows, columns = np.broadcast_shapes(*(part.shape for part in parts))
        return cls(parts, rows, columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns


def as_matrix(numbers: Floats | float) -> Floats:
    return np.array(numbers, np.float64, copy=None, order="C", ndmin=2)


@dataclass(frozen=True)
class Geometry:
    """The metric space of the data. On the `globe`, two horizontal dimensions take three earth-centred axes."""

    dims: int
    globe: bool = False
    semi_axes: tuple[float, float] = 6378137.0, 6356752.314245179
    """Of the globe: to the equator, and to a pole."""
    is_charted: bool = False
    """Whether x and y are of a chart of the globe, and so are known to be in one unit."""

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes in use."""
        horizontal = range(3 if self.globe else min(self.dims, 2))
        return (*horizontal, HEIGHT) if self.dims == 3 else tuple(horizontal)

    def axes_needed(self, z_scale: float = 0.0) -> int:
        """How many of the first axes a kernel must look at."""
        return AXES if self.dims == 3 and z_scale else 3 if self.globe else 2

    def pad(self, coordinates: Sequence[Floats]) -> list[Floats]:
        """All four axes, from one array for each axis in use."""
        given = dict(zip(self.axes, coordinates, strict=True))
        return [given.get(axis, np.zeros(())) for axis in range(AXES)]

    def positions(self, coordinates: Sequence[Floats]) -> Floats:
        """An array of shape (n, 4), from one array for each axis in use."""
        return np.column_stack(np.broadcast_arrays(*self.pad(coordinates)))
