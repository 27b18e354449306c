"""Matching the station ids in a table of readings to the rows of a station list."""

import re
from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.roles import named


def loosely(key: str) -> str:
    """Spreadsheets drop an id's leading zeros, and R puts an X before one that is all digits."""
    return re.sub(r"^x?0*(\d+)(\.0)?$", r"\1", key.strip().casefold())


def key_columns(table: Table, options: ReadOptions) -> list[Column]:
    """The columns that could identify a station."""
    if options.id is not None and (table.has(options.id) or str(options.id).isdecimal()):
        return [table.find(options.id, "--id")]
    return named(table.columns, "id") + named(table.columns, "name") + named(table.columns[:3], None)


def best_match(stations: Table, keys: Sequence[str], options: ReadOptions) -> tuple[int, Column | None]:
    """The station list's column that holds most of the keys, and how many."""
    wanted = set(map(loosely, keys)) - {""}
    counts = {column: len(wanted & set(map(loosely, column.text()))) for column in key_columns(stations, options)}
    best = max(counts, key=counts.__getitem__, default=None)
    return (counts[best], best) if best else (0, None)


def look_up(
    stations: Table, ids: Column, coordinates: Floats, groups: Indices | None, keys: Sequence[str], source: str
) -> Indices:
    """Each key's row in the station list, or -1 if the key is blank."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for row, key in enumerate(ids.text()):
        exact.setdefault(key.strip(), []).append(row)
        loose.setdefault(loosely(key), []).append(row)
    matches = [(exact.get(key.strip()) or loose.get(loosely(key), [])) if key.strip() else [-1] for key in keys]
    if absent := [key.strip() for key, rows in zip(keys, matches, strict=True) if not rows]:
        raise ShepgridError(
            f"{source} has {counted(len(absent), 'station')} that {stations.source} lacks in its column {ids.name!r}: "
            f"{listed(absent)}. Add them to --stations, or choose the id column with --id."
        )
    for key, rows in zip(keys, matches, strict=True):
        has_moved = len(rows) > 1 and np.nan_to_num(np.ptp(coordinates[rows], axis=0), nan=1).any()
        if has_moved or (groups is not None and np.ptp(groups[rows])):
            raise ShepgridError(
                f"{stations.source}, {stations.row_word}s {listed(stations.rows[rows])}: station {key.strip()!r} is "
                f"listed {'at different places' if has_moved else 'in different groups'}. Keep one of them."
            )
    return np.array([rows[0] for rows in matches], np.int64)
