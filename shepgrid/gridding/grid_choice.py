"""Choosing the grid: from the options where they speak, and from the stations where they do not."""

import logging
import math
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.crossval.sampling import is_survey
from shepgrid.core.geometry.gaps import Gaps
from shepgrid.core.geometry.kdtree import build_tree
from shepgrid.core.geometry.spacing import sampled_spacings
from shepgrid.core.positions import Geometry
from shepgrid.errors import ShepgridError, UsageError
from shepgrid.grid import Axis, Grid
from shepgrid.gridding.overlays.overlay import Overlay, check_crs
from shepgrid.options import GridOptions
from shepgrid.options.durations import DAY, SECONDS, parse_duration, spell_duration
from shepgrid.points import Dataset, Points, Quantity
from shepgrid.projection.crs import crs_label, full_turn, is_geographic, parse_crs, reprojection
from shepgrid.projection.lengths import Length
from shepgrid.projection.space import longitude_span
from shepgrid.time_axis import TimeAxis

if TYPE_CHECKING:
    from pyproj import CRS

log = logging.getLogger(__name__)

MOST_CELLS = 10**10
MOST_CELLS_A_SIDE = 10**7
_CELLS_PER_SPACING = 5
_MOST_STATIONS = 50_000
"""More points than this are a cloud, and get ever fewer cells each, down to one."""
_FEWEST_ACROSS = 50  # cells, on the shorter side of a survey
_DEFAULT_SIDE = (200, 4000)  # the default cell size keeps the longer side about this many cells
_TIME_STEPS = 0.01, 0.1, 1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, DAY

Span = tuple[float, float]


def choose_grid(dataset: Dataset, options: GridOptions, base: Overlay | None, shores: Floats | None = None) -> Grid:
    """The same for every step and variable.

    `base` is the DEM, or else the first covariate, whose grid serves if none is asked for. `shores` are places that
    the default extent covers besides the stations.
    """
    points, is_one_field = dataset.variables[0], dataset.steps == len(dataset.variables) == 1
    needs_only_extent = is_one_field and points.dims > 1 and (options.size is not None or options.res is not None)
    stations = points.coordinates[:, :2] if needs_only_extent else dataset.distinct_stations()
    if points.dims == 1:
        return _curve(stations[:, 0], options, TimeAxis.of(points.axes[0].units, points.axes[0].attributes))
    if options.range is not None:
        raise UsageError("--range is for 1D curves. Give a map's edges with --extent W S E N.")
    if options.like is not None:
        from shepgrid.readers.rasters.raster import Raster

        template = Raster(options.like, "--like")
        check_crs(template.crs, template.name, points)
        _check_near(
            template.grid, np.column_stack(reprojection(points.crs, template.crs)(*stations.T)), points, options
        )
        return template.grid
    if base is not None and all(
        asked is None for asked in (options.res, options.extent, options.size, options.dst_crs)
    ):
        return base.raster.grid
    crs = points.crs if options.dst_crs is None else parse_crs(options.dst_crs, "--dst-crs")
    if points.crs is None and crs is not None:
        raise ShepgridError(f"{points.source} has no CRS to convert from. Name it with --src-crs.")
    stations = _on_map(stations, points.crs, crs)
    grid = _map(
        stations, stations if shores is None else np.vstack([stations, _on_map(shores, points.crs, crs)]), crs, options
    )
    if options.extent is not None:
        _check_near(grid, stations, points, options)
    return grid


def _check_near(grid: Grid, stations: Floats, points: Points, options: GridOptions) -> None:
    """The default method has a value everywhere, so a grid in the wrong place would not show as empty.

    `stations` are in the grid's CRS, and NaN where it cannot show them.
    """
    x, y = stations.T
    across = x - (grid.x.start + grid.x.stop) / 2
    if turn := full_turn(grid.crs):
        across = (across + turn / 2) % turn - turn / 2
    gaps = np.maximum(np.abs(across) - (grid.x.stop - grid.x.start) / 2, np.maximum(grid.y.stop - y, y - grid.y.start))
    placed = ~np.isnan(gaps)
    if placed.any() and gaps[placed].min() <= max(np.ptp(across[placed]), np.ptp(y[placed])):
        return
    if options.extent is not None and is_geographic(points.crs) and not is_geographic(grid.crs):
        west, south, east, north = options.extent
        if max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90:
            raise UsageError(f"--extent looks like degrees, but must be in the units of {crs_label(grid.crs)}.")
    flag = "--like" if options.extent is None else "--extent, which is west, south, east, north"
    log.warning("The grid is far from every station, so its values are only a guess. Check %s.", flag)


def _map(stations: Floats, places: Floats, crs: "CRS | None", options: GridOptions) -> Grid:
    """It covers the `places`, with cells that suit the stations."""
    covered = _station_spans(stations, crs)
    spans = covered if places is stations else _station_spans(places, crs)
    spans = spans if options.extent is None else _asked_spans(options, crs)

    if options.size is not None:
        if len(options.size) != 2:
            raise UsageError("--size takes two numbers for a map: columns and rows.")
        (west, east), (south, north) = _with_area(spans)
        columns, rows = options.size
        check_size(columns, rows)
        return Grid(Axis(west, (east - west) / columns, columns), Axis(north, (south - north) / rows, rows), crs)

    if options.extent is None and options.res is None:
        spans = _with_area(spans)
    steps = _default_steps(spans, covered, stations) if options.res is None else _asked_steps(options.res, spans, crs)
    check_size((spans[0][1] - spans[0][0]) / steps[0], (spans[1][1] - spans[1][0]) / steps[1])
    if options.extent is None:
        spans = _snap(spans[0], steps[0]), _snap(spans[1], steps[1])
        if turn := full_turn(crs):
            spans = _on_globe(spans, steps[1], turn / 4)
    (west, east), (south, north) = spans
    columns, rows = _cells(east - west, steps[0]), _cells(north - south, steps[1])
    return Grid(Axis(west, steps[0], columns), Axis(north, -steps[1], rows), crs)


def describe(grid: Grid, x: Quantity) -> str:
    if grid.mesh is not None:
        return f"{grid.x.count} x {grid.y.count} cells at their own lon/lat"
    if grid.is_curve:
        first, last = grid.x.start + grid.x.step / 2, grid.x.stop - grid.x.step / 2
        if dates := TimeAxis.of(x.units, x.attributes):
            start, end = dates.labels(np.array([first, last]))
            return f"{grid.x.count:,} times from {start} to {end}, {spell_duration(grid.x.step * dates.unit)} apart"
        return f"{grid.x.count:,} positions from {round(first, 12):.10g} to {last:.10g}, {grid.x.step:.6g} apart"
    size = (
        f"{grid.x.step:.6g}" if math.isclose(grid.x.step, -grid.y.step) else f"{grid.x.step:.6g} x {-grid.y.step:.6g}"
    )
    unit = f" {grid.crs.axis_info[0].unit_name}, {crs_label(grid.crs)}" if grid.crs else ""
    edges = " ".join(f"{edge:.10g}" for edge in (grid.x.start, grid.y.stop, grid.x.stop, grid.y.start))
    return f"{grid.x.count} x {grid.y.count} cells of {size}{unit}; extent {edges}"


def _curve(stations: Floats, options: GridOptions, dates: TimeAxis | None) -> Grid:
    """Positions that include both ends of the range."""
    if options.extent is not None or options.like is not None or options.dst_crs is not None:
        raise UsageError("The points are 1D. Set the curve with --range A B, and --res or --size N.")
    span = _span(stations) if options.range is None else (options.range[0], options.range[1])
    first, last = _with_area((span, span))[0]
    if dates is not None and options.range is not None:
        _check_period(span, stations, dates)
    if dates is not None and options.size is None:
        first, step, count = _times(span, stations, options, dates)
    elif options.size is not None:
        count = math.prod(options.size)
        step = (last - first) / max(count - 1, 1)
    else:
        step = _round_down((last - first) / min(max(_DEFAULT_SIDE[0], _CELLS_PER_SPACING * len(stations)), 10**6))
        if options.res is not None:
            if (unit := str(options.res).strip().lower().lstrip("0123456789. ")) in SECONDS:
                raise UsageError(
                    f"--res is in {unit}, but the curve's x holds numbers. Give a plain number; or if they stand for "
                    "dates, give --date-format, such as %Y, 'decimal', 'excel' or 'unix'."
                )
            step = Length.parse(options.res, "--res").in_map_units(None)[0]
        check_size((last - first) / step, 1)
        count = _cells(last - first, step) + 1
    check_size(count, 1)
    return Grid(Axis(first - step / 2, step, count), Axis(step / 2, -step, 1), is_curve=True)


def _times(span: Span, stations: Floats, options: GridOptions, dates: TimeAxis) -> tuple[float, float, int]:
    """The first position, the step and the count, for a curve of dates."""
    seconds = dates.seconds(stations)
    if options.res is not None:
        step = parse_duration(options.res, "--res", plain=dates.unit)
    else:
        length = (span[1] - span[0]) * dates.unit
        fine = length / min(max(_DEFAULT_SIDE[0], _CELLS_PER_SPACING * len(stations)), 10**6)
        # Dates without a time of day get a daily curve, and a logger's stamps none finer than a second.
        finest = DAY if not (seconds % DAY).any() else 1 if not (seconds % 1).any() else 1e-3
        step = max([finest, *(size for size in _TIME_STEPS if size <= fine)])
    first, last = span
    if options.range is None and DAY % step == 0:
        # On the clock's round times, unless the readings keep a schedule of their own, as daily ones at 09:00 do.
        is_scheduled = not np.round((seconds - seconds[0]) % step, 3).any()
        first -= 0 if is_scheduled else seconds[0] % step / dates.unit
    step /= dates.unit
    check_size((last - first) / step, 1)
    count = _cells(last - first, step) + 1 if last > first else 1
    if not dates.holds(np.array([first + (count - 1) * step])):
        raise UsageError(f"--res {options.res} reaches past the year 9999. Give a shorter step, such as 1d.")
    return first, step, count


def _check_period(span: Span, stations: Floats, dates: TimeAxis) -> None:
    counts = f"--range counts steps of {spell_duration(dates.unit)} since {dates.labels(np.zeros(1))[0]} here"
    if not dates.holds(np.array(span)):
        raise UsageError(f"{counts}. Choose a period with --date FIRST/LAST.")
    if span[0] > stations.max() or span[1] < stations.min():
        log.warning("%s, and misses every reading. --date FIRST/LAST chooses a period.", counts)


def _span(coordinates: Floats) -> Span:
    return float(coordinates.min()), float(coordinates.max())


def _on_map(stations: Floats, source: "CRS | None", crs: "CRS | None") -> Floats:
    stations = np.column_stack(reprojection(source, crs)(stations[:, 0], stations[:, 1]))
    placed = np.isfinite(stations[:, 0])
    if not placed.any():
        raise ShepgridError(f"No station can be shown in {crs_label(crs)}. Check --src-crs and --dst-crs.")
    return stations[placed]


def _station_spans(stations: Floats, crs: "CRS | None") -> tuple[Span, Span]:
    x, y = stations.T
    return longitude_span(x, turn) if (turn := full_turn(crs)) else _span(x), _span(y)


def _asked_spans(options: GridOptions, crs: "CRS | None") -> tuple[Span, Span]:
    west, south, east, north = map(float, options.extent or ())
    if turn := full_turn(crs):
        if east < 0 < west:  # across the antimeridian
            east += turn
        if max(abs(south), abs(north)) > turn / 4 + 5 or max(abs(west), abs(east)) > 2 * turn:
            raise UsageError("--extent is in degrees here: west, south, east, north. For other units give --dst-crs.")
    if west >= east:
        raise UsageError("--extent has its west edge east of its east edge; its order is west, south, east, north.")
    return (west, east), (south, north)


def _with_area(spans: tuple[Span, Span]) -> tuple[Span, Span]:
    """Widen the box around a single station, or around a line of them along an axis."""
    margin = max(high - low for low, high in spans) / 10 or 0.5
    x, y = ((low, high) if high - low > margin * 1e-6 else (low - margin, high + margin) for low, high in spans)
    return x, y


def _default_steps(spans: tuple[Span, Span], covered: tuple[Span, Span], stations: Floats) -> tuple[float, float]:
    longer = max(high - low for low, high in spans)
    spacing = math.sqrt(math.prod(high - low for low, high in _with_area(covered)) / len(stations))
    finest, coarsest = longer / _DEFAULT_SIDE[1], longer / _DEFAULT_SIDE[0]
    cells = min(max(_CELLS_PER_SPACING * math.sqrt(_MOST_STATIONS / len(stations)), 1.0), _CELLS_PER_SPACING)
    step = spacing / cells
    if len(stations) > 3:
        tree = build_tree(Geometry(2).positions(list(stations.T)))[0]
        # Where most stations crowd into part of the map, it is their spacing that counts.
        step = min(step, 1.5 * float(np.median(sampled_spacings(tree))) / cells)
        if is_survey(tree, gaps := Gaps.of(tree)):
            shorter = min(high - low for low, high in covered)
            step = max(step, min(float(np.median(gaps.distances)) / 2, shorter / _FEWEST_ACROSS))
    step = _round_down(min(max(step, finest), coarsest))
    return step, step


def _asked_steps(res: float | str, spans: tuple[Span, Span], crs: "CRS | None") -> tuple[float, float]:
    length = Length.parse(res, "--res")
    longer = max(high - low for low, high in spans)
    if is_geographic(crs) and length.unit is None and (length.amount > 90 or length.amount > longer > 0):
        raise UsageError(
            f"--res {res} is in degrees, as the grid is in lon/lat, and the area is only {longer:.3g} degrees across. "
            f"Add the unit, as in {res}m, {res}km or {res}deg."
        )
    return length.in_map_units(crs, latitude=sum(spans[1]) / 2)


def _round_down(size: float) -> float:
    """The nearest of 1, 2, 2.5 or 5 times a power of ten that is no larger.

    >>> _round_down(0.042), _round_down(1000)
    (0.025, 1000.0)
    """
    power = math.floor(math.log10(size))
    sizes = (float(f"{digits}e{exponent}") for exponent in (power - 1, power, power + 1) for digits in (1, 2, 2.5, 5))
    return max(candidate for candidate in sizes if candidate <= size * (1 + 1e-9))


def _snap(span: Span, step: float) -> Span:
    """Grow a span to multiples of the cell size, so that grids of different days line up."""
    low = math.floor(span[0] / step + 1e-9)
    high = max(math.ceil(span[1] / step - 1e-9), low + 1)
    return float(f"{low * step:.15g}"), float(f"{high * step:.15g}")


def _on_globe(spans: tuple[Span, Span], step: float, pole: float) -> tuple[Span, Span]:
    """Keep a default extent's cells off the far side of the poles."""
    south, north = spans[1]
    north = min(north, pole)
    return spans[0], (max(south, north - math.floor((north + pole) / step + 0.5) * step), north)


def _cells(length: float, step: float) -> int:
    # The allowance keeps 1.9 / 0.05, which comes out just above 38, at 38 cells.
    return max(math.ceil(length / step - 1e-6), 1)


def check_size(columns: float, rows: float, bands: int = 1) -> None:
    if columns * rows * bands > MOST_CELLS or max(columns, rows) > MOST_CELLS_A_SIDE:
        size = f"{columns:,.0f} x {rows:,.0f} cells" + f" in {bands:,} bands" * (bands > 1)
        raise UsageError(
            f"The grid would be too large: {size}, or {columns * rows * bands * 4e-9:,.1f} GB. "
            f"The limit is {MOST_CELLS:,} cells and {MOST_CELLS_A_SIDE:,} a side. "
            "Use a coarser --res or a smaller --extent or --size."
        )
