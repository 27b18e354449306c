"""Columns that give each row's UTM zone, or its CRS."""

import logging
import re

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.column_names import is_map_zone, words_of
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.qualifiers.codes import codes_in, is_chosen, where_flag

log = logging.getLogger(__name__)

_ZONE = re.compile(r"(?:(?:utm|mga|zone)[ _]?)*([0-9]{1,2}) ?[a-z]?", re.I)
_CRS_NAMES = {"epsg", "epsgcode", "srid", "crs"}
_LEAST_SPAN = 100e3
"""Eastings jump by hundreds of kilometres at a zone's edge, so a smaller survey's zones are of some other kind."""


def zone_columns(table: Table) -> list[Column]:
    return [c for c in table.columns if "".join(words_of(c.name)) in _CRS_NAMES or is_map_zone(c.name)]


def check_one_zone(table: Table, eastings: Floats, options: ReadOptions, is_selectable: bool) -> None:
    """Eastings from different zones cannot share a map. `is_selectable` says whether --where applies to the table."""
    for column in zone_columns(table):
        is_crs = not is_map_zone(column.name)
        rows = ~np.isnan(eastings) & (eastings != 0)
        cells = [cell for cell in codes_in(column, rows) if cell]
        zones = sorted({cell.upper().removeprefix("EPSG:") for cell in cells}) if is_crs else _zones(cells)
        if len(zones) < 2 or not (is_crs or np.mean((eastings[rows] > 1e5) & (eastings[rows] < 9e5)) > 0.5):
            continue
        what = f"{table.source}: by its column {column.name!r}, the points are in the "
        what += f"{'systems' if is_crs else 'zones'} {listed(zones)}."
        if not _is_plain(column) or not (np.ptp(eastings[rows]) < _LEAST_SPAN or is_chosen(table, column, options)):
            choice = f", or choose one as in {where_flag(column, cells[0])}, with its --src-crs" * is_selectable
            other = " If they are not UTM zones, give --where once for each." * (is_selectable and _is_plain(column))
            raise ShepgridError(f"{what} Convert them to one or to lon/lat{choice}.{other}")
        log.warning("%s If those are UTM zones, convert them to one first.", what)


def _zones(cells: list[str]) -> list[str]:
    numbers = [int(match[1]) for cell in cells if (match := _ZONE.fullmatch(cell)) and 1 <= int(match[1]) <= 60]
    return [str(number) for number in sorted(set(numbers))] if 2 * len(numbers) > len(cells) else []


def _is_plain(column: Column) -> bool:
    return words_of(column.name) in (["zone"], ["zona"])
