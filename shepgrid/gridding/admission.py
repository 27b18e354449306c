"""Whether the points suit the options: the checks that every command makes before a fit."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

from shepgrid.core.registry import transform_for
from shepgrid.errors import ShepgridError
from shepgrid.gridding.angles import check_directions, note_directions
from shepgrid.gridding.constraints import constrained, note_wide_ranges
from shepgrid.options import Request
from shepgrid.options.combinations import Fact, Stage, those_that_hold
from shepgrid.points import Dataset, Points

log = logging.getLogger(__name__)


def admitted_dataset(dataset: Dataset, request: Request) -> Dataset:
    """The input with its variables `admitted`, after a notice for any that seems to need a transform that it lacks."""
    if (mixture := dataset.mixture) is not None:
        if not (mixture.is_at_one_place and request.fit.duplicates_given):
            raise ShepgridError(f"{mixture.finding} {mixture.advice}")
        log.warning("%s", mixture.finding)
    note_directions(dataset.variables, request)
    note_wide_ranges(dataset.variables, request)
    return replace(dataset, variables=list(admitted(dataset.variables, request)))


def admitted(variables: Iterable[Points], request: Request) -> Iterator[Points]:
    """The readings as the run's transform takes them."""
    transform = transform_for(request.fit)
    for together in transform.together(variables):
        for points in together:
            check_points(Stage.POINTS, request, points)
            check_directions(points, request)
        yield from transform.admit(constrained(together, request))


def check_points(stage: Stage, request: Request, points: Points, *facts: str, **words: object) -> None:
    """Check a stage of the table of combinations, with what the points add to the request's features."""
    dims = 3 if request.reading.dem is not None else points.dims
    features = {
        Fact.ONE_D: dims == 1,
        Fact.TWO_D: dims == 2,
        Fact.THREE_D: dims == 3,
        Fact.VOLUME: dims == 3 and request.reading.dem is None,
        "--gradient": points.slopes is not None,
        "--sigma": points.sigmas is not None,
        "--covariate": points.covariates is not None and request.reading.background is None,
    }
    request.check(stage, *those_that_hold(features), *facts, source=points.source, **words)
