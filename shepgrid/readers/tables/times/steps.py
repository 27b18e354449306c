"""Whether a table is a series, and the step that each of its rows belongs to."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from shepgrid.arrays import Floats, Indices
from shepgrid.errors import ShepgridError
from shepgrid.options import ReadOptions
from shepgrid.readers.table import Column, Table, factorised
from shepgrid.readers.tables.recurrence import stations_recur
from shepgrid.readers.tables.roles import only
from shepgrid.readers.tables.times.columns import check_month, time_columns
from shepgrid.readers.tables.times.local import local_days, split_zones
from shepgrid.readers.tables.times.moments import is_stamp, read_moments
from shepgrid.readers.tables.times.rounding import (
    note_greatest_move,
    note_stray_stamps,
    rounded_on_clock,
    rounding_period,
)
from shepgrid.timeline import Timeline

__all__ = ["Steps", "find_steps", "parse_steps", "read_steps", "time_columns"]

log = logging.getLogger(__name__)

MOST_STEPS = 1_000_000
_RECURRENCE = 1.5
"""Stations that are read this many times each make a series. Wells that were each read once make a single field."""


class Steps(NamedTuple):
    timeline: Timeline
    of_rows: Indices
    """-1 where the time is missing."""
    name: str


def find_steps(table: Table, options: ReadOptions, taken: Sequence[Column], places: Floats) -> Steps | None:
    """The steps, if the table is a series. `places` are its rows' horizontal coordinates."""
    if options.time == "none":
        return None
    candidates = time_columns(table, options, taken)
    if options.round_time is not None and rounding_period(options.round_time) and not candidates:
        log.warning("%s has no time column for --round-time. If there is one, name it with --time.", table.source)
    if options.time is None and not table.is_series and options.date is None:
        varied = [column for column in candidates if (column.text() != column.text()[0]).any()]
        if not varied:
            return None
        if not any(stations_recur(places, column, _RECURRENCE) for column in varied):
            log.warning(
                "The stations do not recur from one %r to the next, so all rows make one field. "
                "For a step each, give %s.",
                varied[0].name,
                "--time" if varied[0] in table.columns else "their period to --date, as FIRST/LAST",
            )
            return None
    if not candidates:
        return None
    column = only(table, candidates, "time", "--time")
    check_month(table, options, taken, column, places)
    steps = read_steps(table, column, options)
    if table.stands_for is not None:  # a digest has too few of each step's stations
        return steps
    if options.round_time is None and note_stray_stamps(
        table.source, steps.name, steps.timeline, steps.of_rows, places
    ):
        return steps
    if options.time is None and _is_track(steps, places):
        log.warning(
            "%s: most times in %r have only one place, as along a ship's track, so their maps are flat. "
            "For one field of all rows, give --time none.",
            *(table.source, steps.name),
        )
    return steps


def _is_track(steps: Steps, places: Floats) -> bool:
    """Whether there are several places, but only one in most steps."""
    rows = np.flatnonzero(steps.of_rows >= 0)
    of_rows, some_row = steps.of_rows[rows], np.zeros(len(steps.timeline), np.int64)
    some_row[of_rows] = rows
    x, y = places[:, 0], places[:, min(places.shape[1] - 1, 1)]
    is_elsewhere = np.abs(x[rows] - x[some_row][of_rows]) + np.abs(y[rows] - y[some_row][of_rows]) > 0
    if 2 * np.count_nonzero(np.bincount(of_rows, is_elsewhere)) >= len(some_row):
        return False
    return any(np.fmax.reduce(along[some_row]) > np.fmin.reduce(along[some_row]) for along in (x, y))


def read_steps(table: Table, column: Column, options: ReadOptions) -> Steps:
    distinct, codes = factorised(column.text())

    def place(code: int) -> str:
        return table.place(int(np.argmax(codes == code)), column)

    timeline, steps = parse_steps(distinct, options, place, column)
    if column.periods is not None and timeline.units is not None:
        bounds = _bounds(table, column, options, timeline, steps[codes])
        is_climatology = bounds is not None and "climatology" in column.attributes
        timeline = replace(timeline, bounds=bounds, is_climatology=is_climatology)
    return Steps(timeline, steps[codes], column.name)


def parse_steps(
    texts: Sequence[str], options: ReadOptions, place: Callable[[int], str], column: Column | None = None
) -> tuple[Timeline, Indices]:
    """The timeline of some texts, and each text's step."""
    present = list(filter(is_stamp, texts))
    if not present or len(present) > MOST_STEPS:
        raise ShepgridError(
            f"{place(0)}: there are {len(present):,} distinct times; a series needs from 1 to {MOST_STEPS:,}. "
            "Choose another column with --time, or pool the rows with --time none."
        )
    moments = read_moments(present, options.date_format, lambda text: place(texts.index(text)), column)
    are_numbers = isinstance(moments[0], float)
    moments, zones = split_zones(moments, column)
    rounding = None
    if options.round_time is not None:
        if are_numbers:
            raise ShepgridError(f"{place(0)}: the steps are plain numbers, not times. Drop --round-time.")
        tidy, rounding = rounded_on_clock(moments, zones, rounding_period(options.round_time))
        note_greatest_move(moments, tidy, lambda index: place(texts.index(present[index])))
        moments = tidy
    days = zones and local_days(moments, zones)
    moments = days or moments
    ascending: list[Any] = sorted(set(moments))
    step_of = {moment: step for step, moment in enumerate(ascending)}
    steps = {text: step_of[moment] for text, moment in zip(present, moments, strict=True)}
    timeline = Timeline.of_numbers(ascending) if are_numbers else Timeline.of_dates(ascending)
    timeline = replace(timeline, rounding=rounding)
    if zones is not None:
        # Where the rows of a step differ, the westernmost counts, whatever their order.
        ahead = np.full(len(timeline), np.inf)
        np.minimum.at(ahead, [step_of[moment] for moment in moments], [zone.total_seconds() for zone in zones])
        timeline = replace(timeline, zones=ahead, are_local_days=bool(days))
    return timeline, np.array([steps.get(text, -1) for text in texts])


def _bounds(table: Table, column: Column, options: ReadOptions, timeline: Timeline, steps: Indices) -> Floats | None:
    """Each step's period, if its rows agree on one."""
    assert column.periods is not None
    texts, codes = factorised(replace(column, cells=column.periods[steps >= 0].ravel()).text())
    steps, bounds = steps[steps >= 0], np.empty((len(timeline), 2))
    if all(map(is_stamp, texts)):
        ends = read_moments(texts, options.date_format, lambda _: table.place(0, column), column)
        ends, zones = split_zones(ends, column)
        if timeline.are_local_days and zones is not None:
            ends, zones = [end + zone for end, zone in zip(ends, zones, strict=True)], None
        periods = np.sort(timeline.offsets_of(ends)[codes].reshape(-1, 2))
        if options.round_time is not None:
            ends = rounded_on_clock(ends, zones, rounding_period(options.round_time))[0]
            tidy = np.sort(timeline.offsets_of(ends)[codes].reshape(-1, 2))
            # Rounding may move a period, but a ten-minute sum must not become an hour's, or an instant.
            lengths = np.diff(periods)
            periods = np.where(np.abs(np.diff(tidy) - lengths) <= lengths / 4, tidy, periods)
        bounds[steps] = periods
        if (bounds[steps] == periods).all():
            return bounds
    log.warning(
        "%s: the rows of a step do not all cover one period of %r, so the output has no time bounds.",
        *(table.source, column.name),
    )
    return None
