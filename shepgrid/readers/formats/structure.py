"""Finding the table among the rows of a text file or a sheet: its header, its units, and where the data end."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.readers.cells.angles import parse_angle
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.cells.numbers import TRACE, certain_mark, is_missing, is_number
from shepgrid.readers.cells.units import is_unit, standard_units
from shepgrid.readers.cells.wkt import LINE_START
from shepgrid.readers.formats.summaries import ALSO_NAMES, SUMMARY, sums_up
from shepgrid.readers.table import Column, Table

MOST_COLUMNS = 200_000
SAMPLE_ROWS = 400
SAMPLE_COLUMNS = 40
"""The structure is judged on this much of a table."""

RULE = re.compile(r"[-=_+|:\s]*")


class RaggedRowError(ShepgridError):
    """A row has too few fields or too many."""


class Row(NamedTuple):
    line: int
    cells: list[str]


@lru_cache(maxsize=65536)
def is_datum(cell: str) -> bool:
    """Whether a cell is a number, an angle, a date or a line, as opposed to a word."""
    if LINE_START.match(cell):
        return True
    if len(cell) > 100 or not any(map(str.isdecimal, cell)):
        return False
    return is_number(cell) or (parse_angle(cell) is not None and not cell.strip()[1:].isdecimal()) or is_date(cell)


@dataclass(frozen=True)
class Structure:
    names: list[str]
    units: list[str]
    has_header: bool
    first: int
    """The index of the first row of data."""
    numeric: Sequence[int]
    """Which of the first columns hold data."""
    decimal: str | None
    skipped: dict[str, list[int]]

    def fits(self, cells: Sequence[str]) -> bool:
        return len(cells) == len(self.names) and self.starts_row(cells)

    def starts_row(self, cells: Sequence[str]) -> bool:
        """Whether there are data, and no words in their place, as far as the cells go."""
        expected = [cells[index] for index in self.numeric if index < len(cells)]
        return any(map(is_datum, expected)) and all(map(_may_be_datum, expected))

    def doubtful_label(self, cells: Sequence[str]) -> str | None:
        """The label of a row that may be a summary or a station."""
        labels = [cell.strip().lower() for cell in cells[:SAMPLE_COLUMNS] if SUMMARY.fullmatch(cell)]
        if not labels or labels[0] not in ALSO_NAMES or not self.fits(cells):
            return None
        return labels[0] if 2 * sum(is_datum(cells[index]) for index in self.numeric) > len(self.numeric) else None

    def end_of_data(self, body: Sequence[Sequence[str]]) -> int:
        """How many of the rows come before the footers."""
        end = len(body)
        while end and self.numeric and self.is_footer(body[end - 1]):
            end -= 1
        for index in range(end, len(body)):
            if label := self.doubtful_label(body[index]):
                if sums_up(label, body[index], body[:end], self.numeric, self.decimal or "."):
                    break
                end = index + 1
            elif "".join(body[index]).strip():
                break
        return end

    def is_footer(self, cells: Sequence[str]) -> bool:
        """Whether a last row is a remark or a total. A row that was cut short, or has a typing error, is neither."""
        filled = [cell for cell in cells[:SAMPLE_COLUMNS] if cell.strip()]
        further = list(islice(filter(str.strip, cells[SAMPLE_COLUMNS:]), SAMPLE_COLUMNS))
        if not filled and any(map(is_datum, further)):
            return False
        labels = filled[: 1 if len(filled) == len(self.names) else 2]  # a station may be named Media or Max
        if not filled or any(map(SUMMARY.fullmatch, labels)):
            return True
        expected = [cells[index] for index in self.numeric if index < len(cells)]
        data = sum(map(is_datum, expected))
        if len(cells) < len(self.names) and len(cells) == len(filled):
            is_cut_short = all(map(_may_be_datum, expected[:-1])) and (data or (1 < len(cells) <= self.numeric[0] + 1))
            return not is_cut_short or filled[0].rstrip().endswith(":")
        if 0 in self.numeric and is_datum(cells[0]):
            return False
        return (
            data < 2
            and len(filled) < len(self.names)
            and any(not is_missing(c) and not is_datum(c) for c in cells)
            and (len(filled) == 1 or 0 in self.numeric)
        )


def find_structure(rows: Sequence[Row], comments: Sequence[Row], source: str) -> Structure:
    """`rows` are the first of the file that are not blank. A header may also be the last of the `comments`."""
    width = _usual_width(rows)
    if max(len(row.cells) for row in rows) > MOST_COLUMNS:
        raise ShepgridError(f"{source} has over the limit of {MOST_COLUMNS:,} columns. Give it a row for each reading.")
    body = [row.cells for row in rows if len(row.cells) == width]
    body = body[len(body) // 2 :][:60]
    numeric = [index for index in range(min(width, SAMPLE_COLUMNS)) if _holds_data([cells[index] for cells in body])]
    first = next((index for index, row in enumerate(rows) if _is_data(row.cells, numeric, width)), None)
    if first is None or not numeric:
        if len(rows) > 1 and width == 1:
            raise ShepgridError(f"{source} does not part into columns of numbers. If it is a table, give --delimiter.")
        first = 1
    header = _header_index(rows, first, width)
    names = None if header is None else rows[header].cells
    if header is None and (earlier := [row for row in comments if row.line < rows[min(first, len(rows) - 1)].line]):
        fitting = [row.cells for row in earlier if len(row.cells) == width and not any(map(is_datum, row.cells[:2]))]
        names = max(fitting[::-1], key=count_roles) if any(map(count_roles, fitting)) else None

    skipped: dict[str, list[int]] = {"title line": [], "units line": []}
    units = [""] * width
    start = 0 if header is None else header + 1
    skipped["title line"] = [row.line for row in rows[: header or 0]]
    while start < first and sum(is_datum(cell) and cell.strip() != "1" for cell in rows[start].cells) < 1 + (
        header is None
    ):
        if header is not None and any(map(is_unit, rows[start].cells)):
            units = rows[start].cells
        if not RULE.fullmatch("".join(rows[start].cells)):
            skipped["title line" if header is None else "units line"].append(rows[start].line)
        start += 1

    decimal = certain_mark(chain.from_iterable(row.cells[:SAMPLE_COLUMNS] for row in rows[start:]))
    if names is None:
        return Structure([str(number + 1) for number in range(width)], units, False, start, numeric, decimal, skipped)
    if len(names) == width - 1 and all(row.cells[0] == str(n) for n, row in enumerate(rows[start:][:20], 1)):
        names = ["", *names]  # R's row numbers
    names = [" ".join(name.split()) for name in names]
    while len(names) > width and not names[-1]:
        names.pop()
    return Structure(names, [*units, *[""] * len(names)], True, start, numeric, decimal, skipped)


def build_table(source: str, structure: Structure, lines: Sequence[int], body: list[list[str]], row_word: str) -> Table:
    """`body` holds the rows from the first of data on, with their `lines`. Blank ones may be among them."""
    width, skipped = len(structure.names), {**structure.skipped, "footer line": [], "repeated header": []}
    end = structure.end_of_data(body)
    while len(body) > end:
        if not RULE.fullmatch("".join(body.pop())):
            skipped["footer line"].insert(0, lines[len(body)])
    first_name, kept = structure.names[0] if structure.has_header else None, np.ones(len(body), bool)
    for index, cells in enumerate(body):
        if len(cells) == width and cells[0].strip() not in ("", first_name):
            continue
        if not "".join(cells).strip():
            kept[index] = False
        elif [cell.strip() for cell in cells] == structure.names:
            kept[index] = False
            skipped["repeated header"].append(lines[index])
        elif len(cells) < width or "".join(cells[width:]).strip():
            raise RaggedRowError(_misfit(source, structure, lines, body, index, row_word))
        else:
            del cells[width:]
    rows = body if kept.all() else [cells for cells, keep in zip(body, kept, strict=True) if keep]
    flat = np.fromiter(chain.from_iterable(rows), object, len(rows) * width).reshape(len(rows), width)
    numbers = np.array(lines[: len(body)], np.int64)[kept]
    return tabulate(source, structure, list(flat.T), numbers, row_word, skipped)


def _misfit(
    source: str, structure: Structure, lines: Sequence[int], body: list[list[str]], index: int, row_word: str
) -> str:
    """Why the row at `index` does not fit. The fault may be the header's, or the file may be no table."""
    width, size = len(structure.names), len(body[index])
    rows = [Row(line, cells) for line, cells in zip(lines, body[:SAMPLE_ROWS], strict=False) if "".join(cells).strip()]
    sizes = Counter(len(row.cells) for row in rows)
    usual, count = sizes.most_common(1)[0] if rows else (width, 0)
    if len(sizes) > 2 and 2 * count <= len(rows):
        return (
            f"{source} is not a regular table: its {row_word}s have from {min(sizes)} to {max(sizes)} fields, as in "
            f"{_shown(rows[0], row_word)} and {_shown(Row(lines[max(index, 1)], body[max(index, 1)]), row_word)}. "
            "Give --delimiter, or save it as CSV."
        )
    first = next((row for row in rows if len(row.cells) == usual), Row(lines[index], body[index]))
    skip = f"give --skip-rows {first.line - 1} for INPUT, or else remove"
    if usual != width and count > 1 and width not in (len(row.cells) for row in rows if row.line > first.line):
        return (
            f"{source}: the header has {counted(width, 'name')} ({listed(structure.names)}), but the rows have {usual} "
            f"fields, as in {_shown(first, row_word)}. Mend the header, or give --delimiter. If it is no header, "
            f"{skip} it."
        )
    fault = f"{source}, {row_word} {lines[index]}: {size} fields, where the table has {width}."
    if not structure.has_header and lines[index] < first.line:
        return f"{fault} If the table starts at {_shown(first, row_word)}, {skip} what is above that."
    return f"{fault} Mend the row, or check that the file is whole, or give --delimiter."


def _shown(row: Row, row_word: str) -> str:
    return f"{row_word} {row.line} ({listed([cell.strip()[:20] for cell in row.cells])})"


def nothing_left(source: str, skipped: int, length: str) -> ShepgridError:
    return ShepgridError(f"{source} has only {length}, so --skip-rows {skipped} leaves nothing. Give a smaller number.")


def tabulate(
    source: str,
    structure: Structure,
    cells: Sequence[np.ndarray],
    lines: np.ndarray,
    row_word: str,
    skipped: dict[str, list[int]],
) -> Table:
    described = zip(structure.names, cells, structure.units, strict=False)
    columns = [Column(name, column, standard_units(units) or _cf_time(units)) for name, column, units in described]
    found = {what: numbers for what, numbers in skipped.items() if numbers}
    return Table(
        source, columns, lines, row_word, has_header=structure.has_header, decimal=structure.decimal, skipped=found
    )


def _cf_time(units: str) -> str | None:
    return units.strip() if " since " in units else None


def _usual_width(rows: Sequence[Row]) -> int:
    votes: Counter[int] = Counter()
    for row in rows:
        votes[len(row.cells)] += 1 + 10 * sum(map(is_datum, row.cells[:SAMPLE_COLUMNS]))
    return votes.most_common(1)[0][0]


def _may_be_datum(cell: str) -> bool:
    """Also a mark for the lack of one, or a limit such as <0.5."""
    return is_missing(cell) or cell.strip().lower() in TRACE or is_datum(cell.strip().lstrip("<>"))


def _holds_data(cells: Sequence[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell) and cell.strip().lower() not in TRACE]
    return bool(present) and 2 * sum(map(is_datum, present)) >= len(present)


def _is_data(cells: Sequence[str], numeric: Sequence[int], width: int) -> bool:
    """Whether the row has a datum, or a mark for the lack of one, wherever the table's rows do."""
    if len(cells) != width:
        return False
    present = [cell for index in numeric if not is_missing(cell := cells[index]) and cell.strip().lower() not in TRACE]
    return (
        2 * len(present) > min(len(numeric), 3)
        and all(map(_may_be_datum, present))
        and any(map(is_datum, present))
        and not _is_dated_header(cells)
    )


def _is_dated_header(cells: Sequence[str]) -> bool:
    """Whether a row is like `id,1990,1991`: a header all the same."""
    return cells[0].strip().isalpha() and role_of(cells[0]) in ("id", "name", "time")


def _states_position(cells: Sequence[str]) -> bool:
    """As a title such as `Lat 51.479 Lon -0.449` does, whose words would pass for a header's."""
    pairs = pairwise(cell.strip().rstrip(",;") for cell in cells)
    return {"lon", "lat"} <= {role_of(word) for word, after in pairs if len(word) < 100 and is_number(after)}


def count_roles(cells: Sequence[str]) -> int:
    words = (cell for cell in cells[:SAMPLE_COLUMNS] if len(cell) < 100 and cell.strip() and not is_datum(cell))
    return len({role_of(word) for word in words} - {None})


def _header_index(rows: Sequence[Row], first: int, width: int) -> int | None:
    """The row that names most roles, or failing that the first of the full ones just before the data."""
    best, best_rank = None, (-1, False)
    for index in range(min(first, len(rows)) - 1, -1, -1):
        cells = rows[index].cells
        filled = [cell for cell in cells if cell.strip()]
        data = [cell for cell in filled[:SAMPLE_COLUMNS] if is_datum(cell)]
        is_full = 2 * len(filled) > min(width, 8) and not RULE.fullmatch("".join(cells))
        if not is_full or filled[0].rstrip().endswith(":") or _states_position(filled[:SAMPLE_COLUMNS]):
            continue
        following = rows[min(first, len(rows) - 1)].cells[0]
        heads_dates = len(following) > 4 and is_date(following) and not is_datum(cells[0])
        if (
            2 * len(data) >= len(filled[:SAMPLE_COLUMNS])
            and not heads_dates
            and count_roles(cells) < 2 - _is_dated_header(cells)
        ):
            continue
        if abs(len(cells) - width) > 1 and count_roles(cells) < 2:
            continue
        rank = count_roles(cells), len(cells) == width
        if rank > best_rank or (rank == best_rank and best == index + 1):
            best, best_rank = index, rank
    if best is None and first + 1 < len(rows) and not rows[first].cells[0].strip():
        following = rows[first + 1].cells[0]
        return first if len(following) > 4 and is_date(following) else None  # pandas leaves an index unnamed
    return best
