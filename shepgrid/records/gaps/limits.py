"""How estimates keep their bounds, --ordered and --sum. Readings are never moved to make room."""

from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.bounds import Bounds
from shepgrid.core.transforms.limiter import unlimited


def limited(free: Floats, bounds: Bounds, knee: float, has_floor: Flags | bool = True) -> Floats:
    """The smooth limiter of `core.transforms.limiter`, for arrays. `unlimited` is its inverse.

    Where the values keep the lower bound already, `has_floor` is false, and they are not lifted off it.

    >>> limited(np.array([-2.0, -1.0, 0.0, 1.0, 2.0]), Bounds(lower=0.0), knee=1.0)
    array([0.  , 0.  , 0.25, 1.  , 2.  ])
    """
    knees = np.minimum(knee, (bounds.upper - bounds.lower) / 2)
    rise = np.maximum(knees - np.abs(free - bounds.lower), 0.0) * has_floor
    fall = np.maximum(knees - np.abs(bounds.upper - free), 0.0)
    bend = (rise - fall) * (rise + fall) / np.maximum(4 * knees, 1e-300)
    return np.minimum(np.maximum(free, bounds.lower), bounds.upper) + bend


def narrowed(values: Floats, bounds: Bounds, narrower: Bounds, knee: float) -> Floats:
    """Values within the bounds, taken smoothly into narrower ones. A side that is no narrower changes nothing."""
    return narrower.store(limited(unlimited(bounds.store(values), bounds, knee), narrower, knee))


def put_in_order(
    variables: Sequence[Floats], are_filled: Sequence[Flags], bounds: Sequence[Bounds], knees: Sequence[float]
) -> None:
    """Keep each filled value above all the variables before it, and below the readings of those after it."""
    floor = np.full(variables[0].shape, -np.inf)
    for number, (values, is_filled) in enumerate(zip(variables, are_filled, strict=True)):
        ceiling = np.full(np.count_nonzero(is_filled), np.inf)
        for later, is_later_filled in zip(variables[number + 1 :], are_filled[number + 1 :], strict=True):
            ceiling = np.fmin(ceiling, np.where(is_later_filled[is_filled], np.nan, later[is_filled]))
        own = bounds[number][is_filled]
        sides = (np.clip(side, floor[is_filled], ceiling) for side in (own.lower, own.upper))
        values[is_filled] = narrowed(values[is_filled], own, Bounds(*sides), knees[number])
        floor = np.fmax(floor, values)


def make_add_up(parts: Sequence[Floats], are_filled: Sequence[Flags], total: float) -> None:
    """Share what the readings leave of the total among the filled parts, in proportion to their estimates."""
    is_filled = np.any(are_filled, axis=0)
    values = np.array([part[is_filled] for part in parts])
    are_free = np.array([own[is_filled] for own in are_filled])
    left = np.maximum(total - np.nansum(np.where(are_free, 0.0, values), axis=0), 0.0)
    guesses = np.where(are_free, values + 1e-12 * total, 0.0)
    shared = np.where(are_free, left * (guesses / guesses.sum(axis=0)), values)
    # Beside a part that is still unknown, the others have no total to keep, and are not filled.
    shared[are_free & np.isnan(values).any(axis=0)] = np.nan
    for part, own in zip(parts, shared, strict=True):
        part[is_filled] = own
