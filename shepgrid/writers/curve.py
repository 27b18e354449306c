"""A 1D curve as CSV."""

from collections.abc import Iterable
from pathlib import Path

from shepgrid.errors import UsageError
from shepgrid.writers.layout import Layout, Tile
from shepgrid.writers.rows import write_rows


def write(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    if not layout.grid.is_curve:
        raise UsageError(
            "CSV is for 1D curves. Write a grid to .tif or .nc, or values at points with `shepgrid sample`."
        )
    if layout.options.co:
        raise UsageError("--co applies to .tif and .nc; drop it.")
    rows = (
        (float(f"{x:.15g}"), value)  # 0.3, not 0.30000000000000004
        for tile in tiles
        for x, value in zip(layout.grid.x.centres(tile.window.columns), tile.values[0].tolist(), strict=True)
    )
    write_rows(None if path == Path("-") else path, [layout.axes[0].name, layout.quantity.name], rows)
