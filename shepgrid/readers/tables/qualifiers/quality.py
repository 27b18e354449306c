"""Columns that flag each row's value: as doubtful, or as a detection limit."""

import logging
import re

import numpy as np

from shepgrid.arrays import Flags
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import words_of
from shepgrid.readers.cells.numbers import is_missing
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.columns.numeric import holds_numbers
from shepgrid.readers.tables.qualifiers.codes import belongs_to, codes_in, is_chosen, where_flag

log = logging.getLogger(__name__)

_LAB = {"qualifier", "qualifiers", "qual"}
_CODED = _LAB | {"flag", "flags", "qc", "qa", "qaqc", "qf", "qflag", "q", "quality", "qualitaet", "qualitat", "qualite"}
_WORDED = _CODED | {"status", "validity"}
_SIGNS = _CODED | {"remark", "remarks", "prefix", "sign", "symbol", "operator", "censored", "censor", "vorzeichen"}
_BAD = re.compile(
    r"\b(bad|suspect\w*|suspicious|reject\w*|invalid|not valid|fail\w*|erroneous|error|doubtful|dubious|questionable|"
    r"poor|wrong|outlier|spike|unreliable)\b"
)
_BELOW = {"<", "<=", "≤", "nd", "bdl", "<lod", "<loq", "<dl"}
_ABOVE = {">", ">=", "≥"}
_ONLY_SIGNS = _ABOVE | {"<", "<=", "≤", "=", "-", ""}
_BELOW_IN_A_LAB = {"u", "uj"}
# Good, valid, approved, provisional, a trace, estimated.
_HARMLESS = _BELOW | _ABOVE | {"", "na", "-", "=", "ok", "g", "v", "a", "p", "t", "e", "j"}
_MOST_CODES = 16
_NON_DETECT = {"nondetect", "nondetects", "nondetected", "undetected", "nd", "bdl"}
_DETECT = {"detect", "detected"}
_CENSORED = {"censored", "censor", "cen"}
_OF_A_SWITCH = {"non", "not", "is", "flag", "yn"}
_YES = {"1", "1.0", "true", "t", "yes", "y"}
_NO = {"0", "0.0", "false", "f", "no", "n"}


def quality_columns(table: Table, value: Column) -> list[Column]:
    return [column for column in table.columns if belongs_to(table, column, _WORDED, value)]


def check_quality(table: Table, value: Column, rows: Flags, options: ReadOptions) -> None:
    """Refuse flags that set some rows apart. Each agency has its own, so only the user can say which are good."""
    for column in quality_columns(table, value):
        words = set(words_of(column.name))
        if words == {"q"} or column.name in options.value or is_chosen(table, column, options):  # Q is a discharge
            continue
        if _non_detects_in(table, column, value) is not None:
            continue
        counts = codes_in(column, rows)
        if not 1 < len(counts) <= _MOST_CODES:
            continue
        good = [code for code in counts if not _BAD.search(code.lower().replace("_", " "))]
        harmless = _HARMLESS | (_BELOW_IN_A_LAB if words & _LAB else set())
        is_coded = bool(words & _CODED) and all(len(code) <= 3 and "." not in code for code in counts)
        if len(good) < len(counts) or (is_coded and any(code.lower() not in harmless for code in counts)):
            found = listed((f"{code or 'blank'} ({count:,})" for code, count in counts.items()), _MOST_CODES)
            example = where_flag(column, max(good or counts, key=counts.__getitem__))
            raise ShepgridError(
                f"{table.source}: its column {column.name!r} flags the rows of {value.name!r} as {found}. "
                f"Give --where once for each flag to keep, as in {example}."
            )


def marked_below(table: Table, value: Column) -> Flags | None:
    """The rows in which another column says that the value is only the detection limit."""
    return _marked(table, value, _BELOW, _BELOW_IN_A_LAB)


def switched_below(table: Table, value: Column) -> Flags | None:
    """The same, by a column of yes and no."""
    marks = [rows for column in table.columns if (rows := _non_detects_in(table, column, value)) is not None]
    return np.logical_or.reduce(marks) if marks else None


def marked_above(table: Table, value: Column) -> Flags | None:
    """The rows in which another column says that the truth is greater, as where a borehole did not reach the rock."""
    return _marked(table, value, _ABOVE, set())


def note_unread_marks(table: Table, value: Column) -> None:
    """A `censored` of 0 and 1 means below a limit to a chemist, and above one to a driller or a statistician."""
    for column in table.columns:
        is_named = column.name.lower() in _CENSORED or belongs_to(table, column, _CENSORED, value)
        if is_named and (switch := _switch(column)) and switch[0].any():
            log.warning(
                "%s: %r is not used, as it does not say on which side of its limit %r lies. "
                "Write < or > in it, or if it marks non-detects, name it nondetect.",
                *(table.source, column.name, value.name),
            )


def _non_detects_in(table: Table, column: Column, value: Column) -> Flags | None:
    """If it is a yes or a no for this value, under a name like `As_nondetect` or `detect_flag`."""
    words = set(words_of(column.name))
    if words.isdisjoint(_NON_DETECT | _DETECT):
        return None
    if not belongs_to(table, column, _NON_DETECT | _DETECT | _OF_A_SWITCH, value) or not (switch := _switch(column)):
        return None
    is_yes, is_no = switch
    return is_yes if words & (_NON_DETECT | {"non", "not"}) else is_no


def _switch(column: Column) -> tuple[Flags, Flags] | None:
    """The rows that say yes and those that say no, if it holds nothing else."""
    distinct, codes = factorised(column.text())
    cells = [cell.strip().lower() for cell in distinct]
    if not all(cell in _YES | _NO or is_missing(cell) for cell in cells):
        return None
    return np.isin(cells, list(_YES))[codes], np.isin(cells, list(_NO))[codes]


def _marked(table: Table, value: Column, anywhere: set[str], in_a_lab: set[str]) -> Flags | None:
    for column in table.columns:
        if column.is_text and (belongs_to(table, column, _SIGNS, value) or _holds_its_signs(table, column, value)):
            marks = anywhere | (in_a_lab if _LAB & set(words_of(column.name)) else set())
            distinct, codes = factorised(column.cells)
            if any(is_mark := [cell.strip().lower() in marks for cell in distinct]):
                return np.array(is_mark)[codes]
    return None


def _holds_its_signs(table: Table, column: Column, value: Column) -> bool:
    """Whether, under any name, it holds nothing but the likes of < and >, and stands by no measurement but this."""
    place = table.columns.index(column)
    beside = *table.columns[:place][-1:], *table.columns[place + 1 :][:1]
    if column.role is not None or value not in beside or not all(c.strip() in _ONLY_SIGNS for c in column.cells):
        return False
    return [c for c in beside if c is value or (c.role is None and holds_numbers(c))] == [value]
