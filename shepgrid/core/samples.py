"""What every method takes, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds

AXES = 4
"""Kernels see every position as four numbers: up to three horizontal ones, padded with zeros, then the height."""
HEIGHT = 3


@dataclass(frozen=True)
class Geometry:
    """The metric space of the data. On the `globe`, two horizontal dimensions take three earth-centred axes."""

    dims: int
    globe: bool = False

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes in use."""
        horizontal = range(3 if self.globe else min(self.dims, 2))
        return (*horizontal, HEIGHT) if self.dims == 3 else tuple(horizontal)

    def pad(self, coordinates: Sequence[Floats]) -> Floats:
        """Stack one array for each axis in use into positions, with the four axes first."""
        positions = np.zeros((AXES, *np.broadcast_shapes(*(np.shape(part) for part in coordinates))))
        for axis, part in zip(self.axes, coordinates, strict=True):
            positions[axis] = part
        return positions


@dataclass(frozen=True)
class Samples:
    """Values at distinct positions, shape (n, 4), with the bounds there."""

    geometry: Geometry
    positions: Floats
    values: Floats
    bounds: Bounds

    def __len__(self) -> int:
        return len(self.values)

    def take(self, chosen: Flags | Indices) -> Self:
        return replace(self, positions=self.positions[chosen], values=self.values[chosen], bounds=self.bounds[chosen])


class Surface(ABC):
    """A fitted interpolant. It keeps its bounds up to rounding error, and is NaN where it has no value."""

    parameters: dict[str, Any]
    """The choices that would repeat the fit."""

    @abstractmethod
    def on_sheet(self, positions: Floats, bounds: Bounds) -> Floats:
        """Values at positions of shape (4, rows, columns). It is fast if neighbours in the array are near in space."""

    @abstractmethod
    def gradients(self, positions: Floats, bounds: Bounds) -> Floats:
        """Gradients at positions of shape (n, 4), under constant bounds."""
