"""Ocean Data View's spreadsheets. A cast's metadata may stand on its first row only, and flags follow their values."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shepgrid.arrays import Flags
from shepgrid.errors import counted, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import BRACKETS, role_of
from shepgrid.readers.table import Column, Table, factorised, text_of

log = logging.getLogger(__name__)

_SUFFIX = re.compile(r":(METAVAR|PRIMARYVAR|TEXT|INDEXED_TEXT|BYTE|SHORT|INTEGER|FLOAT|DOUBLE)\b.*")
_FLAG = re.compile(r"Q[VF](?::([^:]+)(?::(.+))?)?")
"""With its scheme, and its variable if that is not the one before it."""
_CAST_DATE = re.compile(r"yyyy-mm-dd|mon/day/yr", re.I)
_KEY = re.compile(rf"(cruise|station|hh:mm)$|{_CAST_DATE.pattern}")
"""The labels of what tells one cast from another."""
_SAMPLE_TIME = re.compile(r"time_iso8601.*", re.I)
_BAD = {
    "ODV": {"4", "8"},
    **{scheme: {"3", "4"} for scheme in ("SEADATANET", "ARGO", "GTSPP", "OCEANSITES", "IODE", "QARTOD")},
    **{scheme: {"3", "4"} for scheme in ("WOCEBOTTLE", "WOCECTD", "WOCESAMPLE")},
    "WOD": set("123456789"),
}
"""Each scheme's flags for questionable and bad values."""


def is_odv(names: Sequence[str]) -> bool:
    if not any(name[:6].lower() == "cruise" for name in names[:20]):
        return False
    labels = [_label(name).lower() for name in names]
    has_its_marks = labels[2:3] == ["type"] or any("degrees_east" in label or label[:3] == "qv:" for label in labels)
    return has_its_marks and {"cruise", "station"} <= set(labels) and {"lon", "lat"} <= set(map(role_of, labels))


def as_casts(table: Table, options: ReadOptions, values_needed: bool) -> Table:
    """An ODV spreadsheet with the metadata on every row. Any other table is left as it is."""
    if not len(table) or not is_odv([column.name for column in table.columns]):
        return table
    columns, end = _filled(table)
    roles = _roles(columns, end)
    columns = [replace(c, declared_role=role or c.declared_role) for c, role in zip(columns, roles, strict=True)]
    table = replace(table, columns=columns)
    return _without_bad_values(table, end, options) if values_needed else table


def _label(name: str) -> str:
    return _SUFFIX.sub("", name).strip()


def _blanks(column: Column) -> Flags:
    if not column.is_text:
        return np.isnan(column.cells)
    distinct, codes = factorised(column.cells)
    return np.array([not cell.strip() for cell in distinct])[codes]


def _filled(table: Table) -> tuple[list[Column], int]:
    """The columns, and how many of the first are known to be metadata."""
    columns, rows = list(table.columns), np.arange(len(table))
    labels = [_label(column.name).lower() for column in columns]
    place = [list(map(role_of, labels)).index(role) for role in ("lon", "lat")]
    keys = [index for index, label in enumerate(labels) if _KEY.match(label)]
    # A row goes on with the cast above if it has no position, and names no other cast.
    goes_on = _blanks(columns[place[0]]) & _blanks(columns[place[1]]) & (rows > 0)
    for key in (columns[index] for index in keys if goes_on.any()):
        is_blank = _blanks(key)
        last_given = np.maximum.accumulate(np.where(is_blank, 0, rows))
        goes_on[1:] &= is_blank[1:] | (key.cells[1:] == key.cells[last_given[:-1]])
    end = max(place) + 1
    if not goes_on.any():
        return columns, end
    while end < len(columns) - 1 and _blanks(replace(columns[end], cells=columns[end].cells[goes_on])).all():
        end += 1
    first_rows = np.maximum.accumulate(np.where(goes_on, 0, rows))
    for index, column in enumerate(columns):
        if index < end or index in keys or ":METAVAR" in column.name:
            columns[index] = replace(column, cells=column.cells[np.where(_blanks(column), first_rows, rows)])
    return columns, end


def _roles(columns: Sequence[Column], end: int) -> list[str | None]:
    """None where the name may decide. A sample's time outranks its cast's, and that any other date in the metadata."""
    labels = [_label(column.name) for column in columns]
    times = [index for index, c in enumerate(columns) if _SAMPLE_TIME.match(c.name) and not _blanks(c).any()]
    times += [index for index, label in enumerate(labels) if _CAST_DATE.match(label)]
    if any(role_of(label) == "time" and index not in times for index, label in enumerate(labels[end:], end)):
        times = []  # the user has added a time of their own

    def role(index: int, label: str) -> str | None:
        if index in times[:1]:
            return "time"
        if _FLAG.fullmatch(label) or index in times or (times and role_of(label) == "time"):
            return "flag"
        return "name" if label.lower() == "cruise" else role_of(label) if label != columns[index].name else None

    return [role(index, label) for index, label in enumerate(labels)]


def _without_bad_values(table: Table, end: int, options: ReadOptions) -> Table:
    """Whoever names a column of flags in --where chooses for themselves."""
    columns = list(table.columns)
    wanted = {str(key).strip().casefold() for key in options.value}
    chosen = {key.casefold() for key in options.conditions}
    for number, flags in enumerate(table.columns, 1):
        if not (flag := _FLAG.fullmatch(flags.name)) or chosen & {flags.name.casefold(), str(number)}:
            continue
        bad, (distinct, codes) = _BAD.get((flag[1] or "ODV").upper(), set()), factorised(flags.text())
        is_bad = np.array([text_of(code).strip() in bad for code in distinct])[codes]
        for index in _flagged(table.columns, number - 1, flag[2], end) if is_bad.any() else ():
            column = columns[index]
            is_used = not wanted or column.role is not None or wanted & {column.name.casefold(), str(index + 1)}
            if is_used and (lost := is_bad & ~_blanks(column)).any():
                columns[index] = replace(column, cells=np.where(lost, "" if column.is_text else np.nan, column.cells))
                log.warning(
                    "%s: left out %s of %r flagged as questionable or bad (%s %s). To choose the flags yourself, give "
                    "--where %d=FLAG for each.",
                    *(table.source, counted(lost.sum(), "value"), column.name),
                    *(table.row_word, listed(table.rows[lost]), number),
                )
    return replace(table, columns=columns)


def _flagged(columns: Sequence[Column], place: int, variable: str | None, end: int) -> list[int]:
    """The columns that the flags at `place` speak of."""
    measured = [index for index, column in enumerate(columns) if not _FLAG.fullmatch(column.name)]
    if variable == "SAMPLE":
        return [index for index in measured if index >= end and columns[index].role is None]
    names = {index: _label(columns[index].name) for index in measured}
    named = [index for index, name in names.items() if variable in (name, BRACKETS.sub("", name).strip())]
    return named or [index for index in measured if index < place][-1:]
