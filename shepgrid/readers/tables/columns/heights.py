"""Whether the heights of a file's shapes can be used together."""

from shlex import quote

import numpy as np

from shepgrid.errors import ShepgridError, listed
from shepgrid.options import ReadOptions
from shepgrid.readers.table import Column, Table

_MODE = "altitudeMode"
_PARTS_OF_A_DRAWING = "Layer", "Entity", "Block"


def check_comparable(table: Table, heights: Column, options: ReadOptions) -> None:
    """Refuse a Z that means one thing in some shapes and another in others, unless --where has chosen them."""
    if heights.declared_role != "z" or heights.is_text:
        return
    chosen, has_height = {key.casefold() for key in options.conditions}, np.isfinite(heights.cells)
    for column in table.columns:
        # The readers of KML and DXF mark their own fields so.
        if column.declared_role != "flag" or not column.is_text or column.name.casefold() in chosen:
            continue
        if column.name == _MODE and len(modes := sorted(set(column.cells[has_height]))) > 1:
            raise ShepgridError(
                f"{table.source} mixes altitudes that are {listed(modes)}, which do not count from the same level. "
                f"Choose one kind, as with --where {_MODE}={modes[0]}."
            )
        if column.name in _PARTS_OF_A_DRAWING:
            raised = dict.fromkeys(column.cells[has_height & (heights.cells != 0)])
            if raised and (flat := [name for name in dict.fromkeys(column.cells) if name and name not in raised]):
                flags = " ".join(f"--where {quote(f'{column.name}={name}')}" for name in list(raised)[:8])
                raise ShepgridError(
                    f"{table.source}: all of {column.name} {listed(flat)} lies at height 0, as a drawing's frames "
                    f"and symbols do. Choose what is data, as with {flags}."
                )
