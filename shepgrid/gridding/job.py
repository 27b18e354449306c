"""One run of `interpolate`: everything settled first, then the tiles computed as a writer asks for them."""

import json
import logging
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from shepgrid._version import __version__
from shepgrid.errors import ShepgridError, counted
from shepgrid.grid import Window
from shepgrid.gridding.limits import Limits
from shepgrid.gridding.model import fit
from shepgrid.gridding.target import choose_grid, describe
from shepgrid.options import FitOptions, GridOptions, OutputOptions, ReadOptions
from shepgrid.projection.crs import reprojection
from shepgrid.readers.stations import read_points
from shepgrid.writers.layout import Layout, Tile

log = logging.getLogger(__name__)


class Job:
    def __init__(self, source: Any, keywords: Mapping[str, Any], command: str) -> None:
        """`keywords` are the options by name, and `command` is how the output will say that it was made."""
        fitting, placing, output = FitOptions.pick(keywords), GridOptions.pick(keywords), OutputOptions.pick(keywords)
        limits = Limits(fitting)
        points = read_points(source, ReadOptions.pick(keywords))
        if points.dims == 3:
            raise ShepgridError("A map of 3D points needs heights for its cells. Drop --z, or use `shepgrid sample`.")
        grid = choose_grid(points, placing)
        self.model = fit(points, fitting, limits)
        log.info("Grid: %s", describe(grid))
        provenance = {
            "shepgrid_version": __version__,
            "shepgrid_command": command,
            "shepgrid_parameters": json.dumps(self.model.parameters),
        }
        self.layout = Layout(grid, points.quantity, points.axes, output, provenance, self.model.threads.count)
        self._to_points_crs = reprojection(grid.crs, points.crs)
        self.tile_count = sum(1 for _ in grid.tiles())
        self.empty_cells = 0

    def summary(self) -> dict[str, Any]:
        grid = self.layout.grid
        return {
            "points": len(self.model.points),
            "crs": grid.crs.to_string() if grid.crs else None,
            "size": [grid.x.count, grid.y.count],
            "nodata_cells": self.empty_cells,
            "parameters": self.model.parameters,
        }

    def tiles(self) -> Iterator[Tile]:
        nodata = self.layout.options.nodata
        clashes = 0
        for tile in self.model.threads.map(self._compute, self.layout.grid.tiles()):
            empty = np.isnan(tile.values)
            self.empty_cells += int(np.count_nonzero(empty))
            if not np.isnan(nodata):
                clashes += int(np.count_nonzero(tile.values == nodata))
                tile.values[empty] = nodata
            yield tile
        if self.empty_cells:
            share = self.empty_cells / self.layout.grid.cells
            log.warning(
                "Nodata in %s (%.3g%%) beyond the stations' reach.", counted(self.empty_cells, "cell"), 100 * share
            )
        if clashes:
            log.warning(
                "--nodata %g is also the value of %s, which will read as empty.", nodata, counted(clashes, "cell")
            )

    def _compute(self, window: Window) -> Tile:
        grid = self.layout.grid
        x, y = grid.x.centres(window.columns)[None, :], grid.y.centres(window.rows)[:, None]
        coordinates = [x] if grid.is_curve else self._to_points_crs(x, y)
        return Tile(window, self.model.on_sheet(coordinates, self.layout.options.dtype))
