"""A field as a map."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from shepgrid.arrays import Floats
from shepgrid.options import PlotOptions
from shepgrid.picture import Picture
from shepgrid.points import Points
from shepgrid.writers.plot import meaning
from shepgrid.writers.plot.contours import contour_levels, draw_contours
from shepgrid.writers.plot.frame import Frame
from shepgrid.writers.plot.limits import draw_limits, is_measured
from shepgrid.writers.plot.scales import ALARM, Scale, choose_scale
from shepgrid.writers.plot.traces import Traces, draw_traces, without_jumps

BORDER = "#4d4d4d"
_SAMPLE = 20_000


@dataclass(frozen=True)
class MapStyle:
    """What all the steps of a series share."""

    scale: Scale
    levels: Floats
    shade: bool
    outline: Sequence[Floats]
    traces: Traces

    @classmethod
    def of(
        cls,
        scenes: Iterable[tuple[Picture, Points | None]],
        options: PlotOptions,
        outline: Sequence[Floats],
        traces: Traces,
    ) -> "MapStyle":
        cells, readings, may_alarm = [], [np.empty(0)], True
        for picture, points in scenes:
            cells.append(_sample(picture.values))
            readings.append(_sample(np.empty(0) if points is None else points.values[is_measured(points)]))
            may_alarm &= meaning.cannot_be_negative(picture, points)
        values = np.concatenate(cells)
        scale = choose_scale(picture, values, np.concatenate(readings), options, may_alarm and bool(values.min() < 0))
        step = options.contours
        levels = np.empty(0) if step is None else contour_levels(step, scale, float(values.min()), float(values.max()))
        return cls(scale, levels, options.shade, outline, traces)


def _sample(values: Floats) -> Floats:
    """Evenly spaced ranks, from the least to the greatest, and every code that a class may have."""
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) <= _SAMPLE:
        return ordered
    distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    ranks = np.linspace(0, len(ordered) - 1, _SAMPLE).astype(int)
    return np.append(ordered[ranks], distinct[:: max(len(distinct) // 50, 1)])


def draw_map(figure: Figure, picture: Picture, y: Floats, points: Points | None, style: MapStyle) -> None:
    """`points` are in the picture's coordinates. Those whose value is NaN are plain dots."""
    frame, scale = Frame(figure, (1.0, 0.6, 6.4, 5.2), picture.x, y, picture.crs), style.scale
    painted = scale.paint(picture.values)
    if style.shade:
        cell = np.ptp(y) * frame.aspect / picture.values.shape[0], np.ptp(picture.x) / picture.values.shape[1]
        painted[..., :3] = _shaded(painted[..., :3], _relief(picture), cell)
    # A coarse grid shows its cells. A fine one is averaged, as single pixels of it would sparkle.
    is_fine = picture.values.shape[1] > frame.width * figure.dpi
    frame.axes.imshow(
        np.round(painted * 255).astype(np.uint8),
        extent=(picture.x[0], picture.x[1], y[0], y[1]),
        aspect="auto",
        interpolation="antialiased" if is_fine and scale.classes is None else "nearest",
    )
    frame.axes.set_title(meaning.plain(picture.title))
    scale.draw_bar(frame.bar_axes, meaning.scale_label(picture))
    keys: list[Artist] = []
    if scale.has_alarm and (negatives := np.count_nonzero(picture.values < 0)):
        share = 100 * negatives / np.isfinite(picture.values).sum()
        keys.append(Patch(color=ALARM, label=f"below zero: {share:.2g}% of cells"))
    places = np.empty((0, 2)) if points is None else points.coordinates[:, :2]
    if len(style.levels):
        draw_contours(
            frame, without_jumps(picture, y, style.traces), y, style.levels, scale, places, style.traces.barriers
        )
    draw_traces(frame, style.traces)
    if style.outline:
        for colour, width, alpha in (("white", 1.4, 0.3), (BORDER, 0.65, 1)):
            frame.axes.add_collection(
                LineCollection(style.outline, colors=colour, linewidths=width, alpha=alpha, zorder=3, snap=False)
            )
    if points is not None and np.isnan(points.values).any():
        frame.draw_dots(np.unique(places, axis=0))
    elif points:
        draw_limits(frame.axes, points, *places.T)
        places, values = places[is_measured(points)], points.values[is_measured(points)]
        frame.draw_discs(places, scale.paint(values), scale.paint(_cells_under(places, picture, y)))
    if keys := keys + frame.axes.get_legend_handles_labels()[0]:
        frame.axes.legend(handles=keys, loc="lower left")


def _relief(picture: Picture) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(picture.values) if meaning.is_logarithmic(picture) else picture.values


def _cells_under(places: Floats, picture: Picture, y: Floats) -> Floats:
    shares = np.column_stack([(y[1] - places[:, 1]) / np.ptp(y), (places[:, 0] - picture.x[0]) / np.ptp(picture.x)])
    rows, columns = np.clip(shares * picture.values.shape, 0, np.subtract(picture.values.shape, 1)).astype(int).T
    return picture.values[rows, columns]


def _shaded(colours: Floats, values: Floats, cell: tuple[float, float]) -> Floats:
    """Lit from the north-west at 45°. Level ground keeps its colour, so that the scale still reads."""
    if min(values.shape) < 2:
        return colours
    with np.errstate(invalid="ignore"):
        southward, eastward = (np.where(np.isfinite(part), part, 0) for part in np.gradient(values, *cell))
    slopes = np.hypot(southward, eastward)
    if not slopes.any():
        return colours
    # Values and lengths have different units, so the relief is scaled to make the steeper slopes about 35°.
    gain = 0.7 / np.quantile(slopes[slopes > 0], 0.9)
    light = (1 + gain * (eastward + southward) / np.sqrt(2)) / np.hypot(1, gain * slopes) - 1
    light = np.maximum(light, -1)[..., None]
    return np.where(light < 0, colours * (1 + 0.45 * light), colours + (1 - colours) * 0.7 * light)
