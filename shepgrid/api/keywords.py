"""The keywords of the functions that return tables, and the refusal of one that a function lacks."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypedDict, TypeVar

from shepgrid.errors import UsageError
from shepgrid.options import ColumnKey, CrsOption, Levels

if TYPE_CHECKING:
    from pandas import DataFrame
    from shapely import Geometry
    from xarray import DataArray

    from shepgrid.paths import FilePath

    Table: TypeAlias = FilePath | DataFrame
    Raster: TypeAlias = FilePath | DataArray
    Input: TypeAlias = Table | Raster | Sequence[Table]
    Mask: TypeAlias = Table | Raster | Geometry | Sequence[Geometry]
    Lines: TypeAlias = Table | Geometry | Sequence[Geometry]
    Breaklines: TypeAlias = tuple[Lines, float | str] | Sequence[tuple[Lines, float | str]]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_LEAST_LIKENESS = 0.8  # one letter in five may differ; more would suggest keywords that mean something else


class UnknownKeywordError(UsageError, TypeError):
    """Bad input like any other, and also what Python itself would raise."""


class CheckKeywords(TypedDict, total=False):
    """Those that read the data and bound them. Each is the flag of the same name."""

    x: ColumnKey | None
    y: ColumnKey | None
    z: ColumnKey | None
    value: ColumnKey | Sequence[ColumnKey] | None
    time: ColumnKey | None
    id: ColumnKey | None
    gradient: Sequence[ColumnKey] | None
    stations: Table | None
    exclude: Table | None
    date: str | None
    dims: int | None
    src_crs: CrsOption | None
    dem: Raster | None
    missing: float | str | Sequence[float | str] | None
    trace: float | None
    below_limit: str | None
    where: str | Sequence[str] | None
    round_time: str | None
    bin: float | str | None
    duplicates: str
    skip_rows: int | None
    skip_unlisted: bool
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    date_format: str | None
    layer: str | int | None
    units: str | Sequence[str] | None
    positive: bool
    lower: float | Raster | None
    upper: float | Raster | None
    angle: bool
    threads: int | None


class SurfaceKeywords(CheckKeywords, total=False):
    """With those that shape the surface."""

    covariates: Raster | Sequence[Raster] | None
    background: Raster | None
    barriers: Lines | Sequence[Lines] | None
    breaklines: Breaklines | None
    log: bool
    ordered: bool
    sum: float | None
    strict: bool
    out_of_bounds: str
    smooth: bool
    sigma: str | float | None
    mask: Mask | None
    max_distance: float | str | None
    hull: bool
    method: str | None
    damping: float | str | None
    z_scale: float | str | None
    lapse_rate: float | str | None
    nq: int | None
    nw: int | None
    radii: str | None


class UncertaintyKeywords(SurfaceKeywords, total=False):
    std: bool
    percentile: float | Sequence[float] | None
    above: float | Sequence[float] | None
    members: int | None
    seed: int | None


class SampleKeywords(UncertaintyKeywords, total=False):
    step: float | str | None
    levels: Levels | None


class ValidateKeywords(SurfaceKeywords, total=False):
    folds: int | None
    against: Table | None
    group: ColumnKey | None


class AverageKeywords(UncertaintyKeywords, total=False):
    totals: bool
    share_above: float | Sequence[float] | None
    by: ColumnKey | None
    scheduler: str | None


def checked(function: str, given: Mapping[str, Any], known: type) -> dict[str, Any]:
    _check_known(function, given, known.__annotations__)
    return dict(given)


def checking_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Do as `checked` does, for a function whose signature lists its keywords."""
    name = function.__qualname__.removesuffix(".__init__")
    known = inspect.signature(function).parameters

    @wraps(function)
    def checking(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        _check_known(name, keywords, known)
        return function(*arguments, **keywords)

    return checking


def _check_known(function: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            similar = get_close_matches(name, known, n=1, cutoff=_LEAST_LIKENESS)
            advice = f"Did you mean {similar[0]!r}?" if similar else f"See help(shepgrid.{function})."
            raise UnknownKeywordError(f"{function}() got an unexpected keyword argument {name!r}. {advice}")
