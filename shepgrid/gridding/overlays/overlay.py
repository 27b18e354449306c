"""A raster seen from the coordinates of something else."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.gridding.overlays.matching import are_dates, matched_bands, period_of
from shepgrid.options import ReadOptions
from shepgrid.paths import FilePath
from shepgrid.points import Dataset, Points
from shepgrid.projection.crs import crs_label, is_geographic, reprojection
from shepgrid.projection.locations import Locations

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

Sampled = TypeVar("Sampled")


def check_crs(crs: "CRS | None", name: str, points: Points) -> None:
    """Make sure that it is clear how a file's coordinates relate to the points'."""
    if crs is None and points.crs is not None:
        label = crs_label(points.crs)
        for_objects = {
            "<DataArray ": f'`array.attrs["crs"] = "{label}"`',
            "<GeoDataFrame ": f'`frame.set_crs("{label}")`',
            "<geometry ": f'`geopandas.GeoSeries(shape, crs="{label}")`',
        }
        for_files = f"`gdal_edit.py -a_srs {label}` or `ogr2ogr -a_srs`"
        how = next((advice for kind, advice in for_objects.items() if kind in name), for_files)
        raise ShepgridError(
            f"{name} has no CRS. Give it one, as with {how}; "
            "or if it is in the points' coordinates, give --src-crs none."
        )
    if points.crs is None and crs is not None:
        if is_geographic(crs) and (np.abs(points.coordinates[:, :2]) > (360, 90)).any():
            raise ShepgridError(f"{name} is in lon/lat, but {points.source} has no CRS. Name it with --src-crs.")
        log.warning("%s has no CRS; taking it to be that of %s, %s.", points.source, name, crs_label(crs))


class Overlay:
    def __init__(
        self,
        given: FilePath,
        flag: str,
        points: Points,
        series: Dataset | None = None,
        reading: ReadOptions | None = None,
    ) -> None:
        """Given the `series` that the points are of, a raster with time is matched to its steps.

        Given the options of `reading`, its codes for gaps are voids.
        """
        from shepgrid.readers.rasters.raster import Raster  # most runs have none

        self.raster = Raster(given, flag, reading=reading)
        self.name = self.raster.name
        if points.dims == 1:
            raise ShepgridError(f"{self.name}: a raster needs a map, but {points.source} is a 1D curve.")
        check_crs(self.raster.crs, self.name, points)
        self._bands = (
            None if series is None else self._matched(series, is_bound=flag not in ("--covariate", "--background"))
        )
        if self._bands is None:
            self.raster.with_one_band()
        self.varies = len(self._bands or ()) > 1
        labels = series.timeline.labels if series and series.timeline else ()
        self.lacking_steps = {step: labels[step] for step, band in enumerate(self._bands or ()) if band is None}

    def _matched(self, series: Dataset, is_bound: bool) -> list[int | None] | None:
        """Each step's band, or None if the raster serves them all."""
        timeline, source, is_single = series.timeline, series.variables[0].source, self.raster.band_count == 1
        if is_single and timeline is None:
            return None
        if is_single and is_bound:
            # A surface such as the ground often has a time axis of one step, which means nothing.
            with suppress(ShepgridError):
                if (stamps := self.raster.stamps()) and series.steps > 1:
                    log.info("%s has one step, %s, which serves every step.", self.name, period_of(stamps.labels))
            return None
        if (stamps := self.raster.stamps()) is None:
            if timeline is not None and not is_single:
                raise ShepgridError(
                    f"{self.name} has {self.raster.band_count:,} bands, but no time of its own for each. Give it a CF "
                    f"time axis and no other but x and y; or extract one band, as with `{self.raster.extraction}`."
                )
            return None
        if timeline is None and len(stamps.bands) > 1:
            raise ShepgridError(
                f"{self.name} has {len(stamps.bands):,} steps, {period_of(stamps.labels)}, but {source} is no series. "
                f"Name its column of dates with --time, or extract one step, as with `{self.raster.extraction}`."
            )
        if timeline is None or (len(stamps.bands) == 1 and are_dates(timeline.labels) != are_dates(stamps.labels)):
            return [stamps.bands[0]] * series.steps
        return matched_bands(stamps, timeline, self.name, source)

    def check_agrees(self, crs: "CRS | None", name: str) -> None:
        """Points without a CRS are taken to have that of each file, so those had better be one."""
        corners = self.raster.corners
        moved = np.subtract(reprojection(self.raster.crs, crs)(*corners), corners)
        if not np.abs(moved).max() <= np.ptp(corners, axis=1).max() / max(self.raster.shape):
            raise ShepgridError(
                f"The points have no CRS, and {self.name} ({crs_label(self.raster.crs)}) and {name} "
                f"({crs_label(crs)}) differ in theirs. Name the points' with --src-crs."
            )

    def indices(self, locations: Locations) -> tuple[Floats, Floats]:
        return self.raster.indices(*locations.in_crs(self.raster.crs))

    def at(self, locations: Locations, nearest: bool = False) -> Floats:
        """For a raster without time."""
        return self.raster.at(1, *self.indices(locations), nearest)

    def by_step(
        self, locations: Locations, sample: Callable[[int | None, Floats, Floats], Sampled]
    ) -> Callable[[int], Sampled]:
        """`sample(band, rows, columns)` at each step, with as much as can be worked out only once."""
        (rows, columns), bands = self.indices(locations), self._bands or [1]
        if self.varies:
            return lambda step: sample(bands[step], rows, columns)
        sampled = sample(bands[0], rows, columns)
        return lambda _: sampled

    def over(self, locations: Locations) -> Callable[[int], Floats]:
        """By step, and NaN at one that the raster lacks."""

        def sample(band: int | None, rows: Floats, columns: Floats) -> Floats:
            return np.nan * (rows + columns) if band is None else self.raster.at(band, rows, columns)

        return self.by_step(locations, sample)

    def by_band(self, points: Points) -> Iterator[tuple[int, slice]]:
        """Each band that serves any of the points, and those that it serves."""
        bands = self._bands or [1]
        is_series = self.varies and points.steps is not None
        starts = np.searchsorted(points.steps, np.arange(len(bands) + 1)).tolist() if is_series else [0, len(points)]  # type: ignore[arg-type]
        for band, start, stop in zip(bands, starts, starts[1:], strict=False):
            if band is not None and stop > start:
                yield band, slice(start, stop)

    def at_stations(self, points: Points) -> Floats:
        """Each at its own step."""
        rows, columns = self.indices(Locations.of(points.coordinates, points.crs))
        values = np.full(len(points), np.nan)
        for band, some in self.by_band(points):
            values[some] = self.raster.at(band, rows[some], columns[some])
        if np.isnan(values).all():
            raise self.no_overlap(points)
        return values

    def no_overlap(self, points: Points) -> ShepgridError:
        if not any(self.by_band(points)):
            return ShepgridError(
                f"{self.name} has no step in common with the readings of {points.quantity.name} in {points.source}: "
                f"it lacks {period_of(list(self.lacking_steps.values()))}. Check the dates."
            )
        stations = Locations.of(points.coordinates, points.crs).in_crs(self.raster.crs)
        return ShepgridError(
            f"{self.name} has no value at any station of {points.source}: they do not overlap, or it is void there. "
            f"It covers {_box(*self.raster.corners)}, and the stations {_box(*stations)}. Check its CRS, and --src-crs."
        )


def _box(x: Floats, y: Floats) -> str:
    spans = (
        f"{axis} {np.fmin.reduce(along):.7g} to {np.fmax.reduce(along):.7g}" for axis, along in (("x", x), ("y", y))
    )
    return ", ".join(spans) if np.isfinite(x).any() else "have no place in its CRS"
