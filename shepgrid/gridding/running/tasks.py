"""The units of work in a run, and running them on this machine's threads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from shepgrid.core.threads import Threads
from shepgrid.gridding.fitting import Fitter, can_be_fitted
from shepgrid.gridding.inputs import Snapshot
from shepgrid.gridding.model import Model, Summary
from shepgrid.gridding.targets import MapTargets, Overlaid, Site
from shepgrid.points import Points

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


Layers = Sequence[NDArray[Any]]
"""One tile: for each variable, its estimate and then its statistics along a first axis."""


class StepTask(NamedTuple):
    """What is peculiar to one snapshot."""

    points: Sequence[Points]
    overlaid: Sequence[Overlaid] | None
    """For each tile, if a raster changes with the step."""

    @classmethod
    def of(cls, snapshot: Snapshot, sites: Sequence[Site]) -> "StepTask":
        if not can_be_fitted(snapshot.points):
            return cls(snapshot.points, None)
        return cls(snapshot.points, [site.overlaid(snapshot.step) for site in sites if site.overlaid] or None)

    def own(self, tiles: Sequence[MapTargets]) -> Sequence[MapTargets]:
        """The tiles as they are at its step."""
        if self.overlaid is None:
            return tiles
        return [tile.under(overlaid) for tile, overlaid in zip(tiles, self.overlaid, strict=True)]


class Gridded(NamedTuple):
    """One snapshot on the whole grid."""

    summaries: Sequence[Summary] | None
    """None if no station reported."""
    tiles: list[Layers]


def grid_step(fitter: Fitter, task: StepTask, tiles: Sequence[MapTargets], dtype: str) -> Gridded:
    if not can_be_fitted(task.points):
        return Gridded(None, [empty_tile(fitter, len(task.points), _shape(targets), dtype) for targets in tiles])
    model = fitter.fit(task.points, Threads())
    return Gridded(model.summaries, [grid_tile(model, targets, dtype) for targets in task.own(tiles)])


def grid_tile(model: Model, targets: MapTargets, dtype: str) -> Layers:
    return [layers.reshape(-1, *_shape(targets)) for layers in model.layers(targets, dtype)]


def empty_tile(fitter: Fitter, variables: int, shape: tuple[int, ...], dtype: str) -> Layers:
    return [np.full((1 + len(fitter.statistics), *shape), np.nan, dtype) for _ in range(variables)]


def _shape(targets: MapTargets) -> tuple[int, ...]:
    return (1, len(targets.coordinates[0])) if targets.lattice is None else targets.lattice.shape


class Runner(Protocol):
    """Results come in order, with only a few computed ahead."""

    def steps(
        self, fitter: Fitter, steps: Iterable[Callable[[], StepTask]], tiles: Sequence[MapTargets], dtype: str
    ) -> Iterator[Gridded]:
        """Many snapshots on a small grid, each as one task."""

    def tiles(self, model: Model, tiles: Iterable[Callable[[], MapTargets]], dtype: str) -> Iterator[Layers]:
        """One snapshot, with each tile as a task."""

    def each(
        self, work: Callable[[Shared, Task], Result], shared: Shared, steps: Iterable[Callable[[], Task]]
    ) -> Iterator[Result]:
        """Any work on many steps, each as one task. What they share is sent only once."""

    def close(self) -> None: ...


class LocalRunner:
    def __init__(self, threads: Threads) -> None:
        self._threads = threads

    def steps(
        self, fitter: Fitter, steps: Iterable[Callable[[], StepTask]], tiles: Sequence[MapTargets], dtype: str
    ) -> Iterator[Gridded]:
        return self._threads.map(lambda task: grid_step(fitter, task(), tiles, dtype), steps)

    def tiles(self, model: Model, tiles: Iterable[Callable[[], MapTargets]], dtype: str) -> Iterator[Layers]:
        return self._threads.map(lambda targets: grid_tile(model, targets(), dtype), tiles)

    def each(
        self, work: Callable[[Shared, Task], Result], shared: Shared, steps: Iterable[Callable[[], Task]]
    ) -> Iterator[Result]:
        return self._threads.map(lambda task: work(shared, task()), steps)

    def close(self) -> None:
        """Each map ends its own threads."""
