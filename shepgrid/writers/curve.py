"""A 1D curve as CSV: a row for each position, and a column for each layer and step."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from shepgrid.errors import UsageError
from shepgrid.time_axis import TimeAxis
from shepgrid.writers.layout import Layout, Tile
from shepgrid.writers.rows import write_rows


def write(path: Path, layout: Layout, tiles: Iterable[Tile]) -> None:
    if not layout.grid.is_curve:
        raise UsageError(
            "CSV is for 1D curves. Write a grid to .tif or .nc, or values at points with `shepgrid sample`."
        )
    if layout.options.co or layout.options.cog:
        raise UsageError("--co and --cog do not apply to CSV; drop them.")
    values = np.empty((layout.grid.x.count, layout.bands))
    for tile in tiles:
        values[tile.window.columns, layout.band_of(tile)] = tile.values[0]
    names = [f"{band.layer.name} {band.time or ''}".strip() for band in layout.each_band()]
    axis, centres = layout.axes[0], layout.grid.x.centres()
    positions: Iterable[float | str] = (float(f"{x:.15g}") for x in centres)  # 0.3, not 0.30000000000000004
    if (dates := TimeAxis.of(axis.units, axis.attributes)) is not None:
        positions = dates.labels(centres)
    rows = ((x, *row.tolist()) for x, row in zip(positions, values, strict=True))
    write_rows(None if path == Path("-") else path, [axis.name, *names], rows)
