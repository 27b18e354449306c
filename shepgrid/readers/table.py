"""The table that every reader of points delivers, whatever the format."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from shepgrid.arrays import Indices
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ColumnKey

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: NDArray[Any]
    """Numbers, or text as it stood in the file, in an array of objects."""
    units: str | None = None


@dataclass(frozen=True)
class Table:
    source: str
    columns: Sequence[Column]
    rows: Indices
    """What to call each row in a message: in a text file, its line number."""
    row_word: str = "row"
    crs: "CRS | None" = None
    has_header: bool = True

    def __len__(self) -> int:
        return len(self.rows)

    def names(self) -> str:
        return listed((column.name for column in self.columns), most=25)

    def place(self, index: int, column: Column) -> str:
        return f"{self.source}, {self.row_word} {self.rows[index]}, column {column.name!r}"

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
