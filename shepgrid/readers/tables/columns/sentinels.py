"""What becomes of a column's numbers that stand for a gap, such as -9999, or a position of 0, 0."""

import logging
from collections.abc import Callable

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.gap_codes import among, codes_in, spelled
from shepgrid.readers.cells.numbers import parse_number

log = logging.getLogger(__name__)

_OPEN_SEA = 4.5
"""There is no land within so many degrees of 0, 0, so a network with points there may well have one at it."""


def declared_codes(options: ReadOptions) -> Floats:
    codes = [parse_number(str(code), "." if "," not in str(code) else ",") for code in options.missing]
    return np.unique(np.array([code for code in codes if code is not None], np.float64))


def keeps_codes(options: ReadOptions) -> bool:
    return "none" in (str(given).lower() for given in options.missing)


def placeholders(coordinates: Floats, is_geographic: bool) -> Flags | None:
    """The rows at exactly 0, 0, if there are any and the other points give no reason to believe it."""
    if coordinates.shape[1] < 2 or not (at_zero := coordinates[:, 0] == 0).any():
        return None
    if not (at_zero := at_zero & (coordinates[:, 1] == 0)).any():
        return None
    others = coordinates[~at_zero, :2]
    others = others[~np.isnan(others).any(axis=1)]
    if len(others) < 2:
        return None
    if not is_geographic:
        return at_zero if np.abs(others).max(axis=1).min() > max(1e4, 5 * np.ptp(others, axis=0).max()) else None
    others[:, 0] = (others[:, 0] + 180) % 360 - 180
    distances = np.hypot(*others.T)
    is_lattice = (others[distances.argmin()] == 0).any() or (others % 1 == 0).all()
    return None if is_lattice or distances.min() < _OPEN_SEA else at_zero


def are_declared(numbers: Floats, options: ReadOptions) -> Flags:
    return among(numbers, declared_codes(options))


def without_codes(
    numbers: Floats,
    declared: Floats,
    options: ReadOptions,
    place: Callable[[int], str],
    beyond: float = 0.0,
    beside: Floats | None = None,
) -> Floats:
    """Make the `declared` codes NaN, and stop at any other, larger than `beyond`, unless --missing names it.

    A station's coordinate repeats with each of its readings. Another coordinate, `beside` it, tells stations apart.
    """
    if len(declared):
        numbers = np.where(among(numbers, declared), np.nan, numbers)
    codes = codes_in(numbers, beyond)
    if len(codes) and beside is not None:
        codes = np.intersect1d(codes, codes_in(_once_a_station(numbers, beside), beyond))
    if not len(codes):
        return numbers
    is_named = are_declared(codes, options)
    numbers, codes = np.where(np.isin(numbers, codes[is_named]), np.nan, numbers), codes[~is_named]
    if not len(codes):
        return numbers
    suspect = np.isin(numbers, codes)
    first = int(suspect.argmax())
    fix = " ".join(f"--missing {text}" for text in dict.fromkeys(map(spelled, codes)))
    what = f"{place(first)}: {spelled(numbers[first])} looks like a code for a missing value"
    if not keeps_codes(options):
        raise ShepgridError(
            f"{what} ({counted(suspect.sum(), 'such cell')}). Skip them with {fix}, or keep them with --missing none."
        )
    log.warning("%s, but is kept (%s).", what, counted(suspect.sum(), "such cell"))
    return numbers


def _once_a_station(numbers: Floats, beside: Floats) -> Floats:
    """Where the other coordinate is lacking, or is the same code, each row may be a station of its own."""
    is_placed = ~np.isnan(beside) & (beside != numbers)
    return np.append(np.unique(numbers[is_placed] + 1j * beside[is_placed]).real, numbers[~is_placed])
