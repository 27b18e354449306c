"""A raster's values between its cells, read a window at a time. Indices are fractional, from the outer corner."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.core.geometry.resampling import SNAP, bilinear

Read = Callable[[Sequence[tuple[int, int]]], Floats]
"""The cells in a span of rows and one of columns."""

_WINDOW = 1024


def nearest_values(read: Read, shape: tuple[int, int], rows: Floats, columns: Floats) -> Floats:
    def pick(cells: Floats, rows: Floats, columns: Floats) -> Floats:
        height, width = cells.shape
        return cells[np.minimum(rows.astype(int), height - 1), np.minimum(columns.astype(int), width - 1)]

    return _scattered(read, shape, rows, columns, pick)


def clear_values(read: Read, shape: tuple[int, int], rows: Floats, columns: Floats) -> Floats:
    """Bilinear, and NaN wherever a void would have any weight."""
    if _is_tile(rows, columns):
        return _separable(read, shape, rows[:, 0], columns[0])
    return _scattered(read, shape, rows, columns, _interpolated_clear)


def bilinear_values(read: Read, shape: tuple[int, int], rows: Floats, columns: Floats) -> Floats:
    """Beside a void, only the cells that have a value count."""
    if not _is_tile(rows, columns):
        return _scattered(read, shape, rows, columns, interpolated)
    return _separable(read, shape, rows[:, 0], columns[0], mends=True)


def interpolated(cells: Floats, rows: Floats, columns: Floats) -> Floats:
    values = np.empty(len(rows))
    bilinear(cells, rows, columns, values)
    return values


def _interpolated_clear(cells: Floats, rows: Floats, columns: Floats) -> Floats:
    values = interpolated(cells, rows, columns)
    if (is_void := np.isnan(cells)).any():
        for row in _neighbours(rows, cells.shape[0])[:2]:
            for column in _neighbours(columns, cells.shape[1])[:2]:
                values[is_void[row, column]] = np.nan
    return values


def _is_tile(rows: Floats, columns: Floats) -> bool:
    return rows.ndim == columns.ndim == 2 and rows.shape[1] == columns.shape[0] == 1


def _is_inside(indices: Floats, count: int) -> Flags:
    return (indices >= -SNAP) & (indices <= count + SNAP)


def _span(indices: Floats, count: int) -> tuple[int, int]:
    return max(int(indices.min()) - 2, 0), min(int(indices.max()) + 3, count)


def _scattered(
    read: Read,
    shape: tuple[int, int],
    rows: Floats,
    columns: Floats,
    sample: Callable[[Floats, Floats, Floats], Floats],
) -> Floats:
    def in_window(rows: Floats, columns: Floats) -> Floats:
        (top, _), (left, _) = window = _span(rows, shape[0]), _span(columns, shape[1])
        return sample(read(window), rows - top, columns - left)

    places = np.broadcast_shapes(rows.shape, columns.shape)
    rows, columns = (np.ravel(part) for part in np.broadcast_arrays(rows, columns))
    inside = _is_inside(rows, shape[0]) & _is_inside(columns, shape[1])
    if inside.all() and len(rows) and (np.ptp(rows) + 5) * (np.ptp(columns) + 5) < _WINDOW**2:
        return in_window(rows, columns).reshape(places)
    values, chosen = np.full(len(rows), np.nan), np.flatnonzero(inside)
    for some in by_block(rows[chosen], columns[chosen], _WINDOW):
        values[chosen[some]] = in_window(rows[chosen[some]], columns[chosen[some]])
    return values.reshape(places)


def by_block(rows: Floats, columns: Floats, side: int) -> list[Indices]:
    """The places in each square block that has any."""
    blocks = np.floor(rows / side) * 2**26 + np.floor(columns / side)
    order = np.argsort(blocks, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1) if len(order) else []


def _separable(read: Read, shape: tuple[int, int], rows: Floats, columns: Floats, mends: bool = False) -> Floats:
    """On a tile whose rows and columns run along the raster's, each axis is interpolated by itself."""
    values = np.full((len(rows), len(columns)), np.nan)
    for down in _runs(rows, shape[0]):
        for across in _runs(columns, shape[1]):
            above, below, fall = _neighbours(rows[down], shape[0])
            before, after, run = _neighbours(columns[across], shape[1])
            top, left = int(above.min()), int(before.min())
            cells = read([(top, int(below.max()) + 1), (left, int(after.max()) + 1)])
            part = _along(
                _along(cells, 0, above - top, below - top, fall[:, None]), 1, before - left, after - left, run
            )
            if mends and (fall.any() or run.any()) and (is_near_void := np.isnan(part)).any():
                row, column = np.nonzero(is_near_void)
                part[is_near_void] = interpolated(cells, rows[down][row] - top, columns[across][column] - left)
            values[down, across] = part
    return values


def _runs(indices: Floats, count: int) -> Iterator[slice]:
    """Stretches that are on the raster, and within a window."""
    windows = np.where(_is_inside(indices, count), np.abs(indices - np.fmin.reduce(indices)) // _WINDOW, -1)
    starts = [0, *(np.flatnonzero(np.diff(windows)) + 1).tolist()]
    for start, stop in zip(starts, [*starts[1:], len(indices)], strict=True):
        if windows[start] >= 0:
            yield slice(start, stop)


def _neighbours(indices: Floats, count: int) -> tuple[Indices, Indices, Floats]:
    """The two cells to interpolate between, and how far it is to the second. At a centre, both are that cell."""
    own = np.clip(np.floor(indices), 0, count - 1)
    is_centre = (np.abs(indices - 0.5 - own) < SNAP) | (count == 1)
    first = np.where(is_centre, own, np.clip(np.floor(indices - 0.5), 0, count - 2)).astype(np.int64)
    return first, first + ~is_centre, np.where(is_centre, 0.0, indices - 0.5 - first)


def _along(cells: Floats, axis: int, first: Indices, second: Indices, share: Floats) -> Floats:
    if not share.any():
        return cells if np.array_equal(first, np.arange(cells.shape[axis])) else cells.take(first, axis)
    start, values = cells.take(first, axis), cells.take(second, axis)
    values -= start
    values *= share
    values += start
    return values
