"""What the closing notices say of a grid's cells, counted as its tiles go to the writer."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from shepgrid.bounds import Bounds
from shepgrid.gridding.lines import Lines
from shepgrid.gridding.notices.overshoots import Overshoot, Overshoots, place_in_words
from shepgrid.points import Dataset
from shepgrid.writers.layout import Layout, Tile


class StepCounts(NamedTuple):
    """The tally of one step that was gridded elsewhere."""

    empty_cells: int
    clashes: int
    overshoots: dict[int, Overshoot]


class Tally:
    def __init__(self, layout: Layout, dataset: Dataset, lines: Lines | None) -> None:
        self._layout = layout
        self.overshoots = Overshoots(dataset, layout.transform, lines)
        self.empty_cells = 0
        self.clashes = 0
        """How many values equal that of --nodata."""

    def passed(self, tile: Tile, bounds: Callable[[], Bounds]) -> Tile:
        """Count a tile that is NaN where it is empty, and return it with the value of --nodata there."""
        if tile.layer < len(self._layout.quantities):  # an estimate
            self.empty_cells += int(np.count_nonzero(np.isnan(tile.values)))
            self.overshoots.watch(tile.layer, tile.step, tile.values, bounds, partial(self._place, tile))
        if np.isnan(nodata := self._layout.options.nodata):
            return tile
        self.clashes += int(np.count_nonzero(tile.values == nodata))
        return tile._replace(values=np.where(np.isnan(tile.values), tile.values.dtype.type(nodata), tile.values))

    @property
    def counts(self) -> StepCounts:
        return StepCounts(self.empty_cells, self.clashes, self.overshoots.worst)

    def add(self, counts: StepCounts) -> None:
        self.empty_cells += counts.empty_cells
        self.clashes += counts.clashes
        for variable, overshoot in counts.overshoots.items():
            self.overshoots.add(variable, overshoot)

    def _place(self, tile: Tile, index: int) -> str:
        """Where one of a tile's cells is, by its flat index."""
        grid = self._layout.grid
        x, y = (np.broadcast_to(axis, tile.window.shape).flat[index] for axis in grid.centres(tile.window))
        coordinates = [x] if grid.is_curve else [x, y]
        if self._layout.levels is not None:
            coordinates.append(self._layout.levels[tile.level])
        return place_in_words(coordinates, grid.crs, self._layout.axes)
