"""What every command starts from: the points, checked against their bounds, and the files that describe targets."""

import logging
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.bounds import Bounds
from shepgrid.core.kriging.neighbours import MOST_NEIGHBOURS
from shepgrid.core.positions import Lattice
from shepgrid.core.registry import transform_for
from shepgrid.core.threads import Threads
from shepgrid.errors import UsageError, counted
from shepgrid.gridding.admission import admitted_dataset, check_points
from shepgrid.gridding.notices.steps import note_steps
from shepgrid.gridding.overlays.bounding import Bounding
from shepgrid.gridding.overlays.covariates import CovariateRasters
from shepgrid.gridding.overlays.masks import read_mask
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.gridding.overlays.terrain import Terrain, with_depth_column
from shepgrid.gridding.targets import MapTargets, Overlaid, Site
from shepgrid.gridding.vertical import directed
from shepgrid.gridding.vicinity import parse_distance
from shepgrid.options import Request, Source
from shepgrid.options.combinations import Fact, Stage, those_that_hold
from shepgrid.points import Dataset, Points, is_too_many, too_many_points
from shepgrid.projection.locations import Locations
from shepgrid.projection.space import Space
from shepgrid.system.heap import release_freed_memory

if TYPE_CHECKING:
    from pyproj import CRS

    from shepgrid.gridding.barriers.partition import Partition
    from shepgrid.gridding.fitting import Fitter
    from shepgrid.gridding.lines import Lines
    from shepgrid.readers.outlines import Outline

log = logging.getLogger(__name__)

_MOST_REACHED = 1000
_MOST_WORK = 2e10
"""More neighbours than that are refused if points x neighbours^2, which ranking them costs, is past this."""


class Snapshot(NamedTuple):
    """The unit of work: the variables that are fitted together, at one step.

    They are all the run's if its transform couples them. Otherwise each is a unit of its own, so that memory holds one
    at a time, and a file is written variable by variable.
    """

    step: int
    variables: Sequence[int]
    """Their numbers in the dataset."""
    points: Sequence[Points]


def read_input(source: Source, request: Request, choose: Callable[[Dataset], Dataset] | None = None) -> Dataset:
    """The points, with a depth for z if --dem is a seabed; or with --bin, their means.

    `choose` may leave out the values that were filled.
    """
    if request.reading.bin is None:
        dataset = _read_whole(source, request)
        dataset = dataset if choose is None else choose(dataset)
    else:
        from shepgrid.gridding.binning import read_binned

        dataset = read_binned(source, request, choose)
    note_steps(dataset, request.reading.date)
    release_freed_memory()
    return dataset


def measured_only(variables: Sequence[Points], why: str) -> list[Points]:
    """Without the values that `fill` made, which a notice counts."""
    measured = [points.measured() for points in variables]
    if count := sum(map(len, variables)) - sum(map(len, measured)):
        log.warning("Left out %s of %s. %s", counted(count, "filled value"), variables[0].source, why)
    return measured


def _read_whole(source: Source, request: Request) -> Dataset:
    from shepgrid.readers.formats.opened import Opened
    from shepgrid.readers.tables.dataset import dataset_of
    from shepgrid.readers.tables.sources import as_input, table_in

    with as_input(source, request.reading) as (file, options):
        if (
            isinstance(file, Opened) and file.format == "text" and is_too_many(file.path.stat().st_size)
        ):  # a byte a point
            from shepgrid.readers.tables.streams import check_count

            check_count(file, options, Threads.of(request.running.threads))
        table = table_in(file, options)
    dataset = dataset_of(table, with_depth_column(table, request.reading), is_input=True)
    if any(is_too_many(points.largest_field) for points in dataset.variables):
        raise too_many_points(table.source)
    return dataset


def _check_method(request: Request, points: Points) -> None:
    """Refuse what the method cannot honour."""
    sides = sum(side.is_set for side in request.bounds.sides)
    facts = {
        Fact.ONE_BOUND: sides == 1,
        Fact.TWO_BOUNDS: sides == 2,
        Fact.TOO_MANY_NEIGHBOURS: (request.fit.nq or 0) > MOST_NEIGHBOURS,
    }
    check_points(Stage.METHOD, request, points, *those_that_hold(facts), most_neighbours=MOST_NEIGHBOURS)
    for name, count in (("--nq", request.fit.nq), ("--nw", request.fit.nw)):
        if count is None or count <= _MOST_REACHED:
            continue
        size = points.largest_field
        if size * min(count, size) ** 2 > _MOST_WORK:
            raise UsageError(
                f"{name} {count} is over the limit for {size:,} points. Give fewer: a few dozen are usual."
            )


class Inputs:
    def __init__(self, dataset: Dataset, request: Request) -> None:
        dataset = admitted_dataset(dataset, request)
        dataset = replace(dataset, variables=[directed(points) for points in dataset.variables])
        self.request = request
        self.transform = transform_for(request.fit)
        self.threads = Threads.of(request.running.threads)
        self._masking = request.masks
        dem = request.reading.dem
        _check_method(request, dataset.variables[0])
        for points in dataset.variables:
            points.check_magnitudes()
        self.partition: Partition | None = None
        if request.barriers.are_given:
            from shepgrid.gridding.barriers import partition  # which imports shapely

            self.partition = partition.Partition(dataset, request, self.transform)
            dataset = replace(dataset, variables=self.partition.admitted(dataset.variables))
        first = dataset.variables[0]
        self.crs = first.crs
        self.space = Space(first.crs, 3 if dem is not None else first.dims)
        self.dem = None if dem is None else Overlay(dem, "--dem", first, reading=request.reading)
        self._terrain = None if self.dem is None else Terrain(self.dem, first)
        self._bounding = Bounding(request.bounds, dataset, request.reading)
        self.covariates = CovariateRasters(request.reading, dataset, [self.dem, *self._bounding.overlays])
        self.base = self.dem or self.covariates.base
        """The raster whose grid serves if none is asked for."""
        self.mask = None if self._masking.mask is None else read_mask(self._masking.mask, first)
        admitted = (self._bounding.admit(self.completed(points)) for points in dataset.variables)
        self.dataset = replace(dataset, variables=[self.covariates.attached(points) for points in admitted])
        self.lines = self._lines()
        self.steps: Sequence[int] = range(dataset.steps)
        """Those that `snapshots` yields."""
        self._is_step_by_step = False

    @classmethod
    def read(cls, source: Source, request: Request) -> "Inputs":
        return cls(read_input(source, request), request)

    def _lines(self) -> "Lines | None":
        if self.partition is None:
            return None
        from shepgrid.gridding.barriers.known import Rasters

        rasters = Rasters(self.dem, self._terrain, self._bounding, self.covariates)
        return self.partition.lines(self.dataset, self.space, rasters)

    def completed(self, points: Points) -> Points:
        return points if self._terrain is None else self._terrain.completed(directed(points))

    def max_distance(self, output_crs: "CRS | None" = None) -> float | None:
        given = self._masking.max_distance
        return None if given is None else parse_distance(given, self.crs, output_crs or self.crs)

    def fitter(self, output_crs: "CRS | None" = None, is_for_means: bool = False) -> "Fitter":
        """Any statistic of a mean is read from members."""
        distance = self.max_distance(output_crs)
        lower, upper = self.request.bounds.sides
        follows_data = lower.follows_data, upper.follows_data
        options = self.request.fit
        options = replace(options, smooth=options.smooth or self.dataset.variables[0].sigmas is not None)
        statistics = self.request.uncertainty.statistics
        from shepgrid.gridding.fitting import Fitter  # `info` does without

        fitter = Fitter(self.space, options, self.transform, follows_data, distance, self._masking.hull, statistics)
        fitter = replace(fitter, lines=self.lines).pooled_over(self.dataset.variables, self.threads)
        asked = self.request.uncertainty
        if not asked.members and not (statistics and is_for_means):
            return fitter
        from shepgrid.gridding.ensembles import check_stations, ensemble_of, lasting

        check_stations(self.dataset)
        ensemble = ensemble_of(self.dataset, self.space, asked.seed or 0)
        return replace(
            fitter, ensemble=lasting(ensemble, self.dataset, fitter, self.threads) if asked.members else ensemble
        )

    @property
    def together(self) -> list[list[int]]:
        """The variables' numbers, in the lists in which they are fitted."""
        return list(self.transform.together(range(len(self.dataset.variables))))

    @property
    def snapshot_count(self) -> int:
        return len(self.together) * self.dataset.steps

    def go_step_by_step(self, steps: Sequence[int]) -> None:
        """Have `snapshots` yield only these steps, and all the variables of one before the next."""
        self.steps, self._is_step_by_step = steps, True

    def snapshots(self) -> Iterator[Snapshot]:
        if self._is_step_by_step:
            order = ((numbers, step) for step in self.steps for numbers in self.together)
        else:
            order = ((numbers, step) for numbers in self.together for step in self.steps)
        for numbers, step in order:
            yield Snapshot(step, numbers, [self.dataset.variables[number].at_step(step) for number in numbers])

    def on_tile(self, locations: Locations, level: float | None, tally: Hashable | None = None) -> Site:
        """The cells on a covariate's voids are counted once for each `tally`."""
        coordinates = list(locations.in_crs(self.crs))
        if self.dem is not None or level is not None:
            coordinates.append(np.full((1, 1), level) if self._terrain is None else self._terrain.at(locations))
        return self._site(locations, coordinates, tally, self.space.lattice(coordinates))

    def on_points(self, coordinates: Floats, tally: Hashable | None = None) -> Site:
        """`coordinates` are in the points' CRS. The DEM supplies any heights that they lack."""
        locations, columns = Locations.of(coordinates, self.crs), list(coordinates.T)
        if self._terrain is not None:
            ground = self._terrain.at(locations)
            columns[2:] = [np.where(np.isnan(columns[2]), ground, columns[2]) if columns[2:] else ground]
        return self._site(locations, columns, tally)

    def at_points(self, coordinates: Floats, step: int = 0) -> MapTargets:
        return self.on_points(coordinates).at(step)

    def _site(
        self, locations: Locations, coordinates: list[Floats], tally: Hashable | None, lattice: Lattice | None = None
    ) -> Site:
        bounds_at, covariates_at = self._bounding.over(locations), self.covariates.over(locations, tally)
        unmasked = None if self.mask is None else self.mask(locations)
        if self.partition is not None and (off_land := self.partition.unmasked(locations)) is not None:
            unmasked = off_land if unmasked is None else unmasked & off_land

        def overlaid(step: int) -> Overlaid:
            bounds, kept = bounds_at(step), unmasked
            if not bounds.is_constant and (is_void := np.isnan(bounds.lower) | np.isnan(bounds.upper)).any():
                kept = ~is_void if kept is None else kept & ~is_void
            return Overlaid(bounds, kept, covariates_at(step))

        bare = MapTargets(coordinates, Bounds(), lattice=lattice)
        varies = self._bounding.varies or self.covariates.varies
        return Site(bare, overlaid) if varies else Site(bare.under(overlaid(0)))

    def bounds_at(self, locations: Locations, step: int = 0) -> Bounds:
        """Those that do not follow the data."""
        return self._bounding.over(locations)(step)

    @property
    def outlines(self) -> "Sequence[Outline]":
        """The barriers and the breaklines, to draw; or nothing."""
        return () if self.partition is None else self.partition.outlines

    @property
    def out_of_reach(self) -> str:
        """How a notice says that no station speaks for a place."""
        return "the stations' reach" + ", or cut off by a barrier" * bool(self.request.barriers.barriers)

    def check_grid_crs(self, crs: "CRS | None") -> None:
        self.covariates.check_agree(crs, "the grid")

    def note_voids(self, noun: str) -> None:
        """Say where each covariate was lacking. `noun` is what the targets were."""
        for covariate in self.covariates.each:
            covariate.note_voids(noun)
