"""Spreadsheets: .xlsx, .xls and .ods."""

import re
import zipfile
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from shepgrid.errors import ShepgridError, counted
from shepgrid.options import ReadOptions
from shepgrid.readers.formats.archives import check_unpacked_size
from shepgrid.readers.formats.odv import as_casts
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.formats.structure import (
    SAMPLE_COLUMNS,
    SAMPLE_ROWS,
    Row,
    build_table,
    find_structure,
    is_datum,
    nothing_left,
)
from shepgrid.readers.table import Table, pick_layer, text_of

MOST_BYTES = 512 << 20
MOST_CELLS = 20_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,8})"[^>]*(?<!/)>')


def read(file: Opened, options: ReadOptions, values_needed: bool) -> Table:
    try:
        _check_size(file)
        with file.path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = [pick_layer(book.sheet_names, options.layer, file.name)] if options.layer else book.sheet_names
        cells = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile, EOFError, RuntimeError) as error:
        raise ShepgridError(f"{file.name} cannot be read as a workbook ({error}). Save it again, or as CSV.") from None
    sheets = {name: _rows(sheet, options.skip_rows or 0) for name, sheet in cells.items()}
    if options.skip_rows and not any(sheets.values()):
        raise nothing_left(file.name, options.skip_rows, counted(max(map(len, cells.values()), default=0), "row"))
    tables = [name for name, rows in sheets.items() if _holds_table(rows)] or [name for name in names if sheets[name]]
    if not tables:
        raise ShepgridError(f"{file.name} is empty. It needs a row for each station, with its coordinates and a value.")
    rows = sheets[pick_layer(tables, None, file.name)]
    structure = find_structure(rows[:SAMPLE_ROWS], [], file.name)
    body = rows[structure.first :]
    table = build_table(file.name, structure, [row.line for row in body], [row.cells for row in body], "row")
    return as_casts(table, options, values_needed)


def _rows(sheet: list[list[Any]], skipped: int) -> list[Row]:
    """The rows after those `skipped` that are not blank, without the blank columns to their left."""
    rows = [
        Row(number, list(map(text_of, cells)))
        for number, cells in enumerate(sheet[skipped:], skipped + 1)
        if any(c != "" for c in cells)
    ]
    margin = min((next((i for i, cell in enumerate(row.cells) if cell), 0) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _holds_table(rows: list[Row]) -> bool:
    return any(sum(map(is_datum, row.cells[:SAMPLE_COLUMNS])) > 1 for row in rows[:SAMPLE_ROWS])


def _check_size(file: Opened) -> None:
    """The library lays a sheet out in full, so one stray cell in its far corner would exhaust the memory."""
    if not zipfile.is_zipfile(file.path):
        return
    with zipfile.ZipFile(file.path) as archive:
        check_unpacked_size(archive, file.name, MOST_BYTES)
        for name in archive.namelist():
            if "worksheets/" in name and (cells := _FILLED_CELL.findall(archive.read(name))):
                letters = max({letters for letters, _ in cells}, key=lambda letters: (len(letters), letters))
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
                rows = max(int(row) for _, row in cells)
                if columns * rows > MOST_CELLS:
                    raise ShepgridError(
                        f"{file.name} has a sheet that reaches to {letters.decode()}{rows}; the limit is "
                        f"{MOST_CELLS:,} cells. Delete any stray cells, or save it as CSV."
                    )
