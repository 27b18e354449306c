"""One run of `average`."""

import logging
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError
from shepgrid.gridding.admission import check_points
from shepgrid.gridding.areas.integration import integration_of
from shepgrid.gridding.areas.means import Integration, average_step
from shepgrid.gridding.areas.outlines import Areas, mask_shape, read_areas
from shepgrid.gridding.areas.totals import Totals
from shepgrid.gridding.inputs import Inputs, read_input
from shepgrid.gridding.report import Report
from shepgrid.gridding.running.runners import runner_for
from shepgrid.gridding.running.tasks import StepTask
from shepgrid.gridding.targets import Site
from shepgrid.options import Request, Source
from shepgrid.options.combinations import Fact, Stage
from shepgrid.options.uncertainty import Statistic
from shepgrid.points import Dataset

log = logging.getLogger(__name__)

MOST_MEANS = 50_000_000

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""It passes items on, given their number and what they are."""


class Averages(NamedTuple):
    header: list[str]
    rows: Iterable[tuple[str | float, ...]]
    summary: dict[str, Any]


def average_surface(source: Source, request: Request, progress: Progress | None = None) -> Averages:
    """A row for each step and, within it, each area."""
    request.check(Stage.OPTIONS, Fact.AVERAGE)
    request.uncertainty.check_seed(is_for_means=True)
    dataset = read_input(source, request)
    check_points(Stage.POINTS, request, dataset.variables[0], Fact.AVERAGE)
    threads = Threads.of(request.running.threads)
    areas = read_areas(request.areas, dataset.variables[0], threads, partial(_check_count, dataset, request))
    if (mask := mask_shape(request.masks.mask, areas, dataset.variables[0])) is not None:
        request = replace(request, masks=replace(request.masks, mask=None))  # it cuts the areas instead
    inputs = Inputs(dataset, request)
    report = Report(inputs)
    integration, sites = integration_of(inputs, areas, mask)
    results = _results(inputs, report, integration, sites, progress)
    _note_coverage(areas, results[:, :, 1], inputs.out_of_reach)
    if request.fit.log and request.fit.method != "nearest":
        log.warning(
            "With --log the map is a median, so its mean understates the true one, and any mass. The means of "
            "--members do not."
        )

    names = ["mean", "covered", *(statistic.name for statistic in request.uncertainty.statistics)]
    names += [f"share_{Statistic('above', level).name}" for level in integration.levels]
    totals = Totals.of(integration, areas, dataset) if request.areas.totals else None
    if totals is not None:
        names.append("total")
        results = np.concatenate([results, totals.integrals(results[:, :, :1], results[:, :, 1:2])], axis=2)
    if dataset.variables[1:]:
        names = [f"{name}_{points.quantity.name}" for name in names for points in dataset.variables]
    results = results.reshape(*results.shape[:2], -1)
    if totals is not None:
        place = len(names) - len(dataset.variables)
        names.insert(place, "area")
        results = np.insert(results, place, totals.areas, axis=2)
    labels = [[label] for label in dataset.timeline.labels] if dataset.timeline else [[]]
    added, field = ["time"] * len(labels[0]) + names, areas.field
    if field in added:
        log.warning("The result has its own column %r, so that of --by is renamed %r.", field, f"input_{field}")
        field = f"input_{field}"
    rows = (
        (name, *label, *numbers)
        for label, step in zip(labels, results, strict=True)
        for name, numbers in zip(areas.names, step.tolist(), strict=True)
    )
    summary = {
        "points": len(inputs.dataset.variables[0]),
        "polygons": len(areas.names),
        "rows": len(areas.names) * dataset.steps,
        "parameters": report.parameters | request.uncertainty.drawn_with(is_for_means=True),
        **({} if totals is None else {"units": totals.units}),
    }
    return Averages([field, *added], rows, summary)


def _check_count(dataset: Dataset, request: Request, areas: int) -> None:
    if areas * dataset.steps * len(dataset.variables) * (1 + len(request.uncertainty.statistics)) > MOST_MEANS:
        fix = "Choose fewer steps with --date" + ", or fewer --members" * bool(request.uncertainty.members)
        raise ShepgridError(f"That would be over the limit of {MOST_MEANS:,} means. {fix}.")


def _results(
    inputs: Inputs, report: Report, integration: Integration, sites: list[Site], progress: Progress | None
) -> Floats:
    """An array of steps, areas, the columns of `Averaged`, and variables."""
    columns = 2 + len(integration.fitter.statistics) + len(integration.levels)
    results = np.empty((inputs.dataset.steps, len(integration.sums.sizes), columns, len(inputs.dataset.variables)))

    with closing(runner_for(inputs)) as runner:
        tasks = (partial(StepTask.of, snapshot, sites) for snapshot in inputs.snapshots())
        each = runner.each(average_step, integration, tasks)
        shown = each if progress is None else progress(each, inputs.snapshot_count, "field")
        for result, snapshot in zip(shown, inputs.snapshots(), strict=True):
            report.record(snapshot, result.summaries)
            for variable, own in zip(snapshot.variables, result.columns, strict=True):
                results[snapshot.step, :, :, variable] = own.T
    report.close()
    inputs.note_voids("place")
    return results


def _note_coverage(areas: Areas, covered: Floats, out_of_reach: str) -> None:
    best = covered.max(axis=(0, 2))
    why = f"masked, or beyond a raster or {out_of_reach}"
    if (is_empty := best == 0).any():
        log.warning("No mean for %s: without an area, %s.", areas.name_some(is_empty), why)
    if (is_partial := np.count_nonzero((covered > 0) & (covered < 0.999), axis=(0, 2)) > 0).any():
        log.warning("Part of %s is %s. The mean is of the rest; see `covered`.", areas.name_some(is_partial), why)
