"""The .prj beside an ASCII grid or a shapefile, which cannot hold every CRS."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.projection.crs import lon_lat, same_crs

if TYPE_CHECKING:
    from pyproj import CRS

_MOST_MISPLACED = 0.1  # metres: far above the rounding of a .prj's numbers, and below any cell that is in use
_PROBES = 5  # along each side; a satellite's view has no corners, and its centre stays put


def misplacement(crs: "CRS | None", wkt: str, across: Sequence[float], down: Sequence[float]) -> float:
    """How many metres the .prj moves a map with these edges, or 0 if it is too few to matter.

    ESRI's WKT drops what it has no word for, such as +towgs84.
    """
    from pyproj import CRS, Geod, Transformer
    from pyproj.exceptions import ProjError

    x, y = np.meshgrid(*(np.linspace(min(edges), max(edges), _PROBES) for edges in (across, down)))
    try:
        if same_crs(crs, written := CRS(wkt)):
            return 0.0
        meant, read = (Transformer.from_crs(each, lon_lat(), always_xy=True).transform(x, y) for each in (crs, written))
    except ProjError:  # it is not on the Earth
        return 0.0
    distances = Geod(ellps="WGS84").inv(meant[0], meant[1], read[0], read[1])[2]
    metres = float(np.fmax.reduce(distances, axis=None, initial=0.0))
    return metres if metres > _MOST_MISPLACED else 0.0
