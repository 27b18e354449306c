"""From --covariate and --background to the covariates at the stations and at the targets."""

import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.covariates import Covariates
from shepgrid.gridding.overlays.background import BackgroundRaster
from shepgrid.gridding.overlays.covariate import Covariate, Sampled
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.options import ReadOptions
from shepgrid.paths import file_and_part
from shepgrid.points import Dataset, Points
from shepgrid.projection.locations import Locations

if TYPE_CHECKING:
    from pyproj import CRS


class CovariateRasters:
    def __init__(self, reading: ReadOptions, dataset: Dataset, others: Sequence[Overlay | None]) -> None:
        """`others` are the rasters that are laid over the same points."""
        self.each = [Covariate(given, dataset, reading) for given in reading.covariates]
        self._names = _distinct_names([os.fspath(given) for given in reading.covariates])
        self._background = (
            None if reading.background is None else BackgroundRaster(reading.background, dataset, reading)
        )
        if self._background is not None:
            self.each.append(self._background)
            self._names += ("background",)
        self.base = next((each.overlay for each in filter(None, [self._background, *self.each])), None)
        """The one whose grid serves if none is asked for."""
        self.varies = any(each.overlay.varies for each in self.each)
        self._is_crs_assumed = dataset.variables[0].crs is None
        for overlay in filter(None, [*others, *(each.overlay for each in self.each)]):
            self.check_agree(overlay.raster.crs, overlay.name)

    def check_agree(self, crs: "CRS | None", name: str) -> None:
        """With the CRS of something else that points without one are taken to share."""
        for each in self.each if self._is_crs_assumed else ():
            each.overlay.check_agrees(crs, name)

    def attached(self, points: Points) -> Points:
        if not self.each:
            return points
        covariates = self._stacked([each.at_stations(points) for each in self.each])
        scales = None if self._background is None else self._background.scales(points)
        return replace(points, covariates=replace(covariates, scales=scales))

    def units_of(self, name: str) -> str | None:
        """None also for a covariate that is no raster, as in Python."""
        return self.each[self._names.index(name)].overlay.raster.units if name in self._names else None

    def over(self, locations: Locations, tally: Hashable | None) -> Callable[[int], Covariates | None]:
        """By step."""
        views = [each.over(locations, tally) for each in self.each]
        return lambda step: self._stacked([view(step) for view in views]) if views else None

    def _stacked(self, sampled: list[Sampled]) -> Covariates:
        values = np.stack([own for own, _ in sampled]) if sampled[1:] else sampled[0][0][None]
        if all(presence is None for _, presence in sampled):
            return Covariates(self._names, values, None, self._background is not None)
        presence = np.stack([np.ones(own.shape) if presence is None else presence for own, presence in sampled])
        return Covariates(self._names, values, presence, self._background is not None)


def _distinct_names(paths: list[str]) -> tuple[str, ...]:
    """Without their folders, unless only those tell them apart. A repeat is numbered."""
    short = {path: ":".join(filter(None, (file.name, part))) for path in paths for file, part in [file_and_part(path)]}
    names = [path if list(short.values()).count(short[path]) > 1 else short[path] for path in paths]
    repeats = (names[:place].count(name) for place, name in enumerate(names))
    return tuple(f"{name} ({count + 1})" if count else name for name, count in zip(names, repeats, strict=True))
