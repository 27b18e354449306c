"""Reading each of several files, within limits that hold for their sum."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions, Source
from shepgrid.readers.formats.archives import MOST_BYTES
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.table import IrregularError, Table
from shepgrid.readers.tables.several.listing import Files, opened_part

if TYPE_CHECKING:
    from pandas import DataFrame

    from shepgrid.readers.formats.text.batches import Batch

_FEW = 50
"""Fewer files are read one by one in less time than pandas takes to import."""

ReadOne = Callable[["Opened | DataFrame", ReadOptions], Table]


def parts_of(files: Files, options: ReadOptions, read: ReadOne, may_batch: bool) -> Iterator[tuple[int, Table]]:
    """Each file's number and table. Strays come last, and only those that can be read."""
    reader = _Reader(files, options, read, may_batch and len(files.sources) > _FEW)
    for number in range(len(files.sources)):
        if number not in files.strays:
            yield from reader.add(number)
    yield from reader.flush()
    for number in sorted(files.strays):
        with suppress(ShepgridError):
            yield number, reader.alone(number)


class _Reader:
    def __init__(self, files: Files, options: ReadOptions, read: ReadOne, may_batch: bool) -> None:
        self._files, self._options, self._read, self._may_batch = files, options, read, may_batch
        self._batch: Batch | None = None
        self._waiting: list[int] = []
        self._sizes: dict[int, int] = {}
        self._total = 0

    def add(self, number: int) -> Iterator[tuple[int, Table]]:
        if not self._is_batched(number):
            yield from self.flush()
            yield number, self.alone(number)
        elif self._batch is not None and self._batch.is_full:
            yield from self.flush()

    def flush(self) -> Iterator[tuple[int, Table]]:
        waiting, self._waiting = self._waiting, []
        tables = self._batch.tables() if self._batch is not None else ()
        for number, table in zip(waiting, tables, strict=True):
            yield number, self.alone(number) if table is None else table

    def alone(self, number: int) -> Table:
        with opened_part(self._files.sources[number], self._options) as (file, options):
            if isinstance(file, Opened):
                self._count(number, file)
            return replace(self._read(file, options), source=self._files.names[number])

    def _is_batched(self, number: int) -> bool:
        if not self._may_batch or not _can_be_read_again(source := self._files.sources[number]):
            return False
        with opened_part(source, self._options) as (file, options):
            assert isinstance(file, Opened)
            self._count(number, file)
            self._batch = self._batch or self._batch_like(file, options)
            if self._batch is None or not self._batch.takes(file):
                return False
        self._waiting.append(number)
        return True

    def _batch_like(self, file: Opened, options: ReadOptions) -> "Batch | None":
        """None unless the batch's table of this file is the one that reading it alone gives."""
        from shepgrid.readers.formats.text.batches import Batch

        with suppress(IrregularError):
            if file.format == "text" and (batch := Batch(file, options)).takes(file):
                quick, careful = next(batch.tables()), self._read(file, options)
                if quick is not None and _outline(quick) == _outline(careful):
                    return batch
        self._may_batch = False
        return None

    def _count(self, number: int, file: Opened) -> None:
        size = file.path.stat().st_size
        self._total += size - self._sizes.get(number, 0)
        self._sizes[number] = size
        if self._total > MOST_BYTES:
            fix = "Give fewer" + ", or if they are clouds of points, --bin SIZE" * (self._options.bin is None)
            raise ShepgridError(f"{self._files.name}: together over the limit of {MOST_BYTES >> 20:,} MB. {fix}.")


def _can_be_read_again(source: Source) -> bool:
    return isinstance(source, str | Path) and Path(source).is_file()


def _outline(table: Table) -> object:
    columns = [(column.name, column.units, column.declared_role) for column in table.columns]
    return columns, table.rows.tolist(), table.crs
