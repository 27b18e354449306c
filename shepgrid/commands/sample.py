"""One run of `sample`."""

import logging
import os
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.fitting import can_be_fitted
from shepgrid.gridding.inputs import Inputs, Snapshot
from shepgrid.gridding.model import Summary
from shepgrid.gridding.notices.overshoots import Overshoots, place_in_words
from shepgrid.gridding.report import Report
from shepgrid.gridding.vertical import check_heights, counts_down
from shepgrid.layers import layer_numbers, layers_of
from shepgrid.options import ReadOptions, Request, Source
from shepgrid.origins import named_rows
from shepgrid.points import Dataset
from shepgrid.projection.locations import Locations
from shepgrid.readers.rasters.mesh import read_mesh
from shepgrid.readers.table import Table
from shepgrid.readers.tables.targets import read_targets, target_steps

log = logging.getLogger(__name__)

MOST_ESTIMATES = 200_000_000
_LISTED_AT_ONCE = 1 << 16  # numbers, each of which takes four times the room in a list


class Sampled(NamedTuple):
    table: Table
    own_names: list[str]
    """Those of its columns, changed if they would clash with the added ones."""
    times: Sequence[str]
    """The steps for which its rows are repeated, if they are."""
    names: list[str]
    estimates: Floats
    """By step, row and name."""
    summary: dict[str, Any]

    @property
    def header(self) -> list[str]:
        return [*self.own_names, *["time"] * bool(self.times), *self.names]

    @property
    def rows(self) -> Iterable[Iterable[object]]:
        for label, step in zip([[time] for time in self.times] or [[]], self.estimates, strict=True):
            parts = np.array_split(step, 1 + step.size // _LISTED_AT_ONCE)
            listed = chain.from_iterable(part.tolist() for part in parts)
            for *cells, numbers in zip(*(column.cells for column in self.table.columns), listed, strict=True):
                yield (*cells, *label, *numbers)


def sample_table(source: Source, at: Source, request: Request) -> Sampled:
    """In a series, a row with a time of its own gets that step's estimate; other rows get every step's."""
    request.uncertainty.check_seed()
    inputs = Inputs.read(source, request)
    report = Report(inputs)
    dataset = inputs.dataset
    reading = request.reading
    table, coordinates = _targets(at, dataset, reading)
    own_steps = target_steps(table, dataset, reading)
    repeats = dataset.steps if own_steps is None else 1
    layers = layers_of([points.quantity for points in dataset.variables], request.uncertainty.statistics)
    if len(table) * repeats * len(layers) > MOST_ESTIMATES:
        fix = "Choose fewer steps with --date" + ", or fewer --members" * bool(request.uncertainty.members)
        raise ShepgridError(f"That would be over the limit of {MOST_ESTIMATES:,} estimates. {fix}.")
    estimates = _estimates(inputs, report, coordinates, own_steps)
    _note_overshoots(inputs, table, coordinates, own_steps, estimates)
    report.close()
    inputs.note_voids("place")
    if (empty := np.isnan(estimates[..., : len(dataset.variables)]).all(axis=0).sum(axis=1) > 0).any():
        log.warning(
            "No estimate for %s of %s (%s): no coordinates, masked, or beyond the stations' reach or the series%s.",
            counted(empty.sum(), "row"),
            table.source,
            table.name_rows(table.rows[empty]),
            ", or cut off by a barrier" * bool(request.barriers.barriers),
        )

    names = ["estimate" if layer.statistic is None else layer.statistic.name for layer in layers]
    if dataset.variables[1:]:
        names = [f"{name}_{layer.quantity.name}" for name, layer in zip(names, layers, strict=True)]
    times = dataset.timeline.labels if dataset.timeline and own_steps is None else ()
    parameters = report.parameters | request.uncertainty.drawn_with()
    summary = {"points": len(dataset.variables[0]), "rows": len(table) * repeats, "parameters": parameters}
    return Sampled(table, _own_names(table, ["time"] * bool(times) + names), times, names, estimates, summary)


def _targets(at: Source, dataset: Dataset, reading: ReadOptions) -> tuple[Table, Floats]:
    points = dataset.variables[0]
    try:
        table, coordinates = read_targets(at, points, reading)
    except ShepgridError:
        if isinstance(at, str | os.PathLike) and _is_mesh(at):
            raise ShepgridError(
                f"--at {at} has 2D lon and lat, as a model grid does. For values at its cells, name a .nc with -o."
            ) from None
        raise
    if coordinates.shape[1] == 3:
        if counts_down(points) or points.coordinates[:, 2].max() <= 0:
            check_heights(coordinates[:, 2], f"The heights in {table.source}", list(dataset.variables))
    elif reading.dem is not None and (depths := [column for column in table.columns if column.role == "depth"]):
        log.warning(
            "%s: %r is not used, and the estimates are on the surface of --dem.%s",
            table.source,
            depths[0].name,
            f" To use it, name it {points.axes[2].name}." * counts_down(points),
        )
    return table, coordinates


def _is_mesh(at: str | os.PathLike[str]) -> bool:
    try:
        return read_mesh(at, "--at") is not None
    except ShepgridError:
        return False


def _estimates(inputs: Inputs, report: Report, coordinates: Floats, own_steps: Indices | None) -> Floats:
    """An array of steps (one, if the rows have their own), rows and layers."""
    fitter = inputs.fitter()
    everywhere = inputs.on_points(coordinates, "all") if own_steps is None else None
    variables = len(inputs.dataset.variables)
    statistics = len(fitter.statistics)
    steps = inputs.dataset.steps if own_steps is None else 1
    estimates = np.full((steps, len(coordinates), variables * (1 + statistics)), np.nan)
    threads = inputs.threads if inputs.snapshot_count == 1 else Threads()

    def estimate(snapshot: Snapshot) -> tuple[Snapshot, list[Summary] | None]:
        if not can_be_fitted(snapshot.points):
            return snapshot, None
        model = fitter.fit(snapshot.points, threads)
        rows: Indices | slice = slice(None) if own_steps is None else np.flatnonzero(own_steps == snapshot.step)
        site = inputs.on_points(coordinates[rows], snapshot.step) if everywhere is None else everywhere
        table = estimates[snapshot.step if own_steps is None else 0]
        found = model.layers(site.at(snapshot.step), threads=threads)
        for variable, layers in zip(snapshot.variables, found, strict=True):
            for column, values in zip(layer_numbers(variable, variables, statistics), layers, strict=True):
                table[rows, column] = values
        return snapshot, model.summaries

    wanted = (snapshot for snapshot in inputs.snapshots() if own_steps is None or snapshot.step in own_steps)
    for snapshot, summaries in inputs.threads.map(estimate, wanted):
        report.record(snapshot, summaries)
    return estimates


def _note_overshoots(
    inputs: Inputs, table: Table, coordinates: Floats, own_steps: Indices | None, estimates: Floats
) -> None:
    dataset = inputs.dataset
    overshoots = Overshoots(dataset, inputs.transform, inputs.lines)

    def watch(step: int, rows: Indices, found: Floats) -> None:
        def bounds() -> Bounds:
            return inputs.bounds_at(Locations.of(coordinates[rows], inputs.crs), step)

        def place(index: int) -> str:
            row = rows[index]
            words = place_in_words(coordinates[row].tolist(), inputs.crs, dataset.variables[0].axes)
            return f"{words} ({named_rows(table.rows[[row]], table.row_word, table.files or [table.source])})"

        for variable in range(len(dataset.variables)):
            overshoots.watch(variable, step, found[:, variable], bounds, place)

    every_row = np.arange(len(coordinates))
    for step in range(dataset.steps):
        if own_steps is None:
            watch(step, every_row, estimates[step])
        else:
            own_rows = np.flatnonzero(own_steps == step)
            watch(step, own_rows, estimates[0, own_rows])
    overshoots.say()


def _own_names(table: Table, added: list[str]) -> list[str]:
    names = [column.name for column in table.columns]
    for name in added:
        if name in names:
            log.warning("%s already has a column %r; it is renamed %r.", table.source, name, f"input_{name}")
            names = [f"input_{own}" if own.replace("input_", "") == name else own for own in names]
    return names
