"""What every command starts from: the points, checked against their bounds, and the files that describe targets."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.registry import check_method
from shepgrid.core.threads import Threads
from shepgrid.errors import UsageError
from shepgrid.gridding.bounding import Bounding
from shepgrid.gridding.masks import read_mask
from shepgrid.gridding.model import Fitter
from shepgrid.gridding.overlay import Overlay
from shepgrid.gridding.targets import Targets
from shepgrid.gridding.terrain import Terrain, with_depth_column
from shepgrid.gridding.vertical import directed
from shepgrid.gridding.vicinity import parse_distance
from shepgrid.options import ReadOptions, Request, Source
from shepgrid.points import Dataset, Points
from shepgrid.projection.locations import Locations
from shepgrid.projection.space import Space

if TYPE_CHECKING:
    from pyproj import CRS


class Field(NamedTuple):
    """One variable at one step."""

    variable: int
    step: int
    points: Points


def read_input(source: Source, options: ReadOptions) -> Dataset:
    """The points, with a depth for z if --dem is a seabed."""
    from shepgrid.readers.tables.dataset import dataset_of, read_dataset
    from shepgrid.readers.tables.sources import read_table

    if options.dem is None:
        return read_dataset(source, options)
    table = read_table(source, options)
    return dataset_of(table, with_depth_column(table, options), is_input=True)


class Inputs:
    def __init__(self, dataset: Dataset, request: Request) -> None:
        dataset = replace(dataset, variables=[directed(points) for points in dataset.variables])
        self.request, self._masking = request, request.masks
        self.threads, first, dem = Threads.of(request.running.threads), dataset.variables[0], request.reading.dem
        dims = 3 if dem is not None else first.dims
        check_method(request.fit, dims, sum(side.is_set for side in request.bounds.sides), first.slopes is not None)
        if first.dims == 1 and self._masking.mask is not None:
            raise UsageError("The points are 1D, and --mask needs a map. Set the curve's ends with --range.")
        for points in dataset.variables:
            points.check_magnitudes()
        self.crs, self.space = first.crs, Space(first.crs, dims)
        self.dem = None if dem is None else Overlay(dem, "--dem", first)
        self._terrain = None if self.dem is None else Terrain(self.dem, first)
        self._bounding = Bounding(request.bounds, first)
        self._mask = None if self._masking.mask is None else read_mask(self._masking.mask, first)
        self.dataset = replace(
            dataset, variables=[self._bounding.admit(self.completed(points)) for points in dataset.variables]
        )

    @classmethod
    def read(cls, source: Source, request: Request) -> "Inputs":
        return cls(read_input(source, request.reading), request)

    def completed(self, points: Points) -> Points:
        return points if self._terrain is None else self._terrain.completed(directed(points))

    def fitter(self, output_crs: "CRS | None" = None) -> Fitter:
        given = self._masking.max_distance
        distance = None if given is None else parse_distance(given, self.crs, output_crs or self.crs)
        lower, upper = self.request.bounds.sides
        return Fitter(
            self.space, self.request.fit, (lower.follows_data, upper.follows_data), distance, self._masking.hull
        )

    @property
    def field_count(self) -> int:
        return len(self.dataset.variables) * self.dataset.steps

    def fields(self) -> Iterator[Field]:
        for variable, points in enumerate(self.dataset.variables):
            for step in range(self.dataset.steps):
                yield Field(variable, step, points.at_step(step))

    def on_tile(self, locations: Locations, level: float | None) -> Targets:
        coordinates = list(locations.in_crs(self.crs))
        if self.dem is not None or level is not None:
            coordinates.append(np.full((1, 1), level) if self._terrain is None else self._terrain.at(locations))
        return replace(self._targets(locations, coordinates), lattice=self.space.lattice(coordinates))

    def at_points(self, coordinates: Floats) -> Targets:
        """`coordinates` are in the points' CRS. The DEM supplies any heights that they lack."""
        locations, columns = Locations.of(coordinates, self.crs), list(coordinates.T)
        if self._terrain is not None:
            ground = self._terrain.at(locations)
            columns[2:] = [np.where(np.isnan(columns[2]), ground, columns[2]) if columns[2:] else ground]
        return self._targets(locations, columns)

    def _targets(self, locations: Locations, coordinates: list[Floats]) -> Targets:
        bounds, kept = self._bounding.at(locations), None if self._mask is None else self._mask(locations)
        if not bounds.is_constant and (is_void := np.isnan(bounds.lower) | np.isnan(bounds.upper)).any():
            kept = ~is_void if kept is None else kept & ~is_void
        return Targets(coordinates, bounds, kept)
