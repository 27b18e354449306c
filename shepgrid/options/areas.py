"""The polygons that a surface is averaged over."""

from dataclasses import dataclass
from typing import Any

from shepgrid.options.reading import ColumnKey


@dataclass(frozen=True, kw_only=True)
class AreaOptions:
    over: Any = None
    """A path or a GeoDataFrame."""
    by: ColumnKey | None = None
