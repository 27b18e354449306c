"""Any source of points as a table that has its coordinates in columns."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from shepgrid.options import ReadOptions, Source
from shepgrid.paths import file_and_part
from shepgrid.readers.formats.detection import opened, read_file
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.table import Table
from shepgrid.readers.tables.joins import with_station_columns
from shepgrid.readers.tables.reshaping import with_coordinate_columns

if TYPE_CHECKING:
    from pandas import DataFrame


def read_table(source: Source, options: ReadOptions, values_needed: bool = True) -> Table:
    """Read a file, standard input ("-") or a DataFrame. A table of places needs no values, and keeps its text."""
    with as_file(source, options) as (file, own):
        return table_in(source if file is None else file, own, values_needed)


@contextmanager
def as_file(source: Source, options: ReadOptions) -> Iterator[tuple[Opened | None, ReadOptions]]:
    """A file that can be read again, or None for a DataFrame; and the options, with any layer that the name gives."""
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        yield None, options
        return
    if isinstance(source, str | os.PathLike) and (parts := file_and_part(source))[1] is not None:
        source, options = parts[0], replace(options, layer=parts[1])
    with opened(source) as file:
        yield file, options


def table_in(file: "Opened | DataFrame", options: ReadOptions, values_needed: bool = True) -> Table:
    if not isinstance(file, Opened):
        from shepgrid.readers.formats.dataframe import read_frame

        return with_coordinate_columns(read_frame(file, values_needed), options, values_needed)
    table = read_file(file, options, values_needed)
    if file.format == "text" and values_needed and _lacks_places(table, options):
        from shepgrid.readers.formats.text import read_station_list

        if (stations := read_station_list(file, options, table)) is not None:
            table = with_station_columns(table, stations)
    return with_coordinate_columns(table, options, values_needed)


def _lacks_places(table: Table, options: ReadOptions) -> bool:
    """Whether the rows have no coordinates, and there are lines above them that might."""
    if options.stations is not None or options.dims == 1 or table.has(options.x) or str(options.x).isdecimal():
        return False
    roles = {column.role for column in table.columns}
    is_placed = {"lon", "lat"} <= roles or {"x", "y"} <= roles
    return not is_placed and len(table) > 0 and table.rows[0] > 3
