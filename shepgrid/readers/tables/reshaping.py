"""Rearranging the tables whose coordinates or quantities are not each in a column of their own."""

from dataclasses import replace

import numpy as np

from shepgrid.errors import ShepgridError, UsageError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.cells.dates import is_date
from shepgrid.readers.cells.numbers import is_missing, is_number
from shepgrid.readers.cells.wkt import LINE_START, POINT
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.clues import has_pair, with_checked_roles
from shepgrid.readers.tables.qualifiers.codes import CASED, present, where_flag
from shepgrid.readers.tables.qualifiers.labels import label_columns, reading_columns
from shepgrid.readers.tables.qualifiers.quality import check_quality, marked_above, marked_below
from shepgrid.readers.tables.qualifiers.units import one_unit

_HEAD_ROWS = 20


def with_coordinate_columns(table: Table, options: ReadOptions, values_needed: bool) -> Table:
    """Make columns of coordinates that stand in rows, or in a column of WKT, and settle what each column is."""
    return with_roles(rearranged(table, options, values_needed), options)


def with_roles(table: Table, options: ReadOptions) -> Table:
    return with_checked_roles(_with_sigma_marked(table, options), options)


def _with_sigma_marked(table: Table, options: ReadOptions) -> Table:
    """A role of its own keeps the column of --sigma from being taken for anything else."""
    if options.sigma_column is None or not table.has(options.sigma_column):
        return table
    if sum(column.name == options.sigma_column for column in table.columns) > 1:
        raise ShepgridError(f"{table.source} has several columns named {options.sigma!r}. Rename one, for --sigma.")
    sigma = table.find(options.sigma_column, "--sigma")
    others = [(flag, getattr(options, flag)) for flag in ("x", "y", "z", "time", "id")]
    for flag, key in (*others, *(("value", key) for key in options.value)):
        if str(key) == str(table.columns.index(sigma) + 1) or (table.has(key) and table.find(key, flag) is sigma):
            raise UsageError(f"--sigma and --{flag} both name {sigma.name!r}. Give each a column of its own.")
    if sigma in table.geometry:
        raise ShepgridError(f"{table.source}: {sigma.name!r} is a coordinate. Give --sigma another column.")
    return replace(table, columns=[replace(c, declared_role="sigma") if c is sigma else c for c in table.columns])


def rearranged(table: Table, options: ReadOptions, values_needed: bool) -> Table:
    if table.geometry or not len(table) or has_pair({column.role for column in table.columns}):
        return table
    head = [cell for cell in table.columns[0].cells[:_HEAD_ROWS] if isinstance(cell, str) and len(cell) < 100]
    if has_pair(set(map(role_of, head))) and any(map(is_date, head)):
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


def _transposed(table: Table) -> Table:
    """From a column for each station, with its coordinates above its readings, to a row for each."""
    first, *stations = table.columns
    ids = np.array([column.name for column in stations], object)
    cells = np.array([column.text() for column in stations], object).reshape(len(stations), len(table))
    columns = [Column("id", ids), *(Column(name.strip(), cells[:, row]) for row, name in enumerate(first.text()))]
    skipped = {"label line" if what == "units line" else what: lines for what, lines in table.skipped.items()}
    return replace(
        table, columns=columns, rows=np.arange(len(stations)) + 2, row_word="field", has_header=True, skipped=skipped
    )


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
    if not wanted or any(map(table.has, wanted)) or not (labels := label_columns(table)):
        return table
    texts = np.array([cell.strip() for cell in labels[0].text()], object)
    folded = np.array([text.casefold() for text in texts], object)
    chosen = [texts == name if name in CASED and name in texts else folded == name.casefold() for name in wanted]
    if not all(rows.any() for rows in chosen):
        return table
    if len(found := reading_columns(table, labels[0], options)) != 1:
        names = listed([column.name for column in found or table.columns], most=12)
        raise ShepgridError(
            f"{table.source}: the readings could be in any of {names}. Name their column with --value, "
            f"and choose the rows with {where_flag(labels[0], wanted[0])}."
        )
    readings, added = found[0], []
    cells = readings.text()
    is_present = present(readings, options)
    for sign, marked in (("<", marked_below(table, readings)), (">", marked_above(table, readings))):
        if marked is not None:
            cells = cells.copy()
            cells[marked] = [sign + cell if is_number(cell) else cell for cell in cells[marked]]
    for name, rows in zip(wanted, chosen, strict=True):
        check_quality(table, readings, rows & is_present, options)
        units = one_unit(table, readings, rows & is_present, options) or readings.quantity.units
        added.append(Column(name, np.where(rows, cells, ""), units, "value"))
    return replace(table, columns=[*table.columns, *added]).take(np.any(chosen, axis=0), f"other {labels[0].name} row")
