"""One run of `validate`. Every fit is tuned afresh, so a held-out point has no say in its own estimate."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import call
from typing import Any

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.interface import Transform
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.admission import admitted
from shepgrid.gridding.fitting import Fitter, can_be_fitted
from shepgrid.gridding.inputs import Inputs, measured_only, read_input
from shepgrid.gridding.model import Model
from shepgrid.gridding.report import check_no_profiles
from shepgrid.gridding.running.helpers import Helpers
from shepgrid.gridding.running.runners import helpers_for
from shepgrid.gridding.targets import MapTargets
from shepgrid.gridding.validation.answers import Answer, FoldTask, Question, answers_of, has_spread, try_fold
from shepgrid.gridding.validation.schemes import Trial, against, cross_validation, within_profiles
from shepgrid.gridding.validation.scores import Scores, Verdicts
from shepgrid.options import Request, Source
from shepgrid.points import Dataset, Points
from shepgrid.readers.tables.targets import read_held_out

log = logging.getLogger(__name__)

_MANY = 200  # points: with so many, leaving one out hardly moves the calibration
_NOISY = 1.5  # an RMSE this many times that of local means: over half of its square is then noise
_NEAREST = 7  # a hole's centre, and three readings to each side along its line

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
_Work = Callable[[FoldTask], list[Answer]]


class _Results:
    """What the trials find for each true value of one variable. It is NaN until then."""

    def __init__(self, truth: Points, are_all_tried: bool) -> None:
        self.truth = truth
        self.is_tried = np.full(len(truth), are_all_tried)
        self.estimates = np.full(len(truth), np.nan)
        self.mean_residuals = np.full((len(truth), 2), np.nan)
        self.verdicts = np.full((len(Verdicts._fields), len(truth)), np.nan)


def score_surface(source: Source, request: Request, progress: Progress, may_start_helpers: bool = False) -> Scores:
    """Only the command `may_start_helpers`: in another program, such as a GIS, `sys.executable` need not be Python."""
    inputs = Inputs(read_input(source, request, _without_filled), request)
    check_no_profiles(inputs)
    if (test_set := request.validation.against) is None:
        truths = list(inputs.dataset.variables)
        scheme = cross_validation(inputs, request.validation.folds)
    else:
        as_read = measured_only(read_held_out(test_set, inputs.dataset, request.reading), "They are not scored.")
        truths = list(admitted(as_read, request))
        truths = truths if inputs.partition is None else inputs.partition.admitted(truths)
        truths = [inputs.completed(points) for points in truths]
        scheme = against(inputs, truths)

    fitter = replace(inputs.fitter().without_notes(), fits_folds=test_set is None)
    transform = inputs.transform
    results = [_Results(truth, are_all_tried=test_set is not None) for truth in truths]
    work = partial(try_fold, fitter, inputs.threads if scheme.fits == 1 else Threads())
    with closing(Helpers(work, helpers_for(inputs, scheme.fits) if may_start_helpers else 0)) as helpers:
        runs = _runs(inputs, fitter, scheme.trials, results, helpers)
        for _ in progress(inputs.threads.map(call, runs), scheme.fits, "fit"):
            pass
    truths = [each.truth.take(each.is_tried) for each in results]
    averages = [_averages(each, transform) for each in results]
    estimates = [each.estimates[each.is_tried] for each in results]
    inputs.note_voids("held-out point")
    _note_gaps(truths, estimates, bool(request.barriers.barriers))
    verdicts = [Verdicts(*each.verdicts[:, each.is_tried]) for each in results] if has_spread(fitter) else None
    within = _residuals_within_profiles(inputs, fitter, progress) if test_set is None else [np.zeros(0)] * len(truths)
    timeline = inputs.dataset.timeline
    method = fitter.options.method
    return Scores(
        method, scheme.name, truths, averages, estimates, timeline, verdicts, transform, within, inputs.outlines
    )


def _without_filled(dataset: Dataset) -> Dataset:
    why = "They are neither scored nor fitted, as they were made from the readings that are held out."
    return replace(dataset, variables=measured_only(dataset.variables, why))


def _residuals_within_profiles(inputs: Inputs, fitter: Fitter, progress: Progress) -> list[Floats]:
    """For each variable, those of the samples that were held out of their profiles and got an estimate."""
    scheme = within_profiles(inputs)
    truths = inputs.dataset.variables
    if not scheme.fits:
        return [np.zeros(0) for _ in truths]
    threads = inputs.threads if scheme.fits == 1 else Threads()
    residuals = [np.full(len(truth), np.nan) for truth in truths]

    def run(trial: Trial) -> None:
        step, variables, known = trial.known
        if not can_be_fitted(known):
            return
        model = fitter.fit(known, threads)
        for number, (variable, held) in enumerate(zip(variables, trial.held_out, strict=True)):
            if len(held.scored):
                truth = truths[variable].take(held.scored)
                estimates = model.at(inputs.at_points(truth.coordinates, step), threads=threads)[number]
                residuals[variable][held.scored] = inputs.transform.differences(estimates, truth.values)

    for _ in progress(inputs.threads.map(run, scheme.trials), scheme.fits, "fit"):
        pass
    return [each[~np.isnan(each)] for each in residuals]


def _runs(
    inputs: Inputs, fitter: Fitter, trials: Iterator[Trial], results: Sequence[_Results], work: _Work
) -> Iterator[Callable[[], None]]:
    """One for each trial. The first of a step calibrates the uncertainty for them all, and so is run at once.

    Calibrating takes several fits, and gives seven numbers that one of many points hardly moves.
    """
    shares_calibration = has_spread(fitter) and inputs.request.validation.against is None
    for _, of_snapshot in groupby(trials, lambda trial: (trial.known.step, trial.known.variables)):
        calibrated = None
        for trial in of_snapshot:
            if shares_calibration and calibrated is None and min(map(len, trial.known.points)) >= _MANY:
                calibrated = fitter.fit(trial.known.points, inputs.threads).with_uncertainty(inputs.threads)
                questions = _questions(inputs, trial, results)
                answers = answers_of(calibrated, questions, True, inputs.threads)
                yield partial(_record, inputs, trial, results, questions, answers)
            else:
                yield partial(_run, inputs, trial, results, calibrated, work)


def _run(inputs: Inputs, trial: Trial, results: Sequence[_Results], calibrated: Model | None, work: _Work) -> None:
    questions = _questions(inputs, trial, results)
    answers = work(FoldTask(trial.known.points, questions, calibrated)) if questions else []
    _record(inputs, trial, results, questions, answers)


def _questions(inputs: Inputs, trial: Trial, results: Sequence[_Results]) -> list[Question]:
    step, variables, known = trial.known
    if not can_be_fitted(known):
        return []
    tally = None if inputs.request.validation.against is None else step
    targets: dict[bytes, MapTargets] = {}
    questions = []
    for number, (variable, held) in enumerate(zip(variables, trial.held_out, strict=True)):
        if not len(held.scored):
            continue
        points = results[variable].truth
        truth = points.take(held.scored)
        if (places := truth.coordinates.tobytes()) not in targets:
            targets[places] = inputs.on_points(truth.coordinates, tally).at(step)
        beside = None if held.beside is None else inputs.at_points(points.coordinates[held.beside[0]], step)
        questions.append(Question(number, truth, targets[places], beside))
    return questions


def _record(
    inputs: Inputs, trial: Trial, results: Sequence[_Results], questions: Sequence[Question], answers: Sequence[Answer]
) -> None:
    own = [results[variable] for variable in trial.known.variables]
    for result, held in zip(own, trial.held_out, strict=True):
        result.is_tried[held.scored] = True
    for question, answer in zip(questions, answers, strict=True):
        result, held = own[question.number], trial.held_out[question.number]
        result.estimates[held.scored] = answer.estimates
        if answer.verdicts is not None:
            result.verdicts[:, held.scored] = answer.verdicts
        if held.beside is not None and answer.beside is not None:
            near, owners = held.beside
            residuals = inputs.transform.differences(answer.beside, result.truth.values[near])
            offsets = result.truth.coordinates[near] - question.truth.coordinates[owners]
            result.mean_residuals[held.scored] = _mean_residuals(residuals, offsets, owners)


def _mean_residuals(residuals: Floats, offsets: Floats, owners: Indices) -> Floats:
    """For each hole, the mean over the few points nearest to its centre, and over its whole core."""
    order = np.lexsort((*offsets.T, np.square(offsets).sum(axis=1), owners))
    residuals, owners = residuals[order], owners[order]
    is_nearest = np.arange(len(owners)) - np.searchsorted(owners, owners) < _NEAREST
    means = [
        np.bincount(owners[some], residuals[some]) / np.bincount(owners[some]) for some in (is_nearest, order >= 0)
    ]
    return np.column_stack(means)


def _averages(results: _Results, transform: Transform) -> Floats | None:
    """The tried readings, each averaged with its neighbours, if they are too noisy to score the map by.

    Where most of a residual is not shared by the very next readings, it is their noise and no error of the map's.
    """
    points = results.truth
    near_centre, over_core = results.mean_residuals.T
    known = ~np.isnan(over_core)
    if not known.any():
        return None
    residuals = transform.differences(results.estimates, points.values)
    single, shared = (np.sqrt(np.mean(part[known] ** 2)) for part in (residuals, near_centre))
    if single <= _NOISY * shared:
        return None
    log.info(
        "Single readings of %s miss by %.3g, which is mostly their own noise. So each is averaged with its neighbours "
        "for the RMSE, MAE and bias (see `averaged`).",
        points.quantity.name,
        single,
    )
    values = np.where(known, results.estimates - over_core, points.values)
    return transform.canonical(values)[results.is_tried]


def _note_gaps(truths: list[Points], estimates: list[Floats], has_barriers: bool) -> None:
    why = "masked, beyond reach or alone in its compartment" if has_barriers else "masked or beyond reach"
    for points, numbers in zip(truths, estimates, strict=True):
        empty = np.isnan(numbers)
        if (empty if points.censoring is None else empty | (points.censoring != 0)).all():
            raise ShepgridError(
                f"No point of {points.source} got an estimate. Check that its CRS and dates are the input's."
                + " A station that is alone in its compartment of --barrier can have none." * has_barriers
            )
        if empty.any():
            where = points.name_rows(empty)
            log.warning("Not scored: %s with no estimate, %s (%s).", counted(empty.sum(), "point"), why, where)
