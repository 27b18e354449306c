"""From a step's tiles to its file. A cluster's worker also makes the tiles, and sends back the file's bytes."""

import logging
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shepgrid.bounds import Bounds
from shepgrid.grid import Window
from shepgrid.gridding.description import Description
from shepgrid.gridding.fitting import Fitter
from shepgrid.gridding.model import Summary
from shepgrid.gridding.notices.tally import StepCounts, Tally
from shepgrid.gridding.report import Choices
from shepgrid.gridding.running.tasks import StepTask, grid_step
from shepgrid.gridding.targets import MapTargets
from shepgrid.points import Dataset
from shepgrid.system.temporary import temporary_folder
from shepgrid.writers.formats import writer_for
from shepgrid.writers.layout import Layout, Tile

log = logging.getLogger(__name__)

_STEM = "part"
_writing = threading.Lock()
"""A worker may have several threads, and a writer is for one at a time."""


def encode(name: str, layout: Layout, tiles: Iterable[Tile], path: Path) -> bool:
    """Write one step at `path`, in the format that `name` asks for, and say whether it has any value."""
    nodata = np.array(layout.options.nodata, layout.options.dtype)
    has_values = False

    def watched() -> Iterator[Tile]:
        nonlocal has_values
        for tile in tiles:
            has_values = has_values or bool((~np.isnan(tile.values) & (tile.values != nodata)).any())
            yield tile._replace(step=0, values=np.ascontiguousarray(tile.values))

    writer_for(name)(path, layout, watched())
    return has_values


class Series(NamedTuple):
    """What a worker needs for every step."""

    fitter: Fitter
    tiles: Sequence[MapTargets]
    layout: Layout
    description: Description


class FileTask(NamedTuple):
    step: int
    name: str
    snapshots: Sequence[StepTask]


class Encoded(NamedTuple):
    """A step's file, and all that the run's notices and summary take from it."""

    files: dict[str, bytes]
    """By suffix: none for the grid itself, and such as ".prj" for those beside it."""
    has_values: bool
    summaries: Sequence[Sequence[Summary] | None]
    """For each snapshot."""
    counts: StepCounts
    warnings: Sequence[str]
    """The writer's."""

    def save(self, path: Path) -> bool:
        """As `encode` would."""
        for warning in self.warnings:
            log.warning("%s", warning)
        for suffix, content in self.files.items():
            path.with_name(path.name + suffix).write_bytes(content)
        return self.has_values


def encode_steps(series: Series, tasks: Sequence[FileTask]) -> list[Encoded]:
    return [_encode_step(series, task) for task in tasks]


def _encode_step(series: Series, task: FileTask) -> Encoded:
    """The whole of a step's work, with none of the run's files."""
    layout, step = series.layout, task.step
    dataset = Dataset([points for snapshot in task.snapshots for points in snapshot.points], layout.timeline, {})
    tally = Tally(layout, dataset, series.description.lines)
    windows = [window for _, window in layout.parts]

    def given_bounds(snapshot: StepTask, window: Window) -> Bounds:
        return snapshot.own(series.tiles)[windows.index(window)].bounds

    tiles = []
    summaries = []
    choices: Choices = {}
    together = layout.transform.together(range(len(layout.quantities)))
    for variables, snapshot in zip(together, task.snapshots, strict=True):
        gridded = grid_step(series.fitter, snapshot, series.tiles, layout.options.dtype)
        summaries.append(gridded.summaries)
        if gridded.summaries is not None:
            choices |= {(each, step): own.parameters for each, own in zip(variables, gridded.summaries, strict=True)}
        for tile in layout.tiles_of(variables, step, gridded.tiles):
            tiles.append(tally.passed(tile, partial(given_bounds, snapshot, tile.window)))

    own_layout = series.description.layout_at(step, layout, dataset, choices, partial(given_bounds, task.snapshots[0]))
    with temporary_folder() as folder:
        with _writing, _warnings_of_writers() as records:
            has_values = encode(task.name, own_layout, tiles, folder / _STEM)
        files = {path.name.removeprefix(_STEM): path.read_bytes() for path in folder.iterdir()}
    return Encoded(files, has_values, summaries, tally.counts, [record.getMessage() for record in records])


@contextmanager
def _warnings_of_writers() -> Iterator[list[logging.LogRecord]]:
    """They are for the user, who does not see a worker's log."""
    writers = logging.getLogger("shepgrid.writers")
    handler = BufferingHandler(capacity=1000)
    handler.setLevel(logging.WARNING)
    writers.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        writers.removeHandler(handler)
