"""One trial's fit, and what it says of the held-out points. It needs none of the run's files."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.threads import Threads
from shepgrid.gridding.fitting import Fitter
from shepgrid.gridding.model import Model
from shepgrid.gridding.nodes import weights_of
from shepgrid.gridding.targets import MapTargets
from shepgrid.gridding.validation.scores import Verdicts
from shepgrid.options.methods import METHODS
from shepgrid.points import Points


class Question(NamedTuple):
    """What a trial is asked of one of its variables."""

    number: int
    """The variable's, among those that are fitted together."""
    truth: Points
    targets: MapTargets
    """Variables that are held out at the same places have the same object, and are evaluated at once."""
    beside: MapTargets | None
    """In a hole, the points around the scored ones."""


class Answer(NamedTuple):
    estimates: Floats
    verdicts: Floats | None
    beside: Floats | None


class FoldTask(NamedTuple):
    known: Sequence[Points]
    questions: Sequence[Question]
    calibrated: Model | None
    """One of nearly the same points, whose calibration of the uncertainty serves."""


def has_spread(fitter: Fitter) -> bool:
    return METHODS[fitter.options.method].is_statistical and fitter.transform.has_distribution


def try_fold(fitter: Fitter, threads: Threads, task: FoldTask) -> list[Answer]:
    model = fitter.fit(task.known, threads)
    if has_spread(fitter):
        model = model.with_uncertainty(threads, task.calibrated, [each.targets for each in task.questions])
    return answers_of(model, task.questions, has_spread(fitter), threads)


def answers_of(model: Model, questions: Sequence[Question], is_uncertain: bool, threads: Threads) -> list[Answer]:
    distinct = {id(each.targets): each.targets for each in questions}
    found = {
        key: model.estimates_and_distributions(own, threads) if is_uncertain else (model.at(own, threads=threads), ())
        for key, own in distinct.items()
    }
    answers = []
    for number, truth, targets, beside in questions:
        values, distributions = found[id(targets)]
        verdicts = None
        if is_uncertain:
            of_readings = distributions[number].of_readings(weights_of(truth, model.variables[number].sigma))
            verdicts = np.where(np.isnan(values[number]), np.nan, Verdicts.on(of_readings, truth.values))
        around = None if beside is None else model.at(beside, threads=threads)[number]
        answers.append(Answer(values[number], verdicts, around))
    return answers
