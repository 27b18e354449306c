"""Where each step's file is made: here as its tiles come, or whole on a cluster's worker."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from shepgrid.commands.interpolate import Job
from shepgrid.commands.step_files.encoding import FileTask, Series, encode, encode_steps
from shepgrid.commands.step_files.plan import StepFile
from shepgrid.gridding.running.tasks import StepTask
from shepgrid.writers.layout import Tile

_STEPS_TO_A_TASK = 4  # dask costs the client three times as much for a task as a step's file does

Draft = Callable[[Path], bool]
"""It writes a step at a path, and says whether the step has any value. It must be called before the next is taken."""


def drafts_of(job: Job, due: Sequence[StepFile]) -> Generator[Draft]:
    """One for each file. The run's closing notices follow the last."""
    job.inputs.go_step_by_step([file.step for file in due])
    address = job.inputs.request.running.scheduler
    if address is None or not job.steps_in_a_task(len(job.layout.quantities)):
        return _from_tiles(job, due)
    return _from_workers(job, due, address)


def empty_draft(job: Job, file: StepFile) -> Draft:
    layout = job.layout_at(file.step)
    nodata = np.array(layout.options.nodata, layout.options.dtype)
    tiles: list[Tile] = []
    for variables in job.inputs.together:
        layers = len(variables), 1 + len(layout.statistics)
        blanks = (list(np.broadcast_to(nodata, (*layers, *window.shape))) for _, window in layout.parts)
        tiles += layout.tiles_of(variables, file.step, blanks)
    return partial(encode, file.name, layout, tiles)


def _from_tiles(job: Job, due: Sequence[StepFile]) -> Generator[Draft]:
    count = job.tile_count // job.layout.step_count
    with closing(job.tiles()) as tiles:
        for file in due:
            yield partial(encode, file.name, job.layout_at(file.step), islice(tiles, count))
        next(tiles, None)


def _from_workers(job: Job, due: Sequence[StepFile], address: str) -> Generator[Draft]:
    from shepgrid.gridding.running.cluster import ClusterRunner

    inputs = job.inputs
    count = len(inputs.together)
    with closing(ClusterRunner(address, inputs.threads)) as runner:
        sites = job.sites()
        # What would reach back into this process stays here. A worker's other threads have steps of their own.
        layout = replace(job.layout, provenance=dict, bounds_on=None, threads=1)
        series = Series(job.fitter, [site.targets for site in sites], layout, job.description)
        to_send, to_record = inputs.snapshots(), inputs.snapshots()

        def tasks_of(files: Sequence[StepFile]) -> list[FileTask]:
            """The runner calls it in the steps' order."""
            return [
                FileTask(file.step, file.name, [StepTask.of(each, sites) for each in islice(to_send, count)])
                for file in files
            ]

        size = min(_STEPS_TO_A_TASK, job.steps_in_a_task(len(layout.quantities)), -(-len(due) // runner.worker_threads))
        batches = (partial(tasks_of, due[start : start + size]) for start in range(0, len(due), size))
        for encoded in chain.from_iterable(runner.each(encode_steps, series, batches)):
            for snapshot, summaries in zip(islice(to_record, count), encoded.summaries, strict=True):
                job.report.record(snapshot, summaries)
            job.tally.add(encoded.counts)
            yield encoded.save
    job.conclude()
