"""Marching squares between the centres of the cells, a tile at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from contourpy import contour_generator

from shepgrid.arrays import Floats
from shepgrid.contours.batches import Lines, Spool
from shepgrid.contours.joining import Joiner
from shepgrid.grid import TILE, Window

_WIDEST = 128 * TILE
"""Columns that are read at once. A file that is stored by rows is slow to read in squares."""


def blocks(shape: tuple[int, int]) -> list[Window]:
    """Row after row. Neighbours share a row or a column, so that they leave no gap between centres."""
    return [Window(rows, columns) for rows in _spans(shape[0], TILE) for columns in _spans(shape[1], _WIDEST)]


def _spans(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size + 1, count)) for start in range(0, count - 1, size)]


def trace(
    read: Callable[[Window], Floats],
    windows: Iterable[Window],
    values: Mapping[float, float],
    greatest: float,
    spool: Spool,
) -> Iterator[Lines]:
    """Whole lines. `windows` are the grid's `blocks`, and `values` gives the value to trace for each level."""
    joiner = Joiner(spool)
    for window in windows:
        if window.columns.start == 0:
            yield from joiner.finished(window.rows.start)
        cells = read(window)
        rows = np.arange(window.rows.start, window.rows.stop, dtype=np.float64)
        for span in _spans(cells.shape[1], TILE):
            columns = window.columns.start + np.arange(span.start, span.stop, dtype=np.float64)
            for pieces in _pieces(columns, rows, cells[:, span], values, greatest):
                ends = pieces.ends
                is_on_rim = (ends == [columns[0], rows[0]]) | (ends == [columns[-1], rows[-1]])
                may_go_on = is_on_rim.any(axis=(0, 2))
                yield pieces.take(~may_go_on)
                for level, piece in pieces.take(may_go_on).each():
                    yield from joiner.add(level, piece)
    yield from joiner.finished(None)


def _pieces(
    columns: Floats, rows: Floats, cells: Floats, values: Mapping[float, float], greatest: float
) -> Iterator[Lines]:
    """A line parts the cells above its level from the rest. At the `greatest` value, it parts those that reach it."""
    low, high = np.fmin.reduce(cells, axis=None), np.fmax.reduce(cells, axis=None)
    tracers: dict[int, Any] = {}
    for level, value in values.items():
        if not low <= value <= high or low == high:
            continue
        sign = -1 if value == greatest else 1
        if sign not in tracers:
            masked = np.ma.masked_invalid(sign * cells)
            tracers[sign] = contour_generator(columns, rows, masked, line_type="ChunkCombinedOffset")
        (vertices,), (offsets,) = tracers[sign].lines(sign * value)
        if vertices is not None:
            counts = np.diff(offsets.astype(np.int64))
            yield Lines(_on_lattice(vertices), counts, np.full(len(counts), level)).without_repeats()


def _on_lattice(vertices: Floats) -> Floats:
    """A vertex lies on a row or a column of centres, but for rounding error."""
    whole = np.round(vertices)
    return np.where(np.abs(vertices - whole) <= 4 * np.spacing(whole), whole, vertices)
