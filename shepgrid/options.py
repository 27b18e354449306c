"""What the user asked for. Fields mirror the command-line flags, and are checked here for both front ends."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias

from shepgrid.errors import UsageError
from shepgrid.paths import FilePath

ColumnKey: TypeAlias = str | int
BoundOption: TypeAlias = float | FilePath | None
Levels: TypeAlias = str | float | Sequence[float]

CHOICES: Mapping[str, Sequence[object]] = {
    "decimal": (".", ","),
    "dims": (1, 2, 3),
    "dtype": ("float32", "float64"),
    "duplicates": ("mean", "median", "first", "error"),
    "method": ("adaptive", "mqs", "isotropic", "spline", "shepard", "local-shepard", "triangle"),
    "out_of_bounds": ("error", "clip", "drop"),
    "radii": ("renka", "franke-nielson"),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def several(given: Any) -> list[Any]:
    """An option that may repeat, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


@dataclass(frozen=True, kw_only=True)
class _Options:
    @classmethod
    def pick(cls, keywords: Mapping[str, Any]) -> Self:
        """Take this group's options from all that were given. None stands for the default."""
        return cls(
            **{field.name: keywords[field.name] for field in fields(cls) if keywords.get(field.name) is not None}
        )

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            chosen = getattr(self, name, None)
            if chosen is not None and chosen not in allowed:
                raise UsageError(f"{flag(name)} cannot be {chosen!r}; choose from {', '.join(map(str, allowed))}.")
        self._check()

    def _check(self) -> None:
        """Refuse what is wrong in this group."""

    def _exclusive(self, name: str, *others: str) -> None:
        for other in others:
            if getattr(self, name) is not None and getattr(self, other) is not None:
                raise UsageError(f"{flag(name)} and {flag(other)} cannot be combined; drop one of them.")

    def _count(self, name: str) -> None:
        number = getattr(self, name)
        if number is not None and (not hasattr(number, "__index__") or number < 1):
            raise UsageError(f"{flag(name)} must be a whole number, 1 or more, not {number!r}.")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(_Options):
    x: ColumnKey | None = None
    y: ColumnKey | None = None
    z: ColumnKey | None = None
    value: ColumnKey | Sequence[ColumnKey] = ()
    time: ColumnKey | None = None
    id: ColumnKey | None = None
    gradient: Sequence[ColumnKey] = ()
    stations: Any = None
    date: str | None = None
    dims: int | None = None
    src_crs: Any = None
    missing: float | str | Sequence[float | str] = ()
    trace: float | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    layer: str | int | None = None
    units: str | Sequence[str] = ()
    dem: FilePath | None = None
    levels: Levels | None = None

    @property
    def values(self) -> list[ColumnKey]:
        return several(self.value)

    @property
    def is_3d(self) -> bool:
        return self.dims == 3 or any(given is not None for given in (self.z, self.dem, self.levels))

    def _check(self) -> None:
        for name in ("z", "dem", "levels"):
            if getattr(self, name) is not None and self.dims in (1, 2):
                raise UsageError(f"{flag(name)} asks for 3 dimensions and --dims for {self.dims}; drop one of them.")
        if self.y is not None and self.dims == 1:
            raise UsageError("--dims 1 has no y coordinate; drop --y.")
        if len(self.gradient) not in (0, 2):
            raise UsageError("--gradient takes two columns: the derivatives along x and y.")
        if self.trace is not None and not math.isfinite(self.trace):
            raise UsageError("--trace takes the amount that a trace stands for, such as 0.05.")


@dataclass(frozen=True, kw_only=True)
class FitOptions(_Options):
    method: str = "adaptive"
    nq: int | None = None
    nw: int | None = None
    radii: str | None = None
    damping: float | str | None = None
    z_scale: float | str | None = None
    strict: bool = False
    positive: bool = False
    lower: BoundOption = None
    upper: BoundOption = None
    out_of_bounds: str = "error"
    duplicates: str = "mean"
    threads: int | None = None

    def _check(self) -> None:
        for name in ("nq", "nw", "threads"):
            self._count(name)
        for name in ("damping", "z_scale"):
            self.number(name)

    def number(self, name: str) -> float | None:
        """An option that is a number, or None if it is left to the method."""
        given = getattr(self, name)
        if given is None or given == "auto":
            return None
        with suppress(TypeError, ValueError):
            if 0 <= float(given) <= 1e100:
                return float(given)
        raise UsageError(f"{flag(name)} takes 'auto' or a number, 0 or more, not {given!r}.")


@dataclass(frozen=True, kw_only=True)
class GridOptions(_Options):
    res: float | str | None = None
    extent: Sequence[float] | None = None
    size: Sequence[int] | None = None
    like: FilePath | None = None
    dst_crs: Any = None
    range: Sequence[float] | None = None
    dem: FilePath | None = None
    levels: Levels | None = None

    def _check(self) -> None:
        self._exclusive("dem", "levels")
        self._exclusive("like", "res", "extent", "size", "dst_crs", "range")
        self._exclusive("res", "size")
        self._exclusive("range", "extent", "dst_crs")
        if self.extent is not None:
            if len(self.extent) != 4 or not all(map(math.isfinite, self.extent)):
                raise UsageError("--extent takes four numbers: west, south, east and north.")
            if self.extent[0] == self.extent[2] or self.extent[1] >= self.extent[3]:
                raise UsageError("--extent encloses nothing; its order is west, south, east, north.")
        if self.range is not None and (
            len(self.range) != 2 or not -math.inf < self.range[0] < self.range[1] < math.inf
        ):
            raise UsageError("--range takes two numbers, the lower first.")
        if self.size is not None and (len(self.size) not in (1, 2) or min(self.size) < 1):
            raise UsageError("--size takes the numbers of columns and of rows, each 1 or more.")


@dataclass(frozen=True, kw_only=True)
class MaskOptions(_Options):
    mask: FilePath | None = None
    max_distance: float | str | None = None
    hull: bool = False


@dataclass(frozen=True, kw_only=True)
class OutputOptions(_Options):
    dtype: str = "float32"
    nodata: float = math.nan
    co: Sequence[str] = ()
    cog: bool = False
    overwrite: bool = True

    @property
    def creation_options(self) -> dict[str, str]:
        return {key.strip().upper(): value for key, _, value in (pair.partition("=") for pair in self.co)}

    def _check(self) -> None:
        for pair in self.co:
            if "=" not in pair:
                raise UsageError(f"--co takes KEY=VALUE, such as COMPRESS=NONE, not {pair!r}.")
        if self.dtype == "float32" and 3.4028235e38 < abs(self.nodata) < math.inf:
            raise UsageError(f"--nodata {self.nodata:g} does not fit in float32; choose another, such as -9999.")


@dataclass(frozen=True, kw_only=True)
class PlotOptions(_Options):
    """Which field of a file to draw."""

    value: ColumnKey | Sequence[ColumnKey] = ()
    date: str | None = None
    level: float | None = None
    band: int | None = None

    def _check(self) -> None:
        self._exclusive("band", "date", "level")
        self._count("band")
        if len(several(self.value)) > 1:
            raise UsageError("A plot shows one variable. Give --value once.")
