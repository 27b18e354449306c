"""Breaklines that the stations beside them would never suggest, as the level of a lake under a steep bank.

A smooth variogram would ring far around such a line. So it is damped as a source, as a reading that conflicts is, and
the Shepard mean of the misses takes the surface to it.
"""

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.core.geometry.kdtree import build_tree, neighbours
from shepgrid.core.geometry.spacing import evenly
from shepgrid.core.geometry.walls import Walls
from shepgrid.core.kriging.leave_out import Neighbourhoods
from shepgrid.core.kriging.variogram import Variogram

_NEIGHBOURS = 32  # of which the line hides half, and is itself many
_MOST_TRIED = 512  # stations, whose errors give the variogram's sill
_TRIMMED = 0.95
_FEWEST = 5  # stations. With fewer the variogram is rough, and does not ring
_USUAL = 9.0  # up to this many times its variance, a squared residual is no conflict


def line_noise(points: Floats, values: Floats, stations: int, variogram: Variogram, walls: Walls) -> Floats:
    """The variance to add to each source on a breakline. The first so many points are stations, and they follow."""
    noise = np.zeros(len(points) - stations)
    if stations < _FEWEST:
        return noise
    tree, order = build_tree(points)
    ranks = np.argsort(order)

    def tried(chosen: Indices, by_stations: bool) -> tuple[Floats, Floats]:
        """Squared residuals, which are NaN with nothing in sight, and their variances."""
        around = order[neighbours(tree, ranks[chosen], min(_NEIGHBOURS, len(points) - 1))[0]]
        places = points[around]
        is_hidden = walls.hide(places[:, :1], places) | (by_stations & (around >= stations))
        is_blind = is_hidden[:, 1:].all(axis=1)
        trials = Neighbourhoods.of_readings(points, around)._replace(is_hidden=is_hidden.view(np.uint8))
        weights, variances = trials.krige(variogram)
        residuals = np.einsum("nk,nk->n", weights, values[around] - values[around[:, :1]])
        return np.where(is_blind, np.nan, np.square(residuals)), variances

    squares, variances = tried(evenly(stations, _MOST_TRIED), by_stations=True)
    if not len(ratios := (squares / variances)[~np.isnan(squares)]):
        return noise
    sill = np.minimum(ratios, np.quantile(ratios, _TRIMMED)).mean() + 1e-12 * np.ptp(values) ** 2 + 1e-300
    for by_stations in (True, False):  # the second finds a line's own kinks
        squares, variances = tried(np.arange(stations, len(points)), by_stations)
        noise = np.fmax(noise, squares / sill - _USUAL * variances)
    return noise
