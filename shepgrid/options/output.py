"""What to write, draw or score."""

import math
from dataclasses import dataclass
from numbers import Integral

from shepgrid.errors import UsageError
from shepgrid.options.checks import check_choices, check_counts, check_exclusive, flag
from shepgrid.options.reading import ColumnKey, Source


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    dtype: str = "float32"
    nodata: float = math.nan
    co: tuple[str, ...] = ()
    cog: bool = False
    overwrite: bool = True

    @property
    def creation_options(self) -> dict[str, str]:
        return {key.strip().upper(): value for key, _, value in (pair.partition("=") for pair in self.co)}

    def __post_init__(self) -> None:
        check_choices(dtype=self.dtype)
        for pair in self.co:
            if "=" not in pair:
                raise UsageError(f"--co takes KEY=VALUE, such as COMPRESS=NONE, not {pair!r}.")
        if self.dtype == "float32" and 3.4028235e38 < abs(self.nodata) < math.inf:
            raise UsageError(f"--nodata {self.nodata:g} does not fit in float32; choose another, such as -9999.")


def parse_contours(text: str) -> float | tuple[float, ...] | str:
    """A comma makes it a list of levels.

    >>> parse_contours("5"), parse_contours("5,"), parse_contours("50, -5,50")
    (5.0, (5.0,), (-5.0, 50.0))
    """
    if (text := text.strip()) == "auto":
        return text
    if "," not in text:
        return float(text)
    return tuple(sorted({float(part) + 0.0 for part in text.removesuffix(",").split(",")}))


@dataclass(frozen=True, kw_only=True)
class PlotOptions:
    """Which field of a file to draw, how, and what to draw on it."""

    value: tuple[ColumnKey, ...] = ()
    date: str | None = None
    level: float | None = None
    band: int | None = None
    points: "Source | None" = None
    contours: float | tuple[float, ...] | str | None = None
    """The step between them, their levels, or "auto"."""
    shade: bool = False
    outline: str | None = None
    cmap: str | None = None
    clim: tuple[float, float] | None = None

    @property
    def map_flags(self) -> list[str]:
        """Those that were given."""
        return [
            flag(name)
            for name in ("contours", "shade", "outline", "cmap", "clim")
            if getattr(self, name) not in (None, False)
        ]

    def __post_init__(self) -> None:
        if isinstance(self.contours, float) and not 1e-100 < self.contours < math.inf:
            hint = f" For that one level, add a comma: --contours {self.contours:g}," * math.isfinite(self.contours)
            raise UsageError(f"--contours takes a step above 0, not {self.contours:g}.{hint}")
        if isinstance(self.contours, tuple) and not all(map(math.isfinite, self.contours)):
            raise UsageError("--contours takes finite levels, such as 5,50,500.")
        if self.clim is not None and not -math.inf < self.clim[0] < self.clim[1] < math.inf:
            raise UsageError("--clim takes two finite numbers, the lower first. To turn the colours, add _r to --cmap.")
        check_exclusive(band=self.band, date=self.date, level=self.level)
        check_counts(band=self.band)


@dataclass(frozen=True, kw_only=True)
class ValidationOptions:
    folds: int | None = None
    against: "Source | None" = None

    def __post_init__(self) -> None:
        check_exclusive(folds=self.folds, against=self.against)
        if self.folds is not None and not (isinstance(self.folds, Integral) and self.folds >= 2):
            raise UsageError("--folds must be a whole number, 2 or more. Without it, each station is left out in turn.")
