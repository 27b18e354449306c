"""A map or a curve as an image. It needs no display."""

import math
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import UsageError
from shepgrid.paths import FilePath
from shepgrid.picture import Picture
from shepgrid.points import Points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ALARM = "#ff2d55"
"""The colour of values below zero, where the quantity cannot be."""
_RAIN = re.compile(r"rain|precip|prcp|snow|niederschlag|pluie|lluvia|pioggia|chuva|neerslag", re.I)
# A name may hold dollar signs. Dates in the file would make each rerun differ.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.useoffset": False,
    "svg.hashsalt": "shepgrid",
}
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def image_format(path: FilePath) -> str:
    if (suffix := Path(path).suffix.lower()[1:]) not in _METADATA:
        raise UsageError(f"{path}: unknown image format. End the name in .png, .pdf or .svg.")
    return suffix


def draw(path: Path, file_format: str, picture: Picture, points: Points | None) -> None:
    """`points` are in the picture's coordinates."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # such as of a glyph that the font lacks
        figure = Figure((8, 4.8), dpi=130, layout="compressed")
        axes = figure.add_subplot(title=_plain(picture.title))
        negatives = np.count_nonzero(picture.values < 0) if _cannot_be_negative(picture, points) else 0
        if picture.y is None:
            _draw_curve(axes, picture, points, bool(negatives))
        else:
            _draw_map(figure, axes, picture, picture.y, points, negatives / np.isfinite(picture.values).sum())
        figure.savefig(path, format=file_format, metadata=_METADATA[file_format], bbox_inches="tight")


def _cannot_be_negative(picture: Picture, points: Points | None) -> bool:
    # Positive data are no reason why a low percentile should be, as with temperatures near freezing.
    if picture.statistic is not None and not _is_rain(picture):
        return False
    if points is not None and len(points) and picture.least_datum is None:
        return bool(points.values.min() >= 0)
    return _is_rain(picture) if picture.least_datum is None else picture.least_datum >= 0


def _is_amount(picture: Picture) -> bool:
    """Whether the values are on the measurements' own scale."""
    return picture.statistic is None or picture.statistic.kind == "percentile"


def _is_chance(picture: Picture) -> bool:
    return picture.statistic is not None and picture.statistic.kind == "above"


def _is_rain(picture: Picture) -> bool:
    return _is_amount(picture) and bool(_RAIN.search(picture.subject or picture.name))


def _scale_label(picture: Picture) -> str:
    return "probability" if _is_chance(picture) else _label(picture.name, picture.units)


def _shown_bounds(picture: Picture, points: Points | None) -> tuple[float, float]:
    """Where the file does not say: an extreme that the curve rests on, and zero for what cannot be negative."""
    if picture.bounds is not None:
        return picture.bounds
    values = picture.values
    least, greatest, flats = np.nanmin(values), np.nanmax(values), values[2:][values[2:] == values[1:-1]]
    rests_on = [least < greatest and np.count_nonzero(flats == extreme) > 1 for extreme in (least, greatest)]
    floor = 0.0 if least == 0 or (least > 0 and _cannot_be_negative(picture, points)) else -np.inf
    return least if rests_on[0] else floor, greatest if rests_on[1] else np.inf


def _plain(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text[:100])


def _label(name: str, units: str | None) -> str:
    return _plain(f"{name} ({units})" if units and not name.rstrip(")]").endswith((f"({units}", f"[{units}")) else name)


def _time_scale(axes: "Axes", picture: Picture) -> Callable[[Floats], Any]:
    """Label a curve of dates with them. Returns what turns its positions into the axis's."""
    if (dates := picture.dates) is None:
        return np.asarray
    if (start := dates.datetime64(picture.x[0])) is None:  # matplotlib knows only the one calendar
        axes.xaxis.set_major_formatter(lambda x, _: dates.labels(np.array([x]))[0].replace("T", "\n"))
        axes.locator_params(axis="x", nbins=6, integer=True)
        return np.asarray
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return lambda x: start + np.round((x - picture.x[0]) * dates.unit * 1000).astype("m8[ms]")


def _draw_curve(axes: "Axes", picture: Picture, points: Points | None, has_negatives: bool) -> None:
    place = _time_scale(axes, picture)
    (line,) = axes.plot(place(picture.x), picture.values)
    if (spread := picture.spread) is not None:
        edges = np.array([spread.lower, spread.upper])
        shown = edges if spread.is_bounded else np.clip(edges, *_shown_bounds(picture, points))
        label = spread.label + ", within bounds" * (not np.array_equal(shown, edges, equal_nan=True))
        axes.fill_between(place(picture.x), *shown, color=line.get_color(), alpha=0.25, linewidth=0, label=label)
    if has_negatives:
        axes.axhline(0, color="grey", linewidth=0.6)
        below = np.minimum(picture.values, 0)
        axes.fill_between(place(picture.x), below, color=ALARM, linewidth=0, label="below zero")
    if has_negatives or spread is not None:
        axes.legend()
    if points is not None and _is_amount(picture):
        axes.plot(place(points.coordinates[:, 0]), points.values, "o", color="black", markersize=4)
    elif points is not None:  # only their positions mean anything on this scale
        axes.plot(place(points.coordinates[:, 0]), np.zeros(len(points)), "|", color="black")
    if _is_chance(picture):
        axes.set_ylim(-0.03, 1.03)
    axes.set(xlabel=_plain(picture.x_name), ylabel=_scale_label(picture))


def _draw_map(
    figure: "Figure", axes: "Axes", picture: Picture, y: np.ndarray, points: Points | None, negative: float
) -> None:
    """`negative` is the share of the cells to raise the alarm over."""
    from matplotlib import colormaps
    from matplotlib.patches import Patch

    scheme = "YlGnBu" if _is_rain(picture) else "viridis" if _is_amount(picture) else "magma_r"
    colours = colormaps[scheme].with_extremes(bad="#d9d9d9")
    least, greatest = 0.0 if negative else float(np.nanmin(picture.values)), float(np.nanmax(picture.values))
    if _is_chance(picture):
        least, greatest = 0.0, 1.0
    aspect, names, crs = 1.0, ["x", "y"], picture.crs
    if crs is not None and crs.is_geographic:
        aspect, names = 1 / math.cos(math.radians(min(abs(y.mean()), 80))), ["longitude (°)", "latitude (°)"]
    elif crs is not None:
        names = [_label(name, crs.axis_info[0].unit_name) for name in names]
    image = axes.imshow(
        picture.values,
        colours.with_extremes(under=ALARM) if negative else colours,
        vmin=least,
        vmax=greatest if greatest > least else least + max(abs(least), 1.0),
        extent=(picture.x[0], picture.x[1], y[0], y[1]),
        aspect=aspect,
        interpolation="nearest",
    )
    figure.colorbar(image, label=_scale_label(picture), extend="min" if negative else "neither")
    if negative:
        axes.legend(handles=[Patch(color=ALARM, label=f"below zero: {100 * negative:.2g}% of cells")], loc="lower left")
    if points is not None and len(points):
        east, north = np.unique(points.coordinates[:, :2], axis=0).T
        size = min(max(80 / math.sqrt(len(east)), 0.6), 4)
        dots = {"color": "black", "markeredgecolor": "white", "markeredgewidth": size / 10, "markersize": size}
        axes.plot(east, north, "o", rasterized=len(east) > 5000, **dots)  # type: ignore[arg-type]
    axes.ticklabel_format(style="plain")
    axes.locator_params(axis="x", nbins=6)
    axes.set(xlabel=names[0], ylabel=names[1], xlim=picture.x, ylim=y)
