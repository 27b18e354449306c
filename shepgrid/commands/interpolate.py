"""One run of `interpolate`: everything settled first, then the tiles computed as a writer asks for them."""

import json
import logging
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from shepgrid._version import __version__
from shepgrid.bounds import Bounds
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.grid import TILE, Grid, Mesh, Window
from shepgrid.gridding.admission import check_points
from shepgrid.gridding.coverage import note_coverage
from shepgrid.gridding.crowding import suggest_bins
from shepgrid.gridding.fitting import can_be_fitted
from shepgrid.gridding.grid_choice import check_size, choose_grid, describe
from shepgrid.gridding.inputs import Inputs, Snapshot
from shepgrid.gridding.lines import value_span
from shepgrid.gridding.meshes import mesh_grid, template_mesh
from shepgrid.gridding.notices.overshoots import Overshoots, place_in_words
from shepgrid.gridding.report import Report
from shepgrid.gridding.running.runners import runner_for
from shepgrid.gridding.running.tasks import Layers, Runner, StepTask, empty_tile
from shepgrid.gridding.targets import MapTargets, Site
from shepgrid.gridding.vertical import check_heights, parse_levels
from shepgrid.layers import MEMBERS, layer_numbers
from shepgrid.options import CrsOption, Request, Source
from shepgrid.options.combinations import Stage
from shepgrid.points import Points
from shepgrid.projection.locations import Locations
from shepgrid.writers.layout import Layout, Tile

log = logging.getLogger(__name__)

_SMALL_GRID = 2_000_000
"""Up to this many cells, a series keeps the cells' geometry, and each step is one task."""
_SMALL_TASK = 4 * _SMALL_GRID
"""The most values, of all its layers, that such a task may return."""
_MOST_IN_TILE = 1 << 21
"""Values of all its members. Tiles shrink to keep to this, as far as a side at which they are still worth a task."""
_LEAST_TILE = 64


class Job:
    def __init__(self, source: Source, request: Request, command: str, at: Mesh | None = None) -> None:
        """`command` is how the output will say that it was made. `at` has the cells, if `sample` was given them."""
        request.uncertainty.check_seed()
        levels = None if request.reading.levels is None else parse_levels(request.reading.levels)
        self.inputs = inputs = Inputs.read(source, request)
        dataset, points = inputs.dataset, inputs.dataset.variables[0]
        check_points(Stage.GRID, request, points, height_flags="--dem or --levels" if at is None else "--dem")
        if levels is not None:
            check_heights(levels, "The --levels", list(dataset.variables))
        if mesh := at or template_mesh(request.grid.like, points):
            grid = mesh_grid(mesh, "--at" if at else f"--like {request.grid.like}", points)
        else:
            shores = None if inputs.partition is None else inputs.partition.shores
            grid = choose_grid(dataset, request.grid, inputs.base, shores)
        if dataset.steps > 1 and max(grid.shape) <= 2 * TILE:
            grid = replace(grid, tile=2 * TILE)  # the steps keep the threads busy, and each tile has a cost of its own
        if members := request.uncertainty.members:
            grid = _tiled_for(grid, members * len(inputs.together[0]))
        inputs.check_grid_crs(grid.crs)
        if request.grid.dst_crs is not None:
            _note_vertical_part(request.grid.dst_crs)
        self._command = command
        self._report = Report(inputs)
        quantities = [points.quantity for points in dataset.variables]
        self.layout = Layout(
            grid,
            quantities,
            points.axes,
            dataset.timeline,
            levels,
            request.output,
            self._provenance,
            inputs.threads.count,
            dataset.columns.get("time"),
            request.uncertainty.statistics,
            [_constant_bounds(inputs, points) for points in dataset.variables],
            request.fit,
            self._bounds_on,
            inputs.transform,
        )
        _check_names(self.layout)
        _check_size(self.layout)
        self._fitter = inputs.fitter(grid.crs)
        log.info("Grid: %s", describe(grid, points.axes[0]))
        note_coverage(inputs, grid, levels)
        suggest_bins(dataset, grid, request)
        self._parts = [(level, window) for level in range(self.layout.level_count) for window in grid.tiles()]
        self.tile_count = len(self._parts) * dataset.steps * len(self.layout.layers)
        self._empty_cells = 0

    def _parameters(self, step: int | None = None) -> dict[str, Any]:
        chosen = self._report.parameters if step is None else self._report.parameters_at(step)
        return chosen | self.inputs.request.uncertainty.drawn_with()

    def _provenance(self, step: int | None = None) -> dict[str, str]:
        variables = [each if step is None else each.at_step(step) for each in self.inputs.dataset.variables]
        return {
            "shepgrid_version": __version__,
            "shepgrid_command": self._command,
            "shepgrid_parameters": json.dumps(self._parameters(step)),
            "shepgrid_data_range": json.dumps(
                {each.quantity.name: value_span(each, self.inputs.lines, step) for each in variables if len(each)}
            ),
        }

    def _bounds_on(self, window: Window, step: int = 0, constants: tuple[float, float] | None = None) -> Bounds:
        bounds = self._given_bounds(window, step)
        lower, upper = constants or self.layout.bounds[0]
        return Bounds(np.maximum(bounds.lower, lower), np.minimum(bounds.upper, upper))

    def _given_bounds(self, window: Window, step: int = 0) -> Bounds:
        grid = self.layout.grid
        return self.inputs.bounds_at(Locations(*grid.centres(window), grid.crs), step)

    def layout_at(self, step: int) -> Layout:
        """That of a file which has only this step, and says nothing of the others."""
        assert self.layout.timeline is not None
        variables = [points.at_step(step) for points in self.inputs.dataset.variables]
        bounds = [
            _constant_bounds(self.inputs, points, step) if len(points) else of_series
            for points, of_series in zip(variables, self.layout.bounds, strict=True)
        ]
        return replace(
            self.layout,
            timeline=self.layout.timeline.take(np.array([step])),
            provenance=partial(self._provenance, step),
            bounds=bounds,
            bounds_on=partial(self._bounds_on, step=step, constants=bounds[0]),
        )

    def _place(self, tile: Tile, index: int) -> str:
        """Where one of a tile's cells is, by its flat index."""
        grid = self.layout.grid
        x, y = (np.broadcast_to(axis, tile.window.shape).flat[index] for axis in grid.centres(tile.window))
        coordinates = [x] if grid.is_curve else [x, y]
        if self.layout.levels is not None:
            coordinates.append(self.layout.levels[tile.level])
        return place_in_words(coordinates, grid.crs, self.inputs.dataset.variables[0].axes)

    def summary(self) -> dict[str, Any]:
        grid = self.layout.grid
        return {
            "points": len(self.inputs.dataset.variables[0]),
            "crs": grid.crs.to_string() if grid.crs else None,
            "size": [grid.x.count, grid.y.count],
            "steps": self.inputs.dataset.steps,
            "nodata_cells": self._empty_cells,
            "parameters": self._parameters(),
        }

    def tiles(self) -> Generator[Tile]:
        nodata = self.layout.options.nodata
        clashes = 0
        overshoots = Overshoots(self.inputs.dataset, self.inputs.transform, self.inputs.lines)
        with closing(runner_for(self.inputs)) as runner:
            for tile in self._computed(runner):
                if tile.layer < len(self.layout.quantities):  # an estimate
                    self._empty_cells += int(np.count_nonzero(np.isnan(tile.values)))
                    bounds = partial(self._given_bounds, tile.window, tile.step)
                    overshoots.watch(tile.layer, tile.step, tile.values, bounds, partial(self._place, tile))
                if not np.isnan(nodata):
                    clashes += int(np.count_nonzero(tile.values == nodata))
                    filled = np.where(np.isnan(tile.values), tile.values.dtype.type(nodata), tile.values)
                    yield tile._replace(values=filled)
                else:
                    yield tile
        overshoots.say()
        self._report.close()
        self.inputs.note_voids("cell")
        self._note_empty_cells()
        if clashes:
            log.warning(
                "--nodata %g is also the value of %s, which will read as empty.", nodata, counted(clashes, "cell")
            )

    def _computed(self, runner: Runner) -> Iterator[Tile]:
        """Each layer of each tile, with NaN where there is no value."""
        statistics = len(self.layout.statistics)
        cells = self.layout.grid.cells * self.layout.level_count
        is_small = cells <= _SMALL_GRID and cells * (1 + statistics) * len(self.inputs.together[0]) <= _SMALL_TASK
        compute = self._by_step if is_small and self.inputs.snapshot_count > 1 else self._by_tile
        for snapshot, tiles in compute(runner):
            numbers = [layer_numbers(each, len(self.layout.quantities), statistics) for each in snapshot.variables]
            for layers, (level, window) in zip(tiles, self._parts, strict=True):
                for number, values in zip(chain(*numbers), chain(*layers), strict=True):
                    yield Tile(number, snapshot.step, level, window, values)

    def _by_step(self, runner: Runner) -> Iterator[tuple[Snapshot, Iterator[Layers]]]:
        sites = list(self.inputs.threads.map(lambda part: self._site(*part), self._parts))
        tasks = (partial(StepTask.of, snapshot, sites) for snapshot in self.inputs.snapshots())
        results = runner.steps(self._fitter, tasks, [site.targets for site in sites], self.layout.options.dtype)
        for result, snapshot in zip(results, self.inputs.snapshots(), strict=True):
            self._report.record(snapshot, result.summaries)
            yield snapshot, iter(result.tiles)

    def _by_tile(self, runner: Runner) -> Iterator[tuple[Snapshot, Iterator[Layers]]]:
        dtype = self.layout.options.dtype
        for snapshot in self.inputs.snapshots():
            if not can_be_fitted(snapshot.points):
                self._report.record(snapshot, None)
                count = len(snapshot.variables)
                yield snapshot, (empty_tile(self._fitter, count, window.shape, dtype) for _, window in self._parts)
                continue
            model = self._fitter.fit(snapshot.points, self.inputs.threads)
            self._report.record(snapshot, model.summaries)
            tiles = (partial(self._targets, snapshot.step, *part) for part in self._parts)
            yield snapshot, runner.tiles(model, tiles, dtype)

    def _targets(self, step: int, level: int, window: Window) -> MapTargets:
        return self._site(level, window).at(step)

    def _site(self, level: int, window: Window) -> Site:
        grid, levels = self.layout.grid, self.layout.levels
        x, y = grid.centres(window)
        if grid.is_curve:
            return self.inputs.on_points(x.T)
        corner = window.rows.start, window.columns.start
        return self.inputs.on_tile(Locations(x, y, grid.crs), None if levels is None else levels[level], corner)

    def _note_empty_cells(self) -> None:
        maps = len(self.layout.quantities) * len(self.inputs.steps) * self.layout.level_count
        share = self._empty_cells / (self.layout.grid.cells * maps)
        if share == 1 and len(self.inputs.steps) == self.layout.step_count:
            raise ShepgridError(
                f"Every cell would be nodata: the grid is masked, or outside a raster or {self.inputs.out_of_reach}. "
                "Check --extent, --mask and the CRS of each file."
            )
        if share:
            log.warning(
                "Nodata in %s (%.3g%%): masked, or beyond a raster or %s.",
                counted(self._empty_cells, "cell"),
                100 * share,
                self.inputs.out_of_reach,
            )


def _tiled_for(grid: Grid, members: int) -> Grid:
    """A tile holds all its members at once, as they share the work of its distributions."""
    side = grid.tile
    while side > _LEAST_TILE and members * min(side * side, grid.cells) > _MOST_IN_TILE:
        side //= 2
    return replace(grid, tile=side)


def _check_size(layout: Layout) -> None:
    try:
        check_size(layout.grid.x.count, layout.grid.y.count, layout.bands)
    except UsageError as error:
        raise UsageError(f"{error}{' Or ask for fewer --members.' * bool(layout.member_count)}") from None


def _constant_bounds(inputs: Inputs, points: Points, step: int | None = None) -> tuple[float, float]:
    lower, upper = inputs.request.bounds.sides
    if not (lower.follows_data or upper.follows_data):
        return lower.constant, upper.constant
    least, greatest = value_span(points, inputs.lines, step)
    return least if lower.follows_data else lower.constant, greatest if upper.follows_data else upper.constant


def _check_names(layout: Layout) -> None:
    estimates = {quantity.name for quantity in layout.quantities}
    for layer in layout.layers:
        if layer.statistic is None:
            continue
        names = {layer.name, f"{layer.quantity.name}_{MEMBERS}"} if layer.statistic.kind == "member" else {layer.name}
        if clashes := names & estimates:
            raise UsageError(
                f"{min(clashes)!r} would name both a --value and the {layer.long_name}. Rename that column, or grid it "
                "in a run of its own."
            )


def _note_vertical_part(given: CrsOption) -> None:
    from pyproj import CRS

    if len((crs := CRS.from_user_input(given)).axis_info) > 2:
        log.warning(
            "Only the horizontal part of --dst-crs is used. Values and heights are not converted to its %s (%s): "
            "they keep the input's unit and datum. Label them with --units.",
            crs.sub_crs_list[-1].name if crs.is_compound else crs.axis_info[2].name.lower(),
            crs.axis_info[2].unit_name,
        )
