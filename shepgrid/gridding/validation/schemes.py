"""The fits that a validation makes: what each one knows, and which points it is to estimate."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.crossval.splits import Fold, folds_by_rank, folds_within_profiles
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.inputs import Inputs, Snapshot
from shepgrid.gridding.validation.folds import folds_with_holes, shuffled_ranks
from shepgrid.points import Points

log = logging.getLogger(__name__)

MOST_LEFT_OUT_SINGLY = 1000
"""Each station left out costs a whole fit, so past this many the default is `DEFAULT_FOLDS`."""
DEFAULT_FOLDS = 10
_POINTS_TO_A_FIT = 500  # a fit costs about as much as its points, so one of this many counts as a station's
_FOLDS_IN_PROFILES = 4  # so that three quarters of each profile stay known, for a few fits
_MOST_FITTED_IN_PROFILES = 100_000
"""Points, over all those fits, unless one fold has more. By then thousands are scored, and more folds add nothing."""


class HeldOut(NamedTuple):
    """Indices among all the true values of one variable."""

    scored: Indices
    beside: tuple[Indices, Indices] | None = None
    """In a hole, the points around the scored ones, and which of those each is beside."""


class Trial(NamedTuple):
    known: Snapshot
    held_out: Sequence[HeldOut]
    """For each of its variables."""


class Scheme(NamedTuple):
    name: str
    fits: int
    trials: Iterator[Trial]


def against(inputs: Inputs, truths: Sequence[Points]) -> Scheme:
    """Each step is fitted whole, and estimates other points."""

    def at_step(truth: Points, step: int) -> HeldOut:
        return HeldOut(np.arange(len(truth)) if truth.steps is None else np.flatnonzero(truth.steps == step))

    trials = (
        Trial(snapshot, [at_step(truths[variable], snapshot.step) for variable in snapshot.variables])
        for snapshot in inputs.snapshots()
    )
    return Scheme(f"against {truths[0].source}", inputs.snapshot_count, trials)


def cross_validation(inputs: Inputs, count: int | None) -> Scheme:
    """Leave out stations or groups, singly or in `count` folds; or from a survey, holes."""
    group = inputs.request.reading.group
    ranks = [shuffled_ranks(_stations(snapshot)[0], inputs.space) for snapshot in inputs.snapshots()]
    sizes = [int(rank.max(initial=-1)) + 1 for rank in ranks]
    if max(sizes) < 2:
        problem = "station" if group is None else f"group in --group {group}"
        fix = "Use --against" if group is None else "Name a column that tells the lines apart, or drop --group"
        raise ShepgridError(
            f"{inputs.dataset.variables[0].source} has only one {problem}, so none can be left out. {fix}."
        )
    holes = [None if group is not None else folds_with_holes(_stations(each)[0], inputs) for each in inputs.snapshots()]
    costs = [1 if group is None else max(len(rank) // _POINTS_TO_A_FIT, 1) for rank in ranks]
    is_too_slow = np.dot(sizes, costs) > MOST_LEFT_OUT_SINGLY
    folds = min(count or (DEFAULT_FOLDS if is_too_slow else max(sizes)), max(sizes))
    if count is None and folds < max(sizes) and not all(holes):
        log.info(
            "Using %s folds, as leaving out each %s would take %s (see --folds).",
            folds,
            "station" if group is None else "group",
            counted(sum(sizes), "fit"),
        )

    def trials() -> Iterator[Trial]:
        for snapshot, rank, cut in zip(inputs.snapshots(), ranks, holes, strict=True):
            station_of = _stations(snapshot)[1]
            for fold in cut[0][:count] if cut else folds_by_rank(rank, folds):
                yield _trial(inputs, snapshot, _for_each_variable(fold, station_of))

    fits = sum(len(cut[0][:count]) if cut else min(folds, size) for cut, size in zip(holes, sizes, strict=True))
    if radii := [cut[1] for cut in holes if cut]:
        radius = f"{float(f'{np.median(radii):.2g}'):,.12g}{' m' * inputs.space.geometry.globe}"
        log.info(
            "The map's cells lie much farther from the data than the data do from each other. To match, all within "
            "about %s of each scored point is held out with it (see --group).",
            radius,
        )
        return Scheme(f"holes of radius {radius}", fits, trials())
    name = "leave-one-out" if folds == max(sizes) else f"{folds} folds"
    return Scheme(name if group is None else f"{name} by {group}", fits, trials())


def within_profiles(inputs: Inputs) -> Scheme:
    """Leave out samples between others of their borehole or cast. It has no fits unless the data are profiles."""
    largest = max(map(len, inputs.dataset.variables))
    count = max(_MOST_FITTED_IN_PROFILES // largest, 1)

    def splits() -> Iterator[tuple[Snapshot, list[Fold]]]:
        for snapshot in inputs.snapshots():
            stations, station_of = _stations(snapshot)
            if stations.dims < 3 or not len(stations):
                continue
            folds = folds_within_profiles(inputs.space.positions(stations.coordinates), _FOLDS_IN_PROFILES)
            for fold in islice(folds, count):
                yield snapshot, _for_each_variable(fold, station_of)

    chosen = list(splits())
    return Scheme("within profiles", len(chosen), (_trial(inputs, *each) for each in chosen))


def _for_each_variable(fold: Fold, station_of: list[Indices] | None) -> list[Fold]:
    return [fold] if station_of is None else [_fold_of_points(fold, own) for own in station_of]


def _trial(inputs: Inputs, snapshot: Snapshot, folds: Sequence[Fold]) -> Trial:
    """`folds` has one for each variable, in terms of its points at this step."""
    known = [points.take(~fold.hidden) for points, fold in zip(snapshot.points, folds, strict=True)]
    held_out = []
    for variable, fold in zip(snapshot.variables, folds, strict=True):
        steps = inputs.dataset.variables[variable].steps
        start = 0 if steps is None else int(np.searchsorted(steps, snapshot.step))
        held_out.append(HeldOut(start + fold.scored, fold.beside and (start + fold.beside[0], fold.beside[1])))
    return Trial(snapshot._replace(points=known), held_out)


def _stations(snapshot: Snapshot) -> tuple[Points, list[Indices] | None]:
    """The points to split; and for several variables, which of them each variable's own points are.

    Coupled variables tell of each other, so a station must be held out of them all at once. The points then stand for
    the places at which any was measured, each with the value of the first that was.
    """
    first, *others = snapshot.points
    if not others:
        return first, None
    coordinates = np.concatenate([points.coordinates for points in snapshot.points])
    groups = [points.groups for points in snapshot.points if points.groups is not None]
    keys: Floats = np.column_stack([coordinates, np.concatenate(groups)]) if groups else coordinates
    _, leaders, station_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    values = np.concatenate([points.values for points in snapshot.points])
    rows = np.concatenate([points.rows for points in snapshot.points])
    pooled = Points(coordinates, values, rows, first.source, crs=first.crs, files=first.files)
    stations = replace(pooled, groups=np.concatenate(groups) if groups else None).take(leaders)
    ends = np.cumsum([len(points) for points in snapshot.points])
    return stations, np.split(station_of.ravel(), ends[:-1])


def _fold_of_points(fold: Fold, station_of: Indices) -> Fold:
    """A fold of the stations, in terms of one variable's points. Some stations may have none.

    Of holes around stations 0 and 3, a variable that lacks the first keeps the second:

    >>> holes = Fold(np.ones(5, bool), np.array([0, 3]), (np.arange(5), np.array([0, 0, 1, 1, 1])))
    >>> _fold_of_points(holes, np.array([4, 1, 3]))[1:]
    (array([2]), (array([2, 0]), array([0, 0])))
    """
    hidden = fold.hidden[station_of]
    if fold.beside is None:
        return Fold(hidden, np.flatnonzero(np.isin(station_of, fold.scored)))
    point_at = np.full(len(fold.hidden), -1)
    point_at[station_of] = np.arange(len(station_of))
    near, owners = fold.beside
    has_centre = point_at[fold.scored] >= 0
    is_kept = (point_at[near] >= 0) & has_centre[owners]
    renumbered = np.cumsum(has_centre) - 1
    return Fold(hidden, point_at[fold.scored[has_centre]], (point_at[near[is_kept]], renumbered[owners[is_kept]]))
