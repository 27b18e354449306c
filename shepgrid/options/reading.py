"""How to read the points."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias

from shepgrid.errors import UsageError
from shepgrid.options.checks import are_numbers, check_choices, check_exclusive, flag
from shepgrid.paths import FilePath

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyproj import CRS

ColumnKey: TypeAlias = str | int
CrsOption: TypeAlias = "str | int | CRS"
Levels: TypeAlias = str | float | Sequence[float]
Source: TypeAlias = "FilePath | DataFrame | Sequence[FilePath | DataFrame]"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    x: ColumnKey | None = None
    y: ColumnKey | None = None
    z: ColumnKey | None = None
    value: tuple[ColumnKey, ...] = ()
    time: ColumnKey | None = None
    id: ColumnKey | None = None
    group: ColumnKey | None = None
    sigma: str | float | None = None
    """A column's name, or a number."""
    gradient: tuple[ColumnKey, ...] = ()
    stations: "Source | None" = None
    exclude: "Source | None" = None
    date: str | None = None
    dims: int | None = None
    src_crs: "CrsOption | None" = None
    missing: tuple[float | str, ...] = ()
    trace: float | None = None
    below_limit: str | None = None
    angle: bool = False
    where: tuple[str, ...] = ()
    round_time: str | None = None
    bin: float | str | None = None
    skip_rows: int | None = None
    skip_unlisted: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    layer: str | int | None = None
    units: tuple[str, ...] = ()
    dem: FilePath | None = None
    covariates: tuple[FilePath, ...] = ()
    background: FilePath | None = None
    levels: Levels | None = None

    @property
    def conditions(self) -> dict[str, list[str]]:
        """The values that --where allows in each column."""
        allowed: dict[str, list[str]] = {}
        for column, _, value in (condition.partition("=") for condition in self.where):
            allowed.setdefault(column.strip(), []).append(value.strip())
        return allowed

    @property
    def sigma_number(self) -> float | None:
        try:
            return None if self.sigma is None else float(self.sigma)
        except ValueError:
            return None

    @property
    def sigma_column(self) -> str | None:
        return self.sigma.strip() if isinstance(self.sigma, str) and self.sigma_number is None else None

    @property
    def is_3d(self) -> bool:
        return self.dims == 3 or any(given is not None for given in (self.z, self.dem, self.levels))

    def __post_init__(self) -> None:
        for condition in self.where:
            if not isinstance(condition, str) or not condition.partition("=")[0].strip() or "=" not in condition:
                raise UsageError(f"--where takes COLUMN=VALUE, such as element=Fe, not {condition!r}.")
        for raster in self.covariates:
            if not isinstance(raster, str | os.PathLike):
                raise UsageError(f"--covariate takes the path of a raster, not a {type(raster).__name__}.")
        check_choices(below_limit=self.below_limit, decimal=self.decimal, dims=self.dims)
        for name, given in (("z", self.z), ("dem", self.dem), ("levels", self.levels)):
            if given is not None and self.dims in (1, 2):
                raise UsageError(f"{flag(name)} asks for 3 dimensions and --dims for {self.dims}; drop one of them.")
        check_exclusive(dem=self.dem, levels=self.levels)
        if self.y is not None and self.dims == 1:
            raise UsageError("--dims 1 has no y coordinate; drop --y.")
        if len(self.gradient) not in (0, 2):
            raise UsageError("--gradient takes two columns: the derivatives along x and y.")
        if isinstance(self.sigma, bool) or not isinstance(self.sigma, str | Real | None):
            raise UsageError(f"--sigma takes a column's name or a number, not a {type(self.sigma).__name__}.")
        if self.sigma_column == "" or not 0 <= (self.sigma_number or 0) < math.inf:
            raise UsageError(f"--sigma takes a column's name, or a finite number of 0 or more, not {self.sigma!r}.")
        if self.skip_rows is not None and (not hasattr(self.skip_rows, "__index__") or self.skip_rows < 0):
            raise UsageError(f"--skip-rows must be a whole number, 0 or more, not {self.skip_rows!r}.")
        if self.trace is not None and not are_numbers([self.trace], 1):
            raise UsageError("--trace takes the amount that a trace stands for, such as 0.05.")
