"""One pass over a source: its ordinary points in batches, and then its digest."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.points import Points, is_too_many, too_many_points
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.text import has_too_many_lines, is_large
from shepgrid.readers.table import IrregularError, Table, stacked
from shepgrid.readers.tables.columns.groups import read_groups
from shepgrid.readers.tables.dataset import chosen_rows, read_station_list
from shepgrid.readers.tables.reshaping import with_coordinate_columns
from shepgrid.readers.tables.several import tiles
from shepgrid.readers.tables.several.listing import Files
from shepgrid.readers.tables.streams.labels import Meetings
from shepgrid.readers.tables.streams.schema import Schema, check_options, may_be_mixed, schema_of, unheard
from shepgrid.readers.tables.streams.sieve import Scrutiny, Sieve, Sifted

_TRIAL_ROWS = 2000


class Batch(NamedTuple):
    """Complete readings of one variable."""

    variable: int
    axes: list[Floats]
    values: Floats
    rows: Indices
    times: Indices | None
    """A number for each spelling of a time, which `Stream.steps_of_times` turns into a step."""
    groups: Indices | None
    """Likewise, for `Stream.ranks_of_groups`."""
    sigmas: Floats | None
    """All above 0."""
    schema: Schema


def is_worth_streaming(file: Opened | Files) -> bool:
    if isinstance(file, Files):
        return tiles.is_worth_streaming(file)
    return file.format == "lidar" or (file.format == "text" and is_large(file))


class Stream:
    """The batches and the digest's points are together those of the source, unless an IrregularError comes."""

    def __init__(
        self,
        file: Opened | Files,
        options: ReadOptions,
        threads: Threads,
        scrutiny: Scrutiny | None = None,
        merges_heights: bool = False,
    ) -> None:
        """`merges_heights` lets a profile count as one point."""
        self._file, self._options, self._threads = file, options, threads
        self._scrutiny, self._merges_heights = scrutiny or Scrutiny(), merges_heights
        self._sieve: Sieve | None = None
        self._meetings = Meetings()
        self._kept: list[Table] = []
        self._stands_for: list[Indices] = []
        self._problem = "too many of its rows are out of the ordinary"

    def batches(self) -> Iterator[Batch | None]:
        """None takes back all that came before it."""
        check_options(self._options)
        size = 0
        module = (
            tiles if isinstance(self._file, Files) else import_module(f"shepgrid.readers.formats.{self._file.format}")
        )
        for block in module.blocks(self._file, self._options, self._threads):
            if block is None:
                self._kept, self._stands_for, size = [], [], 0
                self._sieve = self._sieve and self._sieve.afresh()
                yield None
                continue
            self._sieve = self._sieve or self._tried(block)
            stands_for = np.ones(len(block), np.int64)
            if self._sieve is not None and len(block):
                sifted = self._sieve.sift(block)
                stands_for = sifted.stands_for
                for batch in _batches_of(sifted, self._sieve.schema):
                    if batch.groups is not None and may_be_mixed(block, batch.schema):
                        self._meetings.add(batch.axes[0], batch.axes[1], batch.groups)
                    yield batch
            self._kept.append(block.only(stands_for > 0))
            self._stands_for.append(stands_for[stands_for > 0])
            if is_too_many(size := size + len(self._kept[-1])):
                raise IrregularError(self._problem)

    def digest(self) -> Table:
        """With no schema, no row has passed, and this is the whole table."""
        rows, self._kept = stacked(self._kept), []
        if self._meetings.are_common:
            raise IrregularError("its groups share positions, and only all its rows can tell if they measure one thing")
        if self._sieve is not None:
            rows = replace(rows, stands_for=np.concatenate(self._stands_for))
            with suppress(ShepgridError):  # reading the digest will say so
                if schema_of(rows, self._options, self._merges_heights, self._sieve.roster)[0] != self._sieve.schema:
                    raise IrregularError("its first rows do not show which column is which")
        return with_coordinate_columns(rows, self._options, values_needed=True)

    def steps_of_times(self, digest: Table, points: Points) -> Indices | None:
        """The step of each of the batches' times, or -1 if it has none or --date leaves it out."""
        if self._sieve is None or (time := self._sieve.schema.time) is None:
            return None
        assert points.steps is not None
        cells = digest.columns[time].text()[np.searchsorted(digest.rows, points.rows)]
        steps = dict(zip(cells.tolist(), points.steps.tolist(), strict=True))
        return np.array([steps.get(label, -1) for label in self._sieve.times.spellings()], np.int64)

    def ranks_of_groups(self, digest: Table) -> Indices | None:
        """What `Points.groups` has for each of the batches' groups."""
        if self._sieve is None or (group := self._sieve.schema.group) is None:
            return None
        labels = self._sieve.groups.spellings()
        if group >= len(digest.columns):  # the roster's labels are ranks already
            return np.array([int(label or -1) for label in labels], np.int64)
        with unheard():
            table = chosen_rows(digest, read_station_list(digest, self._options), self._options)[0]
        found = read_groups(table, self._options)
        assert found is not None
        ranks = dict(zip(table.columns[group].text().tolist(), found.tolist(), strict=True))
        return np.array([ranks.get(label, -1) for label in labels], np.int64)

    def _tried(self, block: Table) -> Sieve | None:
        some = np.zeros(len(block), bool)
        some[:: len(block) // _TRIAL_ROWS + 1] = True
        try:
            schema, roster = schema_of(block.only(some), self._options, self._merges_heights, None)
        except ShepgridError as error:
            self._problem = f"no part of it can be read alone ({str(error).removesuffix('.')})"
            return None
        return Sieve(schema, roster, self._options, self._scrutiny)


def _batches_of(sifted: Sifted, schema: Schema) -> Iterator[Batch]:
    block = sifted.block
    for variable, passed in enumerate(sifted.passed):
        if not passed.any():
            continue
        *axes, values = (block.columns[index].cells[passed] for index in (*schema.axes, schema.values[variable]))
        times, groups = (None if labels is None else labels[passed] for labels in (sifted.times, sifted.groups))
        sigmas = None
        if schema.sigma is not None:
            sigmas = block.columns[schema.sigma].cells[passed] * schema.sigma_factors[variable]
        yield Batch(variable, axes, values, block.rows[passed], times, groups, sigmas, schema)


def check_count(file: Opened, options: ReadOptions, threads: Threads) -> None:
    """Refuse a text that has too many points, without holding them. Not every line is a point of the one field."""
    if options.date is not None or not has_too_many_lines(file):
        return
    counts: Counter[tuple[int, int]] = Counter()
    with suppress(IrregularError):
        for batch in filter(None, Stream(file, options, threads, merges_heights=True).batches()):
            sizes = [len(batch.values)] if batch.times is None else np.bincount(batch.times).tolist()
            counts.update({(batch.variable, time): size for time, size in enumerate(sizes) if size})
            if is_too_many(max(counts.values())):
                raise too_many_points(file.name)
