"""Lengths that may carry a unit, such as 1km or 0.05deg."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from shepgrid.errors import UsageError
from shepgrid.projection.crs import unit_size

if TYPE_CHECKING:
    from pyproj import CRS

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
DEGREES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0, "arcmin": 1 / 60, "arcsec": 1 / 3600}
METRES_PER_DEGREE = 111_195.0
"""On the sphere of the earth's mean radius."""


@dataclass(frozen=True)
class Length:
    amount: float
    unit: str | None
    flag: str

    @classmethod
    def parse(cls, given: float | str, flag: str) -> "Length":
        """Read a positive number and an optional unit.

        >>> Length.parse("2.5 km", "--res")
        Length(amount=2.5, unit='km', flag='--res')
        """
        match = re.fullmatch(r"\+?((?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(\D*)", str(given).strip().lower())
        if not match or not 0 < float(match[1]) < math.inf or match[2] not in {"", *METRES, *DEGREES}:
            raise UsageError(f"{flag} takes a length above 0, such as 250, 500m, 1km or 0.05deg, not {given!r}.")
        return cls(float(match[1]), match[2] or None, flag)

    def in_map_units(self, crs: "CRS | None", latitude: float = 0.0) -> tuple[float, float]:
        """The length along x and along y. A length on the ground spans more longitude at a higher `latitude`."""
        if self.unit is None:
            return self.amount, self.amount
        if crs is None:
            raise UsageError(
                f"{self.flag} is in {self.unit}, but the coordinates have no known unit. "
                "Give a plain number, or name their CRS with --src-crs."
            )
        if self.unit in DEGREES and not crs.is_geographic:
            raise UsageError(f"{self.flag} is an angle, but {crs.name} is projected. Give a length, such as 1km.")
        size = self.amount * (METRES | DEGREES)[self.unit] / unit_size(crs)
        if self.unit in METRES and crs.is_geographic:
            size /= METRES_PER_DEGREE
            return size / max(math.cos(math.radians(latitude * unit_size(crs))), 0.01), size
        return size, size
