"""Gaussian noise as a function of position, so that it is the same whatever else is asked for.

Each octave is a lattice of independent normal numbers, smoothed by quadratic B-splines, which gives it nearly the
correlation exp(-d^2 / length^2). A node's numbers, one for each member, are a run of a table that starts where a hash
of its indices says (Lewis 1989).
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.jit import helper, kernel, scratch
from shepgrid.core.jit.lanes import LANES, load, spread, store
from shepgrid.core.positions import AXES
from shepgrid.options.uncertainty import MOST_MEMBERS

CLOCKS = 64
_TABLE = 4096  # numbers, which fit the fastest cache, and leave two members correlated by a sixty-fourth
_MASK = 0xFFFFFFFF
_CORNERS = 3**AXES


class Octaves(NamedTuple):
    """Lattices, each turned and shifted its own way so that their lines never add up."""

    matrices: Floats
    """Shape (octaves, dims, dims + 1): from a place and a 1 to the lattice's indices."""
    keys: Indices
    amplitudes: Floats
    """A row for each kind of place."""
    time: int
    clocks: Indices
    """`CLOCKS` of them. A node picks one, and gets new numbers every 2^clock steps."""


def hashed(*numbers: int) -> int:
    """32 bits that depend on every bit of the numbers."""
    key = 0
    for number in numbers:
        for part in (number & _MASK, (number >> 32) & _MASK):
            key = _mixed(_mixed(key ^ part) + 0x3C6EF372)
    return key


def draw(octaves: Octaves, places: Floats, rows: Floats, first: int, count: int, is_paired: bool = False) -> Floats:
    """Standard normal numbers of shape (count, n), for the members from `first`, which counts from 0.

    `rows` say where each place lies among the rows of amplitudes. If the places are `is_paired`, the second of each two
    has the opposite of the first's finest octave, so that a mean of a few is as free of it as an integral is.
    """
    normals = np.empty((-(-count // LANES) * LANES, len(places)))
    _draw(octaves, np.ascontiguousarray(places), rows, _table()[first:], int(is_paired), normals)
    return normals[:count]


@cache
def _table() -> Floats:
    from scipy.special import ndtri

    ranks = np.argsort(_mixed(_mixed(np.arange(_TABLE)) + 1), kind="stable")
    normals = ndtri((ranks + 0.5) / _TABLE)
    return np.resize(normals / normals.std(), _TABLE + MOST_MEMBERS + 2 * LANES)


@helper
def _mixed(key: Any) -> Any:
    """Two rounds of multiplying and shifting, with products that fit in 63 bits."""
    key = key & _MASK
    key = ((key ^ (key >> 16)) * 0x21F0AAAD) & _MASK
    key = ((key ^ (key >> 15)) * 0x735A2D97) & _MASK
    return key ^ (key >> 15)


@kernel
def _draw(octaves: Octaves, places: Floats, rows: Floats, table: Floats, is_paired: int, normals: Floats) -> None:
    """Members are lanes."""
    starts = scratch((len(octaves.keys) * _CORNERS,), np.int64)
    weights = scratch((len(octaves.keys) * _CORNERS,), np.float64)
    sums = scratch((LANES,), np.float64)
    for p in range(len(places)):
        row = min(int(rows[p]), len(octaves.amplitudes) - 2)
        count = 0
        variance = 0.0
        for octave in range(len(octaves.keys)):
            below = octaves.amplitudes[row, octave]
            amplitude = below + (rows[p] - row) * (octaves.amplitudes[row + 1, octave] - below)
            variance += amplitude * amplitude
            if amplitude > 0.0:
                back = p & is_paired if octave == 0 else 0
                amplitude *= 1 - 2 * back
                count += _corners(octaves, octave, places[p - back], amplitude, starts[count:], weights[count:])
        scale = 1.0 / math.sqrt(variance)
        for first in range(0, len(normals), LANES):
            total = spread(0.0)
            for k in range(count):
                total += weights[k] * load(table[starts[k] + first :])
            store(sums, total * scale)
            for lane in range(LANES):
                normals[first + lane, p] = sums[lane]


@helper
def _corners(octaves: Octaves, octave: int, place: Floats, amplitude: float, starts: Indices, weights: Floats) -> int:
    """The 3 x 3 nodes of one lattice around a place, or 3 x 3 x 3: where their numbers start, and their weights."""
    starts[0] = octaves.keys[octave]
    weights[0] = amplitude
    count = 1
    for axis in range(len(place)):
        along = octaves.matrices[octave, axis]
        index = along[len(place)]
        for other in range(len(place)):
            index += along[other] * place[other]
        cell = math.floor(index)
        t = index - cell
        before = 0.5 * (1.0 - t) * (1.0 - t)
        after = 0.5 * t * t
        middle = 1.0 - before - after
        scale = 1.0 / math.sqrt(before * before + middle * middle + after * after)
        for k in range(count):
            key = _mixed(starts[k]) + int(cell)
            weight = scale * weights[k]
            starts[k] = key
            weights[k] = weight * before
            starts[count + k] = key + 1
            weights[count + k] = weight * middle
            starts[2 * count + k] = key + 2
            weights[2 * count + k] = weight * after
        count *= 3
    for k in range(count):
        key = _mixed(starts[k])
        epoch = (octaves.time + (key >> 6)) >> octaves.clocks[key & (CLOCKS - 1)]
        starts[k] = _mixed(key + epoch) & (_TABLE - 1)
    return count
