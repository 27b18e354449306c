"""--background: a covariate that is in the data's own units."""

import logging
from collections.abc import Callable, Hashable

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.gridding.overlays.covariate import Covariate, Sampled
from shepgrid.options import ReadOptions
from shepgrid.paths import FilePath
from shepgrid.points import Dataset, Points
from shepgrid.projection.locations import Locations
from shepgrid.projection.space import Space
from shepgrid.readers.cells.units import Conversion, conversion

log = logging.getLogger(__name__)

_SIDE = 64  # samples each way, for the raster's spread
_MARGIN = 300  # cells beyond the stations that are sampled, so that a vast raster is not read whole
_AS_DEPTH = "kg m-2", "mm"  # of water
_UNLIKE = 8.0
"""A background whose spread and level are both this many times the data's, or as much less, is in other units."""


class BackgroundRaster(Covariate):
    def __init__(self, given: FilePath, dataset: Dataset, reading: ReadOptions) -> None:
        super().__init__(given, dataset, reading, "--background")
        self._units = self._conversion(dataset.variables[0])

    def at_stations(self, points: Points) -> Sampled:
        values, presence = self._converted(super().at_stations(points))
        is_known = ~np.isnan(values)
        own, theirs = np.abs(values[is_known]).mean(), np.abs(points.values[is_known]).mean()
        is_wet = np.count_nonzero(values[is_known] * points.values[is_known]) >= 5
        if is_wet and not theirs / _UNLIKE < own < theirs * _UNLIKE:
            log.warning(
                "%s averages %.3g at the stations, and their readings %.3g. Check that they are in the same units.",
                *(self.overlay.name, values[is_known].mean(), points.values[is_known].mean()),
            )
        return values, presence

    def over(self, locations: Locations, tally: Hashable | None) -> Callable[[int], Sampled]:
        view = super().over(locations, tally)
        return lambda step: self._converted(view(step))

    def scales(self, points: Points) -> Floats:
        """For each point: the size of a cell on the ground, and the raster's standard deviation at its step."""
        raster = self.overlay.raster
        stations = self.overlay.indices(Locations.of(points.coordinates, points.crs))
        rows, columns = (
            np.linspace(max(np.nanmin(along) - _MARGIN, 0), min(np.nanmax(along) + _MARGIN, size), 2 * _SIDE + 1)[1::2]
            for along, size in zip(stations, raster.shape, strict=True)
        )
        scales = np.full((2, len(points)), np.nan)
        for band, some in self.overlay.by_band(points):
            cells = raster.at(band, rows[:, None], columns[None, :], nearest=True)
            scales[1, some] = abs(self._units.scale) * np.nanstd(cells) if not np.isnan(cells).all() else 0.0
        corners = Locations(*raster.corners, raster.crs).in_crs(points.crs)
        positions = Space(points.crs, 2).positions(np.column_stack(corners))
        scales[0] = np.linalg.norm(np.nanmax(positions, axis=0) - np.nanmin(positions, axis=0)) / np.hypot(
            *raster.shape
        )
        return scales

    def _converted(self, sampled: Sampled) -> Sampled:
        values, presence = sampled
        return (values if self._units == Conversion() else values * self._units.scale + self._units.offset), presence

    def _conversion(self, points: Points) -> Conversion:
        own, theirs = self.overlay.raster.units, points.quantity.units
        if own is None or theirs is None or (found := same_quantity(own, theirs)) == Conversion():
            return Conversion()
        both = f"{self.overlay.name} is in {own[:40]}, and {points.source} in {theirs}"
        if found is None:
            raise ShepgridError(
                f"{both}, which do not convert. If their numbers mean the same, give --units {own[:40]!r}. "
                "If it is another quantity, give it to --covariate."
            )
        log.warning("%s, so the background is converted. If the data's units are wrong, give --units.", both)
        return found


def same_quantity(units: str, other: str) -> Conversion | None:
    """From the one to the other, where a mass of water on an area is its depth."""
    mass, depth = _AS_DEPTH
    return conversion(*(depth if conversion(each, mass) == Conversion() else each for each in (units, other)))
