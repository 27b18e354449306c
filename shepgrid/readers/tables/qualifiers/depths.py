"""A depth or height that tells rows apart, but is not among their coordinates."""

from collections.abc import Sequence

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.readers.table import Column, factorised

# Neighbours whose positions were rounded to one, such as two gauges in a town, do not make a table of profiles.
_LEAST_SHARE = {"depth": 0.1, "z": 0.5}
_SAMPLED_FROM = 20_000


def unused_depth(columns: Sequence[Column], coordinates: Floats, steps: Indices | None, rows: Flags) -> Column | None:
    """The first of the columns that varies among the `rows` at one position and step."""
    if not columns:
        return None
    parts = [*coordinates.T, *([] if steps is None else [steps])]
    if not _may_repeat(parts, np.flatnonzero(rows)):
        return None
    places = np.zeros(rows.sum(), np.int64)
    for part in parts:
        distinct, codes = np.unique(part[rows], return_inverse=True)
        places = np.unique(places * len(distinct) + codes, return_inverse=True)[1]
    for column in columns:
        cells = column.cells[rows]
        depths = factorised(cells)[1] if column.is_text else np.unique(cells, return_inverse=True)[1]
        one_each = np.empty(len(places), np.int64)
        one_each[places] = depths
        in_profile = np.bincount(places, depths != one_each[places])[places] > 0
        if in_profile.mean() > _LEAST_SHARE[column.role or "z"]:
            return column
    return None


def _may_repeat(parts: Sequence[Floats | Indices], rows: Indices) -> bool:
    """A sample clears a large table. If a tenth of its rows come in pairs, 40 or more pairs are expected in it."""
    if len(rows) < _SAMPLED_FROM:
        return True
    rows = np.random.default_rng(0).choice(rows, int(30 * len(rows) ** 0.5), replace=False, shuffle=False)
    with np.errstate(over="ignore", invalid="ignore"):
        mixed = sum(np.nan_to_num(part[rows]) * np.pi**-power for power, part in enumerate(parts))
    return len(rows) - len(np.unique(mixed)) >= 5
