"""The one rule by which a number is taken for a code for "missing", in a column or in a raster's cells."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices

_NINES = [
    round(whole + fraction, 3)
    for whole in (10**digits - 1 for digits in range(2, 8))
    for fraction in (0, 0.9, 0.99, 0.999)
]
_HUGE = [1e20, 1e30, 1e32, 9.99e33, 1e35, 1e36, 9.969209968386869e36, 1e37, 1e38, 1.70141e38, 3.4028234e38, 3.4e38]
_OTHERS = [8888, 7777, 32767, 32768, 65535, 2**31 - 1, 2**31, 10**8 - 1, 10**9 - 1, *_HUGE]
_ONLY_NEGATIVE = [9.99, 777, 888, 997, 998, *range(9990, 9999)]
_USUAL = np.unique([*(-size for size in (*_NINES, *_OTHERS, *_ONLY_NEGATIVE)), 99.9, 99.99, *_NINES[4:], *_OTHERS])
"""These are suspect even if they occur once, and need not lie so far off."""
_SHORT = -9.0, -9.9
"""These are also ordinary readings, so they need more evidence."""
MANY_DISTINCT = 11
"""With fewer distinct numbers beside it, a short code may be one of the classes."""

_MOST_CODES = 3  # on each side of zero
_FEW_DISTINCT = 5
"""Fewer numbers do not show how far the data may reach."""
_LARGE = 100
"""A code is chosen to be unmistakable, so a smaller one needs to stand out by its sign too."""
_BEYOND_ANY_SKEW = 1e7
_BEYOND_ANY_READING = 1e13
"""So many times the size of all the rest, a number is a code if it repeats; and even if it does not."""


def codes_in(numbers: Floats, beyond: float = 0.0) -> Floats:
    """The distinct numbers, larger in size than `beyond`, that behave as codes.

    >>> codes_in(np.array([3.1, 4.5, -612.5, 2.2, 7.0, -612.5, 5.8])), codes_in(np.array([0, 0, 0.2, 0, 96.0, 96.0]))
    (array([-612.5]), array([], dtype=float64))
    """
    found = np.empty(0)
    # One kind of code may hide another, by stretching the range of the rest.
    while len(numbers) and len(more := np.union1d(_far_off(numbers, beyond), _usual_and_apart(numbers, beyond))):
        found, numbers = np.union1d(found, more), numbers[~np.isin(numbers, more) & ~np.isnan(numbers)]
        if len(numbers) and np.ptp(numbers) == 0:
            break
    return found


def is_usual_code(numbers: Floats) -> Flags:
    return among(numbers, _USUAL)


def may_be_codes(numbers: Floats, outer: Indices) -> Flags:
    """Of a part of a column, the codes that it shows alone, and the usual ones that the whole might show.

    `outer` are its `outermost` rows.
    """
    if not len(outer):
        return np.zeros(len(numbers), bool)
    ends = _ends(numbers[outer])
    codes = _absurd_ends(numbers[outer], 0.0)
    suspect = np.isin(numbers, codes) if len(codes) else np.zeros(len(numbers), bool)
    if suspect.any() or is_usual_code(ends).any() or ends[0] in _SHORT:
        suspect |= is_usual_code(numbers) | np.isin(numbers, _SHORT)
    return suspect


def outermost(numbers: Floats) -> Indices:
    """The few rows that show how far the numbers reach, whether the furthest repeat, and what comes next to them."""
    least, most = _ends(numbers)
    if np.isnan(least):
        return np.empty(0, np.int64)
    highest = _greatest(numbers) if most > 0 else [np.array([np.argmax(numbers == most)])]
    lowest = _greatest(-numbers) if least < 0 else [np.array([np.argmax(numbers == least)])]
    return np.unique(np.concatenate([*highest, *lowest]))


def among(numbers: Floats, codes: Floats) -> Flags:
    """Equal to one of the sorted `codes`, also after being stored as float32, or with a scale and an offset."""
    if not len(codes):
        return np.zeros(numbers.shape, bool)
    nearest = codes[np.searchsorted(codes[1:] / 2 + codes[:-1] / 2, numbers)]
    with np.errstate(over="ignore", invalid="ignore"):
        single = np.where(np.abs(nearest) < 1e5, nearest.astype(np.float32), nearest)
        # Codes as large as 1e37 are often printed with fewer digits than they have.
        is_near = np.abs(numbers - nearest) <= np.where(np.abs(nearest) > 1e15, 1e-6, 1e-14) * np.abs(nearest)
        return is_near | (numbers == nearest) | (numbers == single)


def spelled(code: float) -> str:
    """With enough digits for --missing to find it."""
    short = (f"{code:.{digits}g}" for digits in (6 if abs(code) > 1e15 else 8, 8, 15))
    return next((text for text in short if among(np.array([code]), np.array([float(text)]))[0]), repr(float(code)))


def _ends(numbers: Floats) -> Floats:
    return np.array([np.fmin.reduce(numbers), np.fmax.reduce(numbers)])


def _greatest(numbers: Floats) -> Iterator[Indices]:
    """Up to two rows for each of the greatest distinct numbers. A sample spares a sort of them all."""
    count, sample = _MOST_CODES + _FEW_DISTINCT, numbers[:: len(numbers) // 2000 + 1]
    sample = np.unique(sample[~np.isnan(sample)])
    rows = np.flatnonzero(numbers >= (sample[-count] if len(sample) >= count else -np.inf))
    for _ in range(count):
        if len(rows):
            is_top = (some := numbers[rows]) == some.max()
            yield rows[is_top][:2]
            rows = rows[~is_top]


def _far_off(numbers: Floats, beyond: float) -> Floats:
    return _absurd_ends(numbers[outermost(numbers)], beyond) if _reaches_far(numbers, beyond) else np.empty(0)


def _reaches_far(numbers: Floats, beyond: float) -> bool:
    least, most = _ends(numbers)
    return bool(least < -beyond or most >= max(_LARGE, beyond))


def _absurd_ends(outer: Floats, beyond: float) -> Floats:
    """The most numbers that can be taken off the two ends, such that each is absurd beside all that are left."""
    if not _reaches_far(outer, beyond):
        return np.empty(0)
    distinct, counts = np.unique(outer, return_counts=True)
    size, found = len(distinct), list[int]()
    for below, above in product(range(_MOST_CODES + 1), repeat=2):
        if len(found) < below + above < size:
            rest, ends = distinct[below : size - above].tolist(), [*range(below), *range(size - above, size)]
            if all(abs(distinct[n]) > beyond and _is_absurd(float(distinct[n]), counts[n] > 1, rest) for n in ends):
                found = ends
    return distinct[found]


def _is_absurd(number: float, repeats: bool, rest: list[float]) -> bool:
    """`rest` ascends. It is mirrored for a negative number, so that `near` is its end on the number's side."""
    far, near = (rest[0], rest[-1]) if number > 0 else (-rest[-1], -rest[0])
    number, size = abs(number), max(abs(far), abs(near))
    if number <= max(near, 0):
        return False  # zero, or a detection limit
    if number > _BEYOND_ANY_READING * max(size, 1):
        return True
    if not repeats or not size:
        return False
    if near <= 0 and len(rest) >= (_FEW_DISTINCT if number < 10 * _LARGE else 2):  # alone on its side of zero
        return number > 10 * size or (number >= _LARGE and number - near > near - far)
    return number >= _LARGE and number / size > (_reach(far, near) if len(rest) >= _FEW_DISTINCT else _BEYOND_ANY_SKEW)


def _reach(far: float, near: float) -> float:
    """How many times their own size data may yet reach. The more skewed they are, the further."""
    if not far:
        return 2000.0  # amounts such as rain, where a storm may stand beside drizzle
    skew = min(max(abs(near / far), 1.0), _BEYOND_ANY_SKEW)
    return min((50 if far > 0 else 10) * skew**2, _BEYOND_ANY_SKEW)


def _stands_alone(numbers: Floats, least: float) -> bool:
    """Whether it recurs, and is the only negative among many distinct numbers."""
    others = numbers[numbers != least]
    return len(numbers) - len(others) >= 3 and len(np.unique(others)) >= MANY_DISTINCT and bool(others.min() >= 0)


def _usual_and_apart(numbers: Floats, beyond: float) -> Floats:
    ends = _ends(numbers)
    is_short_code = not beyond and ends[0] in _SHORT and _stands_alone(numbers[~np.isnan(numbers)], ends[0])
    if not is_short_code and not is_usual_code(ends).any():
        return np.empty(0)
    suspect = (is_usual_code(numbers) & (np.abs(numbers) > beyond)) | (is_short_code & (numbers == ends[0]))
    rest, codes = numbers[~suspect & ~np.isnan(numbers)], np.unique(numbers[suspect])
    if not len(rest):
        return codes[(np.abs(codes) >= 999) & (np.abs(codes) < 1e15)]
    low, high = rest.min(), rest.max()
    is_apart = np.maximum(low - codes, codes - high) > (high - low) / 2
    return codes[is_apart | ((codes < min(low, 0)) & ((low >= 0) | ((codes <= -999) & (not beyond))))]
