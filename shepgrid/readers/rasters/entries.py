"""Choosing which of a file's fields to draw, and the band of uncertainty that goes with a curve."""

import logging
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shepgrid.errors import ShepgridError, UsageError, counted, listed
from shepgrid.layers import MEMBERS
from shepgrid.options import PlotOptions
from shepgrid.options.uncertainty import Statistic
from shepgrid.picture import Picture, Spread

log = logging.getLogger(__name__)

MOST_FRAMES = 400
"""A year of days fits."""


class Entry(NamedTuple):
    """A field that a file holds."""

    name: str
    time: str | None
    level: float | None
    read: Callable[[], Picture]
    statistic: Statistic | None = None
    estimate: str | None = None
    """For a statistic, the name of the entries that it belongs to."""
    band: int | None = None
    """For a map, its band in the `Raster` of the file, or of this NetCDF variable."""
    variable: str | None = None


def chosen_picture(every: Sequence[Entry], options: PlotOptions, source: str) -> Picture:
    entries = chosen_entries(every, options, source)
    entry, picture = _first_with_values(entries, source)
    if len(entries) > 1:
        log.info("Drawing %s, of %s fields. `shepgrid plot` can choose another.", picture.title, len(entries))
    return _with_own_spread(picture, entry, every)


def chosen_frames(every: Sequence[Entry], options: PlotOptions, source: str) -> list[Callable[[], Picture]]:
    """A reader for each step of one variable, at one level."""
    entries = chosen_entries(every, options, source)
    first = _first_with_values(entries, source)[0]
    steps = [entry for entry in entries if (entry.name, entry.level) == (first.name, first.level)]
    check_frames(len(steps), source)
    if len(steps) < len(entries):
        level = "" if first.level is None else f" at z = {first.level:g}"
        log.info("Animating %s%s. `shepgrid plot` can choose another.", first.name, level)

    def read(entry: Entry) -> Picture:
        return _with_own_spread(_picture(entry), entry, every)

    return [partial(read, entry) for entry in steps]


def check_frames(count: int, source: str) -> None:
    if count < 2:
        raise UsageError(f"A .gif animates a series, and there is one step of {source} to draw. Name a .png instead.")
    if count > MOST_FRAMES:
        raise UsageError(
            f"{source} has {count:,} steps, over the limit of {MOST_FRAMES} frames in a .gif. "
            "Choose a year, a month or a day with --date."
        )


def chosen_entries(every: Sequence[Entry], options: PlotOptions, source: str) -> Sequence[Entry]:
    entries = _named(every, options, source)
    if options.date is not None:
        period = re.compile(re.escape(options.date.strip().replace(" ", "T")) + r"($|[-T:])")
        entries = _matching(entries, "time", "--date", source, period.match)
    if (level := options.level) is not None:
        entries = _matching(entries, "level", "--level", source, lambda own: math.isclose(own, level, rel_tol=1e-6))
    return entries


def _picture(entry: Entry) -> Picture:
    return replace(entry.read(), time=entry.time, level=entry.level, statistic=entry.statistic)


def _first_with_values(entries: Sequence[Entry], source: str) -> tuple[Entry, Picture]:
    for entry in entries:
        if np.isfinite((picture := _picture(entry)).values).any():
            return entry, picture
    raise ShepgridError(f"{source} is all nodata there, so there is nothing to draw. Choose another field.")


def _with_own_spread(picture: Picture, entry: Entry, every: Sequence[Entry]) -> Picture:
    if picture.y is not None:
        return picture
    return _with_spread(picture, [each for each in every if (each.estimate, each.time) == (entry.name, entry.time)])


def _named(entries: Sequence[Entry], options: PlotOptions, source: str) -> Sequence[Entry]:
    """Those that --band or --value asks for, or else the estimates. Beside `NAME_members`, --band counts those."""
    if options.band is not None and options.value and (members := _members(entries, str(options.value[0]))):
        if not (found := [each for each in members if each.statistic == Statistic("member", options.band)]):
            count = counted(len({each.name for each in members}), "member")
            raise ShepgridError(f"{source} has {count}, so --band cannot be {options.band}.")
        return found
    if options.band is not None:
        if options.band > len(entries):
            raise ShepgridError(f"{source} has {counted(len(entries), 'band')}, so --band cannot be {options.band}.")
        return [entries[options.band - 1]]
    estimates = [entry for entry in entries if entry.statistic is None] or entries
    if not options.value:
        return estimates
    name = str(options.value[0])
    if not any(entry.name == name for entry in entries) and (members := _members(entries, name)):
        return members
    names, choices = {entry.name for entry in entries}, {entry.name for entry in estimates}
    # With only one estimate to draw, --value may name a column of --points instead.
    is_column = len(choices) == 1 and options.points is not None and not name.startswith(f"{estimates[0].name}_")
    if len(names) == 1 or (is_column and name not in names):
        return estimates
    return _matching(entries, "name", "--value", source, name.__eq__)


def _members(entries: Sequence[Entry], name: str) -> list[Entry]:
    """Those that `name` stands for together, as `rain_members` does."""
    members = (entry for entry in entries if entry.statistic is not None and entry.statistic.kind == "member")
    return [entry for entry in members if f"{entry.estimate}_{MEMBERS}" == name]


def _matching(entries: Sequence[Entry], key: str, flag: str, source: str, fits: Callable[[Any], Any]) -> list[Entry]:
    found = [entry for entry in entries if getattr(entry, key) is not None and fits(getattr(entry, key))]
    if not found:
        present = [own for own in dict.fromkeys(getattr(entry, key) for entry in entries) if own is not None]
        raise ShepgridError(f"{source} has no such {key} for {flag}. It has: {listed(present, 8) or 'none'}.")
    return found


def _with_spread(curve: Picture, entries: Sequence[Entry]) -> Picture:
    """Between the outermost percentiles; failing that, a standard deviation each way, or as far as one percentile."""
    statistics = [(entry.statistic, entry) for entry in entries if entry.statistic is not None]
    percentiles = {statistic.number: entry for statistic, entry in statistics if statistic.kind == "percentile"}
    std = next((entry for statistic, entry in statistics if statistic.kind == "std"), None)
    if len(percentiles) > 1:
        low, high = min(percentiles), max(percentiles)
        edges = percentiles[low].read().values, percentiles[high].read().values
        spread = Spread(*edges, f"percentiles {low:g} to {high:g}")
    elif std is not None:
        width = std.read()
        curve = replace(curve, bounds=width.bounds)
        spread = Spread(curve.values - width.values, curve.values + width.values, "estimate ± std", is_bounded=False)
    elif percentiles:
        ((number, entry),) = percentiles.items()
        spread = Spread(curve.values, entry.read().values, f"estimate to percentile {number:g}")
    else:
        return curve
    return curve if np.isnan(spread.upper).all() else replace(curve, spread=spread)
