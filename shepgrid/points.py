"""Scattered measurements, as readers deliver them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.errors import listed

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True)
class Quantity:
    name: str
    units: str | None = None


@dataclass(frozen=True)
class Points:
    """One field of measurements, each of which remembers where in its source it stood."""

    coordinates: Floats
    """Shape (n, dims): x east, y north and z, in map units."""
    values: Floats
    rows: Indices
    source: str
    row_word: str = "row"
    crs: "CRS | None" = None
    axes: tuple[Quantity, ...] = ()
    quantity: Quantity = Quantity("value")

    def __len__(self) -> int:
        return len(self.values)

    @property
    def dims(self) -> int:
        return self.coordinates.shape[1]

    def take(self, chosen: Flags | Indices) -> Self:
        return replace(self, coordinates=self.coordinates[chosen], values=self.values[chosen], rows=self.rows[chosen])

    def name_rows(self, chosen: Flags | Indices) -> str:
        """Say where the chosen points are, such as "lines 3, 8"."""
        rows = self.rows[chosen]
        return f"{self.row_word}{'s' * (len(rows) > 1)} {listed(rows)}"
