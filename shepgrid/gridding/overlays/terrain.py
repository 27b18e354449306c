"""Heights from a DEM, and depths from a bathymetry."""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, counted, listed
from shepgrid.gridding.overlays.overlay import Overlay
from shepgrid.gridding.vertical import counts_down, is_pressure
from shepgrid.options import ReadOptions
from shepgrid.points import Points, Quantity
from shepgrid.projection.locations import Locations
from shepgrid.readers.table import Table

log = logging.getLogger(__name__)

_LEAST_REACH = 0.1
"""Casts that stop short of this share of a raster's values were not lowered to it."""


class Terrain:
    """A DEM whose values count the way that the points' z does."""

    def __init__(self, dem: Overlay, points: Points) -> None:
        self._dem, self._sign, self._is_seabed = dem, 1.0, False
        if points.dims < 3:
            return
        ground, name = dem.at_stations(points), points.axes[2].name
        if not counts_down(points):
            self._sign = -1.0 if _direction(dem) == "down" else 1.0
        elif is_pressure(points.axes[2]) and points.axes[2].units not in (None, "dbar", "db", "decibar", "decibars"):
            raise ShepgridError(
                f"{points.source}: {name!r} is a pressure, and {dem.name} has heights. Give --levels in place of --dem."
            )
        elif _direction(dem) != "down" and _is_below_zero(ground):
            self._sign, self._is_seabed = -1.0, True
            log.info("%r counts down, so the heights of %s are negated, and its land is nodata.", name, dem.name)
        elif _direction(dem) != "down":
            _check_holds_depths(dem, points, ground)

    def at(self, locations: Locations) -> Floats:
        z = self._sign * self._dem.at(locations)
        return np.where(z < 0, np.nan, z) if self._is_seabed else z

    def completed(self, points: Points) -> Points:
        """The points in 3D, with the DEM's height wherever they have none of their own."""
        ground, name = self._sign * self._dem.at_stations(points), self._dem.name
        own = points.coordinates[:, 2] if points.dims == 3 else np.full(len(points), np.nan)
        heights, borrowed = np.where(np.isnan(own), ground, own), np.isnan(own) & ~np.isnan(ground)
        if borrowed.any():
            log.info("Took the heights of %s from %s.", counted(borrowed.sum(), "point"), name)
        if (both := ~np.isnan(own + ground)).any():
            (_compare_depths if counts_down(points) else _compare_heights)(own[both], ground[both], points, name)
        axes = (*points.axes, Quantity("z"))[:3]
        points = replace(points, coordinates=np.column_stack([points.coordinates[:, :2], heights]), axes=axes)
        if (lacking := np.isnan(heights)).any():
            log.warning(
                "Skipped %s with no height, outside %s or on its voids (%s).",
                counted(lacking.sum(), "point"),
                name,
                points.name_rows(lacking),
            )
        return points.take(~lacking)


def with_depth_column(table: Table, options: ReadOptions) -> ReadOptions:
    """Over a seabed, a depth column is z. On land it may be a well's, and the stations stand on the ground."""
    from shepgrid.readers.tables.long_table import read_stations
    from shepgrid.readers.tables.roles import named, value_columns

    depths = named(table.columns, "depth")
    if options.dem is None or options.z is not None or options.stations is not None or not depths or not len(table):
        return options
    try:
        stations = read_stations(table, options)
    except ShepgridError:
        return options  # the reader will say so, or knows a layout in which it is no fault
    with suppress(ShepgridError):
        values = value_columns(table, options, stations.axes, [])
        depths = [column for column in depths if column not in values]
    placed = stations.coordinates[~np.isnan(stations.coordinates[:, :2]).any(axis=1), :2]
    if not depths or not len(placed) or len(stations.axes) == 3:
        return options
    points = Points(placed, np.zeros(len(placed)), np.arange(len(placed)), table.source, crs=stations.crs)
    dem, names = Overlay(options.dem, "--dem", points, reading=options), listed(repr(each.name) for each in depths)
    if _direction(dem) == "down" or _is_below_zero(dem.at_stations(points)):
        if depths[1:]:
            raise ShepgridError(f"{table.source}: the depth could be any of {names}. Choose with --z.")
        return replace(options, z=depths[0].name)
    log.warning(
        "%s: %s is not used, as %s is above zero at the stations and is taken for land. If it holds depths, give "
        "--z %s. For a map at one depth below the ground, give --levels in place of --dem.",
        *(table.source, names, dem.name, depths[0].name),
    )
    return options


def _direction(dem: Overlay) -> str:
    return str(getattr(dem.raster, "positive", None) or "").lower()


def _is_below_zero(ground: Floats) -> bool:
    return bool(np.nanmedian(ground) < 0)


def _check_holds_depths(dem: Overlay, points: Points, ground: Floats) -> None:
    """A raster that is above zero is land, or a bathymetry that counts down without saying so."""
    what = f"{points.source}: {points.axes[2].name!r} is a depth, but {dem.name} is above zero at the stations"
    fix = "For a map at one depth below the ground, give --levels in place of --dem."
    reaches = points.coordinates[:, 2] >= _LEAST_REACH * ground
    if _direction(dem) == "up" or not reaches.any() or points.axes[2].units in ("cm", "mm", "inch"):
        raise ShepgridError(f"{what}, as land is. {fix}")
    log.warning("%s, so it is taken to hold depths too. If it is land, the result is wrong. %s", what, fix)


def _compare_depths(own: Floats, bed: Floats, points: Points, name: str) -> None:
    axis = points.axes[2]
    if (is_under := own > 1.2 * bed + 10).mean() > 0.05:
        under = counted(is_under.sum(), "point")
        log.warning("By %r, %s lie well below the bed in %s. Are the units the same?", axis.name, under, name)
    elif np.median(bed) > 2 * own.max():
        log.warning(
            "%r reaches %.6g, and the bed in %s is typically at %.6g, so the values there are only a guess.",
            *(axis.name, own.max(), name, np.median(bed)),
        )


def _compare_heights(own: Floats, ground: Floats, points: Points, name: str) -> None:
    if np.median(own) > 0 > np.median(ground) and own.max() > -np.median(ground) / 2:
        log.warning(
            "%r is above zero where %s is below it. If it counts down, rename it depth.", points.axes[2].name, name
        )
    elif (gap := np.median(np.abs(own - ground))) > np.median(np.abs(ground)) / 2 + 30:
        log.warning("The stations' heights are typically %.0f from those of %s. Are the units the same?", gap, name)
