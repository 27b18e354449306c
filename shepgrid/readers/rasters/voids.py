"""Cells that hold a code for "missing" which the raster does not declare."""

import logging
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.options import ReadOptions
from shepgrid.readers.cells.gap_codes import MANY_DISTINCT, among, codes_in, outermost, spelled
from shepgrid.readers.tables.columns.sentinels import declared_codes, keeps_codes

log = logging.getLogger(__name__)

Spans = Sequence[tuple[int, int]]

_PATCH, _PATCHES, _BANDS = 128, 3, 4
"""A survey reads patches of so many cells a side, so many each way, in so many bands."""
_LEAST_GAP = 0.02
"""Of the range. Among so many cells, the deepest of a seabed may be at -999 by chance, but then others are near it."""


class UntaggedVoids:
    """A survey of the raster shows what is ordinary in it. A window that holds anything else is judged beside that."""

    def __init__(
        self, read: Callable[[int, Spans], Floats], bands: int, shape: tuple[int, int], name: str, options: ReadOptions
    ) -> None:
        """The `name` starts with the raster's flag."""
        self._read, self._bands, self._shape, self._name = read, bands, shape, name
        self._declared, self._keeps = declared_codes(options), keeps_codes(options)
        self._open_side = {"--lower": -1, "--upper": 1}.get(name.partition(" ")[0], 0)
        self._told: set[float] = set()
        self._telling = threading.Lock()

    def read(self, band: int, spans: Spans) -> Floats:
        cells, (witnesses, voids, least, most) = self._read(band, spans), self._survey
        if len(voids):
            cells[np.isin(cells, voids)] = np.nan
        flat = cells.ravel()
        if flat.size and (np.fmin.reduce(flat) < least or np.fmax.reduce(flat) > most):
            flat = np.concatenate([witnesses, _witnesses(flat, self._declared)])
            cells[np.isin(cells, self._voids_among(flat))] = np.nan
        return cells

    @cached_property
    def _survey(self) -> tuple[Floats, Floats, float, float]:
        """Some telling cells, the codes among them, and the range in which no cell lies apart from the others."""
        bands = np.unique(np.linspace(1, self._bands, _BANDS).astype(int)).tolist()
        windows = list(product(*map(_patches, self._shape)))
        surveyed = (np.concatenate([self._read(band, spans).ravel() for spans in windows]) for band in bands)
        witnesses = np.concatenate([_witnesses(cells, self._declared) for cells in surveyed])
        voids = self._voids_among(witnesses)
        rest = witnesses[~np.isin(witnesses, voids)]
        if not len(rest):
            return witnesses, voids, np.inf, -np.inf
        low, high = rest.min(), rest.max()
        gap = _LEAST_GAP * (high - low)
        return witnesses, voids, low - gap if low < 0 else max(low - gap, 0), high + gap

    def _voids_among(self, cells: Floats) -> Floats:
        if not len(cells):
            return cells
        is_declared, codes = among(cells, self._declared), codes_in(cells)
        rest, voids = cells[~np.isin(cells, codes) & ~(is_declared & (cells != 0))], []
        # Among so many cells, one may hold a short code by chance.
        codes = codes[(np.abs(codes) > 1000) | (codes < 0) | ((cells[:, None] == codes).sum(axis=0) > 1)]
        suspects = [code for code in codes.tolist() if _is_apart(code, rest, _LEAST_GAP)]
        for code in np.union1d(suspects, cells[is_declared]).tolist():
            text, is_given = spelled(code), among(np.array([code]), self._declared)[0]
            looks = f"{text} looks like a code for a missing value"
            # --missing is first of all for the table, whose codes may be true values here.
            if is_given and code not in suspects and (not code or not _is_apart(code, rest, 0.5)):
                self._tell(
                    code,
                    f"--missing {text} is not applied to it, as {text} may be a true value there. If it is none, "
                    f"tag it, as with `gdal_edit.py -a_nodata {text}`",
                )
            elif is_given:
                voids.append(code)
                self._tell(code, f"its cells of {text} are voids, by --missing")
            elif self._keeps:
                self._tell(code, f"{looks}, but is kept")
            elif code * self._open_side > 0:
                self._tell(code, f"{looks}, and leaves those cells unbounded. To void them, give --missing {text}")
            else:
                voids.append(code)
                self._tell(code, f"{looks}, so those cells are voids. To keep them, give --missing none")
        return np.array(voids)

    def _tell(self, code: float, notice: str) -> None:
        with self._telling:
            if code not in self._told:
                self._told.add(code)
                log.warning("%s: %s.", self._name, notice)


def _patches(count: int) -> list[tuple[int, int]]:
    if count <= _PATCH * _PATCHES:
        return [(0, count)]
    return [(start, start + _PATCH) for start in np.linspace(0, count - _PATCH, _PATCHES).astype(int).tolist()]


def _witnesses(cells: Floats, declared: Floats) -> Floats:
    """A few cells by which the rule judges as it would by them all."""
    if not len(cells := cells[~np.isnan(cells)]):
        return cells
    least = cells.min()
    varied = np.unique(cells[:: len(cells) // 1000 + 1])
    varied = varied[:: len(varied) // (2 * MANY_DISTINCT) + 1]
    given, ends = np.unique(cells[among(cells, declared)]), cells[outermost(cells)]
    return np.concatenate([ends, np.setdiff1d(np.append(varied, given), ends), cells[cells == least][2:3]])


def _is_apart(code: float, rest: Floats, share: float) -> bool:
    """Whether it is the only negative, or lies beyond the rest by a `share` of their range."""
    if not len(rest):
        return True
    low, high = rest.min(), rest.max()
    return bool(code < 0 <= low or max(low - code, code - high) > share * (high - low))
