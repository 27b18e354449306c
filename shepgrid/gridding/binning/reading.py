"""From a source to its means. Each reading is checked before it is averaged, since a mean would hide a bad one."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from shepgrid.core.registry import transform_for
from shepgrid.core.threads import Threads
from shepgrid.core.transforms.interface import Identity
from shepgrid.errors import ShepgridError, counted
from shepgrid.gridding.admission import admitted
from shepgrid.gridding.angles import kinds_of_directions
from shepgrid.gridding.binning.means import LEAST_SIGMA, Means
from shepgrid.gridding.binning.squares import Squares, check_size
from shepgrid.gridding.overlays.bounding import Bounding
from shepgrid.gridding.overlays.terrain import with_depth_column
from shepgrid.gridding.vertical import counts_down, is_pressure
from shepgrid.options import BoundOptions, ReadOptions, Request, Source
from shepgrid.points import Dataset, Points
from shepgrid.readers.cells.column_names import role_of
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.table import Column, IrregularError
from shepgrid.readers.tables.dataset import dataset_of
from shepgrid.readers.tables.qualifiers.depths import unused_depth
from shepgrid.readers.tables.several.listing import Files
from shepgrid.readers.tables.sources import as_input, table_in
from shepgrid.readers.tables.streams import Batch, Scrutiny, Stream, is_worth_streaming
from shepgrid.system.heap import release_freed_memory
from shepgrid.time_axis import TimeAxis

log = logging.getLogger(__name__)

_WORTHWHILE = 0.9
"""More means than this to a reading save next to nothing."""


def read_binned(source: Source, request: Request, choose: Callable[[Dataset], Dataset] | None = None) -> Dataset:
    """`choose` may leave out filled values before they are averaged. A source that has any is never streamed."""
    assert request.reading.bin is not None
    check_size(request.reading.bin)
    with as_input(source, request.reading) as (file, options):
        if isinstance(file, Opened | Files) and is_worth_streaming(file):
            try:
                return _streamed(file, options, request)
            except IrregularError as reason:
                log.info("%s is read whole before it is binned, as %s.", file.name, reason)
        table = table_in(file, options)
    dataset = dataset_of(table, with_depth_column(table, request.reading), is_input=True)
    del table
    return binned(dataset if choose is None else choose(dataset), request)


def binned(dataset: Dataset, request: Request, begun: dict[int, Means] | None = None) -> Dataset:
    """`begun` has, by variable, the readings that were streamed."""
    first, variables = dataset.variables[0], []
    dates = TimeAxis.of(first.axes[0].units, first.axes[0].attributes) if first.dims == 1 else None
    squares = Squares(request, first.crs if first.dims > 1 else None, first.dims, dates)
    squares.check_against(first.coordinates)
    transform = transform_for(request.fit)
    checked = (_checked(points, dataset, request) for points in dataset.variables)
    for number, points in enumerate(admitted(checked, request)):
        mixes_heights = _stand_on_the_ground(dataset.variables[number], request.reading)
        means = (begun or {}).pop(number, None) or Means(points.source, squares, transform, mixes_heights)
        found = means.completed_by(points)
        # Rounding may take a mean a hair past the bound that its readings keep to.
        variables.append(replace(found, values=np.clip(found.values, *_constant_bounds(request))))
        name = f" of {points.quantity.name}" * (len(dataset.variables) > 1)
        apart = {"step": points.steps is not None, "group": points.groups is not None}
        apart["height"] = points.dims == 3 and not mixes_heights
        each = " and ".join([f"{squares.noun} of {squares.label}", *(what for what in apart if apart[what])])
        what = f"Binned {counted(means.count, 'point')}{name} into {len(variables[-1]):,}, the mean for each {each}"
        if means.greatest_range:
            spread = f"{means.greatest_range:.4g} {points.quantity.units or ''}".strip()
            what += f". The readings of one mean differ by up to {spread}"
        if len(variables[-1]) > _WORTHWHILE * means.count:
            log.warning("%s. That saves next to nothing: give --bin a larger size, or drop it.", what)
        else:
            log.info("%s.", what)
    _note_what_is_hidden(dataset, request)
    return replace(dataset, variables=variables)


def _streamed(file: Opened | Files, options: ReadOptions, request: Request) -> Dataset:
    transform = transform_for(request.fit)
    if transform.flag is not None and not request.fit.angle:
        raise IrregularError(f"{transform.flag} is given")
    threads = Threads.of(request.running.threads)
    scrutiny = Scrutiny(_constant_bounds(request), kinds_of_directions if request.fit.angle else None, LEAST_SIGMA)
    stream = Stream(file, options, threads, scrutiny, request.fit.duplicates_given)
    begun: dict[int, Means] = {}

    def add(batch: Batch | None) -> None:
        if batch is None:
            begun.clear()
            return
        if options.dem is not None and len(batch.axes) == 3:
            raise IrregularError("only all its rows can tell if their heights are those of the ground")
        if batch.variable not in begun:
            begun[batch.variable] = Means(file.name, Squares(request, batch.schema.crs, len(batch.axes)), transform)
        values = transform.canonical(batch.values)
        begun[batch.variable].add(batch.axes, values, batch.rows, batch.times, batch.groups, batch.sigmas)
        if not batch.variable:
            begun[0].note_if_futile(len(batch.rows))

    _alongside(add, stream.batches(), threads)
    release_freed_memory()  # each thread keeps some, and working out the means is the peak
    digest = stream.digest()
    dataset = dataset_of(digest, with_depth_column(digest, options), is_input=True)
    groups = stream.ranks_of_groups(digest)
    for number, means in begun.items():
        means.renumber(stream.steps_of_times(digest, dataset.variables[number]), groups)
    return binned(dataset, request, begun)


def _alongside(add: Callable[[Batch | None], None], batches: Iterable[Batch | None], threads: Threads) -> None:
    """Add each batch, in their order, while the next is read."""
    if threads.count == 1:
        for batch in batches:
            add(batch)
        return
    with ThreadPoolExecutor(1) as pool:
        adding = pool.submit(lambda: None)
        try:
            for batch in batches:
                adding.result()
                adding = pool.submit(add, batch)
        finally:
            adding.result()  # its error is the earlier one


def _constant_bounds(request: Request) -> tuple[float, float]:
    lower, upper = request.bounds.sides
    return lower.constant, upper.constant


def _checked(points: Points, dataset: Dataset, request: Request) -> Points:
    points.check_magnitudes()
    is_plain = isinstance(transform_for(request.fit), Identity)  # a transform says what kind of amount they are
    if request.fit.method == "nearest" and is_plain and not (points.values % 1).any():
        raise ShepgridError(
            f"{points.source}: {points.quantity.name!r} holds whole numbers, which may be classes, and classes have no "
            "mean. Drop --bin, or if they are amounts, --method nearest."
        )
    lower, upper = (bound if np.isfinite(bound) else None for bound in _constant_bounds(request))
    if lower is not None or upper is not None:
        constant = BoundOptions(lower=lower, upper=upper, out_of_bounds=request.bounds.out_of_bounds)
        points = Bounding(constant, dataset).admit(points)
    return points


def _stand_on_the_ground(points: Points, options: ReadOptions) -> bool:
    """Whether z only follows the terrain, and so may be averaged. The levels of profiles and volumes may not."""
    if options.dem is None or points.dims < 3 or counts_down(points) or is_pressure(points.axes[2]):
        return False
    heights = Column("depth", points.coordinates[:, 2])
    return unused_depth([heights], points.coordinates[:, :2], points.steps, np.ones(len(points), bool)) is None


def _note_what_is_hidden(dataset: Dataset, request: Request) -> None:
    if any(side.raster is not None for side in request.bounds.sides):
        log.warning("With --bin, the means are held to a raster's bounds, and the readings in them are not checked.")
    used = {dataset.columns.get(axis) for axis in "xyz"} | {*dataset.columns["value"], *request.reading.conditions}
    if depths := [name for name in dataset.available if role_of(name) == "depth" and name not in used]:
        log.warning("The means take no account of %r. To keep its levels apart, give it to --z.", depths[0])
