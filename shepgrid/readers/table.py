"""The table that every reader of points delivers, whatever the format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Indices
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ColumnKey
from shepgrid.origins import file_and_row, named_rows
from shepgrid.points import Quantity
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.cells.dates import Stamp
from shepgrid.readers.cells.numbers import Numeral
from shepgrid.readers.cells.units import units_of

if TYPE_CHECKING:
    from pyproj import CRS


NAMED_ROWS = 6
"""A message lists five rows, and must know if there is another."""


class IrregularError(Exception):
    """The source must be read whole, and not a block at a time. The message says why."""


@dataclass(frozen=True)
class Tally:
    """Rows that may be millions: as long as all of them, but it yields only those that a message would name."""

    count: int = 0
    first: tuple[int, ...] = ()

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[int]:
        return iter(self.first)


def tallied(earlier: Sequence[int] | Tally, rows: Sequence[int] | Indices, count: int | None = None) -> Tally:
    """`count` is how many the `rows` stand for."""
    first = tuple(map(int, islice(chain(earlier, rows), NAMED_ROWS)))
    return Tally(len(earlier) + (len(rows) if count is None else count), first)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: NDArray[Any]
    """Floats, or text as it stood in the file, in an array of objects."""
    units: str | None = None
    declared_role: str | None = None
    """What the format or the content says that it is, which outranks the name. "value" is a measurement,
    and "sigma" the column of --sigma."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    periods: NDArray[Any] | None = None
    """For times, each row's start and end, spelled as the cells are: shape (rows, 2)."""
    lacked_by: Sequence[int] = ()
    """In a table of several files, the numbers of those that have no such column."""

    @property
    def role(self) -> str | None:
        return None if self.declared_role == "value" else self.declared_role or role_of(self.name)

    @property
    def is_text(self) -> bool:
        return self.cells.dtype == object

    @property
    def quantity(self) -> Quantity:
        return Quantity(self.name, self.units or units_of(self.name), self.attributes)

    def text(self) -> NDArray[Any]:
        if self.is_text:
            return self.cells
        numbers, codes = np.unique(self.cells, return_inverse=True)
        return np.array([text_of(number) for number in numbers.tolist()], object)[codes]


@dataclass(frozen=True)
class Table:
    source: str
    columns: Sequence[Column]
    rows: Indices
    """What to call each row in a message: in a text file, its line number."""
    row_word: str = "row"
    crs: "CRS | None" = None
    has_header: bool = True
    geometry: Sequence[Column] = ()
    """The x and y columns, if the format says which they are."""
    is_series: bool = False
    """Whether the format says so."""
    decimal: str | None = None
    """The decimal mark that some cell leaves no doubt of."""
    delimiter: str | None = None
    skipped: Mapping[str, Sequence[int] | Tally] = field(default_factory=dict)
    """The lines that are not rows, by what they are."""
    lines: Indices | None = None
    """If rows are the vertices of lines: a number that those of one line share, and -1 for a point."""
    stands_for: Indices | None = None
    """In the digest of a source that was streamed: how many of its rows each row stands for."""
    files: Sequence[str] = ()
    """If the source is several files, their names. `rows` then tell the file too: see `origins`."""

    def __len__(self) -> int:
        return len(self.rows)

    def count(self, chosen: Flags) -> int:
        """How many of the source's rows these are."""
        return int(chosen.sum() if self.stands_for is None else self.stands_for[chosen].sum())

    def take(self, kept: Flags, reason: str) -> "Table":
        """With the other rows counted as skipped."""
        if kept.all():
            return self
        # The vertices of a line, or the levels of a profile, may share a row.
        rows = np.sort(self.rows[~kept])
        rows = rows[np.append(True, rows[1:] != rows[:-1])]
        left_out = tallied(self.skipped.get(reason, ()), rows, None if self.stands_for is None else self.count(~kept))
        return replace(self.only(kept), skipped={**self.skipped, reason: left_out})

    def only(self, kept: Flags) -> "Table":
        cut = {
            c: replace(c, cells=c.cells[kept], periods=None if c.periods is None else c.periods[kept])
            for c in (*self.columns, *self.geometry)
        }
        return replace(
            self,
            columns=[cut[column] for column in self.columns],
            rows=self.rows[kept],
            lines=None if self.lines is None else self.lines[kept],
            geometry=[cut[column] for column in self.geometry],
            stands_for=None if self.stands_for is None else self.stands_for[kept],
        )

    def names(self) -> str:
        return listed((column.name for column in self.columns), most=25)

    def place(self, index: int, column: Column) -> str:
        file, row = file_and_row(self.rows[index])
        return f"{self.files[file] if self.files else self.source}, {self.row_word} {row}, column {column.name!r}"

    def name_rows(self, rows: Iterable[int]) -> str:
        return named_rows(rows, self.row_word, self.files)

    def find(self, key: ColumnKey, flag: str) -> Column:
        """The column with this name, in this case or else in any, or with this number."""
        text = str(key).strip()
        matches = [column for column in self.columns if column.name == text] or [
            column for column in self.columns if column.name.casefold() == text.casefold()
        ]
        is_number = text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.columns)
        if is_number and (not matches or not isinstance(key, str)):
            return self.columns[int(text) - 1]
        if len(matches) > 1:
            numbers = " or ".join(str(self.columns.index(column) + 1) for column in matches)
            raise ShepgridError(f"{self.source} has several columns named {text!r}; give {flag} the number: {numbers}.")
        if not matches:
            raise ShepgridError(f"{self.source} has no column {text!r} for {flag}. Its columns are: {self.names()}.")
        return matches[0]

    def has(self, key: ColumnKey | None) -> bool:
        return key is not None and any(c.name.casefold() == str(key).strip().casefold() for c in self.columns)


def stacked(blocks: Sequence[Table]) -> Table:
    """The blocks of one source as one table. The last has counted what all of them skipped."""
    last = blocks[-1]
    columns = {
        column: replace(column, cells=np.concatenate([block.columns[index].cells for block in blocks]))
        for index, column in enumerate(last.columns)
    }
    rows = np.concatenate([block.rows for block in blocks])
    return replace(last, columns=list(columns.values()), rows=rows, geometry=[columns[each] for each in last.geometry])


def text_of(cell: Any) -> str:
    """A cell of any type as a text file would hold it."""
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float):
        return Numeral(repr(float(cell)).removesuffix(".0"))
    if isinstance(cell, Numeral | int | Decimal | np.integer | np.floating) and not isinstance(cell, bool):
        return Numeral(cell)
    return Stamp(cell) if isinstance(cell, date | Stamp) else str(cell)


def as_cells(array: NDArray[Any]) -> NDArray[Any]:
    """Floats if they can hold the array exactly, or else text."""
    if array.dtype.kind == "f" or (array.dtype.kind in "iu" and not (np.abs(array) > 2**53).any()):
        return array.astype(np.float64)
    if array.dtype.kind == "M":
        texts = np.where(np.isnat(array), "", np.datetime_as_string(array, "s"))
        return np.array(list(map(Stamp, texts.tolist())), object)
    return np.array([text_of(cell) for cell in array.tolist()], object)


def factorised(cells: NDArray[Any]) -> tuple[list[Any], Indices]:
    """The distinct cells in order of appearance, and which of them each cell is."""
    items = cells.tolist()
    numbers = {cell: number for number, cell in enumerate(dict.fromkeys(items))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, items), np.int64, len(items))


def pick_layer(names: Sequence[str], key: str | int | None, source: str) -> str:
    """The layer or sheet that --layer names or numbers, or else the only one."""
    if key is None:
        if len(names) == 1:
            return names[0]
        raise ShepgridError(
            f"{source} has the layers {listed(names, most=12) or '(none)'}. "
            f"Choose INPUT's with --layer, or any file's as in {source}:{next(iter(names), 'name')}."
        )
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if found := (numbered | {name.casefold(): name for name in names}).get(str(key).casefold()):
        return found
    raise ShepgridError(f"{source} has no layer {key!r} for --layer. It has: {listed(names, most=12)}.")
