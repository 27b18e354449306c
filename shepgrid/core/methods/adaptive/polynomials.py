"""A patch's function as a polynomial in x and y, where the variogram is far wider than the patch.

There the terms cancel too much for `singles`, but their sum is so smooth that a few of its values tell all the rest.
"""

from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.jit import helper, inlined, scratch
from shepgrid.core.jit.lanes import LANES, Lanes, load, spread, store, total

ORDER = 12
"""The values along each side. The polynomial's degree is one less."""
BLOCKS = ORDER * ORDER // LANES
SMOOTH = 1.5
"""The least width of the variogram, over the patch's radius, that is worth a try."""
_MOST_LEFT_OUT = 4e-6  # of the range of the patch's data
_SLOTS = 1021  # more leaves than reach most tiles
_ANGLES = np.pi * (np.arange(ORDER) + 0.5) / ORDER
_PLACES = np.cos(_ANGLES)


def _transforms() -> Floats:
    """From values to the coefficients of Chebyshev's polynomials, and from those to the coefficients of powers."""
    orders, powers = np.arange(ORDER), np.eye(ORDER)
    for order in orders[2:]:
        powers[order] = 2 * np.roll(powers[order - 1], 1) - powers[order - 2]
    return np.array([np.cos(_ANGLES[:, None] * orders) * np.where(orders, 2, 1) / ORDER, powers])


_TRANSFORMS = np.pad(_transforms(), [(0, 0), (0, 0), (0, LANES - ORDER)])


class Polynomials(NamedTuple):
    """Those that were last made. Leaf i has the slot i % the number of slots."""

    leaves: Indices
    coefficients: Floats
    """Of x^j y^k, in offsets from the box's centre over its reach. The first is NaN if no polynomial will do."""
    transforms: Floats = _TRANSFORMS
    """As constants, they would be copied to the stack for every block of cells."""

    @classmethod
    def empty(cls, is_wanted: bool) -> "Polynomials":
        slots = _SLOTS if is_wanted else 0
        return cls(np.full(slots, -1), np.empty((slots, ORDER, LANES)))


@inlined
def place_block(block: int, centre: Floats, radii: Floats, cells: Floats) -> None:
    """Some of the places at which a function must be known."""
    for lane in range(LANES):
        cells[0, lane] = centre[0] + radii[0] * _PLACES[(block * LANES + lane) // ORDER]
        cells[1, lane] = centre[1] + radii[1] * _PLACES[(block * LANES + lane) % ORDER]


@helper
def fit_polynomial(values: Floats, span: float, transforms: Floats, coefficients: Floats) -> None:
    """`values` has those of all the blocks, and `span` is the range of the patch's data."""
    for j in range(ORDER):
        for k in range(ORDER):
            coefficients[j, k] = values[j * ORDER + k]
    _transform(coefficients, transforms[0])
    left_out = spread(0.0)
    for j in range(ORDER):
        whole = load(coefficients[j])
        for k in range(ORDER - j, ORDER):
            coefficients[j, k] = 0.0
        left_out += abs(whole - load(coefficients[j]))
    _transform(coefficients, transforms[1])
    if not total(left_out) < _MOST_LEFT_OUT * span:
        coefficients[0, 0] = np.nan


@helper
def _transform(square: Floats, matrix: Floats) -> None:
    """Make it matrix^T square matrix."""
    half = scratch((ORDER, LANES), np.float64)
    for j in range(ORDER):
        row = spread(0.0)
        for k in range(ORDER):
            row += square[j, k] * load(matrix[k])
        store(half[j], row)
    for j in range(ORDER):
        row = spread(0.0)
        for k in range(ORDER):
            row += matrix[k, j] * load(half[k])
        store(square[j], row)


@inlined
def polynomial_at(coefficients: Floats, centre: Floats, radii: Floats, cells: Floats) -> Lanes:
    x, y = (load(cells[0]) - centre[0]) * (1.0 / radii[0]), (load(cells[1]) - centre[1]) * (1.0 / radii[1])
    result = spread(0.0)
    for j in range(ORDER - 1, -1, -1):
        along = spread(coefficients[j, ORDER - 1 - j])
        for k in range(ORDER - 2 - j, -1, -1):
            along = along * y + coefficients[j, k]
        result = result * x + along
    return result
