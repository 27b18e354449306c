"""`interpolate`: points in, a grid out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from shepgrid.api.keywords import checking_keywords
from shepgrid.api.staging import staged
from shepgrid.commands.interpolate import Job
from shepgrid.options import ColumnKey, CrsOption, FitOptions, Levels
from shepgrid.options.request import request_of

if TYPE_CHECKING:
    import xarray as xr

    from shepgrid.api.keywords import Breaklines, Input, Lines, Mask, Raster, Table


@checking_keywords
def interpolate(
    source: Input,
    *,
    x: ColumnKey | None = None,
    y: ColumnKey | None = None,
    z: ColumnKey | None = None,
    value: ColumnKey | Sequence[ColumnKey] | None = None,
    time: ColumnKey | None = None,
    id: ColumnKey | None = None,
    gradient: Sequence[ColumnKey] | None = None,
    stations: Table | None = None,
    exclude: Table | None = None,
    date: str | None = None,
    dims: int | None = None,
    src_crs: CrsOption | None = None,
    dem: Raster | None = None,
    covariates: Raster | Sequence[Raster] | None = None,
    background: Raster | None = None,
    barriers: Lines | Sequence[Lines] | None = None,
    breaklines: Breaklines | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    trace: float | None = None,
    below_limit: str | None = None,
    where: str | Sequence[str] | None = None,
    round_time: str | None = None,
    bin: float | str | None = None,
    duplicates: str = FitOptions.duplicates,
    skip_rows: int | None = None,
    skip_unlisted: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    layer: str | int | None = None,
    units: str | Sequence[str] | None = None,
    positive: bool = False,
    lower: float | Raster | None = None,
    upper: float | Raster | None = None,
    log: bool = False,
    ordered: bool = False,
    sum: float | None = None,
    strict: bool = False,
    out_of_bounds: str = "error",
    angle: bool = False,
    smooth: bool = False,
    sigma: str | float | None = None,
    std: bool = False,
    percentile: float | Sequence[float] | None = None,
    above: float | Sequence[float] | None = None,
    members: int | None = None,
    seed: int | None = None,
    res: float | str | None = None,
    extent: Sequence[float] | None = None,
    size: Sequence[int] | None = None,
    like: Raster | None = None,
    dst_crs: CrsOption | None = None,
    levels: Levels | None = None,
    range: Sequence[float] | None = None,
    mask: Mask | None = None,
    max_distance: float | str | None = None,
    hull: bool = False,
    method: str | None = None,
    damping: float | str | None = None,
    z_scale: float | str | None = None,
    lapse_rate: float | str | None = None,
    nq: int | None = None,
    nw: int | None = None,
    radii: str | None = None,
    dtype: str = "float32",
    threads: int | None = None,
    scheduler: str | None = None,
) -> xr.DataArray:
    """Grid the points in a file, a folder, a DataFrame or a list of them, as ``shepgrid interpolate`` does.

    Each keyword is the flag of the same name; `covariates` is one raster for --covariate, or several.
    A raster is a path or a DataArray. `barriers` are paths, GeoDataFrames or shapely geometries, and `breaklines` is a
    pair of such lines and their value, as in ``("shore.gpkg", 0)``, or a list of pairs.
    Notices go to the logger "shepgrid".

    Returns
    -------
    xarray.DataArray
        North-up, with CF coordinates, and NaN for nodata. Several values lie along a dimension "variable".
        With `members` it holds those, along "realization". The estimate and any statistics are then its coordinates,
        under their names in NetCDF: ``result["rain_mm"]``, ``result["rain_mm_p95"]``.

    Examples
    --------
    >>> rain = interpolate("sample_data/stations.csv", positive=True, res=0.25)
    >>> rain.name, rain.dims, bool(rain.min() >= 0)
    ('rain_mm', ('lat', 'lon'), True)
    """
    arguments = dict(locals())
    from shepgrid.writers.dataarray import collect

    with staged(arguments) as given:
        job = Job(given["source"], request_of(given), _call_text("interpolate", given))
        return collect(job.layout, job.tiles())


def _call_text(function: str, arguments: dict[str, object]) -> str:
    """How the output says that it was made."""
    given = (
        f"{name}={argument!r}"
        for name, argument in arguments.items()
        if name != "source" and argument is not None and argument is not False and not hasattr(argument, "iloc")
    )
    return f"shepgrid.{function}({', '.join(given)})"
