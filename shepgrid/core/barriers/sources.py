"""What each side of a box is kriged from.

A source behind a barrier is lifted out of the map by a multiple of its detour. The side's system is then one of
ordinary distances in space, so it is always valid, which one of shortest paths is not (Løland and Høst 2003). Sources
that are hidden alike are lifted alike, so the offset that they share is put down to the lift.
"""

from typing import NamedTuple

import numpy as np
import shapely

from shepgrid.arrays import Floats, Indices
from shepgrid.core.barriers.detours import Detours
from shepgrid.core.barriers.outlook import APART, Outlook, ends_of
from shepgrid.core.barriers.sides import Sides
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.boxes import NARROW
from shepgrid.core.kriging.neighbours import Areas, Sources
from shepgrid.core.kriging.patches import areas_of

_LIFT = 12.0  # detours
_SCREENING = 16  # sources in sight, beyond which one that is hidden has no say
_WORTH_THE_WAY = 2.5  # times their distance
_HIGHEST = 2.0  # times that way. A source that is lifted higher has no say either
_SPARE = 1.4  # times as many candidates are tried beside a barrier, as it hides some
_MOST_CANDIDATES = 240
_TORN = 1.3  # times its size, so that a cluster that a barrier may pass through is split sooner


class Candidates(NamedTuple):
    """The sources of each side in turn."""

    areas: Areas
    sources: Sources
    clusters: Indices
    """What each stands for."""


class Supply:
    def __init__(
        self,
        points: Floats,
        values: Floats,
        noise: Floats,
        weights: Floats,
        compartments: Indices,
        walls: Walls,
        detours: Detours | None,
        has_gaps: bool,
    ) -> None:
        """`noise` is that of a reading of weight 1."""
        self._walls = walls
        self._detours = detours
        self._has_gaps = has_gaps
        outlook = Outlook.of(points, compartments, weights)
        clusters = outlook.clusters
        is_torn = walls.pass_within(clusters.centres, clusters.radii[:, 1])
        self._stand_ins = np.where(is_torn, outlook.members, np.arange(len(is_torn)))
        """A torn cluster's mean would mix two sides, so one of its members stands for it."""
        self._outlook = outlook._replace(
            clusters=clusters._replace(radii=clusters.radii * np.where(is_torn, _TORN, 1)[:, None])
        )
        self.clusters = clusters._replace(centres=clusters.centres * (np.arange(4) != APART))
        self._values = clusters.means(values)
        self._noise = clusters.means(noise) / clusters.counts

    def candidates(self, sides: Sides, neighbours: int) -> Candidates:
        areas = areas_of(sides.boxes, neighbours)
        if not self._has_gaps:  # a box is then wide only because it is small, and needs no more than a narrow one
            narrow = areas_of(sides.boxes._replace(reaches=np.full(len(sides), NARROW)), neighbours)
            areas = areas._replace(candidates=narrow.candidates)
        is_cut = ~shapely.is_missing(sides.shapes)
        counts = np.minimum(areas.candidates * np.where(is_cut, _SPARE, 1), _MOST_CANDIDATES).astype(np.int64)
        owners, clusters = self._outlook.from_boxes(areas.centres, areas.halves, sides.compartments, counts)
        clusters = self._stand_ins[clusters]
        places = self.clusters.centres.take(clusters, axis=0)
        places[:, APART] = self._lifts(sides, owners, clusters, places)
        is_kept = np.isfinite(places[:, APART])
        owners, clusters = owners[is_kept], clusters[is_kept]
        ends = ends_of(owners, len(sides))
        own = self.clusters._replace(centres=places.compress(is_kept, axis=0), spreads=self.clusters.spreads[clusters])
        areas = areas._replace(candidates=np.diff(ends), firsts=ends[:-1])
        return Candidates(areas, Sources(own, self._values[clusters], self._noise[clusters]), clusters)

    def _lifts(self, sides: Sides, owners: Indices, clusters: Indices, places: Floats) -> Floats:
        """Infinite for a source that has no say."""
        is_hidden = sides.hide(owners, places, self._walls)
        distances = np.sqrt(sum(np.square(places[:, axis] - sides.eyes[:, axis].take(owners)) for axis in range(2)))
        lifts = np.where(is_hidden, np.inf, 0.0)
        if self._detours is not None and is_hidden.any():
            limits = _WORTH_THE_WAY * _of_rank(np.where(is_hidden, np.inf, distances), owners, len(sides))
            asked = np.flatnonzero(is_hidden & (distances < limits[owners]))
            pairs = owners[asked], clusters[asked]
            ways = self._detours.lengths(sides.eyes, sides.compartments, limits, self.clusters.centres, pairs)
            lifts[asked] = _LIFT * (ways - distances[asked])
            lifts[lifts > _HIGHEST * limits[owners]] = np.inf
        # Deep in a maze, no way may have been found. The compartment's sources are then all that there is.
        is_lost = np.bincount(owners, np.isfinite(lifts), len(sides)) == 0
        return np.where(is_lost[owners], distances, lifts)


def _of_rank(distances: Floats, owners: Indices, count: int) -> Floats:
    """For each side, the distance within which it sees `_SCREENING` sources."""
    ends = ends_of(owners, count)
    table = np.full((count, max(np.diff(ends).max(), _SCREENING)), np.inf)
    table[owners, np.arange(len(owners)) - ends[owners]] = distances
    return np.partition(table, _SCREENING - 1, axis=1)[:, _SCREENING - 1]
