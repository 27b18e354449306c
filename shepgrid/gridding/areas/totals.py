"""--totals: each area's size on the ground, and the integral of the surface over it."""

import logging
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.gridding.areas.means import Integration
from shepgrid.gridding.areas.outlines import Areas
from shepgrid.points import Dataset, Quantity
from shepgrid.readers.cells.units import size_in

log = logging.getLogger(__name__)


class Totals(NamedTuple):
    areas: Floats
    factors: Floats
    """For each variable, from its units times an area's to those of its total."""
    units: dict[str, str | None]
    """By column."""

    @classmethod
    def of(cls, integration: Integration, areas: Areas, dataset: Dataset) -> "Totals":
        sizes = integration.sums.sizes
        quantities = [points.quantity for points in dataset.variables]
        names = [f"total_{each.name}" if quantities[1:] else "total" for each in quantities]
        if areas.crs is None:
            log.warning(
                "There is no CRS, so `area` is in the coordinates' units squared, and a total is a mean times that."
            )
            return cls(sizes, np.ones(len(names)), dict.fromkeys(["area", *names]))
        factors, units = zip(*map(_unit_of_total, quantities), strict=True)
        said = (
            f"`{name}` in {unit or 'm2 times the units of the value'}" for name, unit in zip(names, units, strict=True)
        )
        log.info("Units: `area` in m2; %s.", "; ".join(said))
        return cls(sizes, np.array(factors), {"area": "m2", **dict(zip(names, units, strict=True))})

    def integrals(self, means: Floats, covered: Floats) -> Floats:
        """Over the part that has values. The arrays' axes are steps, areas, one column, and variables."""
        return means * covered * self.areas[:, None, None] * self.factors


def _unit_of_total(quantity: Quantity) -> tuple[float, str | None]:
    """A depth or a thickness makes a volume, and one in an hour a volume in an hour."""
    if quantity.units is None:
        return 1.0, None
    length, slash, per = quantity.units.partition("/")
    if (metres := size_in(length, "m")) is not None:
        return metres, f"m3{slash}{per}"
    return 1.0, f"({quantity.units}) m2" if slash else f"{quantity.units} m2"
