"""One run of `sample`."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shepgrid.arrays import Floats, Indices
from shepgrid.bounds import Bounds
from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.gridding.fitting import can_be_fitted
from shepgrid.gridding.inputs import Inputs, Snapshot
from shepgrid.gridding.model import Summary
from shepgrid.gridding.notices.overshoots import Overshoots, place_in_words
from shepgrid.gridding.report import Report
from shepgrid.gridding.vertical import check_heights, counts_down, parse_levels
from shepgrid.layers import layer_numbers, layers_of
from shepgrid.options import ReadOptions, Request, Source
from shepgrid.origins import named_rows
from shepgrid.points import Dataset
from shepgrid.projection.lengths import Length
from shepgrid.projection.locations import Locations
from shepgrid.readers.rasters.mesh import read_mesh
from shepgrid.readers.table import Table
from shepgrid.readers.tables.targets import read_targets, target_steps

if TYPE_CHECKING:
    from shepgrid.gridding.sections.layout import Sections
    from shepgrid.gridding.sections.sketch import Sketch

log = logging.getLogger(__name__)

MOST_ESTIMATES = 200_000_000
_LISTED_AT_ONCE = 1 << 16  # numbers, each of which takes four times the room in a list


class Places(NamedTuple):
    """Where the rows of the result are."""

    table: Table
    """What --at says of each: its own row, or its line's fields."""
    coordinates: Floats
    own_steps: Indices | None
    added: Mapping[str, NDArray[Any]] = {}
    """For sections, the columns that say where each row is."""
    sections: "Sections | None" = None


class Sampled(NamedTuple):
    places: Places
    own_names: list[str]
    """Those of the table's columns, changed if they would clash with the added ones."""
    times: Sequence[str]
    """The steps for which its rows are repeated, if they are."""
    names: list[str]
    estimates: Floats
    """By step, row and name."""
    summary: dict[str, Any]
    sketch: "Sketch | None"

    @property
    def header(self) -> list[str]:
        return [*self.own_names, *self.places.added, *["time"] * bool(self.times), *self.names]

    @property
    def rows(self) -> Iterable[Iterable[object]]:
        columns = [*(column.cells for column in self.places.table.columns), *self.places.added.values()]
        for label, step in zip([[time] for time in self.times] or [[]], self.estimates, strict=True):
            parts = np.array_split(step, 1 + step.size // _LISTED_AT_ONCE)
            listed = chain.from_iterable(part.tolist() for part in parts)
            for *cells, numbers in zip(*columns, listed, strict=True):
                yield (*cells, *label, *numbers)


def sample_table(source: Source, at: Source, request: Request, is_drawn: bool = False) -> Sampled:
    """In a series, a row with a time of its own gets that step's estimate; other rows get every step's."""
    request.uncertainty.check_seed()
    inputs, report, places = (_at_points if request.grid.step is None else _along_lines)(source, at, request)
    dataset = inputs.dataset
    table, coordinates, own_steps, added, sections = places
    repeats = dataset.steps if own_steps is None else 1
    layers = layers_of([points.quantity for points in dataset.variables], request.uncertainty.statistics)
    if len(table) * repeats * len(layers) > MOST_ESTIMATES:
        fix = "Choose fewer steps with --date" + ", or fewer --members" * bool(request.uncertainty.members)
        fix += ", or a longer --step" * (sections is not None)
        raise ShepgridError(f"That would be over the limit of {MOST_ESTIMATES:,} estimates. {fix}.")
    sketch = None
    if is_drawn and sections is not None:
        from shepgrid.gridding.sections.sketch import Sketch

        sketch = Sketch(sections, inputs)
    estimates = _estimates(inputs, report, coordinates, own_steps, sketch)
    _note_overshoots(inputs, table, coordinates, own_steps, estimates)
    report.close()
    inputs.note_voids("place")
    _note_empty(places, estimates[..., : len(dataset.variables)], bool(request.barriers.barriers))

    names = ["estimate" if layer.statistic is None else layer.statistic.name for layer in layers]
    if dataset.variables[1:]:
        names = [f"{name}_{layer.quantity.name}" for name, layer in zip(names, layers, strict=True)]
    times = dataset.timeline.labels if dataset.timeline and own_steps is None else ()
    parameters = report.parameters | request.uncertainty.drawn_with()
    summary = {"points": len(dataset.variables[0]), "rows": len(table) * repeats, "parameters": parameters}
    if sections is not None:
        summary["units"] = {"distance": sections.ruler.unit}
    own_names = _own_names(table, [*added, *["time"] * bool(times), *names])
    return Sampled(places, own_names, times, names, estimates, summary, sketch)


def check_no_levels(request: Request) -> None:
    """For a run that has no --step."""
    if request.reading.levels is not None:
        raise UsageError(
            "--levels gives a vertical slice along lines, so it needs --step LENGTH. "
            "For points, put their heights in a column of --at."
        )


def _at_points(source: Source, at: Source, request: Request) -> tuple[Inputs, Report, Places]:
    check_no_levels(request)
    inputs = Inputs.read(source, request)
    report = Report(inputs)
    table, coordinates = _targets(at, inputs.dataset, request.reading)
    return inputs, report, Places(table, coordinates, target_steps(table, inputs.dataset, request.reading))


def _along_lines(source: Source, at: Source, request: Request) -> tuple[Inputs, Report, Places]:
    """The lines are read first, since the points may take long."""
    from shepgrid.gridding.sections.layout import Sections, note_remote
    from shepgrid.readers.tables.section_lines import read_section_lines

    assert request.grid.step is not None
    step = Length.parse(request.grid.step, "--step")
    levels = None if request.reading.levels is None else parse_levels(request.reading.levels)
    lines = read_section_lines(at, request.reading.encoding)
    inputs = Inputs.read(source, request)
    report = Report(inputs)
    sections = Sections.along(lines, step, levels, inputs)
    owners, added, coordinates = sections.rows()
    note_remote(sections, coordinates, inputs)
    own_steps = None if sections.own_steps is None else sections.own_steps[owners]
    return inputs, report, Places(sections.fields_of(owners), coordinates, own_steps, added, sections)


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


def _estimates(
    inputs: Inputs, report: Report, coordinates: Floats, own_steps: Indices | None, sketch: "Sketch | None"
) -> Floats:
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
        if sketch is not None:
            sketch.watch(snapshot, model, threads)
        return snapshot, model.summaries

    wanted = (snapshot for snapshot in inputs.snapshots() if own_steps is None or snapshot.step in own_steps)
    for snapshot, summaries in inputs.threads.map(estimate, wanted):
        report.record(snapshot, summaries)
    return estimates


def _note_empty(places: Places, estimates: Floats, has_barriers: bool) -> None:
    table = places.table
    is_empty = np.isnan(estimates).all(axis=0).sum(axis=1) > 0
    if not is_empty.any():
        return
    if places.sections is None:
        what, rows, why = f"{counted(is_empty.sum(), 'row')} of", table.rows[is_empty], "no coordinates, masked"
    else:
        what, rows = f"{counted(is_empty.sum(), 'row')} along", np.unique(table.rows[is_empty])
        why = "masked, off a raster"
    log.warning(
        "No estimate for %s %s (%s): %s, or beyond the stations' reach or the series.",
        *(what, table.source, table.name_rows(rows), why + ", cut off by a barrier" * has_barriers),
    )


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
