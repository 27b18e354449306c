"""Parting a block's rows into those that may pass unseen, and those that the digest needs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.options import ReadOptions
from shepgrid.projection.crs import full_turn
from shepgrid.readers.cells.gap_codes import MANY_DISTINCT, may_be_codes, outermost
from shepgrid.readers.table import NAMED_ROWS, Table, factorised
from shepgrid.readers.tables.columns.sentinels import are_declared
from shepgrid.readers.tables.qualifiers.conditions import matches_of
from shepgrid.readers.tables.streams.schema import Schema


class Sifted(NamedTuple):
    stands_for: Indices
    """For how many rows each stands in the digest; 0 for most."""
    passed: list[Flags]
    """For each value, the rows that have one, meet --where and are not in the digest."""


def sift(block: Table, schema: Schema, options: ReadOptions, ordinary: tuple[float, float]) -> Sifted:
    """A value beyond the `ordinary` range is odd."""
    chosen, kinds = np.ones(len(block), bool), []
    for key, wanted in options.conditions.items():
        matches = matches_of(block, block.find(key, "--where"), wanted)
        chosen &= np.logical_or.reduce(matches)
        kinds += matches
    # What is not chosen, or is declared missing, must not hide the extremes.
    numbers = {i: _blanked(column.cells, ~chosen) for i, column in enumerate(block.columns) if not column.is_text}
    for index in (*schema.axes, *schema.values) if options.missing else ():
        numbers[index] = _blanked(numbers[index], are_declared(numbers[index], options))
    axes, values = ([numbers[index] for index in indices] for indices in (schema.axes, schema.values))

    kept = np.zeros(len(block), bool)
    for odd in _oddities(axes, values, full_turn(schema.crs), ordinary):
        kept |= odd & chosen
    is_odd = kept.copy()
    for each in (*numbers.values(), _from_origin(axes[0], axes[1], full_turn(schema.crs))):
        kept[_extremes(_blanked(each, is_odd))] = True
    for each in (*axes, *values):
        kept[outermost(_blanked(each, is_odd))] = True
    for each in (*axes[2:], *values):
        kept[_some_distinct(_blanked(each, is_odd))] = True

    gaps = [np.isnan(each) for each in values]
    steps = None if schema.time is None else factorised(block.columns[schema.time].cells)[1]
    stands_for = _with_leaders(kept, _numbered([*kinds, *gaps], steps))
    return Sifted(stands_for, [~gap & (stands_for == 0) for gap in gaps])


def _blanked(numbers: Floats, unwanted: Flags) -> Floats:
    return np.where(unwanted, np.nan, numbers) if unwanted.any() else numbers


def _oddities(
    axes: list[Floats], values: list[Floats], turn: float | None, ordinary: tuple[float, float]
) -> Iterator[Flags]:
    yield from (~np.isfinite(each) for each in axes)
    yield from (np.isinf(each) | (each < ordinary[0]) | (each > ordinary[1]) for each in values)
    yield from map(may_be_codes, (*axes, *values))
    yield (axes[0] == 0) & (axes[1] == 0)
    if turn:
        yield (np.abs(axes[0]) > turn) | (np.abs(axes[1]) > turn / 4)


def _from_origin(x: Floats, y: Floats, turn: float | None) -> Floats:
    """The nearest point decides whether 0, 0 is a position."""
    if turn is None:
        return np.maximum(np.abs(x), np.abs(y))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.square(x - turn * np.round(x / turn)) + np.square(y)


def _extremes(numbers: Floats) -> list[int]:
    ends = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    return [int(np.argmax(numbers == end)) for end in ends if not np.isnan(end)]


def _some_distinct(numbers: Floats) -> Indices:
    """Rows of enough different numbers to judge a code by, if there are so many. The first rows usually serve."""
    for some in (numbers[: 10 * MANY_DISTINCT], numbers):
        if len(distinct := np.unique(some[~np.isnan(some)])) >= MANY_DISTINCT:
            break
    return np.array([np.argmax(some == number) for number in distinct[:MANY_DISTINCT]], np.int64)


def _numbered(flags: list[Flags], steps: Indices | None) -> Indices:
    """A number that rows share if they are alike in all of these."""
    kinds = np.zeros(len(flags[0]), np.int64) if steps is None else steps
    for flag in flags:
        if flag.any() and not flag.all():
            kinds = 2 * kinds + flag
            kinds = np.unique(kinds, return_inverse=True)[1] if kinds.max() > 1 << 40 else kinds
    return kinds


def _with_leaders(kept: Flags, kinds: Indices) -> Indices:
    """Those that are `kept` stand for themselves, and the first few of each kind for the rest of it."""
    stands_for, rest = kept.astype(np.int64), np.flatnonzero(~kept)
    starts = np.zeros(min(len(rest), 1), np.int64)
    if len(rest) and kinds.any():
        rest = rest[np.argsort(kinds[rest].astype(np.min_scalar_type(kinds.max())), kind="stable")]
        starts = np.flatnonzero(np.diff(kinds[rest], prepend=-1))
    sizes = np.diff(starts, append=len(rest))
    for rank in range(NAMED_ROWS):
        stands_for[rest[starts[sizes > rank] + rank]] = 1
    stands_for[rest[starts]] += np.maximum(sizes - NAMED_ROWS, 0)
    return stands_for
