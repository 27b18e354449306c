"""Any source of points as a table that has its coordinates in columns."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.options import ReadOptions, Source
from shepgrid.readers.formats.detection import read_file
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.joins import with_station_columns
from shepgrid.readers.tables.reshaping import rearranged, with_roles
from shepgrid.readers.tables.several.listing import Files, listed_files, opened_part

if TYPE_CHECKING:
    from pandas import DataFrame


def read_table(source: Source, options: ReadOptions, values_needed: bool = True) -> Table:
    """Read files, standard input ("-") or DataFrames. A table of places needs no values, and keeps its text."""
    with as_input(source, options) as (found, own):
        return table_in(found, own, values_needed)


@contextmanager
def as_input(source: Source, options: ReadOptions) -> Iterator[tuple["Opened | Files | DataFrame", ReadOptions]]:
    """Something that can be read again; and the options, with any layer that the name gives."""
    found = listed_files(source, options.stations, options.exclude)
    if isinstance(found, Files):
        yield found, options
    else:
        with opened_part(found, options) as one:
            yield one


def table_in(found: "Opened | Files | DataFrame", options: ReadOptions, values_needed: bool = True) -> Table:
    if isinstance(found, Files):
        return with_roles(_of_several(found, options, values_needed), options)
    return with_roles(_of_one(found, options, values_needed, is_alone=True), options)


def _of_one(found: "Opened | DataFrame", options: ReadOptions, values_needed: bool, is_alone: bool) -> Table:
    if not isinstance(found, Opened):
        from shepgrid.readers.formats.dataframe import read_frame

        return rearranged(read_frame(found, values_needed, options.src_crs is not None), options, values_needed)
    table = read_file(found, options, values_needed)
    if found.format == "text" and values_needed and _lacks_places(table, options):
        from shepgrid.readers.formats.text import read_position, read_station_list

        if (stations := read_station_list(found, options, table)) is not None:
            table = with_station_columns(table, stations, is_alone)
        elif not is_alone:
            position = read_position(found, options, table).items()
            added = [Column(axis, np.full(len(table), angle, object)) for axis, angle in position]
            table = replace(table, columns=[*table.columns, *added])
    return rearranged(table, options, values_needed)


def _of_several(files: Files, options: ReadOptions, values_needed: bool) -> Table:
    from shepgrid.readers.tables.several import file_names, parts, stacking, tiles

    if tiles.are_clouds(files):
        return tiles.whole_cloud(files, options)
    read = partial(_of_one, values_needed=values_needed, is_alone=False)
    table = stacking.joined(files, parts.parts_of(files, options, read, may_batch=values_needed), options)
    table = file_names.with_file_names(table, options)
    return file_names.with_file_dates(table, options) if values_needed else table


def _lacks_places(table: Table, options: ReadOptions) -> bool:
    """Whether the rows have no coordinates, and there are lines above them that might."""
    if options.stations is not None or options.dims == 1 or table.has(options.x) or str(options.x).isdecimal():
        return False
    roles = {column.role for column in table.columns}
    is_placed = {"lon", "lat"} <= roles or {"x", "y"} <= roles
    return not is_placed and len(table) > 0 and table.rows[0] > 3
