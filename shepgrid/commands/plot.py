"""One run of `plot`."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from shepgrid.errors import ShepgridError, UsageError
from shepgrid.options import PlotOptions, Request
from shepgrid.paths import FilePath
from shepgrid.picture import Picture
from shepgrid.points import Dataset, Points
from shepgrid.projection.crs import is_geographic, reprojection
from shepgrid.readers.rasters.pictures import read_picture
from shepgrid.readers.tables.dataset import dataset_of
from shepgrid.readers.tables.sources import read_table
from shepgrid.time_axis import TimeAxis
from shepgrid.timeline import Timeline
from shepgrid.writers.destination import replacing
from shepgrid.writers.plot import draw, image_format

log = logging.getLogger(__name__)


def plot_file(grid: FilePath, output: FilePath, request: Request) -> Picture:
    if len(request.plot.value) > 1:
        raise UsageError("A plot shows one variable. Give --value once.")
    picture, dataset = read_picture(grid, request.plot), None
    if (source := request.plot.points) is not None:
        reading = replace(request.reading, date=None, dims=1 if picture.y is None else None)
        if picture.statistic is not None and reading.value == (picture.name,):
            reading = replace(reading, value=())
        table, name = read_table(source, reading), picture.subject or picture.name
        if not reading.value and table.has(name):
            reading = replace(reading, value=(name,))
        dataset = dataset_of(table, reading)
    _save(output, picture, dataset)
    return picture


def plot_result(written: Path, name: str, output: FilePath, dataset: Dataset, bounds: tuple[float, float]) -> None:
    """Draw the first field of a grid that has been `written`, and is yet to get its `name`."""
    _save(output, replace(read_picture(written, PlotOptions(), Path(name).suffix), bounds=bounds), dataset)


def _save(output: FilePath, picture: Picture, dataset: Dataset | None) -> None:
    points = None if dataset is None else _points_on(picture, dataset)
    with replacing(output) as path:
        draw(path, image_format(output), picture, points)


def _points_on(picture: Picture, dataset: Dataset) -> Points:
    """Those that reported at the picture's time, in its coordinates."""
    points = dataset.variables[0]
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
    if is_geographic(picture.crs):
        x = (x - picture.x.mean() + 180) % 360 - 180 + picture.x.mean()
    if not ((picture.x[0] <= x) & (x <= picture.x[1]) & (picture.y[0] <= y) & (y <= picture.y[1])).any():
        log.warning("No point of %s is on the map. Check its CRS and dates.", points.source)
    return replace(points, coordinates=np.column_stack([x, y]))
