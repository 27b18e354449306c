"""Which steps are to be written, and under what names. All that can be refused is refused here, before any is."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from shepgrid.commands.interpolate import Job
from shepgrid.commands.step_files.same_grid import check_same_grid
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.paths import file_and_part
from shepgrid.writers.destination import check_destination
from shepgrid.writers.step_names import files_named_like, step_names

log = logging.getLogger(__name__)


class StepFile(NamedTuple):
    step: int
    name: str
    picture: str | None


class Plan(NamedTuple):
    due: list[StepFile]
    existing: list[str]
    """The files of the steps that --no-overwrite skips."""


def plan_files(job: Job, output: str, plot: str | None, inputs: Sequence[str]) -> Plan:
    layout, source = job.layout, job.inputs.dataset.variables[0].source
    if layout.timeline is None:
        raise ShepgridError(
            f"{output} asks for a file for each step, but {source} is not a series. Name its column of dates with "
            "--time, or drop {time} from the name."
        )
    if layout.grid.is_curve:
        raise UsageError(f"A file for each step is for maps, and {source} is a 1D curve. Drop {{time}} from the name.")
    names = step_names(output, layout.timeline)
    pictures = [None] * len(names) if plot is None else step_names(plot, layout.timeline)
    guard = _Guard(inputs)
    like = job.inputs.request.grid.like
    plan = Plan([], [])
    for step, (name, picture) in enumerate(zip(names, pictures, strict=True)):
        if not layout.options.overwrite and Path(name).is_file():
            if like is None or not file_and_part(like)[0].samefile(name):  # an earlier step may give the grid
                guard.check_is_no_input(name)
            plan.existing.append(name)
            continue
        # A .prj or a picture without its grid is left from a run that was killed, and is written again.
        for each in filter(None, (name, picture)):
            guard.check(each)
        plan.due.append(StepFile(step, name, picture))
    own = set(plan.existing)
    staying = {*own, *files_named_like(output, layout.timeline)} - {file.name for file in plan.due}
    check_same_grid(sorted(name for name in staying if name in own or not guard.is_input(name)), layout)
    if plan.existing:
        log.info("Skipped %s that had a file already; %s to write.", counted(len(plan.existing), "step"), len(plan.due))
    return plan


class _Guard:
    """There may be thousands of inputs and of outputs, so each output meets only the inputs that it could harm."""

    def __init__(self, inputs: Iterable[str]) -> None:
        self._inputs: defaultdict[object, list[str]] = defaultdict(list)
        for name in inputs:
            for key in ("-",) if name == "-" else (_identity(Path(name)), Path(name).stem):
                self._inputs[key].append(name)

    def is_input(self, name: str) -> bool:
        return _identity(Path(name)) in self._inputs

    def check_is_no_input(self, name: str) -> None:
        if self.is_input(name):
            self.check(name)

    def check(self, name: str) -> None:
        path = Path(name)
        if path.parent.exists():
            keys = "-", _identity(path), _identity(path.with_suffix(".prj")), path.stem
            check_destination(name, [each for key in keys for each in self._inputs.get(key, ())])


def _identity(path: Path) -> object:
    """The same for every name of one file."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return path.resolve()
