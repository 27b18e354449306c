"""What a writer is told before the first tile."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from shepgrid.grid import Grid, Window
from shepgrid.options import OutputOptions
from shepgrid.points import Quantity


@dataclass(frozen=True)
class Layout:
    grid: Grid
    quantity: Quantity
    axes: tuple[Quantity, ...]
    options: OutputOptions
    provenance: Mapping[str, str]
    threads: int = 1


class Tile(NamedTuple):
    window: Window
    values: NDArray[Any]


Writer = Callable[[Path, Layout, Iterable[Tile]], None]
