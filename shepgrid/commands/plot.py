"""One run of `plot`, and the pictures that `interpolate` and `validate` draw with --plot."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.gridding.validation.scores import Scores
from shepgrid.layers import MEMBERS
from shepgrid.options import PlotOptions, Request
from shepgrid.options.combinations import Fact, Stage, check_combinations, those_that_hold
from shepgrid.paths import FilePath
from shepgrid.picture import Picture
from shepgrid.points import Dataset, Points
from shepgrid.projection.crs import full_turn, reprojection
from shepgrid.projection.space import longitude_span
from shepgrid.readers.rasters.entries import check_frames
from shepgrid.readers.rasters.pictures import open_pictures
from shepgrid.readers.tables.dataset import dataset_of
from shepgrid.readers.tables.sources import read_table
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline
from shepgrid.writers.destination import replacing
from shepgrid.writers.layout import Layout
from shepgrid.writers.plot.images import Scene, image_format, save_comparisons, save_fields
from shepgrid.writers.plot.meaning import is_amount, is_direction
from shepgrid.writers.plot.scales import colours_named
from shepgrid.writers.plot.traces import Traces
from shepgrid.writers.plot.validation import Comparison

if TYPE_CHECKING:
    from pyproj import CRS

    from shepgrid.readers.outlines import Outline

log = logging.getLogger(__name__)

MOST_COMPARISONS = 8


class Drawing:
    """A picture to come. What can be checked before there is a grid is checked at once."""

    def __init__(self, output: FilePath, options: PlotOptions) -> None:
        self.lines: Sequence[Outline] = ()
        """The barriers, and any breaklines, to draw."""
        self._output, self._options, self._format = output, options, image_format(output)
        self.is_animated = self._format == "gif"
        if options.cmap is not None:
            colours_named(options.cmap)
        self._outline = None
        if options.outline is not None:
            from shepgrid.readers.outlines import read_outline

            self._outline = read_outline(options.outline)

    def _check(self, is_curve: bool, is_angle: bool, is_mesh: bool = False) -> None:
        features = {Fact.ONE_D: is_curve, Fact.MESH: is_mesh, "--angle": is_angle}
        check_combinations(Stage.PLOT, ["--plot", *self._options.map_flags, *those_that_hold(features)])

    def check_result(self, layout: Layout, dataset: Dataset) -> None:
        """Refuse a grid that could not be drawn, before it is computed."""
        self._check(layout.grid.is_curve, layout.transform.period is not None, is_mesh=layout.grid.mesh is not None)
        if self._outline is not None:
            self._outline.check(layout.grid.crs)
        if self.is_animated:
            check_frames(dataset.steps, dataset.variables[0].source)

    def draw_result(self, written: Path, name: str, layout: Layout, dataset: Dataset) -> None:
        """Draw the first variable of a grid that has been `written`, and is yet to get its `name`."""

        def completed(read: Callable[[], Picture]) -> Picture:
            is_angle, is_log = layout.transform.period is not None, layout.transform.is_logarithmic
            return replace(read(), bounds=layout.bounds[0], is_angle=is_angle, is_log=is_log)

        with open_pictures(written, PlotOptions(), Path(name).suffix, self.is_animated) as frames:
            self.draw([partial(completed, read) for read in frames], dataset, is_measured=True)

    def draw(self, frames: Sequence[Callable[[], Picture]], dataset: Dataset | None, is_measured: bool) -> None:
        """`is_measured` is whether the stations' values are of the quantity that is drawn."""
        first = frames[0]()
        self._check(first.y is None, is_direction(first))
        outline = [] if self._outline is None or first.y is None else self._outline.on_map(first.x, first.y, first.crs)
        traces = Traces() if first.y is None else _traces(self.lines, first.x, first.y, first.crs)

        def scenes() -> Iterator[Scene]:
            for read in frames:
                picture = read()
                yield picture, None if dataset is None else _points_on(picture, dataset, is_measured)

        if dataset is not None and first.y is not None and not any(points for _, points in scenes()):
            log.warning("No point of %s is on the map. Check its CRS and dates.", dataset.variables[0].source)
        with replacing(self._output) as path:
            save_fields(path, self._format, scenes, self._options, outline, traces)


def plot_file(grid: FilePath, output: FilePath, request: Request) -> Picture:
    """Returns the first field that was drawn."""
    if len(request.plot.value) > 1:
        raise UsageError("A plot shows one variable. Give --value once.")
    drawing = Drawing(output, request.plot)
    with open_pictures(grid, request.plot, is_animated=drawing.is_animated) as frames:
        if request.fit.angle:  # a .asc or a .csv does not record it
            frames = [partial(_as_directions, read) for read in frames]
        picture = frames[0]()
        drawing.lines = _barriers(picture, request)
        drawing.draw(frames, *_stations(picture, request))
    return picture


def _barriers(picture: Picture, request: Request) -> "Sequence[Outline]":
    if not request.barriers.barriers:
        return ()
    if picture.y is None:
        raise UsageError("--barrier is for maps, and this is a curve. Drop it.")
    from shepgrid.readers.barriers import read_barriers
    from shepgrid.readers.outlines import Outline

    (west, east), (south, north) = picture.x, picture.y
    walls = read_barriers(request.barriers.barriers, picture.crs, (west, south, east, north))
    return [Outline(walls.name, walls.edges, picture.crs)]


def _traces(lines: "Sequence[Outline]", x: Floats, y: Floats, crs: "CRS | None") -> Traces:
    """Lines that have no CRS are in the points' coordinates, which the map has taken for its own."""
    return Traces(
        *(replace(each, crs=crs and (each.crs or crs)).on_map(x, y, crs) if len(each.edges) else [] for each in lines)
    )


def _traces_among(points: Points, lines: "Sequence[Outline]") -> Traces:
    if not lines:
        return Traces()
    x, y = np.column_stack([points.coordinates[:, :2].min(axis=0), points.coordinates[:, :2].max(axis=0)])
    if turn := full_turn(points.crs):
        x = np.array(longitude_span(points.coordinates[:, 0], turn))
    margins = np.array([-1, 1]) * (max(np.ptp(x), np.ptp(y)) or 1.0)
    return _traces(lines, x + margins, y + margins, points.crs)


def _as_directions(read: Callable[[], Picture]) -> Picture:
    return replace(read(), is_angle=True)


def plot_scores(output: FilePath, scores: Scores) -> None:
    is_angle, is_log = scores.transform.period is not None, scores.transform.is_logarithmic
    comparisons, traces = [], _traces_among(scores.truths[0], scores.outlines)
    for variable, readings in enumerate(scores.truths[:MOST_COMPARISONS]):
        estimates = scores.estimates[variable]
        is_averaged = scores.averages[variable] is not None and not is_log  # the report's ratios are to the readings
        truth = replace(readings, values=scores.scored_values(variable)) if is_averaged else readings
        truth_word = "averaged" if is_averaged else "observed"
        if is_log:
            residuals = np.log10(np.maximum(estimates, 1e-300) / truth.values)
        else:
            residuals = scores.transform.differences(estimates, truth.values)
        is_scored = ~np.isnan(residuals)
        scheme = f"against {Path(truth.source).name}" if scores.scheme.startswith("against ") else scores.scheme
        comparisons.append(
            Comparison(truth.take(is_scored), residuals[is_scored], scheme, is_angle, is_log, truth_word, traces)
        )
    if len(scores.truths) > MOST_COMPARISONS:
        log.warning("--plot draws the first %s of %s.", MOST_COMPARISONS, counted(len(scores.truths), "value"))
    with replacing(output) as path:
        save_comparisons(path, image_format(output, may_move=False), comparisons)


def _stations(picture: Picture, request: Request) -> tuple[Dataset | None, bool]:
    """The --points, and whether they measure what the picture shows."""
    if (source := request.plot.points) is None:
        return None, False
    reading = replace(request.reading, date=None, dims=1 if picture.y is None else None)
    if picture.statistic is not None and reading.value and _names_field(str(reading.value[0]), picture):
        reading = replace(reading, value=())
    table, name = read_table(source, reading), picture.subject or picture.name
    if not reading.value and table.has(name):
        reading = replace(reading, value=(name,))
    dataset = dataset_of(table, reading)
    if reading.bin is not None:
        from shepgrid.gridding.binning import binned

        dataset = binned(dataset, request)
    own = dataset.variables[0].quantity.name
    if not (is_measured := bool(reading.value) or own == name or picture.y is None) and is_amount(picture):
        log.info("The stations are plain dots, as their %s may not be the map's %s. If it is, give --value.", own, name)
    return dataset, is_measured


def _names_field(name: str, picture: Picture) -> bool:
    """Rather than a column of --points."""
    return name in (picture.name, f"{picture.name.rpartition('_member_')[0]}_{MEMBERS}")


def _points_on(picture: Picture, dataset: Dataset, is_measured: bool) -> Points:
    """Those that reported at the picture's time, in its coordinates. Values that are not on its scale are NaN."""
    points = next((each for each in dataset.variables if each.quantity.name == picture.name), dataset.variables[0])
    if dataset.timeline is not None and picture.time is not None:
        points = points.at_step(int(dataset.timeline.find(Timeline(np.zeros(1), [picture.time]))[0]))
    if picture.y is None:
        own = TimeAxis.of(points.axes[0].units, points.axes[0].attributes)
        if own is None or picture.dates is None:
            return points
        points = replace(points, coordinates=picture.dates.converted(points.coordinates[:, 0], own)[:, None])
        return points.take(~np.isnan(points.coordinates[:, 0]))
    if points.dims == 1:
        raise ShepgridError(f"{points.source} is a 1D curve, and the grid is a map. Check --points, --x and --y.")
    x, y = reprojection(points.crs, picture.crs)(points.coordinates[:, 0], points.coordinates[:, 1])
    if turn := full_turn(picture.crs):
        x = x - turn * np.round((x - picture.x.mean()) / turn)
    is_simultaneous = dataset.steps == 1 or picture.time is not None
    is_comparable = is_measured and is_amount(picture) and is_simultaneous and picture.level is None
    values = points.values if is_comparable else np.full(len(points), np.nan)
    # Rounding must not lose a station that is on the edge.
    is_inside = (abs(x - picture.x.mean()) <= 0.5001 * np.ptp(picture.x)) & (
        abs(y - picture.y.mean()) <= 0.5001 * np.ptp(picture.y)
    )
    return replace(points, coordinates=np.column_stack([x, y]), values=values).take(is_inside)
