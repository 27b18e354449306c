"""A series as a table of steps and stations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.cadence import completed
from shepgrid.errors import ShepgridError
from shepgrid.points import Dataset, Points, place_name
from shepgrid.timeline import Timeline

MOST_CELLS = 200_000_000


@dataclass(frozen=True)
class Record:
    """A station is an id at a place, so one that has moved is two. They are in the order of their ids."""

    ids: Sequence[str]
    """If the source has none, the places, as in "7.5 46.9"."""
    coordinates: Floats
    timeline: Timeline | None
    """With the steps that a regular series lacks. None for a single field."""
    steps: Indices
    """Where in it each of the dataset's steps is."""
    stations: Sequence[Indices]
    """For each variable, each point's station."""
    variables: Sequence[Points]

    @classmethod
    def of(cls, dataset: Dataset) -> "Record":
        variables = dataset.variables
        coordinates = np.concatenate([points.coordinates for points in variables])
        names: dict[str, int] = {}
        keys = np.zeros(len(coordinates), np.int64)
        if ids := [points.ids.tolist() for points in variables if points.ids is not None]:
            keys = np.fromiter((names.setdefault(id, len(names)) for own in ids for id in own), np.int64, len(keys))
            keys = np.unique([id.strip() for id in names], return_inverse=True)[1][keys]
        numbers = _numbered([keys, *np.nan_to_num(coordinates, nan=np.inf).T])
        leaders = np.empty(numbers.max() + 1, np.int64)
        leaders[numbers] = np.arange(len(numbers))
        texts = sorted({id.strip() for id in names}) or [""]
        named = [texts[keys[each]] or place_name(coordinates[each]) for each in leaders]
        timeline, steps = (None, np.zeros(1, np.int64)) if dataset.timeline is None else completed(dataset.timeline)
        if len(leaders) * (steps[-1] + 1) > MOST_CELLS:
            raise ShepgridError(
                f"{variables[0].source} has {len(leaders):,} stations and {steps[-1] + 1:,} steps, over the limit of "
                f"{MOST_CELLS:,} for their product. Choose fewer steps with --date."
            )
        stations = np.split(numbers, np.cumsum([len(points) for points in variables])[:-1])
        return cls(named, coordinates[leaders], timeline, steps, stations, variables)

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.steps[-1]) + 1, len(self.ids)

    def cells(self, variable: int) -> Indices:
        """Each of a variable's points, as a flat index among the steps and stations."""
        own = self.variables[variable].steps
        return self.stations[variable] + (0 if own is None else self.steps[own] * len(self.ids))

    def readings(self, variable: int) -> Floats:
        """A row for each step, NaN where a station has no reading. Duplicates give their mean."""
        cells, size = self.cells(variable), self.shape[0] * self.shape[1]
        with np.errstate(invalid="ignore"):
            means = np.bincount(cells, self.variables[variable].values, size) / np.bincount(cells, minlength=size)
        return means.reshape(self.shape)


def _numbered(columns: Sequence[Floats | Indices]) -> Indices:
    """A number for each distinct row, in their order. Mostly the first column tells them all apart, and is quick."""
    numbers = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        one_each = np.empty(numbers.max() + 1, column.dtype)
        one_each[numbers] = column
        if (one_each[numbers] != column).any():
            distinct = np.unique(column)
            combined = numbers * len(distinct) + np.searchsorted(distinct, column)
            numbers = np.searchsorted(np.unique(combined), combined)
    return numbers
