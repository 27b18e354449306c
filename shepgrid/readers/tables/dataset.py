"""From a source to the points that can be gridded."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from shepgrid.arrays import Flags, Indices
from shepgrid.errors import ShepgridError, UsageError, counted, listed
from shepgrid.options import ReadOptions, Source
from shepgrid.points import Dataset, Points, Quantity
from shepgrid.projection.crs import crs_label
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.groups import check_labelled
from shepgrid.readers.tables.long_table import LongTable, read_long_table
from shepgrid.readers.tables.reshaping import with_value_columns
from shepgrid.readers.tables.sources import read_table

log = logging.getLogger(__name__)


def read_dataset(source: Source, options: ReadOptions) -> Dataset:
    return dataset_of(read_table(source, options), options)


def dataset_of(table: Table, options: ReadOptions) -> Dataset:
    station_list = None
    if options.stations is not None:
        is_listed = not table.has(options.group) and not str(options.group).isdecimal()
        own = ReadOptions(encoding=options.encoding, group=options.group if is_listed else None)
        station_list = read_table(options.stations, own, values_needed=False)
    for each in (table, station_list):
        if each is not None and not len(each):
            raise ShepgridError(f"{each.source} has a header and 0 rows. It needs a row for each station.")
    table = with_value_columns(table, options)
    readings = read_long_table(table, station_list, options)
    stations, steps = readings.stations, readings.steps
    units = options.units
    if len(units) not in (0, 1, len(readings.values)):
        raise UsageError("Give --units once, or once for each --value.")

    chosen, timeline, step_of = np.ones(len(readings.rows), bool), None, None
    if steps is not None:
        timeline, step_of = steps.timeline, steps.of_rows
        if options.date is not None:
            kept = timeline.select(str(options.date))
            chosen, timeline, step_of = np.isin(step_of, kept), timeline.take(kept), step_of - kept[0]
    elif options.date is not None:
        raise ShepgridError(f"{table.source} has no dates for --date to choose from. Name their column with --time.")

    variables: list[Points] = []
    gaps: dict[str, Flags] = {}
    for number, (quantity, values) in enumerate(readings.values):
        usable, found = _usable(readings, chosen, quantity, values, options)
        gaps |= found
        if not usable.any():
            raise ShepgridError(
                f"{table.source} has 0 usable {readings.noun}s of {chosen.sum():,}: {_worded(table, readings, found)}. "
                "Check --x, --y and --value."
            )
        quantity = replace(quantity, units=units[number % len(units)]) if units else quantity
        axes = tuple(map(_axis, stations.axes))
        points = Points(
            stations.coordinates, values, readings.rows, table.source, table.row_word, stations.crs, axes, quantity
        )
        points = replace(points, ids=stations.ids, steps=step_of, slopes=readings.slopes, groups=stations.groups)
        order = np.flatnonzero(usable)
        if step_of is not None:
            order = order[np.argsort(step_of[order], kind="stable")]
        points = points if step_of is None and usable.all() else points.take(order)
        check_labelled(points, options)
        variables.append(points if readings.lines is None else _along_lines(points, readings.lines[order], order))

    columns: dict[str, Any] = {axis: column.name for axis, column in zip("xyz", stations.axes, strict=False)}
    columns |= {
        "value": [points.quantity.name for points in variables],
        "time": steps and steps.name,
        "id": stations.id_name,
    }
    skipped = {what: len(lines) for what, lines in table.skipped.items()} | {
        what: int(rows.sum()) for what, rows in gaps.items()
    }
    dataset = Dataset(variables, timeline, columns, [column.name for column in table.columns], skipped)
    _announce(dataset)
    lines = [f"{counted(len(rows), what)} ({table.row_word} {listed(rows)})" for what, rows in table.skipped.items()]
    if lines or gaps:
        log.warning("Skipped %s.", "; ".join(filter(None, [*lines, _worded(table, readings, gaps)])))
    return dataset


def _along_lines(points: Points, lines: Indices, order: Indices) -> Points:
    """`order` says which readings the points are: a line breaks at a vertex that was left out."""
    from shepgrid.readers.lines.tracing import traced

    leads_on = (lines[:-1] >= 0) & (np.diff(lines) == 0) & (np.diff(order) == 1)
    if points.steps is not None:
        leads_on &= np.diff(points.steps) == 0
    return traced(points, lines >= 0, np.append(leads_on, False)) if (lines >= 0).any() else points


def _usable(
    readings: LongTable, chosen: Flags, quantity: Quantity, values: Any, options: ReadOptions
) -> tuple[Flags, dict[str, Flags]]:
    """Which readings are complete, and for each thing that some lack, which those are."""
    lacking = {
        column.name: np.isnan(numbers)
        for column, numbers in zip(readings.stations.axes, readings.stations.coordinates.T, strict=True)
    }
    if options.dem is not None and len(lacking) == 3:
        lacking.popitem()  # the DEM will supply them
    if readings.steps is not None:
        lacking[readings.steps.name] = readings.steps.of_rows < 0
    if readings.slopes is not None:
        lacking["gradient"] = np.isnan(readings.slopes).any(axis=1)
    lacking.setdefault(quantity.name, np.isnan(values))
    usable, gaps = chosen.copy(), {}
    for name, missing in lacking.items():
        if (missing := missing & usable).any():
            gaps[f"no {name}"] = missing
            usable &= ~missing
    return usable & ~np.isnan(values), gaps


def _worded(table: Table, readings: LongTable, gaps: dict[str, Flags]) -> str:
    return "; ".join(
        f"{counted(rows.sum(), readings.noun)} with {what} ({table.row_word} {listed(np.unique(readings.rows[rows]))})"
        for what, rows in gaps.items()
    )


def _axis(column: Column) -> Quantity:
    direction = {"positive": "down"} if column.role == "depth" else {}
    return replace(column.quantity, attributes={**direction, **column.attributes})


def _announce(dataset: Dataset) -> None:
    points, timeline = dataset.variables[0], dataset.timeline
    roles = [f"{axis} = {dataset.columns[axis]}" for axis in "xyz" if axis in dataset.columns]
    roles.append(f"value = {', '.join(dataset.columns['value'])}")
    count = counted(len(points), "point")
    if timeline is not None:
        roles.append(f"time = {dataset.columns['time']}")
        count += f" in {counted(len(timeline), 'step')}, {timeline.labels[0]} to {timeline.labels[-1]}"
    where = crs_label(points.crs) if points.crs else "no CRS: taken as they stand (see --src-crs)"
    log.info("%s: %s; %s; %s", points.source, count, ", ".join(roles), "a curve" if points.dims == 1 else where)
