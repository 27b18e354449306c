"""The heads that particular programs give their text tables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from shepgrid.errors import ShepgridError
from shepgrid.readers.cells.column_names import LETTERED_AXIS, role_of
from shepgrid.readers.cells.numbers import is_missing
from shepgrid.readers.cells.units import standard_units
from shepgrid.readers.formats.structure import count_roles, is_datum
from shepgrid.readers.formats.text.delimiters import SPACES, parse_delimiter, split
from shepgrid.readers.formats.text.others import check_is_table
from shepgrid.readers.table import Table

_HEAD = 1 << 17
_START = 1 << 13
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.I)
_RDB_WIDTHS = re.compile(r"^[0-9]+[sdn](?:\t[0-9]+[sdn]){2,}$", re.M)  # under the header, from the USGS
_FILLED_LINE = re.compile(r"\S[^\n]*")

_GEO_EAS = re.compile(r"(?:\s*\n)?[^\n]*\n[ \t]*([1-9][0-9]{0,2})(?:[ \t][^\n]*|[,;]+)?\n")

_PETREL = re.compile(r"^[ \t]*BEGIN HEADER[ \t]*\n(.*?)^[ \t]*END HEADER[ \t]*$", re.M | re.S)
_PETREL_TYPE = re.compile(r"^(?:[A-Z0-9]+,|(?:FLOAT|DOUBLE|INT|STRING|BOOL)\s)\s*")
_PETREL_UNIT = re.compile(r"^#\s*Unit in (X and Y|depth)[^:\n]*:(.*)", re.M | re.I)
_PETREL_UNDEFINED = re.compile(r"-999(?<!\S-999)(?!\S)")
"""Petrel gives a measured number its decimals."""


class Meaning(NamedTuple):
    """What a head says of a column, besides its name."""

    role: str | None = None
    units: str | None = None


class Plain(NamedTuple):
    text: str
    """With an ordinary header, and its rows on the same lines."""
    delimiter: str | None
    """If it is given or declared."""
    meanings: Sequence[Meaning] = ()
    changes_rows: bool = False
    """If so, the file's own rows cannot be streamed."""

    def described(self, table: Table) -> Table:
        if len(self.meanings) != len(table.columns):
            return table
        pairs = zip(table.columns, self.meanings, strict=True)
        return replace(table, columns=[replace(c, declared_role=role, units=units) for c, (role, units) in pairs])


def in_plain_form(text: str, source: str, delimiter: str | None, skipped: int = 0) -> Plain:
    """`text` is what follows the `skipped` lines, which come back blank."""
    delimiter = None if delimiter is None else parse_delimiter(delimiter)
    check_is_table(text, source)
    if declared := _EXCEL_DELIMITER.match(text):
        plain = Plain(text[declared.end() - 1 :], delimiter or declared[1])
    elif "\t" in text[:_HEAD] and (widths := _RDB_WIDTHS.search(text, 0, _HEAD)):
        plain = Plain(text[: widths.start()] + text[widths.end() :], delimiter)
    else:
        plain = _from_petrel(text, delimiter) or _from_geo_eas(text, source, delimiter) or Plain(text, delimiter)
    return plain._replace(text="\n" * skipped + plain.text)


def _from_geo_eas(text: str, source: str, delimiter: str | None) -> Plain | None:
    """Geo-EAS and GSLIB files have a title, the number of columns, and a line for each one's name and unit."""
    if not (start := _GEO_EAS.match(text, 0, _START)):
        return None
    count = int(start[1])
    *lines, rest = text[start.end() : _HEAD].split("\n", count)
    labels = [re.split(r"\s{2,}|\t", line.strip().rstrip(",;")) for line in lines]
    if len(labels) < count or not all(name and not is_datum(re.split(r"[\s,;]", name)[0]) for name, *_ in labels):
        return None
    first = _first_row(rest)
    cells = next(split([first], parting := delimiter or _delimiter_of(first, count)))
    if len(cells) != count or 2 * sum(is_datum(cell) or is_missing(cell) for cell in cells) <= count:
        return None
    last = next(split([lines[-1]], parting))
    if len(last) == count and max(count_roles(last), sum(map(is_datum, last))) > 1:
        return None  # a header or a row, under a title such as "3 stations"
    if count == 1:
        raise ShepgridError(
            f"{source} is a GSLIB grid: it has one column, {labels[0][0]!r}, and no coordinates. "
            "Add them with GSLIB's addcoord."
        )
    names = [name for name, *_ in labels]
    has_axes = bool({"x", "lon"} & set(map(role_of, names)))
    meanings = [
        Meaning(axis[1].lower())
        if (axis := LETTERED_AXIS.match(name)) and not has_axes
        else Meaning(None, standard_units(more[0]) if more and not role_of(name) else None)
        for name, *more in labels
    ]
    end = start.end() + sum(map(len, lines)) + count - 1
    return _with_header(text, end, text[end:], names, parting, meanings)


def _from_petrel(text: str, delimiter: str | None) -> Plain | None:
    """Points with attributes, well tops and well heads have a line for each column, with its type and name."""
    if text.find("BEGIN HEADER", 0, _START) < 0 or not (head := _PETREL.search(text, 0, _HEAD)):
        return None
    lines = [line for line in map(str.strip, head[1].split("\n")) if line and line[0] != "#"]
    names = [_PETREL_TYPE.sub("", line).strip('"') for line in lines]
    first = _first_row(text[head.end() : head.end() + _HEAD])
    parting = delimiter or _delimiter_of(first, len(names))
    if len(names) < 2 or (first and not any(map(is_datum, next(split([first], parting))))):
        return None  # another program's head, above an ordinary header
    declared = {what[0].lower(): standard_units(unit) for what, unit in _PETREL_UNIT.findall(text, 0, head.start())}
    units = {"X": declared.get("x"), "Y": declared.get("x"), "Z": declared.get("d"), "MD": declared.get("d")}
    meanings = [Meaning(None, units.get(name)) for name in names]
    rows = _PETREL_UNDEFINED.sub("NaN", text[head.end() :])
    return _with_header(text, head.end(), rows, names, parting, meanings)._replace(changes_rows=True)


def _first_row(text: str) -> str:
    return next((line[0] for line in _FILLED_LINE.finditer(text) if line[0][0] != "#"), "")


def _delimiter_of(row: str, width: int) -> str:
    """Spaces, unless only another gives the row its width."""
    return next((mark for mark in (SPACES, "\t", ";", ",") if len(next(split([row], mark))) == width), SPACES)


def _with_header(
    text: str, end: int, rows: str, names: Sequence[str], delimiter: str, meanings: Sequence[Meaning]
) -> Plain:
    """The names take the place of the head, whose last line stops at `end`."""
    header = delimiter.join('"' + name.replace('"', "") + '"' for name in names)
    return Plain("\n" * text.count("\n", 0, end) + header + rows, delimiter, meanings)
