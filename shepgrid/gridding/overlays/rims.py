"""A raster carried a little way into its voids and past its edge, where it fades out.

Blocks are fixed on the raster, and each is read with all the cells that bear on it, so the result depends on the place
alone. Lengths are in the raster's cells.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.readers.rasters.sampling import by_block, interpolated

if TYPE_CHECKING:
    from shepgrid.readers.rasters.raster import Raster

_BLOCK = 128
_KEPT_BLOCKS = 64
_STRIP = 26


class Continued(NamedTuple):
    values: Floats
    presence: Floats
    is_void: Flags


class _Block(NamedTuple):
    """With one more cell all round, to interpolate to."""

    values: Floats
    distances: Floats
    is_void: Flags


class Rim:
    def __init__(self, raster: "Raster", width: int) -> None:
        self._raster, self._end = raster, width + 0.5
        self._rounding = _bell(max(width // 3, 2))
        radius = len(self._rounding) // 2
        # The most that the smoothed distance can be within a cell that has a value: at the corner of a lone one.
        weights, offsets = np.convolve(self._rounding, [0.5, 0.5]), np.arange(-radius, radius + 2)
        self._start = float(weights @ np.hypot(offsets[:, None], offsets) @ weights) + 1e-6
        self._reach = math.ceil(self._end + self._start) + 2
        self._margin = self._reach + radius + 1
        self._block = lru_cache(_KEPT_BLOCKS)(self._make_block)

    def at(self, band: int, rows: Floats, columns: Floats) -> Continued:
        """At a list of fractional indices."""
        found = Continued(np.full(len(rows), np.nan), np.zeros(len(rows)), np.ones(len(rows), bool))
        (height, width), reach = self._raster.shape, self._reach
        rows, columns = rows + reach, columns + reach
        near = np.flatnonzero(
            (rows >= 0) & (rows < height + 2 * reach) & (columns >= 0) & (columns < width + 2 * reach)
        )
        for some in by_block(rows[near], columns[near], _BLOCK):
            chosen = near[some]
            top, left = (math.floor(indices[chosen[0]] / _BLOCK) * _BLOCK for indices in (rows, columns))
            if (block := self._block(band, top - reach, left - reach)) is None:
                continue
            down, across = rows[chosen] - top + 1, columns[chosen] - left + 1
            # The distance is nearly a plane, so it is that which is interpolated, and not the fade.
            left_over = (self._end - interpolated(block.distances, down, across)) / (self._end - self._start)
            share = np.clip(left_over, 0, 1)
            found.presence[chosen] = share * share * (3 - 2 * share)
            found.values[chosen] = np.where(share > 0, interpolated(block.values, down, across), np.nan)
            found.is_void[chosen] = block.is_void[down.astype(int), across.astype(int)]
        return found

    def _make_block(self, band: int, top: int, left: int) -> _Block | None:
        """None if no cell in or near it has a value."""
        margin, spans, pads = self._margin, [], []
        for start, count, wraps in zip((top, left), self._raster.shape, (False, self._raster.is_periodic), strict=True):
            first, stop = start - 1 - margin, min(start + _BLOCK, count + self._reach) + 1 + margin
            before, after = (0, 0) if wraps else (max(-first, 0), max(stop - count, 0))
            spans.append((first + before, stop - after))
            pads.append((before, after))
        cells = self._raster.read(band, spans)
        if np.isnan(cells).all():
            return None
        is_void = np.pad(np.isnan(cells), pads, constant_values=True)
        inner = slice(margin, -margin), slice(margin, -margin)
        radius = len(self._rounding) // 2
        distances = _blurred(_distances(is_void, margin - radius), self._rounding, radius)
        return _Block(_filled(_padded(cells, pads), margin), distances, is_void[inner])


def _padded(cells: Floats, pads: list[tuple[int, int]]) -> Floats:
    """The slope carries on for one cell past the raster's edge, to agree with its outer half cell."""
    rings = [(min(before, 1), min(after, 1)) for before, after in pads]
    rest = [(before - ring[0], after - ring[1]) for (before, after), ring in zip(pads, rings, strict=True)]
    return np.pad(np.pad(cells, rings, "reflect", reflect_type="odd"), rest, constant_values=np.nan)


def _bell(radius: int) -> Floats:
    weights = (1 - (np.arange(-radius, radius + 1) / (radius + 1)) ** 2) ** 3
    return weights / weights.sum()


def _blurred(cells: Floats, weights: Floats, margin: int) -> Floats:
    """Convolved along both axes, and without the margin."""
    radius, band = len(weights) // 2, _convolution(tuple(weights))
    for _ in range(2):
        stop = cells.shape[-2] - margin
        strips = [
            band[:count, : count + 2 * radius] @ cells[..., first - radius : first + count + radius, :]
            for first in range(margin, stop, _STRIP)
            for count in [min(_STRIP, stop - first)]
        ]
        cells = np.concatenate(strips, axis=-2).swapaxes(-1, -2)
    return np.ascontiguousarray(cells)


@lru_cache(maxsize=64)
def _convolution(weights: tuple[float, ...]) -> Floats:
    """The matrix that blurs one strip. One for a whole block would be mostly zeros."""
    offsets = np.arange(_STRIP + len(weights) - 1) - np.arange(_STRIP)[:, None]
    return np.array([0.0, *weights, 0.0])[np.clip(offsets + 1, 0, len(weights) + 1)]


def _distances(is_void: Flags, most: int) -> Floats:
    """To the nearest cell with a value, up to `most`, and without a margin that wide."""
    rows = np.arange(len(is_void), dtype=np.int16)[:, None]
    above = rows - np.maximum.accumulate(np.where(is_void, -most, rows))
    below = np.minimum.accumulate(np.where(is_void, len(rows) + most, rows)[::-1])[::-1] - rows
    upright = np.minimum(np.minimum(above, below), most)[most:-most] ** 2
    width = upright.shape[1] - 2 * most
    squares = upright[:, most:-most].copy()
    for shift in range(1, 2 * most):
        np.minimum(squares, upright[:, shift : shift + width] + (shift - most) ** 2, out=squares)
    return np.sqrt(squares.astype(np.float64))


def _filled(cells: Floats, margin: int) -> Floats:
    """Weighted means of the known cells at several scales, of which the finest that reaches prevails."""
    is_known = ~np.isnan(cells)
    known = np.stack([np.where(is_known, cells, 0), is_known])
    radii = [*(2**power for power in range(int(math.log2(margin * 0.8)) + 1)), margin]
    total, weight = sum(_blurred(known, _bell(radius), margin) / (radius + 1) ** 4 for radius in radii)  # type: ignore[misc]
    with np.errstate(invalid="ignore"):
        # A mean is within the cells' range but for rounding, which would make a constant raster vary.
        means = np.clip(total / weight, np.nanmin(cells), np.nanmax(cells))
    inner = cells[margin:-margin, margin:-margin]
    return np.where(np.isnan(inner), means, inner)
