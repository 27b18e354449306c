"""One run of `interpolate`: everything settled first, then the tiles computed as a writer asks for them."""

import logging
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from shepgrid.bounds import Bounds
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.grid import TILE, Grid, Mesh, Window
from shepgrid.gridding.admission import check_points
from shepgrid.gridding.coverage import note_coverage
from shepgrid.gridding.crowding import suggest_bins
from shepgrid.gridding.description import Description, bounds_on
from shepgrid.gridding.fitting import can_be_fitted
from shepgrid.gridding.grid_choice import check_size, choose_grid, describe
from shepgrid.gridding.inputs import Inputs, Snapshot
from shepgrid.gridding.meshes import mesh_grid, template_mesh
from shepgrid.gridding.notices.tally import Tally
from shepgrid.gridding.report import Report
from shepgrid.gridding.running.runners import runner_for
from shepgrid.gridding.running.tasks import Layers, Runner, StepTask, empty_tile
from shepgrid.gridding.targets import MapTargets, Site
from shepgrid.gridding.vertical import check_heights, parse_levels
from shepgrid.layers import MEMBERS
from shepgrid.options import CrsOption, Request, Source
from shepgrid.options.combinations import Stage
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
        self.description = Description(command, request, inputs.lines)
        self.report = Report(inputs)
        bounds = [self.description.constant_bounds(points) for points in dataset.variables]
        quantities = [points.quantity for points in dataset.variables]
        self.layout = Layout(
            grid,
            quantities,
            points.axes,
            dataset.timeline,
            levels,
            request.output,
            partial(self.description.provenance, dataset, self.report.choices),
            inputs.threads.count,
            dataset.columns.get("time"),
            request.uncertainty.statistics,
            bounds,
            request.fit,
            partial(bounds_on, self._given_bounds, bounds[0]),
            inputs.transform,
        )
        _check_names(self.layout)
        _check_size(self.layout)
        self.fitter = inputs.fitter(grid.crs)
        log.info("Grid: %s", describe(grid, points.axes[0]))
        note_coverage(inputs, grid, levels)
        suggest_bins(dataset, grid, request)
        self.tile_count = len(self.layout.parts) * dataset.steps * len(self.layout.layers)
        self.tally = Tally(self.layout, dataset, inputs.lines)

    def _given_bounds(self, window: Window, step: int = 0) -> Bounds:
        grid = self.layout.grid
        return self.inputs.bounds_at(Locations(*grid.centres(window), grid.crs), step)

    def layout_at(self, step: int) -> Layout:
        """That of a file which has only this step, and says nothing of the others."""
        given_bounds = partial(self._given_bounds, step=step)
        return self.description.layout_at(step, self.layout, self.inputs.dataset, self.report.choices, given_bounds)

    def summary(self) -> dict[str, Any]:
        grid = self.layout.grid
        return {
            "points": len(self.inputs.dataset.variables[0]),
            "crs": grid.crs.to_string() if grid.crs else None,
            "size": [grid.x.count, grid.y.count],
            "steps": self.inputs.dataset.steps,
            "nodata_cells": self.tally.empty_cells,
            "parameters": self.description.parameters(self.inputs.dataset, self.report.choices),
        }

    def tiles(self) -> Generator[Tile]:
        goes_by_step = self.inputs.snapshot_count > 1 and self.steps_in_a_task(len(self.inputs.together[0])) > 0
        with closing(runner_for(self.inputs)) as runner:
            for snapshot, layers in self._by_step(runner) if goes_by_step else self._by_tile(runner):
                for tile in self.layout.tiles_of(snapshot.variables, snapshot.step, layers):
                    yield self.tally.passed(tile, partial(self._given_bounds, tile.window, tile.step))
        self.conclude()

    def conclude(self) -> None:
        """The notices that follow the last tile."""
        self.tally.overshoots.say()
        self.report.close()
        self.inputs.note_voids("cell")
        self._note_empty_cells()
        if self.tally.clashes:
            cells = counted(self.tally.clashes, "cell")
            log.warning(
                "--nodata %g is also the value of %s, which will read as empty.", self.layout.options.nodata, cells
            )

    def steps_in_a_task(self, variables: int) -> int:
        """For how many steps of so many variables a task has room. With none, a task is a tile."""
        cells = self.layout.grid.cells * self.layout.level_count
        return min(_SMALL_GRID // cells, _SMALL_TASK // (cells * (1 + len(self.layout.statistics)) * variables))

    def sites(self) -> list[Site]:
        """One for each of the layout's parts."""
        return list(self.inputs.threads.map(lambda part: self._site(*part), self.layout.parts))

    def _by_step(self, runner: Runner) -> Iterator[tuple[Snapshot, Iterator[Layers]]]:
        sites = self.sites()
        tasks = (partial(StepTask.of, snapshot, sites) for snapshot in self.inputs.snapshots())
        results = runner.steps(self.fitter, tasks, [site.targets for site in sites], self.layout.options.dtype)
        for result, snapshot in zip(results, self.inputs.snapshots(), strict=True):
            self.report.record(snapshot, result.summaries)
            yield snapshot, iter(result.tiles)

    def _by_tile(self, runner: Runner) -> Iterator[tuple[Snapshot, Iterator[Layers]]]:
        dtype = self.layout.options.dtype
        for snapshot in self.inputs.snapshots():
            if not can_be_fitted(snapshot.points):
                self.report.record(snapshot, None)
                count = len(snapshot.variables)
                yield snapshot, (empty_tile(self.fitter, count, window.shape, dtype) for _, window in self.layout.parts)
                continue
            model = self.fitter.fit(snapshot.points, self.inputs.threads)
            self.report.record(snapshot, model.summaries)
            tiles = (partial(self._targets, snapshot.step, *part) for part in self.layout.parts)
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
        share = self.tally.empty_cells / (self.layout.grid.cells * maps)
        if share == 1 and len(self.inputs.steps) == self.layout.step_count:
            raise ShepgridError(
                f"Every cell would be nodata: the grid is masked, or outside a raster or {self.inputs.out_of_reach}. "
                "Check --extent, --mask and the CRS of each file."
            )
        if share:
            log.warning(
                "Nodata in %s (%.3g%%): masked, or beyond a raster or %s.",
                counted(self.tally.empty_cells, "cell"),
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
