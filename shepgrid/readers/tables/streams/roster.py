"""What the list of --stations says of each station, as more columns of a block."""

import os
from collections.abc import Sized
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions, Source
from shepgrid.paths import file_and_part
from shepgrid.points import Dataset
from shepgrid.readers.table import Column, IrregularError, Table
from shepgrid.readers.tables.columns.groups import holder_of
from shepgrid.readers.tables.dataset import chosen_rows, dataset_of, read_station_list
from shepgrid.readers.tables.joins import loosely
from shepgrid.readers.tables.station_choice import id_columns, ids_in_header
from shepgrid.readers.tables.streams.labels import Labels

_MOST_BYTES = 10 << 20
_MOST_STATIONS = 200_000
"""The list is read several times, and the digest has a row for each station, so with a long one nothing is saved."""
_UNLISTED, _NAMELESS = -1, -2


def check_list(stations: Source) -> None:
    if isinstance(stations, str | os.PathLike):
        path = file_and_part(stations)[0]
        is_short = stations != "-" and path.is_file() and path.stat().st_size <= _MOST_BYTES
    else:
        is_short = hasattr(stations, "iloc") and isinstance(stations, Sized) and len(stations) <= _MOST_STATIONS
    if not is_short:
        raise IrregularError("--stations is not one small file")


class Joined(NamedTuple):
    table: Table
    """The block, widened by columns that are NaN where the station is left out, or has no position."""
    stations: Indices
    """A number for each spelling of an id."""
    left_out: list[Flags]
    """The rows whose stations the list lacks, and those whose stations --where does not pick from it."""


class Roster:
    """It learns by reading a table with a row for each station, so the rules of the join are not repeated here."""

    def __init__(self, table: Table, dataset: Dataset, options: ReadOptions) -> None:
        """`dataset` is that of the `table`, which has some of the source's rows."""
        station_list = read_station_list(table, options)
        assert station_list is not None
        if ids_in_header(table, station_list, options) is not None:
            raise IrregularError("it has a column for each station")
        own, listed = id_columns(table, station_list, options)
        self.id = table.columns.index(own)
        keys = listed.text()
        model = np.searchsorted(table.rows, dataset.variables[0].rows[0])
        columns = [
            replace(
                column, cells=keys if column is own else np.full(len(keys), column.cells[model], column.cells.dtype)
            )
            for column in table.columns
        ]
        one_each = replace(table, columns=columns, rows=np.arange(len(keys)), skipped={})
        one_value = replace(options, date=None, value=dataset.columns["value"][:1], units=options.units[:1])
        try:
            points = dataset_of(one_each, one_value).variables[0]
            chosen = chosen_rows(one_each, station_list, options)[0].rows
        except ShepgridError:
            raise IrregularError(f"not every station of {station_list.source} can be used") from None

        facts = dict(zip("xyz", points.coordinates.T, strict=False))
        if table.has(dataset.columns.get("z")):
            del facts["z"]
        if options.sigma_column is not None and not table.has(options.sigma_column):
            assert points.sigmas is not None
            facts["sigma"] = points.sigmas
        if points.groups is not None and holder_of(options.group, table, station_list) is station_list:
            facts["group"] = points.groups
        self.indices = {fact: len(table.columns) + number for number, fact in enumerate(facts)}
        """Where each of "x", "y", "z", "sigma" and "group" that the list gives stands in a widened block."""
        self._facts: Floats = np.full((len(facts), len(keys) + 2), np.nan)  # the last for the negative rows
        self._facts[:, points.rows] = list(facts.values())
        self._is_unchosen = np.append(~np.isin(one_each.rows, chosen), [False, False])
        backwards = list(enumerate(keys))[::-1]  # so that the first of several wins
        self._exact = {key.strip(): row for row, key in backwards}
        self._loose = {loosely(key): row for row, key in backwards}
        self._ids, self._rows = Labels(), np.zeros(0, np.int64)

    def joined(self, block: Table) -> Joined:
        stations = self._ids.of(block.columns[self.id])
        new = [self._row_of(key) for key in self._ids.spellings(len(self._rows))]
        self._rows = np.append(self._rows, np.array(new, np.int64))
        rows = self._rows[stations]
        added = [Column("", cells) for cells in self._facts.take(rows, axis=1)]
        left_out = [rows == _UNLISTED, self._is_unchosen[rows]]
        return Joined(replace(block, columns=[*block.columns, *added]), stations, left_out)

    def _row_of(self, key: str) -> int:
        if not key.strip():
            return _NAMELESS
        row = self._exact.get(key.strip())
        return self._loose.get(loosely(key), _UNLISTED) if row is None else row
