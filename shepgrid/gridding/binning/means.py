"""The means of one variable's readings in each square."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.transforms.interface import Transform
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.binning.slots import Slots
from shepgrid.gridding.binning.squares import Squares
from shepgrid.gridding.binning.sums import Entries, Sums
from shepgrid.points import Points, is_too_many, too_many_points

log = logging.getLogger(__name__)

_PIECE = 140_000  # readings at a time, so that what is worked out for them stays in the cache
_TELLING = 2_000_000, 0.99
"""If so many readings, in any order, make this share of as many squares, the size is hardly the one that was meant."""
_HALF_TURN = 180.0
LEAST_SIGMA = 1e-9
"""Over the greatest. A reading that is said to be exact would have an infinite weight."""


def _greatest_range(peaks: Sequence[Floats]) -> float:
    """From each mean's highest reading on each scale, and then its lowest, negated."""
    half = len(peaks) // 2
    with np.errstate(over="ignore"):
        ranges = reduce(np.minimum, map(np.add, peaks[:half], peaks[half:]))
    return float(ranges.max())


def _tallied(counts: Indices, steps: Indices) -> Indices:
    """The counts of each step, with these added."""
    more = np.bincount(steps, minlength=len(counts))
    more[: len(counts)] += counts
    return more


class Means:
    """Steps, groups and heights stay apart. A key is the step, if any, then the group, the height and the square."""

    def __init__(self, source: str, squares: Squares, transform: Transform, mixes_heights: bool = False) -> None:
        self._source, self._squares, self._transform, self._mixes_heights = source, squares, transform, mixes_heights
        self._slots: Slots | None = None
        self._sums: Sums | None = None
        self._is_series = False
        self._field_sizes: Indices = np.zeros(1, np.int64)
        self._step_counts: Indices = np.zeros(0, np.int64)
        self._unit_sigma = 0.0  # that of a reading of weight 1, once a reading has had one
        self.count = 0
        """Of the readings."""
        self.greatest_range = 0.0
        """Of the readings of one mean. It is known once the means are complete."""

    def add(
        self,
        axes: Sequence[Floats],
        values: Floats,
        rows: Indices,
        steps: Indices | None,
        groups: Indices | None,
        sigmas: Floats | None,
        slopes: Sequence[Floats] = (),
    ) -> None:
        """The values must be as the transform admits them, and no sigma below `LEAST_SIGMA`."""
        self._is_series, self.count = steps is not None, self.count + len(rows)
        if steps is not None:
            self._step_counts = _tallied(self._step_counts, steps)
        summands = self._transform.summands(values)
        scales = summands[:1]
        if self._transform.period is not None:
            # Directions that lie within half a turn are unbroken if the circle is cut at north, or else at south.
            scales = [values, self._transform.differences(values, np.zeros(1))]
        weights = None
        if sigmas is not None:
            self._unit_sigma = self._unit_sigma or float(sigmas.max())
            weights = np.square(self._unit_sigma / sigmas)
        labels = [each.astype(np.float64) for each in (steps, groups) if each is not None]
        labels += [] if self._mixes_heights else axes[2:]

        def keyed(piece: Entries) -> Entries:
            apart = [np.nan_to_num(each + 0.0, nan=np.inf) for each in piece.keys]
            across = piece.columns[: min(len(axes), 2)]
            columns = [*map(self._squares.snapped, across), *piece.columns[len(across) :]]
            peaks = [*piece.peaks, *(-each for each in piece.peaks)]
            return piece._replace(keys=[*apart, *self._squares.of(across)], columns=columns, peaks=peaks)

        self._add(Entries(labels, [*axes, *summands, *slopes], rows, weights, peaks=scales), keyed)

    def note_if_futile(self, added: int) -> None:
        """Say so early in a stream, just after `added` readings came in."""
        count, share = _TELLING
        if self.count - added < count <= self.count and self._slots and self._slots.count > share * self.count:
            log.warning(
                "So far, nearly every point has a %s of %s to itself. Is --bin too small?",
                *(self._squares.noun, self._squares.label),
            )

    def renumber(self, steps: Indices | None, groups: Indices | None) -> None:
        """Give the steps and the groups new numbers. Several may become one, and a step of -1 is dropped."""
        numberings = [each for each in (steps, groups) if each is not None]
        if not numberings:
            return
        means = self._close()
        own = [numbers[old.astype(np.int64)] for numbers, old in zip(numberings, means.keys, strict=False)]
        means = means._replace(keys=[*(each.astype(np.float64) for each in own), *means.keys[len(own) :]])
        if steps is not None:
            means = means.take(np.flatnonzero(own[0] >= 0)) if (own[0] < 0).any() else means
            self.count = int(self._step_counts[steps[: len(self._step_counts)] >= 0].sum())
        self._add(means, lambda piece: piece)

    def completed_by(self, points: Points) -> Points:
        """The means, once these last readings are in. They also say what the means are of."""
        transform = self._transform
        slopes = [] if points.slopes is None else list(points.slopes.T)
        exact = 0.0 if points.sigmas is None else LEAST_SIGMA * float(points.sigmas.max())
        sigmas = np.maximum(points.sigmas, exact) if points.sigmas is not None and exact else None
        self.add(list(points.coordinates.T), points.values, points.rows, points.steps, points.groups, sigmas, slopes)

        means = self._close()
        assert means.weights is not None
        self.greatest_range = min(_greatest_range(means.peaks), np.inf if transform.period is None else _HALF_TURN)
        labels = iter(means.keys)
        steps = None if points.steps is None else next(labels).astype(np.int64)
        groups = None if points.groups is None else next(labels).astype(np.int64)
        order = np.argsort(means.rows) if steps is None else np.lexsort([means.rows, steps])
        dims, across = points.dims, min(points.dims, 2)
        quanta = [self._squares.quantum] * across + [None] * (len(means.columns) - across)
        columns = [means.mean(*each) for each in enumerate(quanta)]
        rows, totals = means.rows, None if points.sigmas is None else means.weights.copy()
        del means, labels  # they are most of the memory
        values = transform.mean_from(columns[dims : len(columns) - len(slopes)])
        if (is_cancelled := np.isnan(values)).any():
            order = order[~is_cancelled[order]]
            self._note_cancelled(int(is_cancelled.sum()), len(order), transform.noun)
        if totals is not None:
            errors = self._unit_sigma / np.sqrt(totals[order])
            sigmas = np.where(errors > np.sqrt(2) * exact, errors, 0.0)
        return replace(
            points,
            coordinates=np.column_stack([column[order] for column in columns[:dims]]),
            values=values[order],
            rows=rows[order],
            row_word=f"{self._squares.noun} of {points.row_word}",
            ids=None,
            filled=None,
            stands_for=None,
            bounds=Bounds(),
            steps=None if steps is None else steps[order],
            groups=None if groups is None else groups[order],
            slopes=None if points.slopes is None else np.column_stack(columns[-2:])[order],
            sigmas=sigmas,
        )

    def _add(self, entries: Entries, keyed: Callable[[Entries], Entries]) -> None:
        for start in range(0, len(entries.rows), _PIECE):
            piece = keyed(entries.take(slice(start, start + _PIECE)))
            self._sums = self._sums or Sums(len(piece.columns), len(piece.peaks), self._squares.turn)
            self._sums.add(piece, self._find(piece.keys))

    def _close(self) -> Entries:
        assert self._sums is not None
        assert self._slots is not None
        means = self._sums.groups(self._slots.keys)
        self._sums, self._slots, self._field_sizes = None, None, np.zeros(1, np.int64)
        return means

    def _find(self, keys: Sequence[Floats]) -> Indices:
        self._slots = self._slots or Slots(len(keys))
        known, slots = self._slots.count, self._slots.find(keys)
        new = self._slots.keys[0][known:]
        steps = new.astype(np.int64) if self._is_series else np.zeros(len(new), np.int64)
        self._field_sizes = _tallied(self._field_sizes, steps)
        if is_too_many(self._field_sizes.max()):
            fix = f"That is with one to each {self._squares.noun} of {self._squares.label}: give --bin a larger size."
            raise too_many_points(self._source, fix)
        return slots

    def _note_cancelled(self, count: int, others: int, noun: str) -> None:
        what = f"{counted(count, self._squares.noun)} whose {noun} cancel"
        if not others:
            raise ShepgridError(f"{self._source} has only {what}. Give --bin a smaller size.")
        log.warning("Left out %s, as they have no mean.", what)
