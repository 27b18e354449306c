"""Where the cells are, and which of them get a value."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from shepgrid.errors import UsageError
from shepgrid.options.checks import are_numbers, check_exclusive
from shepgrid.options.reading import CrsOption
from shepgrid.paths import FilePath


@dataclass(frozen=True, kw_only=True)
class GridOptions:
    res: float | str | None = None
    extent: Sequence[float] | None = None
    size: Sequence[int] | None = None
    like: FilePath | None = None
    dst_crs: "CrsOption | None" = None
    range: Sequence[float] | None = None
    step: float | str | None = None
    """Between the places of a section."""

    def __post_init__(self) -> None:
        check_exclusive(
            like=self.like, res=self.res, extent=self.extent, size=self.size, dst_crs=self.dst_crs, range=self.range
        )
        check_exclusive(res=self.res, size=self.size)
        check_exclusive(range=self.range, extent=self.extent, dst_crs=self.dst_crs)
        if self.extent is not None:
            if not are_numbers(self.extent, 4):
                raise UsageError("--extent takes four numbers: west, south, east and north.")
            if self.extent[0] == self.extent[2] or self.extent[1] >= self.extent[3]:
                raise UsageError("--extent encloses nothing; its order is west, south, east, north.")
        if self.range is not None and not (are_numbers(self.range, 2) and self.range[0] < self.range[1]):
            raise UsageError("--range takes two numbers, the lower first.")
        if self.size is not None and not (are_numbers(self.size, 1, 2, kind=Integral) and min(self.size) >= 1):
            raise UsageError("--size takes the numbers of columns and of rows, each 1 or more.")


@dataclass(frozen=True, kw_only=True)
class MaskOptions:
    mask: FilePath | None = None
    max_distance: float | str | None = None
    hull: bool = False
