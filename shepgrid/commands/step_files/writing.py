"""Each step's file appears whole as soon as the step is done, so a run that is killed loses only the step in hand."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from shepgrid.commands.interpolate import Job
from shepgrid.commands.step_files.plan import Plan, StepFile
from shepgrid.gridding.inputs import Inputs
from shepgrid.system.leftovers import claimed, remove_leftovers
from shepgrid.writers.destination import replacing
from shepgrid.writers.formats import writer_for
from shepgrid.writers.layout import Layout, Tile

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


class _NothingYetError(Exception):
    """No step has had a value so far."""


def write_steps(job: Job, plan: Plan, progress: Progress) -> None:
    for folder in {Path(name).resolve().parent for name in _names(plan)}:
        remove_leftovers(folder)
    if not plan.due:
        return
    job.inputs.go_step_by_step([file.step for file in plan.due])
    count = job.tile_count // job.layout.step_count
    # A run in which every cell is nodata is an error, and must leave nothing. So empty steps wait for one that is not.
    waiting: list[tuple[StepFile, list[Tile]]] = []
    has_values = bool(plan.existing)
    with closing(job.tiles()) as tiles:
        for file in progress(plan.due, len(plan.due), "step"):
            watch = _Watch(job.layout)
            try:
                _write(job, file, watch, watch.over(islice(tiles, count)), may_be_empty=has_values)
            except _NothingYetError:
                waiting.append((file, watch.blanks))
                continue
            has_values = True
            while waiting:
                empty, blanks = waiting.pop()
                _write(job, empty, _Watch(job.layout), blanks, may_be_empty=True)
        next(tiles, None)  # the run's closing notices follow its last tile


def _names(plan: Plan) -> list[str]:
    return [*plan.existing, *(file.name for file in plan.due)]


class _Watch:
    """It sees whether a step has any value, and how to write it again if it has none."""

    def __init__(self, layout: Layout) -> None:
        self._nodata = np.array(layout.options.nodata, layout.options.dtype)
        self.has_values = False
        self.blanks: list[Tile] = []

    def over(self, tiles: Iterable[Tile]) -> Iterator[Tile]:
        for tile in tiles:
            if not self.has_values:
                self.has_values = bool((~np.isnan(tile.values) & (tile.values != self._nodata)).any())
                self.blanks.append(tile._replace(values=np.broadcast_to(self._nodata, tile.values.shape)))
            yield tile


def _write(job: Job, file: StepFile, watch: _Watch, tiles: Iterable[Tile], may_be_empty: bool) -> None:
    layout = job.layout_at(file.step)
    with _folder_for(file.name), ExitStack() as until_in_place, replacing(file.name) as path:
        until_in_place.enter_context(claimed(path.parent))
        own = (tile._replace(step=0, values=np.ascontiguousarray(tile.values)) for tile in tiles)
        writer_for(file.name)(path, layout, own)
        if not (watch.has_values or may_be_empty):
            raise _NothingYetError
        if file.picture is not None and watch.has_values:
            with _folder_for(file.picture):
                _draw(file, path, layout, job.inputs)


def _draw(file: StepFile, written: Path, layout: Layout, inputs: Inputs) -> None:
    from shepgrid.commands.plot import Drawing

    dataset = inputs.dataset
    assert file.picture is not None
    variables = [replace(points.at_step(file.step), steps=None) for points in dataset.variables]
    stations = replace(dataset, variables=variables, timeline=None)
    drawing = Drawing(file.picture, inputs.request.plot)
    drawing.lines = inputs.outlines
    drawing.draw_result(written, file.name, layout, stations)


@contextmanager
def _folder_for(name: str) -> Iterator[None]:
    """The time may name folders too, so they are made. If the block fails, those that are still empty go again."""
    new = list(takewhile(lambda folder: not folder.exists(), Path(name).parents))
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for folder in new:
            with suppress(OSError):
                folder.rmdir()
        raise
