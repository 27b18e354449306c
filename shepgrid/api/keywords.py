"""From Python's keywords to a request."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, get_type_hints

from shepgrid.options import ColumnKey, CrsOption, Request
from shepgrid.options.checks import number_or_auto, several

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import DataArray

    from shepgrid.paths import FilePath

    Table: TypeAlias = FilePath | DataFrame
    Raster: TypeAlias = FilePath | DataArray


class SurfaceKeywords(TypedDict, total=False):
    """Those that shape the surface. Each is the flag of the same name."""

    x: ColumnKey | None
    y: ColumnKey | None
    z: ColumnKey | None
    value: ColumnKey | Sequence[ColumnKey] | None
    time: ColumnKey | None
    id: ColumnKey | None
    gradient: Sequence[ColumnKey] | None
    stations: Table | None
    date: str | None
    dims: int | None
    src_crs: CrsOption | None
    dem: Raster | None
    covariates: Raster | Sequence[Raster] | None
    missing: float | str | Sequence[float | str] | None
    trace: float | None
    below_limit: str | None
    where: str | Sequence[str] | None
    round_time: str | None
    duplicates: str
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    date_format: str | None
    layer: str | int | None
    units: str | Sequence[str] | None
    positive: bool
    lower: float | Raster | None
    upper: float | Raster | None
    strict: bool
    out_of_bounds: str
    angle: bool
    smooth: bool
    sigma: str | float | None
    mask: Table | Raster | None
    max_distance: float | str | None
    hull: bool
    method: str | None
    damping: float | str | None
    z_scale: float | str | None
    nq: int | None
    nw: int | None
    radii: str | None
    threads: int | None


class SampleKeywords(SurfaceKeywords, total=False):
    std: bool
    percentile: float | Sequence[float] | None
    above: float | Sequence[float] | None


class ValidateKeywords(SurfaceKeywords, total=False):
    folds: int | None
    against: Table | None
    group: ColumnKey | None


class AverageKeywords(SurfaceKeywords, total=False):
    by: ColumnKey | None
    scheduler: str | None


def checked(function: str, given: Mapping[str, Any], known: type) -> dict[str, Any]:
    if unknown := [name for name in given if name not in known.__annotations__]:
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown[0]!r}")
    return dict(given)


def request_of(keywords: Mapping[str, Any], but: Collection[str] = ()) -> Request:
    """Each fills the fields of its name. None is the default, and one item will do for a flag that repeats."""
    given = {name: value for name, value in keywords.items() if value is not None and name not in but}
    given |= {name: number_or_auto(given.get(name), name) for name in ("damping", "z_scale")}
    groups = {}
    for name, group in get_type_hints(Request).items():
        own = [field for field in fields(group) if field.name in given]
        # An empty word has always meant the default too.
        own = [field for field in own if not (isinstance(field.default, str) and given[field.name] == "")]
        groups[name] = group(
            **{field.name: several(given[field.name]) if field.default == () else given[field.name] for field in own}
        )
    return Request(**groups)
