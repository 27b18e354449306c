"""From values to colours."""

import difflib
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    FuncNorm,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    Normalize,
)
from matplotlib.ticker import MaxNLocator

from shepgrid.arrays import Floats
from shepgrid.errors import UsageError
from shepgrid.options import PlotOptions
from shepgrid.picture import Picture
from shepgrid.writers.plot import meaning
from shepgrid.writers.plot.logarithmic import round_ticks

ALARM = "#ff2d55"
"""The colour of values below zero, where the quantity cannot be."""
NODATA = "#d9d9d9"
DIVERGING = "RdBu_r"
MOST_CLASSES = 20
_CRAMPED, _ROOMY = 0.35, 0.55
"""Where the middle 80% of the values would get less than the first share of the colours, they are given the second."""
# matplotlib's own cyclic maps are garish, or pass through the grey of nodata.
_CIRCLE = LinearSegmentedColormap.from_list("compass", ["#4a5fc1", "#45b5a5", "#f2dc6b", "#dd5f57", "#4a5fc1"], 360)
_COMPASS = {0: "0° N", 90: "90° E", 180: "180° S", 270: "270° W", 360: "360° N"}


@dataclass(frozen=True)
class Scale:
    colours: Colormap
    norm: Normalize
    ticks: dict[float, str] | None = None
    """Unless they are evenly spaced numbers."""
    extend: str = "neither"
    """The ends of the bar that some values lie beyond."""
    classes: Floats | None = None
    is_cyclic: bool = False
    has_alarm: bool = False

    def paint(self, values: Floats) -> Floats:
        """Red, green, blue and opacity, along a new last axis."""
        if self.classes is not None:
            ranks = np.searchsorted(self.classes, values)
            values = np.where(np.isin(values, self.classes), ranks, np.nan)
        if isinstance(self.norm, LogNorm):
            values = np.maximum(values, np.finfo(np.float64).tiny)  # 0 would be painted as nodata
        painted = np.array(self.colours(self.norm(np.ma.masked_invalid(values % 360 if self.is_cyclic else values))))
        if self.has_alarm:
            painted[values < 0] = ListedColormap([ALARM])(0)
        return painted

    def draw_bar(self, axes: Axes, label: str) -> None:
        colours = self.colours.with_extremes(under=ALARM) if self.has_alarm and self.norm.vmin == 0 else self.colours
        bar = axes.figure.colorbar(ScalarMappable(self.norm, colours), cax=axes, label=label, extend=self.extend)
        if self.ticks is not None:
            bar.set_ticks(list(self.ticks), labels=list(self.ticks.values()))
        bar.minorticks_off()

    def round_values(self) -> Floats:
        """Round numbers that are about evenly spread over the colours."""
        if self.ticks is not None:
            return np.array(list(self.ticks))
        ends: Any = self.norm.vmin, self.norm.vmax
        return np.asarray(MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(*ends))


def colours_named(name: str) -> Colormap:
    if name not in colormaps:
        known = {each.lower(): each for each in colormaps}
        close = [known[each] for each in difflib.get_close_matches(name.lower(), known, 3)]
        examples = ", ".join(close or ["viridis", "YlGnBu", "RdBu_r"])
        raise UsageError(f"--cmap {name!r} is not one of matplotlib's colour maps. Try {examples}.")
    return colormaps[name].with_extremes(bad=NODATA)


def choose_scale(picture: Picture, cells: Floats, readings: Floats, options: PlotOptions, has_alarm: bool) -> Scale:
    """`cells` are all the finite values to show, or a sample with their extremes. `readings` are the stations'."""
    if meaning.is_direction(picture):
        ticks = {float(angle): name for angle, name in _COMPASS.items()}
        colours = colours_named(options.cmap) if options.cmap else _CIRCLE.with_extremes(bad=NODATA)
        return Scale(colours, Normalize(0, 360), ticks, is_cyclic=True)
    is_log = meaning.is_logarithmic(picture) and cells.max() > 0
    is_surface = is_log or options.clim is not None or options.contours is not None or options.shade
    if not is_surface and (classes := _classes(picture, cells, readings)) is not None:
        return _class_scale(classes, options.cmap)
    least, greatest = float(cells.min()), float(cells.max())
    is_signed = meaning.is_departure(picture) and least < 0 < greatest and not has_alarm
    colours = colours_named(options.cmap or _scheme(picture, is_signed))
    if is_log and (options.clim is None or options.clim[0] > 0):
        scale = _logarithmic(colours, *(options.clim or _positive_range(cells, readings)))
    elif options.clim is not None or meaning.is_chance(picture):
        scale = Scale(colours, Normalize(*(options.clim or (0, 1))))
    elif is_signed:
        scale = signed_scale(cells, colours)
    else:
        # A peak between the cells' centres belongs on the scale. A wild reading must not flatten the map.
        margin = (greatest - least) / 4
        near = readings[(least - margin <= readings) & (readings <= greatest + margin)]
        low, high = 0.0 if has_alarm else float(near.min(initial=least)), float(near.max(initial=greatest))
        high = high if high > low else low + max(abs(low), 1.0)
        # Dry cells may be most of a map, and need only one colour.
        bulk = cells[cells > low + 1e-3 * (high - low) * meaning.is_rain(picture)]
        scale = _fitted(colours, bulk, low, high, None)
    shown = np.append(readings, [least, greatest])
    is_under, is_over = bool(shown.min() < scale.norm.vmin), bool(shown.max() > scale.norm.vmax)
    return replace(scale, extend=("neither", "min", "max", "both")[is_under + 2 * is_over], has_alarm=has_alarm)


def _positive_range(cells: Floats, readings: Floats) -> tuple[float, float]:
    """That of the cells, and of the readings that are near it."""
    least, greatest = float(cells[cells > 0].min()), float(cells.max())
    margin = (greatest / least) ** 0.25
    near = readings[(least / margin <= readings) & (readings <= greatest * margin)]
    low, high = float(near.min(initial=least)), float(near.max(initial=greatest))
    return low, high if high > low else 10 * low


def _logarithmic(colours: Colormap, low: float, high: float) -> Scale:
    return Scale(colours, LogNorm(low, high), round_ticks(low, high))


def ratio_scale(ratios: Floats, colours: Colormap) -> Scale:
    """A half is as far from 1 as 2 is."""
    reach = float(np.maximum(ratios, 1 / ratios).max())
    reach = min(reach, 1e30) if reach > 1 else 2.0
    return _logarithmic(colours, 1 / reach, reach)


def signed_scale(values: Floats, colours: Colormap) -> Scale:
    """The same either side of zero."""
    reach = float(np.abs(values).max()) or 1.0
    return _fitted(colours, np.append(values, -values), -reach, reach, 0.0)


def _scheme(picture: Picture, is_signed: bool) -> str:
    if meaning.is_rain(picture):
        return "BrBG" if is_signed else "YlGnBu"
    if is_signed:
        return DIVERGING
    return "RdYlBu_r" if meaning.is_temperature(picture) else "viridis" if meaning.is_amount(picture) else "magma_r"


def _classes(picture: Picture, cells: Floats, readings: Floats) -> Floats | None:
    """The codes, if the field is a few whole numbers with no unit."""
    if picture.units or picture.statistic or meaning.is_rain(picture) or meaning.is_temperature(picture):
        return None
    if (cells % 1).any() or (readings % 1).any():
        return None
    codes = np.union1d(cells, readings)
    return codes if 1 < len(codes) <= MOST_CLASSES else None


def _class_scale(codes: Floats, name: str | None) -> Scale:
    source, count = colours_named(name or ("Paired" if len(codes) <= 12 else "tab20")), len(codes)
    picks = np.arange(count) if count <= source.N <= MOST_CLASSES else np.linspace(0, 1, count)
    colours = ListedColormap(source(picks)).with_extremes(bad=NODATA)
    ticks = {float(rank): f"{code:.0f}" for rank, code in enumerate(codes)}
    return Scale(colours, BoundaryNorm(np.arange(count + 1) - 0.5, count), ticks, classes=codes)


def _fitted(colours: Colormap, bulk: Floats, low: float, high: float, centre: float | None) -> Scale:
    """Linear, unless tails would take most of the colours. Then asinh: linear in the bulk, and logarithmic beyond."""
    first, median, last = np.quantile(bulk, [0.1, 0.5, 0.9]) if len(bulk) else (low, low, high)
    if not 0 < last - first < _CRAMPED * (high - low):
        return Scale(colours, Normalize(low, high))
    middle = centre if centre is not None else low if first - low < last - first else median
    widths = (high - low) * np.geomspace(1, 1e-6, 121)
    start, lower, upper, stop = np.arcsinh((np.array([[low], [first], [last], [high]]) - middle) / widths)
    shares = (upper - lower) / (stop - start)
    width = widths[np.argmax(shares >= min(_ROOMY, 0.9 * shares.max()))]
    functions = (lambda value: np.arcsinh((value - middle) / width), lambda place: middle + width * np.sinh(place))
    norm = FuncNorm(functions, low, high)
    return Scale(colours, norm, {tick: f"{tick:,.12g}".replace("-", "−") for tick in _ticks(norm, low, high)})


def _ticks(norm: Normalize, low: float, high: float) -> list[float]:
    """The roundest numbers first, each if there is room for it. Less round ones only fill wide gaps."""
    top = math.ceil(math.log10(max(abs(low), abs(high))))
    powers = np.outer(10.0 ** np.arange(top, top - 8, -1), [1, -1]).ravel()
    along = np.asarray(norm.inverse(np.linspace(0, 1, 41)), np.float64)
    rounds = [(np.append(0, np.outer([1, 5, 2], powers)), 0.06), (np.outer([3, 1.5, 7], powers).ravel(), 0.08)]
    rounds += [(np.array([float(f"{value:.{digits}g}") for value in along]), 0.13) for digits in range(1, 10)]
    chosen: dict[float, float] = {}
    for values, room in rounds:
        for value in values[(low <= values) & (values <= high)].tolist():
            place = float(norm(value))
            if all(abs(place - other) > room for other in chosen.values()):
                chosen[value] = place
    return sorted(chosen)
