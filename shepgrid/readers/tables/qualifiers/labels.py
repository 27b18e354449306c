"""Columns that say what each row measures."""

import re

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import words_of
from shepgrid.readers.cells.numbers import is_number
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.columns.groups import group_column
from shepgrid.readers.tables.columns.numeric import holds_numbers
from shepgrid.readers.tables.qualifiers.codes import (
    CASED,
    READINGS,
    codes_in,
    is_chosen,
    is_generic,
    is_the_reading,
    where_flag,
)
from shepgrid.readers.tables.recurrence import stations_recur

_ENDING = r"(name|code|id|cd|label|nm|symbol)?"
_QUANTITY = re.compile(
    r"(elemento?|variab(le|ile|el)|para?m(eter|etre|etro)?|characteristic|anal[yi]t[eo]?|substan(ce|z)|determinand|"
    r"chem(ical)?|compound|constituent|pollutant|polluant|contaminante?|inquinante|(schad)?stoff|measurand|nuclide|"
    r"solute|isotope|observedproperty|grandeur)" + _ENDING
)
_MAYBE_QUANTITY = re.compile(r"(datatype|magnitud|formation)" + _ENDING)
"""These may just as well describe a station. They tell quantities apart only if a station has several."""
_LABELS_A_STATION = 1.1


def label_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if _is_named(column, _QUANTITY) or _is_named(column, _MAYBE_QUANTITY)]


def reading_columns(table: Table, labels: Column, options: ReadOptions) -> list[Column]:
    """The columns that could hold what the labels name."""
    taken = labels, group_column(table, options) if table.has(options.group) else None
    named = [c for c in table.columns if READINGS & set(words_of(c.name)[-1:]) and c.role != "sigma"]
    return named or [c for c in table.columns if c.role is None and c not in taken and holds_numbers(c)]


def check_one_quantity(table: Table, value: Column, rows: Flags, places: Floats, options: ReadOptions) -> None:
    """Refuse a value whose `rows` hold several quantities."""
    for number, column in enumerate(label_columns(table)):
        if column is value or is_chosen(table, column, options):
            continue
        labels = [label for label in codes_in(column, rows) if label]
        if len({label if label in CASED else label.casefold() for label in labels}) < 2:
            continue
        # Numbers in a column "element" may be those of a mesh.
        is_telling = _is_named(column, _QUANTITY) and (is_generic(value) or not all(map(is_number, labels)))
        if (is_telling and is_the_reading(table, value)) or (
            value.declared_role != "value" and stations_recur(places, column, _LABELS_A_STATION)
        ):
            by_label = not number and not table.has(labels[0]) and reading_columns(table, column, options) == [value]
            raise ShepgridError(
                f"{table.source} has several quantities in {value.name!r}, by its column {column.name!r}: "
                f"{listed(labels, most=12)}. Choose as in {where_flag(column, labels[0])}"
                f"{f' or --value {labels[0]!r}' * (by_label and not is_number(labels[0]))}."
            )


def _is_named(column: Column, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.fullmatch("".join(words_of(column.name))))
