"""The units of work in a run, and running them on this machine's threads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from shepgrid.core.threads import Threads
from shepgrid.gridding.model import Fitter, Model, Notes
from shepgrid.gridding.targets import Places
from shepgrid.points import Points


class Gridded(NamedTuple):
    """One whole field."""

    parameters: dict[str, Any] | None
    """None if no station reported."""
    notes: Notes
    tiles: list[NDArray[Any]]


def grid_field(fitter: Fitter, points: Points, tiles: Sequence[Places], dtype: str) -> Gridded:
    if not len(points):
        return Gridded(None, {}, [grid_tile(None, places, dtype) for places in tiles])
    model = fitter.fit(points, Threads())
    return Gridded(model.parameters, model.notes, [grid_tile(model, places, dtype) for places in tiles])


def grid_tile(model: Model | None, places: Places, dtype: str) -> NDArray[Any]:
    shape = (1, len(places.coordinates[0])) if places.sheet is None else places.sheet.shape
    return np.full(shape, np.nan, dtype) if model is None else model.at(places, dtype).reshape(shape)


class Runner(Protocol):
    """Results come in order, with only a few computed ahead."""

    def fields(
        self, fitter: Fitter, fields: Iterable[Points], tiles: Sequence[Places], dtype: str
    ) -> Iterator[Gridded]:
        """Many fields on a small grid, each as one task."""

    def tiles(self, model: Model, tiles: Iterable[Callable[[], Places]], dtype: str) -> Iterator[NDArray[Any]]:
        """One field, with each tile as a task."""

    def close(self) -> None: ...


class LocalRunner:
    def __init__(self, threads: Threads) -> None:
        self._threads = threads

    def fields(
        self, fitter: Fitter, fields: Iterable[Points], tiles: Sequence[Places], dtype: str
    ) -> Iterator[Gridded]:
        return self._threads.map(lambda points: grid_field(fitter, points, tiles, dtype), fields)

    def tiles(self, model: Model, tiles: Iterable[Callable[[], Places]], dtype: str) -> Iterator[NDArray[Any]]:
        return self._threads.map(lambda places: grid_tile(model, places(), dtype), tiles)

    def close(self) -> None:
        """Each map ends its own threads."""
