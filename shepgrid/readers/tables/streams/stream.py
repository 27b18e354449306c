"""One pass over a source: its ordinary points in batches, and then its digest."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.points import Points, is_too_many, too_many_points
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.text import has_too_many_lines, is_large
from shepgrid.readers.table import IrregularError, Table, factorised, stacked
from shepgrid.readers.tables.reshaping import with_coordinate_columns
from shepgrid.readers.tables.several import tiles
from shepgrid.readers.tables.several.listing import Files
from shepgrid.readers.tables.streams.schema import Schema, check_options, schema_of
from shepgrid.readers.tables.streams.sieve import sift

_TRIAL_ROWS = 2000


class Batch(NamedTuple):
    """Complete readings of one variable."""

    variable: int
    axes: list[Floats]
    values: Floats
    rows: Indices
    times: Indices | None
    """A number for each spelling of a time, which `Stream.steps_of_times` turns into a step."""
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
        ordinary: tuple[float, float] = (-np.inf, np.inf),
        merges_heights: bool = False,
    ) -> None:
        """Values beyond the `ordinary` range go to the digest. `merges_heights` lets a profile count as one point."""
        self._file, self._options, self._threads = file, options, threads
        self._ordinary, self._merges_heights = ordinary, merges_heights
        self._schema: Schema | None = None
        self._kept: list[Table] = []
        self._stands_for: list[Indices] = []
        self._times: dict[str, int] = {}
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
                yield None
                continue
            self._schema = self._schema or self._tried(block)
            stands_for = np.ones(len(block), np.int64)
            if self._schema is not None and len(block):
                stands_for, passed = sift(block, self._schema, self._options, self._ordinary)
                yield from (self._batch(block, self._schema, *each) for each in enumerate(passed) if each[1].any())
            self._kept.append(block.only(stands_for > 0))
            self._stands_for.append(stands_for[stands_for > 0])
            if is_too_many(size := size + len(self._kept[-1])):
                raise IrregularError(self._problem)

    def digest(self) -> Table:
        """With no schema, no row has passed, and this is the whole table."""
        rows, self._kept = stacked(self._kept), []
        if self._schema is not None:
            rows = replace(rows, stands_for=np.concatenate(self._stands_for))
            with suppress(ShepgridError):  # reading the digest will say so
                if schema_of(rows, self._options, self._merges_heights) != self._schema:
                    raise IrregularError("its first rows do not show which column is which")
        return with_coordinate_columns(rows, self._options, values_needed=True)

    def steps_of_times(self, digest: Table, points: Points) -> Indices:
        """The step of each of the batches' times, or -1 if it has none or --date leaves it out."""
        assert self._schema is not None
        assert self._schema.time is not None
        assert points.steps is not None
        cells = digest.columns[self._schema.time].cells[np.searchsorted(digest.rows, points.rows)]
        steps = dict(zip(cells.tolist(), points.steps.tolist(), strict=True))
        return np.array([steps.get(time, -1) for time in self._times], np.int64)

    def _tried(self, block: Table) -> Schema | None:
        some = np.zeros(len(block), bool)
        some[:: len(block) // _TRIAL_ROWS + 1] = True
        try:
            return schema_of(block.only(some), self._options, self._merges_heights)
        except ShepgridError as error:
            self._problem = f"no part of it can be read alone ({str(error).removesuffix('.')})"
            return None

    def _batch(self, block: Table, schema: Schema, variable: int, passed: Flags) -> Batch:
        *axes, values = (block.columns[index].cells[passed] for index in (*schema.axes, schema.values[variable]))
        times = None
        if schema.time is not None:
            distinct, codes = factorised(block.columns[schema.time].cells[passed])
            times = np.array([self._times.setdefault(time, len(self._times)) for time in distinct])[codes]
        return Batch(variable, axes, values, block.rows[passed], times, schema)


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
