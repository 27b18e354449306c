"""What each step's own map says at the stations, and the bounds and masks there."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from shepgrid.arrays import Flags, Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.threads import Threads
from shepgrid.gridding.fitting import can_be_fitted
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.vicinity import Vicinity
from shepgrid.records.record import Record

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

_FOLDS = 8
_FEWEST_FITS = 64
_MOST_FITS = 256
_STEPS_TO_A_FIT = 6


class Maps:
    """Steps are those of the record, which has more than the dataset."""

    def __init__(self, inputs: Inputs, record: Record, progress: Progress) -> None:
        self._inputs, self._record, self._progress = inputs, record, progress
        self._fitter = inputs.fitter().without_notes()
        self._site = inputs.on_points(record.coordinates)
        self.fits = 0

    def bounds(self, readings: Floats) -> Bounds:
        """Of one variable. Each side is a number, or has the shape of the readings. It is NaN where it is unknown."""
        given = self._site.targets.bounds
        sides = [given.lower, given.upper]
        if self._site.overlaid is not None and not self._site.at(0).bounds.is_constant:
            tables = np.full((2, *readings.shape), np.nan)
            for step, row in enumerate(self._record.steps):
                own = self._site.at(step).bounds
                tables[0, row], tables[1, row] = own.lower, own.upper
            sides = list(tables)
        elif self._site.overlaid is not None:
            sides = [self._site.at(0).bounds.lower, self._site.at(0).bounds.upper]
        for number, extreme in enumerate((np.fmin, np.fmax)):
            if self._fitter.follows_data[number]:
                extremes = extreme.reduce(readings, axis=1, keepdims=True)
                if (lines := self._fitter.lines) is not None:
                    for step, row in enumerate(self._record.steps):
                        extremes[row] = extreme(extremes[row], lines.span(step)[number])
                sides[number] = extremes
        asked = Bounds(*(np.broadcast_to(side, readings.shape) if np.ndim(side) else side for side in sides))
        return self._inputs.transform.outer_bounds([asked])[0]

    def unmasked(self, variable: int) -> Flags:
        """Where a value may be given. Reach and hull go by the stations that reported, so an absent step has none."""
        kept = np.ones(self._record.shape, bool)
        if (inside := self._site.at(0).unmasked) is not None and self._site.overlaid is None:
            kept &= inside
        elif self._inputs.mask is not None:
            masks = (self._site.at(step).unmasked for step in range(len(self._record.steps)))
            kept &= np.any([mask for mask in masks if mask is not None], axis=0)
        if self._fitter.max_distance is not None or self._fitter.hull:
            is_near = np.zeros_like(kept)
            for step, row in enumerate(self._record.steps):
                if len(points := self._record.variables[variable].at_step(step)):
                    vicinity = Vicinity(points, self._fitter.max_distance, self._fitter.hull)
                    is_near[row] = vicinity.keeps(self._site.targets.coordinates)
            kept &= is_near
        return kept

    def at(self, variables: Sequence[int], steps: Indices) -> Iterator[tuple[int, Sequence[Floats]]]:
        """For each step that has a map, each variable's estimates at all the stations."""
        nobody = np.zeros(self._record.shape[1], bool)
        return ((step, found) for step, _, found in self._fitted(variables, [(step, nobody) for step in steps]))

    def on_trial(self, variables: Sequence[int], is_read: Flags) -> Iterator[tuple[int, Flags, Sequence[Floats]]]:
        """The same for a sample of the steps, each with the stations that were hidden from its map."""
        random = np.random.default_rng(0)
        steps = random.permutation(np.flatnonzero(is_read.sum(axis=1) > 1))
        stations = is_read.shape[1]
        folds = min(_FOLDS, stations)
        count = min(max(len(steps) // _STEPS_TO_A_FIT, _FEWEST_FITS), _MOST_FITS, len(steps) * folds)
        tasks = []
        for number in range(count):
            if number % folds == 0:
                fold_of = random.permutation(stations) % folds
            step = steps[number % len(steps)]
            if (is_hidden := (fold_of == number % folds) & is_read[step]).any():
                tasks.append((step, is_hidden))
        return self._fitted(variables, tasks)

    def _fitted(
        self, variables: Sequence[int], tasks: Sequence[tuple[int, Flags]]
    ) -> Iterator[tuple[int, Flags, Sequence[Floats]]]:
        record = self._record

        def fit(task: tuple[int, Flags]) -> Sequence[Floats] | None:
            step = int(np.searchsorted(record.steps, task[0]))
            known = []
            for variable in variables:
                points = record.variables[variable]
                assert points.steps is not None
                rows = np.arange(*np.searchsorted(points.steps, [step, step + 1]))
                known.append(points.take(rows[~task[1][record.stations[variable][rows]]]))
            return self._fitter.fit(known, Threads()).at(self._site.at(step)) if can_be_fitted(known) else None

        results = self._progress(self._inputs.threads.map(fit, tasks), len(tasks), "fit")
        for (step, is_hidden), found in zip(tasks, results, strict=True):
            if found is not None:
                self.fits += 1
                yield step, is_hidden, found
