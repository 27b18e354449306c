"""A calm has no direction, though most stations write 0 for it."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.errors import ShepgridError, counted
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.angles import is_calm
from shepgrid.readers.cells.column_names import words_of
from shepgrid.readers.cells.gap_codes import codes_in
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.columns.numeric import holds_numbers, read_numbers
from shepgrid.readers.tables.columns.sentinels import keeps_codes

log = logging.getLogger(__name__)

_SPEED = re.compile(r"speed|spd|\b(ws|ff|sknt)\b")
_FEWEST_CALMS = 2  # one 0 may stand beside another by chance


def without_calms(table: Table, columns: Sequence[Column], directions: Floats, options: ReadOptions) -> Floats:
    """NaN for the calms, which are counted. Those that are written in words are NaN already."""
    if worded := sum(is_calm(cell) for column in columns if column.is_text for cell in column.cells):
        log.warning("A calm or variable wind has no direction, which leaves out %s.", counted(worded, "reading"))
    if len(columns) > 1 or keeps_codes(options):
        return directions
    for other in possible_speeds(table, columns[0], options):
        with suppress(ShepgridError):  # a column that cannot be read shows nothing
            if (calm := _calms(columns[0], directions, other, read_numbers(table, other, options))).any():
                log.warning(
                    "%r is 0 in %s, which have no direction and are skipped. To keep them, give --missing none.",
                    *(other.name, counted(calm.sum(), "calm")),
                )
                return np.where(calm, np.nan, directions)
    return directions


def possible_speeds(table: Table, directions: Column, options: ReadOptions) -> list[Column]:
    axes = [table.find(key, "--x") for key in (options.x, options.y, options.z) if key is not None and table.has(key)]
    others = [column for column in table.columns if column is not directions and column not in axes]
    return [column for column in others if column.role in (None, "value") and holds_numbers(column)]


def _calms(column: Column, directions: Floats, other: Column, speeds: Floats) -> Flags:
    """The rows that the `other` column shows to be calm, if it is the speed: by its name, or by where it is 0."""
    still, none = (speeds == 0) & ~np.isnan(directions), np.zeros(len(speeds), bool)
    if not still.any():
        return none
    known = ~np.isnan(speeds + directions) & ~np.isin(speeds, codes_in(speeds))
    if (speeds[known] < 0).any():
        return none  # a component, which is 0 in a wind along the other
    words, at_zero = words_of(other.name), directions == 0
    if _SPEED.search(" ".join(words)):
        # The wind's speed says nothing of the direction of waves.
        return still if words[:1] == words_of(column.name)[:1] else still & at_zero
    if still.sum() < _FEWEST_CALMS or (still & ~at_zero).any():
        return none
    # The same direction in other units is 0 there too, but grows with it.
    moving = known & ~still
    return still if (np.diff(speeds[moving][np.lexsort((speeds[moving], directions[moving]))]) < 0).any() else none
