"""Parting a block's rows into those that may pass unseen, and those that the digest needs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.projection.crs import full_turn
from shepgrid.readers.cells.gap_codes import MANY_DISTINCT, may_be_codes, outermost
from shepgrid.readers.table import NAMED_ROWS, IrregularError, Table
from shepgrid.readers.tables.columns.groups import is_blank_label
from shepgrid.readers.tables.columns.numeric import read_numbers
from shepgrid.readers.tables.columns.sentinels import are_declared
from shepgrid.readers.tables.qualifiers.conditions import holds, matches_of
from shepgrid.readers.tables.streams.labels import Debuts, Labels
from shepgrid.readers.tables.streams.roster import Roster
from shepgrid.readers.tables.streams.schema import Schema


class Scrutiny(NamedTuple):
    """What the caller will check of the digest's values."""

    ordinary: tuple[float, float] = -np.inf, np.inf
    """A value beyond this range is odd."""
    kinds: Callable[[Floats], list[Flags]] | None = None
    """The sorts of value that must be counted apart."""
    least_sigma: float = 0.0
    """Over the greatest. A smaller one, other than 0, can be weighed only when all are known."""


class Sifted(NamedTuple):
    block: Table
    """With the columns that any `Roster` adds."""
    stands_for: Indices
    """For how many rows each stands in the digest; 0 for most."""
    passed: list[Flags]
    """For each value, the rows that have one, meet --where and are not in the digest."""
    times: Indices | None
    groups: Indices | None
    """Each row's number among the sieve's labels."""


class Sieve:
    def __init__(self, schema: Schema, roster: Roster | None, options: ReadOptions, scrutiny: Scrutiny) -> None:
        self.schema, self.roster, self._options, self._scrutiny = schema, roster, options, scrutiny
        self.times, self.groups = Labels(), Labels()
        self._blank_groups = np.zeros(0, bool)
        self._new_groups, self._new_stations = Debuts(), Debuts()
        self._sigma_ends = np.inf, 0.0

    def afresh(self) -> "Sieve":
        return Sieve(self.schema, self.roster, self._options, self._scrutiny)

    def sift(self, block: Table) -> Sifted:
        schema = self.schema
        chosen, kinds = self._chosen(block)
        stations, left_out = None, np.zeros(len(block), bool)
        if self.roster is not None:
            block, stations, reasons = self.roster.joined(block)
            left_out = chosen & np.logical_or.reduce(reasons)
            chosen, kinds = chosen & ~left_out, kinds + reasons
        numbers = self._numbers(block, chosen)
        axes, values = ([numbers[index] for index in indices] for indices in (schema.axes, schema.values))
        gaps = [np.isnan(each) for each in values]
        is_bare = np.logical_and.reduce(gaps)
        # Sigmas and speeds are judged only beside a value.
        sigmas = [] if schema.sigma is None else [_blanked(numbers[schema.sigma], is_bare)]
        speeds = [numbers[index] for index in schema.speeds]
        coded = [*axes, *values, *sigmas, *speeds]
        outer = list(map(outermost, coded))
        groups = None if schema.group is None else self.groups.of(block.columns[schema.group])

        odd = [*_oddities(axes, values, full_turn(schema.crs), self._scrutiny.ordinary)]
        odd += map(may_be_codes, coded, outer)
        odd += [~is_bare & ~self._are_weighable(each) for each in sigmas]
        odd += [~is_bare & (each == 0) for each in speeds]
        if groups is not None:
            odd.append(self._are_blank(groups))
        is_odd = np.logical_or.reduce(odd) & chosen

        kept = is_odd.copy()
        beside = [_blanked(each, gap) for each in speeds for gap in gaps]
        for each in (*numbers.values(), *beside, _from_origin(axes[0], axes[1], full_turn(schema.crs))):
            kept[_extremes(_blanked(each, is_odd))] = True
        for rows in [outermost(_blanked(each, is_odd)) for each in coded] if is_odd.any() else outer:
            kept[rows] = True
        for each in coded[2:]:
            kept[_some_distinct(_blanked(each, is_odd))] = True
        if groups is not None:
            kept[self._new_groups.among(groups, chosen & ~is_odd)] = True
        if stations is not None:
            kept[self._new_stations.among(stations, left_out | (chosen & ~is_bare))] = True

        for each in values:
            kinds += [] if self._scrutiny.kinds is None else self._scrutiny.kinds(each)
        times = None if schema.time is None else self.times.of(block.columns[schema.time])
        stands_for = _with_leaders(kept, _numbered([*kinds, *gaps], times))
        return Sifted(block, stands_for, [~gap & (stands_for == 0) for gap in gaps], times, groups)

    def _are_blank(self, groups: Indices) -> Flags:
        new = list(map(is_blank_label, self.groups.spellings(len(self._blank_groups))))
        self._blank_groups = np.append(self._blank_groups, np.array(new, bool))
        return self._blank_groups[groups]

    def _are_weighable(self, sigmas: Floats) -> Flags:
        weighable = np.isfinite(sigmas) & (sigmas > 0)
        least, most = self._sigma_ends
        self._sigma_ends = least, most = sigmas[weighable].min(initial=least), sigmas[weighable].max(initial=most)
        if least < self._scrutiny.least_sigma * most:
            raise IrregularError(f"its sigmas range from {least:g} to {most:g}")
        return weighable

    def _chosen(self, block: Table) -> tuple[Flags, list[Flags]]:
        """The rows that meet the conditions on the table's own columns, and those that match each wanted value."""
        chosen, kinds = np.ones(len(block), bool), []
        for key, wanted in self._options.conditions.items():
            if holds(block, key):
                matches = matches_of(block, block.find(key, "--where"), wanted)
                chosen &= np.logical_or.reduce(matches)
                kinds += matches
        return chosen, kinds

    def _numbers(self, block: Table, chosen: Flags) -> dict[int, Floats]:
        """By column. What is not chosen, or is declared missing, is NaN, as it must not hide the extremes."""
        schema, options = self.schema, self._options
        numbers = {i: column.cells for i, column in enumerate(block.columns) if not column.is_text}
        for index in set(schema.speeds) - set(numbers):
            try:
                numbers[index] = read_numbers(block, block.columns[index], options)
            except ShepgridError:
                raise IrregularError(f"{block.columns[index].name!r} does not hold plain numbers") from None
        numbers = {index: _blanked(each, ~chosen) for index, each in numbers.items()}
        sigma = [] if schema.sigma is None else [schema.sigma]
        for index in (*schema.axes, *schema.values, *sigma) if options.missing else ():
            numbers[index] = _blanked(numbers[index], are_declared(numbers[index], options))
        return numbers


def _blanked(numbers: Floats, unwanted: Flags) -> Floats:
    return np.where(unwanted, np.nan, numbers) if unwanted.any() else numbers


def _oddities(
    axes: list[Floats], values: list[Floats], turn: float | None, ordinary: tuple[float, float]
) -> Iterator[Flags]:
    yield from (~np.isfinite(each) for each in axes)
    yield from (np.isinf(each) | (each < ordinary[0]) | (each > ordinary[1]) for each in values)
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
