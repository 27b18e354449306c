"""Each step's file appears whole as soon as the step is done, so a run that is killed loses only the step in hand."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from shepgrid.commands.interpolate import Job
from shepgrid.commands.step_files.drafts import Draft, drafts_of, empty_draft
from shepgrid.commands.step_files.plan import Plan, StepFile
from shepgrid.gridding.inputs import Inputs
from shepgrid.system.leftovers import claimed, remove_leftovers
from shepgrid.writers.destination import replacing
from shepgrid.writers.layout import Layout

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


class _NothingYetError(Exception):
    """No step has had a value so far."""


def write_steps(job: Job, plan: Plan, progress: Progress) -> None:
    for folder in {Path(name).resolve().parent for name in _names(plan)}:
        remove_leftovers(folder)
    if not plan.due:
        return
    # A run in which every cell is nodata is an error, and must leave nothing. So empty steps wait for one that is not.
    waiting: list[StepFile] = []
    has_values = bool(plan.existing)
    with closing(drafts_of(job, plan.due)) as drafts:
        for file, draft in zip(progress(plan.due, len(plan.due), "step"), drafts, strict=True):
            try:
                _write(job, file, draft, may_be_empty=has_values)
            except _NothingYetError:
                waiting.append(file)
                continue
            has_values = True
            while waiting:
                empty = waiting.pop()
                _write(job, empty, empty_draft(job, empty), may_be_empty=True)


def _names(plan: Plan) -> list[str]:
    return [*plan.existing, *(file.name for file in plan.due)]


def _write(job: Job, file: StepFile, draft: Draft, may_be_empty: bool) -> None:
    with _folder_for(file.name), ExitStack() as until_in_place, replacing(file.name) as path:
        until_in_place.enter_context(claimed(path.parent))
        has_values = draft(path)
        if not (has_values or may_be_empty):
            raise _NothingYetError
        if file.picture is not None and has_values:
            with _folder_for(file.picture):
                _draw(file, path, job.layout_at(file.step), job.inputs)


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
