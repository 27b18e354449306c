"""One field of a grid file, chosen as for a picture, but read window by window at its full size."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

from shepgrid.arrays import Floats
from shepgrid.errors import ShepgridError
from shepgrid.grid import Window
from shepgrid.options import PlotOptions, ReadOptions
from shepgrid.paths import FilePath, file_and_part
from shepgrid.readers.formats.detection import opened
from shepgrid.readers.rasters.entries import Entry, chosen_entries
from shepgrid.readers.rasters.pictures import band_entries, slice_entries, was_given, with_part
from shepgrid.readers.rasters.raster import Raster

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Field:
    entry: Entry
    raster: Raster
    band: int
    is_angle: bool = False
    is_log: bool = False

    @property
    def title(self) -> str:
        level = None if self.entry.level is None else f"z = {self.entry.level:g}"
        return ", ".join(filter(None, [self.entry.name, self.entry.time, level]))

    def read(self, window: Window) -> Floats:
        return self.raster.read(self.band, [(span.start, span.stop) for span in window])


@contextmanager
def open_fields(given: FilePath, options: PlotOptions, reading: ReadOptions) -> Iterator[tuple[Iterator[Field], int]]:
    """The fields that the options allow, in the file's order, and their number."""
    path, part = file_and_part(given)
    if path.suffix.lower() == ".csv":
        raise ShepgridError(f"{given} is a table, not a grid. Grid it first, with `shepgrid interpolate`.")
    with opened(path) as file:
        is_netcdf = file.format == "netcdf"
        if is_netcdf and not (path.is_file() and path.samefile(file.path)):
            path = file.path
        raster = None if is_netcdf else Raster(path, "", every_band=True, reading=reading)
        if raster is None:
            entries, tags, directions = _netcdf_entries(file)
        else:
            entries = [] if raster.dataset.driver == "GRIB" else band_entries(raster)
            tags, directions = raster.dataset.tags(), set()
        if not entries:
            yield _foreign_fields(path, part, options, reading)
            return
        options = with_part(options, part, entries)
        chosen = [entry for entry in _named_entries(entries, options, file.name) if entry.band is not None]
        if not chosen:
            raise ShepgridError(f"{given} is a curve, not a map. Draw it with `shepgrid plot`.")

        def field(entry: Entry) -> Field:
            own = raster or Raster(f"{path}:{entry.variable}", "", every_band=True, reading=reading)
            is_amount = entry.statistic is None or entry.statistic.kind in ("percentile", "member")
            is_angle = was_given(tags, "angle") or entry.variable in directions
            return Field(entry, own, entry.band or 1, is_amount and is_angle, is_amount and was_given(tags, "log"))

        yield map(field, chosen), len(chosen)


def _named_entries(entries: list[Entry], options: PlotOptions, source: str) -> list[Entry]:
    """A picture of the only variable ignores --value, which may be for its stations. Here it would be a mistake."""
    names = {entry.name for entry in entries}
    if options.value and len(names) == 1 and options.value[0] not in names:
        raise ShepgridError(f"{source} has no such name for --value. It has: {entries[0].name}.")
    return list(chosen_entries(entries, options, source))


def _netcdf_entries(file: Any) -> tuple[list[Entry], Mapping[str, Any], set[str]]:
    """Also its tags, and its variables of directions. It has no entries unless its maps' axes come last."""
    from shepgrid.readers.formats.netcdf.reader import whole_dataset
    from shepgrid.readers.formats.netcdf.roles import role

    with whole_dataset(file) as dataset:
        entries = []
        with suppress(ShepgridError):
            entries = slice_entries(dataset, file.name)
        maps = [dataset[name] for name in {entry.variable for entry in entries if entry.band is not None}]
        if any(role(dataset[name]) in ("x", "y", "lon", "lat") for each in maps for name in each.dimensions[:-2]):
            entries = []
        directions = {each.name for each in maps if str(getattr(each, "standard_name", "")).endswith("_direction")}
        return entries, dict(vars(dataset)), directions


def _foreign_fields(
    path: Path, part: str | None, options: PlotOptions, reading: ReadOptions
) -> tuple[Iterator[Field], int]:
    """GRIB, ODIM and unusual NetCDF, whose variables are named as they are for any other raster."""
    name = part or next(map(str, options.value), None)
    raster = Raster(f"{path}:{name}" if name else path, "", name is None and options.band is not None, reading)
    stamps = raster.stamps()
    times = {} if stamps is None else dict(zip(stamps.bands, stamps.labels, strict=True))
    bands = range(1, raster.band_count + 1)
    entries = [Entry(name or path.stem, times.get(band), None, _no_picture, band=band) for band in bands]
    chosen = chosen_entries(entries, replace(options, value=()), str(path))
    return (Field(entry, raster, entry.band or 1) for entry in chosen), len(chosen)


def _no_picture() -> NoReturn:
    """`plot` does not draw these files, and choosing among entries does not read them."""
    raise NotImplementedError
