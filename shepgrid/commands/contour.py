"""One run of `contour`."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from shepgrid._version import __version__
from shepgrid.arrays import Floats
from shepgrid.contours.batches import Lines, Spool, batched
from shepgrid.contours.levels import multiples, round_step, traced_values
from shepgrid.contours.tracing import blocks, trace
from shepgrid.errors import ShepgridError, UsageError, counted, listed
from shepgrid.options import Request
from shepgrid.options.barriers import LineSource
from shepgrid.paths import FilePath
from shepgrid.projection.crs import crs_label
from shepgrid.readers.rasters.fields import Field, open_fields
from shepgrid.readers.rasters.raster import Raster
from shepgrid.writers.lines.formats import save_lines
from shepgrid.writers.lines.layer import LineLayer

log = logging.getLogger(__name__)

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

MOST_LEVELS = 10_000


def contour_file(
    grid: FilePath, output: FilePath, request: Request, command: str, progress: Progress
) -> dict[str, Any]:
    """Returns what --json prints."""
    if len(request.plot.value) > 1:
        raise UsageError("Contours are of one variable. Give --value once.")
    with open_fields(grid, request.plot, request.reading) as (fields, count):
        field, least, greatest = _first_with_values(fields, str(grid), progress)
        if count > 1:
            log.info(
                "Contouring %s, of %s fields. --value, --date, --level or --band picks another.", field.title, count
            )
        values = traced_values(_levels(request.plot.contours, field, least, greatest), least, greatest)
        raster, windows = field.raster, blocks(field.raster.shape)
        x, y = raster.corners
        provenance = {"shepgrid_version": __version__, "shepgrid_command": command}
        layer = LineLayer(raster.crs, (x.tolist(), y.tolist()), list(values), provenance)
        tally: Counter[float] = Counter()
        with TemporaryFile(dir=Path(output).resolve().parent) as file:
            spool = Spool(file)
            batches = trace(field.read, progress(windows, len(windows), "strip"), values, greatest, spool)
            if request.barriers.barriers:
                batches = _ended_on(request.barriers.barriers, batches, raster, spool)
            save_lines(output, layer, _placed(batches, raster, tally))
    _report(tally, request.plot.contours, field, (least, greatest), output)
    return {
        "variable": field.entry.name,
        "time": field.entry.time,
        "level": field.entry.level,
        "crs": None if raster.crs is None else crs_label(raster.crs),
        "contours": sorted(tally),
        "lines": tally.total(),
    }


def _first_with_values(fields: Iterable[Field], source: str, progress: Progress) -> tuple[Field, float, float]:
    """With its least and greatest value."""
    for field in fields:
        height, width = field.raster.shape
        if min(height, width) < 2:
            raise ShepgridError(f"{source} has {width:,} x {height:,} cells, and contours need a map of 2 x 2 or more.")
        if field.is_angle:
            raise UsageError(f"{source} holds directions, which jump at north and so have no contours. Use `plot`.")
        least, greatest, windows = math.inf, -math.inf, blocks(field.raster.shape)
        for cells in map(field.read, progress(windows, len(windows), "strip")):
            least = float(np.fmin.reduce(cells, axis=None, initial=least))
            greatest = float(np.fmax.reduce(cells, axis=None, initial=greatest))
        if least <= greatest:
            return field, least, greatest
    raise ShepgridError(f"{source} is all nodata there, so there is nothing to contour. Choose another field.")


def _levels(asked: float | tuple[float, ...] | str | None, field: Field, least: float, greatest: float) -> Floats:
    if isinstance(asked, tuple):
        return np.array(asked)
    if least == greatest:
        return np.empty(0)
    if not isinstance(asked, float):
        if field.is_log and least > 0:
            from shepgrid.writers.plot.logarithmic import round_values

            return round_values(least, greatest, most=20)
        asked = round_step(least, greatest)
    if (greatest - least) / asked > MOST_LEVELS:
        raise UsageError(
            f"--contours {asked:g} is over the limit of {MOST_LEVELS:,} levels, as the values run from {least:.7g} to "
            f"{greatest:.7g}. Give a wider step, such as {round_step(least, greatest):g}."
        )
    return multiples(asked, least, greatest)


def _ended_on(files: Sequence[LineSource], batches: Iterator[Lines], raster: Raster, spool: Spool) -> Iterator[Lines]:
    """The barriers are read at once, and the lines as they are wanted."""
    from shepgrid.contours.faulting import Faults
    from shepgrid.readers.raster_walls import read_raster_walls

    walls = read_raster_walls(files, raster)
    faults = Faults(walls.edges, raster.shape)
    if not len(faults):
        log.warning("No line of %s is on the grid. Check the CRS of each.", walls.name)
    # No line crosses a shore any more, so one place tells which side it is on.
    return (lines.take(~walls.are_on_land(lines.middles)) for lines in batched(faults.applied(batches, spool)))


def _placed(batches: Iterable[Lines], raster: Raster, tally: Counter[float]) -> Iterator[Lines]:
    """In the grid's coordinates. The lines of each level are counted as they pass."""
    for lines in batched(batches):
        tally.update(lines.levels.tolist())
        columns, rows = lines.vertices.T + 0.5
        yield lines._replace(vertices=np.column_stack(raster.coordinates(rows, columns)))


def _report(tally: Counter[float], asked: object, field: Field, span: tuple[float, float], output: FilePath) -> None:
    values = f"{field.title} runs from {span[0]:.7g} to {span[1]:.7g}"
    if not tally:
        log.warning("%s has no lines: %s.", output, values)
        return
    if isinstance(asked, tuple) and (absent := [f"{level:.12g}" for level in asked if level not in tally]):
        log.warning("There is no line at %s: %s.", listed(absent), values)
    levels = [f"{level:.12g}" for level in sorted(tally)]
    shown = ", ".join(levels if len(levels) < 7 else [*levels[:3], "...", levels[-1]])
    lines, crs = counted(tally.total(), "line"), crs_label(field.raster.crs)
    log.info("Wrote %s: %s at %s (%s), %s.", output, lines, counted(len(levels), "level"), shown, crs)
