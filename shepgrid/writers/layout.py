"""What a writer is told before the first tile."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.transforms.interface import Identity, Transform
from shepgrid.grid import Grid, Window
from shepgrid.layers import Layer, layer_numbers, layers_of
from shepgrid.options import FitOptions, OutputOptions
from shepgrid.options.uncertainty import Statistic
from shepgrid.points import Quantity
from shepgrid.timeline import Timeline


class Tile(NamedTuple):
    layer: int
    """Which of the layout's `layers`."""
    step: int
    level: int
    window: Window
    values: NDArray[Any]


class Band(NamedTuple):
    layer: Layer
    time: str | None
    level: float | None


@dataclass(frozen=True)
class Layout:
    """Tiles come variable by variable, within that step by step, and within that level by level.

    Each tile of an estimate is followed by the same tile of its statistics. Variables that the transform couples come
    together: each tile of one is followed by the same tile of the next.
    """

    grid: Grid
    quantities: Sequence[Quantity]
    axes: Sequence[Quantity]
    timeline: Timeline | None
    levels: Floats | None
    options: OutputOptions
    provenance: Callable[[], Mapping[str, str]]
    """How the output was made, which is known in full only after the last tile."""
    threads: int = 1
    time_name: str | None = None
    """What the source called its times."""
    statistics: Sequence[Statistic] = ()
    bounds: Sequence[tuple[float, float]] = ()
    """For each quantity, the constants that none of its values passes."""
    fit: FitOptions = field(default_factory=FitOptions)
    bounds_on: Callable[[Window], Bounds] | None = None
    """The first band's bounds at some cells, with those from rasters."""
    transform: Transform = field(default_factory=Identity)

    @cached_property
    def layers(self) -> list[Layer]:
        return layers_of(self.quantities, self.statistics)

    @cached_property
    def member_count(self) -> int:
        return sum(statistic.kind == "member" for statistic in self.statistics)

    @property
    def step_count(self) -> int:
        return 1 if self.timeline is None else len(self.timeline)

    @property
    def level_count(self) -> int:
        return 1 if self.levels is None else len(self.levels)

    @property
    def bands(self) -> int:
        return len(self.layers) * self.step_count * self.level_count

    @cached_property
    def parts(self) -> list[tuple[int, Window]]:
        """The level and the window of each tile of one step."""
        return [(level, window) for level in range(self.level_count) for window in self.grid.tiles()]

    def tiles_of(self, variables: Sequence[int], step: int, parts: Iterable[Sequence[NDArray[Any]]]) -> Iterator[Tile]:
        """For variables that come together. Each of the `parts` has, for each, its estimate and then its statistics."""
        numbers = [layer_numbers(each, len(self.quantities), len(self.statistics)) for each in variables]
        for layers, (level, window) in zip(parts, self.parts, strict=True):
            for number, values in zip(chain(*numbers), chain(*layers), strict=True):
                yield Tile(number, step, level, window, values)

    def each_band(self) -> list[Band]:
        times = [None] if self.timeline is None else self.timeline.labels
        levels = [None] if self.levels is None else self.levels.tolist()
        return [Band(*parts) for parts in product(self.layers, times, levels)]

    def band_of(self, tile: Tile) -> int:
        """Counted from 0."""
        return (tile.layer * self.step_count + tile.step) * self.level_count + tile.level

    def index_of(self, tile: Tile) -> tuple[int | slice, ...]:
        """Where the tile goes in its variable, which has only the dimensions that the output has."""
        outer = [tile.step] * (self.timeline is not None) + [tile.level] * (self.levels is not None)
        return *outer, *tile.window[self.grid.is_curve :]


Writer = Callable[[Path, Layout, Iterable[Tile]], None]
