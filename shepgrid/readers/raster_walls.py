"""--barrier among the cells of a raster. Places are (column, row), with the centres of the cells at whole numbers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from shepgrid.arrays import Flags, Floats
from shepgrid.options.barriers import LineSource
from shepgrid.projection.crs import full_turn
from shepgrid.readers.barriers import read_barriers
from shepgrid.readers.placing import middle_longitude
from shepgrid.readers.rasters.raster import Raster

_MOST_BEND = 0.01  # cells
_MOST_HALVINGS = 20


@dataclass(frozen=True)
class RasterWalls:
    name: str
    edges: Floats
    """Shape (n, 2, 2): the start and end of each, of the lines and of the polygons' rings."""
    raster: Raster
    land: Any
    """A prepared multipolygon, in the raster's CRS."""
    middle: float
    """The longitude about which the land lies."""

    def are_on_land(self, places: Floats) -> Flags:
        x, y = self.raster.coordinates(places[:, 1] + 0.5, places[:, 0] + 0.5)
        if turn := full_turn(self.raster.crs):
            x = x - turn * np.round((x - self.middle) / turn)
        return shapely.contains_xy(self.land, x, y)


def read_raster_walls(files: Iterable[LineSource], raster: Raster) -> RasterWalls:
    x, y = raster.corners
    box = float(x.min()), float(y.min()), float(x.max()), float(y.max())
    walls = read_barriers(files, raster.crs, box)
    land = shapely.MultiPolygon(list(walls.land))
    shapely.prepare(land)
    middle = middle_longitude(box, turn) if (turn := full_turn(raster.crs)) else 0.0
    return RasterWalls(walls.name, _among_cells(walls.edges, raster), raster, land, middle)


def _among_cells(edges: Floats, raster: Raster) -> Floats:
    """Uneven cells bend an edge, so it is halved until it is straight. What never is leaps round the globe."""
    straight = []
    for _ in range(_MOST_HALVINGS):
        triples = np.stack([edges[:, 0], edges.mean(axis=1), edges[:, 1]], axis=1)
        rows, columns = raster.indices(triples[..., 0], triples[..., 1])
        places = np.stack([columns, rows], axis=-1) - 0.5
        is_bent = np.abs(places[:, ::2].mean(axis=1) - places[:, 1]).max(axis=1) > _MOST_BEND
        straight.append(places[~is_bent, ::2])
        edges = np.concatenate([triples[is_bent, :2], triples[is_bent, 1:]])
    return np.concatenate(straight)
