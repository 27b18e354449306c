"""The search for a network's faults."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict, Unpack

from shepgrid.api.keywords import checked
from shepgrid.api.staging import staged
from shepgrid.options import ColumnKey, CrsOption
from shepgrid.options.request import request_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from shepgrid.api.keywords import Input, Raster, Table


class CheckKeywords(TypedDict, total=False):
    """Each is the flag of the same name."""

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


def check(source: Input, **keywords: Unpack[CheckKeywords]) -> DataFrame:
    """List a network's faults, as ``shepgrid check`` does. Each keyword is the flag of the same name.

    Returns
    -------
    pandas.DataFrame
        A row for each fault: the station's `id`, the `start` and `end` as text, the `fault`, and its evidence.

    Examples
    --------
    >>> faults = check("sample_data/stations.csv", positive=True)
    >>> list(faults)
    ['id', 'start', 'end', 'fault', 'readings', 'observed', 'expected', 'evidence']
    """
    import pandas as pd

    from shepgrid.commands.check import check_network

    with staged({"source": source, **checked("check", keywords, CheckKeywords)}) as given:
        verdict = check_network(given["source"], request_of(given))
    frame = pd.DataFrame(verdict.rows(), columns=verdict.header)
    return frame.astype({"readings": "int64", "observed": "float64", "expected": "float64"})
