"""The bounds as they were asked for."""

import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from shepgrid.errors import UsageError
from shepgrid.options.checks import check_choices
from shepgrid.paths import FilePath, file_and_part

BoundOption: TypeAlias = float | FilePath | None


@dataclass(frozen=True)
class Side:
    """One bound as it was asked for. Its parts combine, as --positive does with a raster."""

    constant: float
    raster: FilePath | None = None
    follows_data: bool = False

    @classmethod
    def parse(cls, given: BoundOption, flag: str, absent: float) -> "Side":
        if given is None or (isinstance(given, str) and given == "data"):
            return cls(absent, follows_data=given is not None)
        try:
            number = float(given)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            if isinstance(given, str | os.PathLike) and (file_and_part(given)[0].exists() or "." in str(given)[1:]):
                return cls(absent, raster=given)
            number = math.nan
        if math.isnan(number) or number == -absent:
            raise UsageError(f"{flag} takes a number, a raster or 'data', not {given!r}.")
        return cls(number)

    @property
    def is_set(self) -> bool:
        return math.isfinite(self.constant) or self.raster is not None or self.follows_data


@dataclass(frozen=True, kw_only=True)
class BoundOptions:
    positive: bool = False
    lower: BoundOption = None
    upper: BoundOption = None
    out_of_bounds: str = "error"

    def __post_init__(self) -> None:
        check_choices(out_of_bounds=self.out_of_bounds)
        lower, upper = self.sides
        if lower.constant > upper.constant:
            raise UsageError(f"--lower {lower.constant:g} is above --upper {upper.constant:g}. Swap them.")

    @cached_property
    def sides(self) -> tuple[Side, Side]:
        lower, upper = Side.parse(self.lower, "--lower", -math.inf), Side.parse(self.upper, "--upper", math.inf)
        if self.positive:
            if lower.is_set and lower.raster is None:
                raise UsageError("--positive means --lower 0; give only one of them.")
            lower = replace(lower, constant=0.0)
        return lower, upper
