"""Rearranging the tables whose coordinates or quantities are not each in a column of their own."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import role_of, words_of
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.cells.numbers import is_missing
from shepgrid.readers.cells.units import standard_units
from shepgrid.readers.cells.wkt import LINE_START, POINT
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.groups import group_column
from shepgrid.readers.tables.numeric_columns import holds_numbers
from shepgrid.readers.tables.recurrence import stations_recur
from shepgrid.readers.tables.roles import named

_LABELS = re.compile(
    r"(element|variab(le|ile|el)|param(eter|etre|etro)?|datatype|characteristic|analyte|substance|determinand|"
    r"magnitud|grandeur|formation)(name|code|id|cd)?"
)
_READINGS = {"value", "values", "valor", "valore", "valeur", "wert", "messwert", "waarde", "result", "reading"}
_HEAD_ROWS = 20
_LABELS_A_STATION = 1.1


def with_coordinate_columns(table: Table, options: ReadOptions, values_needed: bool) -> Table:
    """Make columns of coordinates that stand in rows, or in a column of WKT."""
    if table.geometry or not len(table) or _has_pair({column.role for column in table.columns}):
        return table
    head = [cell for cell in table.columns[0].cells[:_HEAD_ROWS] if isinstance(cell, str) and len(cell) < 100]
    if _has_pair(set(map(role_of, head))) and any(map(is_date, head)):
        return _transposed(table)
    for column in table.columns:
        if column.is_text and any(map(POINT.fullmatch, column.cells[:_HEAD_ROWS])):
            is_mixed = any(map(LINE_START.match, column.cells))
            return _with_lines(table, column, values_needed) if is_mixed else _with_points(table, column)
    # Lines only describe the rows of a table whose coordinates are elsewhere.
    is_placed = table.has(options.x) or str(options.x).isdecimal() or options.stations is not None or options.dims == 1
    if values_needed and not is_placed and (lines := line_column(table)):
        return _with_lines(table, lines, values_needed)
    return table


def line_column(table: Table) -> Column | None:
    texts = (column for column in table.columns if column.is_text)
    return next((column for column in texts if any(map(LINE_START.match, column.cells[:_HEAD_ROWS]))), None)


def _has_pair(roles: set[str | None]) -> bool:
    return {"lon", "lat"} <= roles or {"x", "y"} <= roles


def _transposed(table: Table) -> Table:
    """From a column for each station, with its coordinates above its readings, to a row for each."""
    first, *stations = table.columns
    ids = np.array([column.name for column in stations], object)
    cells = np.array([_text(table, column) for column in stations], object).reshape(len(stations), len(table))
    columns = [Column("id", ids), *(Column(name.strip(), cells[:, row]) for row, name in enumerate(first.text()))]
    skipped = {what: lines for what, lines in table.skipped.items() if what != "units line"}
    return replace(
        table, columns=columns, rows=np.arange(len(stations)) + 2, row_word="field", has_header=True, skipped=skipped
    )


def _text(table: Table, column: Column) -> NDArray[Any]:
    """With the table's decimal mark, also if the column has already been read as numbers."""
    if column.is_text or table.decimal != ",":
        return column.text()
    return np.array([cell.replace(".", ",") for cell in column.text()], object)


def _with_points(table: Table, shapes: Column) -> Table:
    cells = np.full((len(table), 3), "", object)
    for row, cell in enumerate(shapes.cells):
        if match := POINT.fullmatch(cell):
            cells[row] = match.groups()
        elif not is_missing(cell) and "EMPTY" not in cell:
            raise ShepgridError(f"{table.place(row, shapes)}: {cell[:40]!r} is no point or line. Keep only those.")
    axes = [Column(axis, cells[:, index], declared_role=axis) for index, axis in enumerate("xyz")]
    columns = [replace(column, declared_role="flag") if column is shapes else column for column in table.columns]
    return replace(table, columns=[*columns, *axes[: 3 if any(cells[:, 2]) else 2]], geometry=axes[:2])


def _with_lines(table: Table, shapes: Column, values_needed: bool) -> Table:
    from shepgrid.readers.formats.shapes import from_wkt, with_vertices

    columns = [replace(column, declared_role="flag") if column is shapes else column for column in table.columns]
    return with_vertices(replace(table, columns=columns), from_wkt(table, shapes), values_needed)


def with_value_columns(table: Table, options: ReadOptions) -> Table:
    """Where one column says what each row measures, make a column for each label that --value asks for."""
    wanted = [str(key).strip() for key in options.value]
    if not wanted or any(map(table.has, wanted)) or not (labels := _label_columns(table)):
        return table
    texts = np.array([cell.strip().casefold() for cell in labels[0].text()], object)
    chosen = [texts == name.casefold() for name in wanted]
    if not all(rows.any() for rows in chosen):
        return table
    readings, kept = _readings(table, labels[0], options), np.any(chosen, axis=0)
    cells = _text(table, readings)[kept]
    added = [
        Column(name, np.where(rows[kept], cells, ""), _units(table, rows) or readings.quantity.units, "value")
        for name, rows in zip(wanted, chosen, strict=True)
    ]
    cut = {column: replace(column, cells=column.cells[kept]) for column in table.columns}
    others = {f"other {labels[0].name} row": np.unique(table.rows[~kept]).tolist()} if not kept.all() else {}
    return replace(
        table,
        columns=[*cut.values(), *added],
        rows=table.rows[kept],
        lines=None if table.lines is None else table.lines[kept],
        geometry=[cut[column] for column in table.geometry],
        skipped={**table.skipped, **others},
    )


def check_one_quantity(table: Table, values: list[Column], places: Floats) -> None:
    """Refuse a column that holds several quantities at each station, which would be averaged as duplicates."""
    if any(column.declared_role == "value" for column in values):
        return
    for column in _label_columns(table):
        labels = factorised(column.text())[0]
        if column not in values and len(labels) > 1 and stations_recur(places, column, _LABELS_A_STATION):
            raise ShepgridError(
                f"{table.source} has several quantities at a station, by its column {column.name!r}: "
                f"{listed(labels, most=12)}. Choose as in --value {labels[0].strip()!r}."
            )


def _label_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if _LABELS.fullmatch("".join(words_of(column.name)))]


def _readings(table: Table, labels: Column, options: ReadOptions) -> Column:
    taken = labels, group_column(table, options) if table.has(options.group) else None
    numeric = [column for column in named(table.columns, None) if column not in taken and holds_numbers(column)]
    found = [column for column in table.columns if _READINGS & set(words_of(column.name)[-1:])] or numeric
    if len(found) != 1:
        names = listed([column.name for column in found or table.columns], most=12)
        raise ShepgridError(f"{table.source}: the readings could be in any of {names}. Name their column 'value'.")
    return found[0]


def _units(table: Table, rows: Flags) -> str | None:
    for column in table.columns:
        if words_of(column.name)[-1:] in (["unit"], ["units"]):
            units = sorted({cell.strip() for cell in column.text()[rows]} - {""})
            if len({unit.casefold() for unit in units}) > 1:
                raise ShepgridError(f"{table.source}: the readings are in {listed(units)}. Convert them to one unit.")
            return standard_units(units[0]) or units[0] if units else None
    return None
