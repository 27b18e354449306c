"""The distance along a line.

A line runs as it is drawn in its own CRS, and is measured in that of the points, as every other length is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError
from shepgrid.gridding.sections.ruler import Ruler
from shepgrid.projection.crs import crs_label, full_turn, reprojection, same_crs

_PIECE_METRES = 1000.0
"""A piece this short is straight, and has one scale, to about a centimetre in a usual projection."""
_MOST_PIECES = 50_000
"""In one segment: more than go round the earth, so that wild coordinates cannot exhaust the memory."""
_LEAP = 100.0
"""No projection that is in use stretches the ground this much. Such a piece crosses the edge of the map."""
_ROUNDING = 1e-9  # of a line's length
_TOUCHING = 1e-6  # of a line's length: parts whose ends are this near are one
_DIGITS = 12
_BEND = 5.0  # degrees


@dataclass(frozen=True)
class Route:
    """One line, as pieces that each have a length. Places are x, y and z in the line's own CRS."""

    ruler: Ruler
    starts: Floats
    stops: Floats
    marks: Floats
    """The distance at which each piece starts, and then the whole length. Gaps between parts do not count."""
    resumptions: Indices
    """The pieces that start away from where the one before stopped."""

    @property
    def length(self) -> float:
        return float(self.marks[-1])

    @property
    def breaks(self) -> Floats:
        """The distances at which it has a gap."""
        return self.marks[self.resumptions]

    @property
    def bends(self) -> Floats:
        """The distances at which it changes its direction."""
        onward = self.ruler.measure(self.starts[1:], self.stops[1:])[1]
        backward = self.ruler.measure(self.stops[:-1], self.starts[:-1])[1]
        turns = np.abs((onward - backward) % 360 - 180)
        return self.marks[np.setdiff1d(np.flatnonzero(turns > _BEND) + 1, self.resumptions)]

    def at(self, distances: Floats, first: int = 0, end: int | None = None) -> Floats:
        """The places at these distances, on the pieces from `first` to before `end`."""
        pieces = np.clip(np.searchsorted(self.marks, distances) - 1, first, (end or len(self.starts)) - 1)
        shares = (distances - self.marks[pieces]) / (self.marks[pieces + 1] - self.marks[pieces])
        return self.ruler.between(self.starts[pieces], self.stops[pieces], shares)

    def every(self, step: float) -> tuple[Floats, Floats]:
        """The distances and places of the step's multiples, and of both ends of each part."""
        margin = _ROUNDING * self.length
        decimals = _DIGITS - math.ceil(math.log10(self.length))  # so that three steps of 0.1 are 0.3
        distances, places = [], []
        for first, end in pairwise([0, *self.resumptions, len(self.starts)]):
            start, stop = self.marks[first], self.marks[end]
            multiples = step * np.arange(math.floor((start + margin) / step) + 1, math.ceil((stop - margin) / step))
            distances.append(np.concatenate([[start], multiples.round(decimals), [stop]]))
            places.append(self.at(distances[-1], first, end))
        return np.concatenate(distances), np.concatenate(places)


class Surveyor:
    """It makes routes of lines that are `drawn` in one CRS and `measured` in another."""

    def __init__(self, drawn: Ruler, measured: Ruler) -> None:
        self._drawn = drawn
        self._measured = measured
        self._is_reprojected = not same_crs(drawn.crs, measured.crs)
        self._convert = reprojection(drawn.crs, measured.crs)

    def reprojected(self, places: Floats) -> Floats:
        return np.column_stack([*self._convert(places[:, 0], places[:, 1]), places[:, 2:]])

    def route(self, parts: Sequence[Floats], name: str) -> Route:
        """`parts` are the vertices of a line, and `name` is what a message calls it."""
        starts = np.concatenate([part[:-1] for part in parts])
        stops = np.concatenate([part[1:] for part in parts])
        self._check_vertices(np.concatenate(parts), name)
        self._check_ways(starts, stops, name)
        if self._is_reprojected:
            starts, stops = self._in_pieces(starts, stops)
        lengths = self._lengths(starts, stops, name)
        # A vertex may repeat, or be spelled in two ways, as on the antimeridian.
        kept = lengths > _ROUNDING * lengths.max()
        if not kept.any():
            raise ShepgridError(f"{name} has no length on the map, so it makes no section. Redraw it, or remove it.")
        starts, stops, marks = starts[kept], stops[kept], np.append(0.0, np.cumsum(lengths[kept]))
        gaps = self._drawn.measure(stops[:-1], starts[1:])[0] * self._drawn.metres
        resumptions = np.flatnonzero(gaps > _TOUCHING * marks[-1] * self._measured.metres) + 1
        return Route(self._drawn, starts, stops, marks, resumptions)

    def _check_vertices(self, vertices: Floats, name: str) -> None:
        if not (np.abs(vertices[:, :2]) < 1e35).all():
            raise ShepgridError(f"{name} has a vertex that is missing or beyond any map. Correct it, or remove it.")
        turn = full_turn(self._drawn.crs)
        if turn is not None and (is_outside := (np.abs(vertices[:, :2]) > [2 * turn, turn / 4]).any(axis=1)).any():
            x, y = vertices[is_outside][0, :2]
            raise ShepgridError(
                f"{name} is taken to be in {crs_label(self._drawn.crs)}, but {x:.10g} {y:.10g} is no longitude and "
                "latitude. Save the lines with their true CRS, such as in a GeoPackage, with the longitude first."
            )

    def _check_ways(self, starts: Floats, stops: Floats, name: str) -> None:
        if (turn := full_turn(self._drawn.crs)) is None:
            return
        are_mirrored = np.abs(starts[:, 1] + stops[:, 1]) < _ROUNDING * turn
        are_across = np.abs((stops[:, 0] - starts[:, 0]) % turn - turn / 2) < _ROUNDING * turn
        if (are_mirrored & are_across).any():
            raise ShepgridError(
                f"{name} joins opposite points of the globe, so it could run any way. Put a vertex between them."
            )

    def _in_pieces(self, starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
        metres = self._drawn.measure(starts, stops)[0] * self._drawn.metres
        counts = np.clip(np.ceil(metres / _PIECE_METRES), 1, _MOST_PIECES).astype(np.int64)
        segments = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(segments)) - (np.cumsum(counts) - counts)[segments]
        starts, stops, counts = starts[segments], stops[segments], counts[segments]
        return self._drawn.between(starts, stops, ranks / counts), self._drawn.between(
            starts, stops, (ranks + 1) / counts
        )

    def _lengths(self, starts: Floats, stops: Floats, name: str) -> Floats:
        lengths = self._measured.measure(self.reprojected(starts), self.reprojected(stops))[0]
        if self._is_reprojected:
            as_drawn = self._drawn.measure(starts, stops)[0] * self._drawn.metres
            lengths = np.where(as_drawn > 0, lengths, 0.0)
            if not (lengths * self._measured.metres <= _LEAP * as_drawn + 1).all():
                raise ShepgridError(
                    f"{name} runs off the map of the points, which are in {crs_label(self._measured.crs)}. "
                    "Check the lines' CRS, or end the line at the map's edge."
                )
        return lengths
