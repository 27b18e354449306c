"""From --covariate to the covariates at the stations and at the targets."""

import logging
import os
import threading
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.spacing import sampled_spacings
from shepgrid.core.positions import Geometry
from shepgrid.covariates import Covariates
from shepgrid.errors import counted, listed
from shepgrid.gridding.overlays.lags import note_lag
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.gridding.overlays.rims import Rim
from shepgrid.options import ReadOptions
from shepgrid.paths import FilePath, file_and_part
from shepgrid.points import Dataset, Points
from shepgrid.projection.locations import Locations

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

_RIM_CELLS = 4, 32
_RIM_SPACINGS = 2 / 3
"""Of the mean distance to the three nearest stations: about the distance to the nearest."""

Sampled = tuple[Floats, Floats | None]
"""Values and their presence."""


class Covariate:
    def __init__(self, given: FilePath, dataset: Dataset, reading: ReadOptions) -> None:
        self.overlay, self._dataset = Overlay(given, "--covariate", dataset.variables[0], dataset, reading), dataset
        self._on_voids: list[Points] = []
        self._void_bands: set[int] = set()
        self._void_targets: dict[tuple[int, Hashable], int] = {}
        self._making = threading.Lock()

    def at_stations(self, points: Points) -> Sampled:
        rows, columns = self.overlay.indices(Locations.of(points.coordinates, points.crs))
        values, presence, is_void = np.full(len(points), np.nan), np.zeros(len(points)), np.zeros(len(points), bool)
        is_covered = np.zeros(len(points), bool)
        for band, some in self.overlay.by_band(points):
            values[some], own, is_void[some] = self._sample(band, rows[some], columns[some])
            presence[some], is_covered[some] = 1.0 if own is None else own, ~is_void[some]
            if is_void[some].any():
                self._void_bands.add(band)
        if not is_covered.any():
            raise self.overlay.no_overlap(points)
        note_lag(self.overlay, points, rows, columns)
        if is_void.any():
            self._on_voids.append(points.take(is_void))
        return values, None if (presence == 1).all() else presence

    def over(self, locations: Locations, tally: Hashable | None) -> Callable[[int], Sampled]:
        """By step. Targets on voids are counted once for each `tally`, unless that is None."""

        def sample(band: int | None, rows: Floats, columns: Floats) -> Sampled:
            if band is None:
                shape = np.broadcast_shapes(rows.shape, columns.shape)
                return np.full(shape, np.nan), np.zeros(shape)
            values, presence, is_void = self._sample(band, rows, columns)
            if tally is not None and (count := int(np.count_nonzero(is_void & np.isfinite(locations.x)))):
                self._void_targets[band, tally] = count
            return values, presence

        return self.overlay.by_step(locations, sample)

    def _sample(self, band: int, rows: Floats, columns: Floats) -> tuple[Floats, Floats | None, Flags]:
        values = self.overlay.raster.clear_of_voids(band, rows, columns)
        if not (is_void := np.isnan(values)).any():
            return values, None, is_void
        with self._making:
            rim = self._rim
        near, presence = is_void.copy(), np.ones(values.shape)
        rows, columns = (part[near] for part in np.broadcast_arrays(rows, columns))
        values[near], presence[near], is_void[near] = rim.at(band, rows, columns)
        return values, None if (presence == 1).all() else presence, is_void

    @cached_property
    def _rim(self) -> Rim:
        stations = Locations.of(self._dataset.distinct_stations(), self._dataset.variables[0].crs)
        indices = np.array(self.overlay.indices(stations))
        indices = indices[:, np.isfinite(indices).all(axis=0)]
        spacing = 0.0
        if indices.shape[1] > 1:
            spacing = float(np.median(sampled_spacings(build_tree(Geometry(2).positions(list(indices)))[0])))
        return Rim(self.overlay.raster, round(float(np.clip(_RIM_SPACINGS * spacing, *_RIM_CELLS))))

    def note_voids(self, noun: str) -> None:
        """`noun` is what the targets are."""
        places, lacks = [], []
        if self._on_voids:
            stations = Dataset(self._on_voids, None, {}).distinct_stations()
            first = self._on_voids[0]
            places.append(f"{counted(len(stations), 'station')} ({first.name_rows(np.arange(len(first)))})")
        by_band: Counter[int] = Counter()
        for (band, _), count in self._void_targets.items():
            by_band[band] += count
        if by_band:
            places.append("up to " * self.overlay.varies + counted(max(by_band.values()), noun))
        if places:
            when = f" in {counted(len(self._void_bands | by_band.keys()), 'step')}" * self.overlay.varies
            lacks.append(f"has no value at {' and '.join(places)}{when}, on its voids or outside it")
        if steps := self.overlay.lacking_steps:
            lacks.append(f"lacks {counted(len(steps), 'step')} ({listed(steps.values(), 3)})")
        if lacks:
            log.warning(
                "%s %s. There the map falls back to one without it.", self.overlay.name, "; and it ".join(lacks)
            )


class CovariateRasters:
    def __init__(self, reading: ReadOptions, dataset: Dataset, others: Sequence[Overlay | None]) -> None:
        """`others` are the rasters that are laid over the same points."""
        self.each = [Covariate(given, dataset, reading) for given in reading.covariates]
        self._names = _distinct_names([os.fspath(given) for given in reading.covariates])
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
        return replace(points, covariates=self._stacked([each.at_stations(points) for each in self.each]))

    def over(self, locations: Locations, tally: Hashable | None) -> Callable[[int], Covariates | None]:
        """By step."""
        views = [each.over(locations, tally) for each in self.each]
        return lambda step: self._stacked([view(step) for view in views]) if views else None

    def _stacked(self, sampled: list[Sampled]) -> Covariates:
        values = np.stack([own for own, _ in sampled]) if sampled[1:] else sampled[0][0][None]
        if all(presence is None for _, presence in sampled):
            return Covariates(self._names, values)
        presence = np.stack([np.ones(own.shape) if presence is None else presence for own, presence in sampled])
        return Covariates(self._names, values, presence)


def _distinct_names(paths: list[str]) -> tuple[str, ...]:
    """Without their folders, unless only those tell them apart. A repeat is numbered."""
    short = {path: ":".join(filter(None, (file.name, part))) for path in paths for file, part in [file_and_part(path)]}
    names = [path if list(short.values()).count(short[path]) > 1 else short[path] for path in paths]
    repeats = (names[:place].count(name) for place, name in enumerate(names))
    return tuple(f"{name} ({count + 1})" if count else name for name, count in zip(names, repeats, strict=True))
