"""One raster of --covariate, at the stations and at the targets, carried a little way into its voids."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from shepgrid.arrays import Flags, Floats
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.spacing import sampled_spacings
from shepgrid.core.positions import Geometry
from shepgrid.errors import counted, listed
from shepgrid.gridding.overlays.lags import note_lag
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.gridding.overlays.rims import Rim
from shepgrid.options import ReadOptions
from shepgrid.paths import FilePath
from shepgrid.points import Dataset, Points
from shepgrid.projection.locations import Locations

log = logging.getLogger(__name__)

_RIM_CELLS = 4, 32
_RIM_SPACINGS = 2 / 3
"""Of the mean distance to the three nearest stations: about the distance to the nearest."""

Sampled = tuple[Floats, Floats | None]
"""Values and their presence."""


class Covariate:
    def __init__(self, given: FilePath, dataset: Dataset, reading: ReadOptions, flag: str = "--covariate") -> None:
        self.overlay, self._dataset = Overlay(given, flag, dataset.variables[0], dataset, reading), dataset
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
