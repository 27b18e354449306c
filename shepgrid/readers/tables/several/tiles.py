"""Several large files as one run of blocks, so that a square of --bin may take points from either side of a seam."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from shepgrid.core.threads import Threads
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.origins import ROWS_PER_FILE
from shepgrid.points import is_too_many, too_many_points
from shepgrid.readers.formats.archives import is_packed
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.formats.opened import Opened
from shepgrid.readers.table import IrregularError, Table, Tally, stacked
from shepgrid.readers.tables.several.alignment import Alignment
from shepgrid.readers.tables.several.file_names import dates_in
from shepgrid.readers.tables.several.listing import Files
from shepgrid.readers.tables.several.stacking import note_left_out, skipped_in

_LARGE = 10 << 20  # bytes, as for one file


def are_clouds(files: Files) -> bool:
    """Whether all but any strays are lidar tiles."""
    return all(_is_cloud(source) for number, source in enumerate(files.sources) if number not in files.strays)


def is_worth_streaming(files: Files) -> bool:
    paths = [Path(source) for source in files.sources if isinstance(source, str | os.PathLike)]
    if sum(map(Path.is_file, paths)) < len(files.sources):
        return False  # they could not be read again
    return are_clouds(files) or sum(path.stat().st_size for path in paths) > _LARGE


def _cloud_blocks(files: Files, options: ReadOptions, threads: Threads) -> Iterator[tuple[int, Table | None]]:
    """With the file's number. The classes are chosen once for all tiles; None takes back the blocks before it."""
    from shepgrid.readers.formats.lidar import tile_blocks

    numbers = [number for number, source in enumerate(files.sources) if _is_cloud(source)]
    note_left_out(files, files.strays - set(numbers))
    tiles = [Opened(files.names[number], Path(files.names[number]).resolve(), "lidar") for number in numbers]
    for index, block in tile_blocks(tiles, files.name, options, threads):
        yield numbers[index], block


def whole_cloud(files: Files, options: ReadOptions) -> Table:
    kept: list[Table] = []
    count = 0
    for block in blocks(files, options, Threads.of(None)):
        if block is None:
            kept, count = [], 0
        elif not is_too_many(count := count + len(block)):  # past that, ground may yet come and take their place
            kept.append(block)
    if is_too_many(count):
        raise too_many_points(files.name)
    return stacked(kept)


def blocks(files: Files, options: ReadOptions, threads: Threads) -> Iterator[Table | None]:
    """As those of one file, whose `skipped` counts for all so far."""
    alignment: Alignment | None = None
    skipped: dict[int, dict[str, Tally]] = {}
    for number, block in (_cloud_blocks if are_clouds(files) else _text_blocks)(files, options, threads):
        if block is None:
            yield None
            continue
        alignment = alignment or Alignment(block, options)
        first = alignment.first
        if not alignment.has_place_for(block) or block.decimal not in (first.decimal, None):
            raise IrregularError(f"{block.source} is not laid out as {first.source} is")
        own = alignment.aligned(block)
        columns = [replace(model, cells=own[place].cells) for place, model in enumerate(alignment.columns)]
        if any(column.is_text != model.is_text for column, model in zip(columns, first.columns, strict=True)):
            raise IrregularError(f"{block.source} is not laid out as {first.source} is")
        skipped[number] = skipped_in([(number, block.skipped)])
        yield replace(
            first,
            source=files.name,
            files=files.names,
            columns=columns,
            rows=block.rows + number * ROWS_PER_FILE,
            geometry=[columns[first.columns.index(axis)] for axis in first.geometry],
            skipped=skipped_in((0, each) for each in skipped.values()),
        )


def _text_blocks(files: Files, options: ReadOptions, threads: Threads) -> Iterator[tuple[int, Table | None]]:
    from shepgrid.readers.formats import text

    if files.strays or (options.time != "none" and dates_in(files.names)):
        raise IrregularError("the files' names may tell them apart")
    for number, source in enumerate(files.sources):
        with opened(source) as file:
            if file.format != "text":
                raise IrregularError(f"{file.name} is not text")
            yield from ((number, block) for block in text.blocks(file, options, threads))


def _is_cloud(source: object) -> bool:
    if not isinstance(source, str | os.PathLike) or not Path(source).is_file():
        return False
    with suppress(OSError, ShepgridError):  # reading it will say so
        if not is_packed(Path(source)):
            with opened(source) as file:
                return file.format == "lidar"
    return False
