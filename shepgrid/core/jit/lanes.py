"""Several numbers that a kernel treats as one, so that every operation on them is a run of vector instructions.

Lanes take +, -, * and /, with each other and with floats. The bodies here say what `lowering` must make of the rest.
They are in double precision, unless they come from `in_single` or a float32 row. The two kinds do not mix.
"""

from typing import Any, TypeAlias

import numpy as np

from shepgrid.arrays import Floats

LANES = 16
"""With more, the numbers that a loop is working on no longer fit in the registers of AVX2."""
Lanes: TypeAlias = Any


def spread(number: float) -> Lanes:
    return np.full(LANES, number)


def load(row: Floats) -> Lanes:
    return row[:LANES].copy()


def store(row: Floats, lanes: Lanes) -> None:
    row[:LANES] = lanes


def in_single(lanes: Lanes) -> Lanes:
    return lanes.astype(np.float32)


def in_double(lanes: Lanes) -> Lanes:
    return lanes.astype(np.float64)


def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def exponent_of(lanes: Lanes) -> Lanes:
    """floor(log2), of positive numbers."""
    return np.frexp(lanes)[1] - 1.0


def two_to(lanes: Lanes) -> Lanes:
    """Of whole numbers from -1022 to 1023, or in single precision from -126 to 127."""
    return np.exp2(lanes)


def if_less(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(a < b, then, otherwise)


def larger(a: Lanes, b: Lanes) -> Lanes:
    """`b` where either is NaN."""
    return np.where(b < a, a, b)


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """`b` where either is NaN."""
    return np.where(a < b, a, b)


def least(lanes: Lanes) -> float:
    """No lane may be NaN."""
    return float(lanes.min())


def total(lanes: Lanes) -> float:
    """The sum, in any order."""
    return float(lanes.sum())
