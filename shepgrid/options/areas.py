"""The polygons that a surface is averaged over."""

from dataclasses import dataclass
from typing import Any

from shepgrid.errors import UsageError
from shepgrid.options.checks import are_numbers
from shepgrid.options.reading import ColumnKey


@dataclass(frozen=True, kw_only=True)
class AreaOptions:
    over: Any = None
    """A path or a GeoDataFrame."""
    by: ColumnKey | None = None
    totals: bool = False
    share_above: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not are_numbers(self.share_above, len(self.share_above)):
            raise UsageError(f"--share-above takes finite values in the data's units, not {self.share_above!r}.")
