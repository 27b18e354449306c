"""One run of `validate`. Every fit is tuned afresh, so a held-out point has no say in its own estimate."""

import logging
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.duplicates import group_positions
from shepgrid.core.geometry.metric import heights_times
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.inputs import Inputs
from shepgrid.gridding.model import Fitter
from shepgrid.gridding.scores import Scores
from shepgrid.options import Request, Source
from shepgrid.points import Points
from shepgrid.readers.tables.targets import read_held_out

log = logging.getLogger(__name__)

MOST_LEFT_OUT_SINGLY = 1000
"""Each station left out costs a whole fit, so past this many the default is `DEFAULT_FOLDS`."""
DEFAULT_FOLDS = 10

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


class Trial(NamedTuple):
    variable: int
    known: Points
    hidden: Indices
    """Which of the variable's held-out points to estimate."""


def score_surface(source: Source, request: Request, progress: Progress) -> Scores:
    folds, against = request.validation.folds, request.validation.against
    inputs = Inputs.read(source, request)
    if against is None:
        truths = list(inputs.dataset.variables)
        scheme, count, trials = _cross_validation(inputs, folds)
    else:
        truths = [inputs.completed(points) for points in read_held_out(against, inputs.dataset, request.reading)]
        scheme, count, trials = f"against {truths[0].source}", inputs.field_count, _against(inputs, truths)

    fitter, threads = inputs.fitter(), inputs.threads if count == 1 else Threads()
    estimates = [np.full(len(points), np.nan) for points in truths]

    def run(trial: Trial) -> None:
        if len(trial.known) and len(trial.hidden):
            targets = inputs.at_points(truths[trial.variable].coordinates[trial.hidden])
            estimates[trial.variable][trial.hidden] = fitter.fit(trial.known, threads).at(targets, threads=threads)

    for _ in progress(inputs.threads.map(run, trials), count, "fit"):
        pass
    _note_gaps(truths, estimates)
    return Scores(fitter.options.method, scheme, truths, estimates, inputs.dataset.timeline)


def _cross_validation(inputs: Inputs, folds: int | None) -> tuple[str, int, Iterator[Trial]]:
    ranks = [_ranks(field.points, inputs.fitter()) for field in inputs.fields()]
    sizes = [int(rank.max(initial=-1)) + 1 for rank in ranks]
    if max(sizes) < 2:
        raise ShepgridError(
            f"{inputs.dataset.variables[0].source} has only one station, so none can be left out. Use --against."
        )
    if folds is None and sum(sizes) > MOST_LEFT_OUT_SINGLY:
        folds = DEFAULT_FOLDS
        log.info(
            "Using %s folds, as leaving out each station would take %s (see --folds).",
            folds,
            counted(sum(sizes), "fit"),
        )
    folds = min(folds or max(sizes), max(sizes))

    def trials() -> Iterator[Trial]:
        for field, rank, size in zip(inputs.fields(), ranks, sizes, strict=True):
            steps = inputs.dataset.variables[field.variable].steps
            start = 0 if steps is None else int(np.searchsorted(steps, field.step))
            for fold in range(min(folds, size)):
                hidden = rank % folds == fold
                yield Trial(field.variable, field.points.take(~hidden), start + np.flatnonzero(hidden))

    return (
        "leave-one-out" if folds == max(sizes) else f"{folds} folds",
        sum(min(folds, size) for size in sizes),
        trials(),
    )


def _ranks(points: Points, fitter: Fitter) -> Indices:
    """Shuffle the stations, whatever the rows' order. Duplicates, and whole profiles, go together."""
    if not len(points):
        return np.zeros(0, np.int64)
    positions = fitter.space.positions(points.coordinates)
    groups, leaders = group_positions(positions @ heights_times(0.0))
    if len(leaders) == 1:  # a single profile
        groups, leaders = group_positions(positions)
    return np.random.RandomState(0).permutation(len(leaders))[groups]  # this generator's stream never changes


def _against(inputs: Inputs, truths: list[Points]) -> Iterator[Trial]:
    for field in inputs.fields():
        truth = truths[field.variable]
        hidden = np.arange(len(truth)) if truth.steps is None else np.flatnonzero(truth.steps == field.step)
        yield Trial(field.variable, field.points, hidden)


def _note_gaps(truths: list[Points], estimates: list[Floats]) -> None:
    for points, numbers in zip(truths, estimates, strict=True):
        if (empty := np.isnan(numbers)).all():
            raise ShepgridError(
                f"No point of {points.source} got an estimate. Check that its CRS and dates are the input's."
            )
        if empty.any():
            where = points.name_rows(empty)
            log.warning(
                "Not scored: %s with no estimate, masked or beyond reach (%s).", counted(empty.sum(), "point"), where
            )
