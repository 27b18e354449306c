"""An order in which places that follow each other are neighbours. A surface is evaluated quickest in it."""

import numpy as np

from shepgrid.arrays import Floats, Indices

_LEVELS = 16


def route_through(places: Floats) -> Indices:
    """The order of places of shape (n, 2) along the curve of Hilbert (1891).

    >>> route_through(np.array([[1.0, 0], [1, 1], [0, 0], [0, 1]])).tolist()
    [2, 3, 1, 0]
    """
    offsets = places - places.min(axis=0)
    x, y = (offsets * ((2**_LEVELS - 1) / (offsets.max() or 1.0))).T.astype(np.uint32, order="C")
    distances = np.zeros(len(places), np.uint32)
    for level in reversed(range(_LEVELS)):
        east, north = x >> level & 1, y >> level & 1
        distances = distances << 2 | (3 * east) ^ north
        # The curve is mirrored in each southern quarter: about one diagonal in the west, and the other in the east.
        mirror = (north - 1) & (x ^ y ^ -east)
        x, y = x ^ mirror, y ^ mirror
    return np.argsort(distances, kind="stable")
