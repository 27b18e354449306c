"""From the values at the places of a quadrature to the mean over each area."""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.gridding.areas.pieces import starts_of


class Sums(NamedTuple):
    order: Indices
    """The pieces, area by area."""
    weights: Floats
    """Those of their places, in one row."""
    present: Indices
    """The areas that have pieces."""
    starts: Indices
    """Where the weights of each of those begin."""
    totals: Floats
    """What they add up to."""
    sizes: Floats
    """Every area's size on the ground, with what a mask has cut away."""

    @classmethod
    def of(cls, weights: Floats, areas: Indices, masked: Floats) -> "Sums":
        """`weights` and `areas` have a row for each piece. `masked` is what a mask has cut from each area."""
        order = np.argsort(areas, kind="stable")
        firsts = starts_of(areas[order])
        present, starts, row = areas[order[firsts]], firsts * weights.shape[1], weights[order].ravel()
        totals = np.add.reduceat(row, starts)
        return cls(order, row, present, starts, totals, masked + np.bincount(present, totals, len(masked)))

    def means(self, values: Floats) -> tuple[Floats, Floats]:
        """The weighted mean of each area's values, leaving out NaN; and the share of the area that has one."""
        means, covered = np.full(len(self.sizes), np.nan), np.zeros(len(self.sizes))
        values = values.take(self.order, axis=0).ravel()
        terms, valued = self.weights * values, self.totals
        if (is_void := np.isnan(values)).any():
            terms[is_void] = 0.0
            valued = np.add.reduceat(self.weights * ~is_void, self.starts)
        with np.errstate(invalid="ignore"):
            found = np.add.reduceat(terms, self.starts) / valued
            covered[self.present] = np.nan_to_num(valued / self.sizes[self.present])
        # No weight is negative, so only rounding could take a mean beyond the values, and so beyond a bound.
        least, greatest = np.fmin.reduceat(values, self.starts), np.fmax.reduceat(values, self.starts)
        means[self.present] = np.clip(found, least, greatest)
        return means, covered
