"""All the lines of a run, on the points' map."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from shepgrid.arrays import Flags, Floats
from shepgrid.core.nodes import Barriers
from shepgrid.core.transforms.interface import Transform
from shepgrid.errors import UsageError
from shepgrid.gridding.barriers.breaklines import Breaklines, note_opposite_sign
from shepgrid.gridding.barriers.compartments import note_empty_compartments, note_if_far
from shepgrid.gridding.barriers.known import Rasters, Sampler, finely_divided
from shepgrid.gridding.barriers.plane import Plane, are_inside, polylines, segments
from shepgrid.gridding.barriers.stations import off_barriers, with_water_outlined
from shepgrid.gridding.lines import Known, Lines
from shepgrid.gridding.overlays.masks import inside
from shepgrid.options import Request
from shepgrid.points import Dataset, Points
from shepgrid.projection.locations import Locations
from shepgrid.projection.space import Space
from shepgrid.readers.barriers import Valued, Walls, joined, read_barrier, read_breakline
from shepgrid.readers.formats.edges import are_first, chained
from shepgrid.readers.formats.linework import MOST_VERTICES, too_many_vertices
from shepgrid.readers.outlines import Outline

_SHORE_MARGIN = 0.5  # of the network's size, so that a whole country's rivers do not widen the map of one valley


class Partition:
    def __init__(self, dataset: Dataset, request: Request, transform: Transform) -> None:
        self._request, self._transform = request, transform
        self.plane = plane = Plane(dataset)
        files = [read_barrier(given, plane.crs, plane.box) for given in request.barriers.barriers]
        files = [with_water_outlined(walls, plane) for walls in files]
        self.walls = joined(files)
        valued = [read_breakline(given, plane.crs, plane.box) for given in request.barriers.breaklines]
        every: list[Walls | Valued] = [*files, *valued]
        if sum(len(each.edges) for each in every) > MOST_VERTICES:
            raise too_many_vertices(" and ".join(each.name for each in every))
        for each in every:
            note_if_far(each.name, each.edges, plane)
        breaklines = Breaklines.of([self._as_values(each, dataset) for each in valued])
        self.breaklines = breaklines.off_land(self.walls.land, plane)
        self.breaklines.check_meetings(plane, transform)
        self._shored_land = self._land_beside_breaklines()
        self._searching = threading.Lock()  # a prepared shape builds its index as it is used

    def _as_values(self, valued: Valued, dataset: Dataset) -> Valued:
        if self._transform.period is None:
            note_opposite_sign(valued, dataset.variables[0])
            return valued
        if valued.are_heights:
            raise UsageError(f"The heights of {valued.name} are no directions. With --angle, give a number or a field.")
        valued.edges[..., 2] = self._transform.canonical(valued.edges[..., 2])
        return valued

    def _land_beside_breaklines(self) -> Any:
        """The polygons that a breakline would give values to, less the rim, which has them. None if there are none."""
        land, edges = self.walls.land, self.breaklines.edges
        if not len(land) or not len(edges):
            return None
        width = float(self.plane.widths(edges).max())
        chosen = np.unique(shapely.STRtree(polylines(edges)).query(land, "dwithin", width)[0])
        shrunk = shapely.get_parts(shapely.buffer(land[chosen], -self.plane.tolerance, join_style="mitre"))
        shape = shapely.multipolygons(shrunk[~shapely.is_empty(shrunk)])
        return None if shape is None or shape.is_empty else shape

    def admitted(self, variables: Sequence[Points]) -> list[Points]:
        """Without the stations on a barrier or on land."""
        if not self._request.barriers.barriers:
            return list(variables)
        return off_barriers(variables, self.walls, self.breaklines.edges, self.plane)

    def lines(self, dataset: Dataset, space: Space, rasters: Rasters) -> Lines | None:
        """For the stations that have been admitted. None if no line is on their map."""
        plane, breaklines, options = self.plane, self.breaklines, self._request.fit
        stations = dataset.distinct_stations()
        if self._request.barriers.barriers:
            note_empty_compartments(self.walls, breaklines.edges, stations, plane)
        is_noisy = options.smooth or dataset.variables[0].sigmas is not None
        needless, asides = breaklines.stations_on(dataset.variables, stations, plane, self._transform, is_noisy)
        walls = self.walls.edges
        known: Sequence[Known] = ()
        if len(breaklines.edges):
            walls = walls[are_first(np.concatenate([breaklines.edges[..., :2], walls]))[len(breaklines.edges) :]]
            breaklines = finely_divided(breaklines, rasters, plane, options.log)
            known = Sampler(breaklines, rasters, plane, dataset, self._request).known(space)
        places, is_joined = chained(np.concatenate([walls, breaklines.edges[..., :2]]))
        if not len(places):
            return None
        return Lines(Barriers(plane.space.positions(places), is_joined), known, needless, asides)

    @property
    def outlines(self) -> list[Outline]:
        return [
            Outline(self.walls.name, self.walls.edges, self.plane.crs, may_be_absent=True),
            Outline(
                " and ".join(self.breaklines.names), self.breaklines.edges[..., :2], self.plane.crs, may_be_absent=True
            ),
        ]

    @property
    def shores(self) -> Floats | None:
        """The breaklines' vertices around the stations. They are data, so the default grid covers them."""
        vertices = self.breaklines.edges[..., :2].reshape(-1, 2)
        near = vertices[shapely.contains_xy(self.plane.around(_SHORE_MARGIN), *vertices.T)]
        return near if len(near) else None

    def unmasked(self, locations: Locations) -> Flags | None:
        """False on the land that the core would not leave empty by itself."""
        if self._shored_land is None:
            return None
        return ~inside(self._shored_land, *locations.in_crs(self.plane.crs), self.plane.turn)

    def are_on_land(self, coordinates: Floats) -> Flags:
        return are_inside(self.plane.places(coordinates), self.walls.land)

    def are_in_sight(self, station: Floats, others: Floats) -> Flags:
        """Whether the straight way from a station's coordinates to each of the others crosses no barrier."""
        ends = self.plane.places(others)
        ways = segments(np.stack(np.broadcast_arrays(self.plane.places(station[None]), ends), axis=1))
        with self._searching:
            return ~shapely.intersects(self._barrier, ways)

    @cached_property
    def _barrier(self) -> Any:
        shape = shapely.MultiLineString(list(polylines(self.walls.edges)))
        shapely.prepare(shape)
        return shape
