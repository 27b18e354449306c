"""From a source to the points that can be gridded."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from shepgrid.arrays import Flags, Indices
from shepgrid.errors import ShepgridError, UsageError, counted
from shepgrid.options import ReadOptions, Source
from shepgrid.origins import named_rows
from shepgrid.points import Dataset, Points, Quantity
from shepgrid.projection.crs import crs_label, is_geographic
from shepgrid.readers.table import Column, Table
from shepgrid.readers.tables.columns.curves import in_period
from shepgrid.readers.tables.columns.groups import check_labelled
from shepgrid.readers.tables.columns.measurements import Measurements
from shepgrid.readers.tables.columns.sentinels import keeps_codes, placeholders
from shepgrid.readers.tables.exclusions.readings import Uncut, excluded_readings
from shepgrid.readers.tables.long_table import LongTable, read_long_table
from shepgrid.readers.tables.qualifiers.conditions import check_conditions, rows_where
from shepgrid.readers.tables.qualifiers.depths import unused_depth
from shepgrid.readers.tables.qualifiers.filled import filled_rows
from shepgrid.readers.tables.qualifiers.mixtures import find_mixture
from shepgrid.readers.tables.reshaping import with_value_columns
from shepgrid.readers.tables.several.file_names import with_file_ids, with_file_labels
from shepgrid.readers.tables.several.stacking import check_columns
from shepgrid.readers.tables.sigmas import check_one_value_a_row, read_sigmas, sigma_holder
from shepgrid.readers.tables.sources import read_table
from shepgrid.readers.tables.station_choice import ids_in_header, with_chosen_stations, with_listed_stations
from shepgrid.time_axis import TimeAxis

log = logging.getLogger(__name__)


def read_dataset(source: Source, options: ReadOptions) -> Dataset:
    return dataset_of(read_table(source, options), options, is_input=True)


def dataset_of(table: Table, options: ReadOptions, is_input: bool = False) -> Dataset:
    """INPUT must have every value that --where names. A second table need only have one for each column."""
    station_list = read_station_list(table, options)
    for each in (table, station_list):
        if each is not None and not len(each):
            raise ShepgridError(f"{each.source} has a header and 0 rows. It needs a row for each station.")
    if table.files:
        table = _with_files_checked(table, station_list, options)
    check_conditions(table, station_list, options, every_value=is_input)
    uncut = None if options.exclude is None else Uncut(table, station_list)
    table, station_list = chosen_rows(table, station_list, options)
    table = with_value_columns(table, options)
    holder = sigma_holder(table, station_list, options, is_needed=is_input)
    readings = read_long_table(table, station_list, options)
    check_one_value_a_row(readings, holder, table, options)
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
    elif options.date is not None and (dates := TimeAxis.of(stations.axes[0].units, stations.axes[0].attributes)):
        chosen = in_period(dates, stations.coordinates[:, 0], str(options.date))
    elif options.date is not None:
        raise ShepgridError(f"{table.source} has no dates for --date to choose from. Name their column with --time.")

    variables: list[Points] = []
    gaps: dict[str, Flags] = {}
    streamed = 0  # the first variable's points that a digest only stands for
    unplaced, mixture = _unplaced(table, readings, options), None
    flagged = None if uncut is None else excluded_readings(readings, table, uncut, options)
    excluded = 0
    for number, (quantity, measured) in enumerate(readings.values):
        usable, found = _usable(readings, chosen, unplaced, quantity, measured, options)
        gaps |= found
        if not usable.any():
            raise ShepgridError(
                f"{table.source} has 0 usable {readings.noun}s of {table.count(chosen):,}: "
                f"{_worded(table, readings, found)}. Check --x, --y and --value."
            )
        if flagged is not None:
            excluded += table.count(usable & flagged[number])
            usable &= ~flagged[number]
            if not usable.any():
                raise ShepgridError(f"--exclude leaves no {quantity.name!r} of {table.source}. Check its periods.")
        quantity = replace(quantity, units=units[number % len(units)]) if units else quantity
        axes = tuple(map(_axis, stations.axes))
        points = Points(
            stations.coordinates,
            measured.values,
            readings.rows,
            table.source,
            table.row_word,
            stations.crs,
            axes,
            quantity,
            files=table.files,
        )
        points = replace(points, ids=stations.ids, steps=step_of, slopes=readings.slopes, groups=stations.groups)
        if readings.noun == "row":
            points = replace(points, filled=filled_rows(table, quantity.name), stands_for=table.stands_for)
        if options.below_limit == "censored" and (censoring := measured.above_limit * 1 - measured.below_limit).any():
            points = replace(points, censoring=censoring)
        points = replace(points, sigmas=read_sigmas(points, usable, readings, holder, table, options))
        if (depth := unused_depth(readings.depths, stations.coordinates, step_of, usable)) is not None:
            points = replace(points, unused_depth=depth.name)
        mixture = mixture or find_mixture(with_file_labels(table), points, usable, options)
        order = np.flatnonzero(usable)
        streamed = streamed if number else table.count(usable) - len(order)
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
        what: table.count(rows) for what, rows in gaps.items()
    }
    if flagged is not None:
        skipped["excluded"] = excluded
    dataset = Dataset(variables, timeline, columns, [column.name for column in table.columns], skipped, mixture)
    if timeline is not None and stations.ids is not None and gaps:
        dataset = replace(dataset, ids_of_gaps=list(set(stations.ids[np.any(list(gaps.values()), axis=0)].tolist())))
    _announce(dataset, len(variables[0]) + streamed, options)
    lines = [
        f"{counted(len(rows), what)} ({named_rows(rows, _row_word(table, what), table.files)})"
        for what, rows in table.skipped.items()
    ]
    if lines or gaps:
        log.warning("Skipped %s.", "; ".join(filter(None, [*lines, _worded(table, readings, gaps)])))
    if flagged is not None:
        log.info("Left out %s that --exclude lists.", counted(excluded, "reading"))
    return dataset


def read_station_list(table: Table, options: ReadOptions) -> Table | None:
    """That of --stations, which has the columns of --group and --sigma if the table lacks them."""
    if options.stations is None:
        return None
    is_listed = not table.has(options.group) and not str(options.group).isdecimal()
    own = ReadOptions(encoding=options.encoding, src_crs=options.src_crs, group=options.group if is_listed else None)
    own = own if table.has(options.sigma_column) else replace(own, sigma=options.sigma_column)
    return read_table(options.stations, own, values_needed=False)


def chosen_rows(table: Table, station_list: Table | None, options: ReadOptions) -> tuple[Table, Table | None]:
    """Both tables, after --where and --skip-unlisted."""
    table = rows_where(table, options)
    if station_list is None:
        return table, None
    table = with_listed_stations(table, station_list, options) if options.skip_unlisted else table
    return with_chosen_stations(table, station_list, options)


def _with_files_checked(table: Table, station_list: Table | None, options: ReadOptions) -> Table:
    if station_list is not None and ids_in_header(table, station_list, options) is not None:
        return table  # each file has the stations that it has
    check_columns(table, options)
    return with_file_ids(table, station_list, options)


def _row_word(table: Table, reason: str) -> str:
    """A table that was turned on its side skipped its lines before that."""
    return "line" if table.row_word == "field" and reason.endswith("line") else table.row_word


def _unplaced(table: Table, readings: LongTable, options: ReadOptions) -> Flags | None:
    """The readings whose 0, 0 stands for an unknown position."""
    if readings.lines is not None or keeps_codes(options):
        return None
    rows = placeholders(readings.stations.coordinates, is_geographic(readings.stations.crs))
    if rows is not None:
        log.warning("%s: 0, 0 is taken to mean no position. If it is a true one, give --missing none.", table.source)
    return rows


def _along_lines(points: Points, lines: Indices, order: Indices) -> Points:
    """`order` says which readings the points are: a line breaks at a vertex that was left out."""
    from shepgrid.readers.lines.tracing import traced

    leads_on = (lines[:-1] >= 0) & (np.diff(lines) == 0) & (np.diff(order) == 1)
    if points.steps is not None:
        leads_on &= np.diff(points.steps) == 0
    return traced(points, lines >= 0, np.append(leads_on, False)) if (lines >= 0).any() else points


def _usable(
    readings: LongTable,
    chosen: Flags,
    unplaced: Flags | None,
    quantity: Quantity,
    measured: Measurements,
    options: ReadOptions,
) -> tuple[Flags, dict[str, Flags]]:
    """Which readings are complete, and for each thing that some lack, which those are."""
    lacking = {
        column.name: np.isnan(numbers)
        for column, numbers in zip(readings.stations.axes, readings.stations.coordinates.T, strict=True)
    }
    if options.dem is not None and len(lacking) == 3:
        lacking.popitem()  # the DEM will supply them
    if unplaced is not None:
        lacking["position"] = unplaced
    if readings.steps is not None:
        lacking[readings.steps.name] = readings.steps.of_rows < 0
    if readings.slopes is not None:
        lacking["gradient"] = np.isnan(readings.slopes).any(axis=1)
    if options.below_limit == "drop":
        lacking[f"detected {quantity.name}"] = measured.below_limit
        lacking[f"exact {quantity.name}"] = measured.above_limit
    lacking.setdefault(quantity.name, np.isnan(measured.values))
    usable, gaps = chosen.copy(), {}
    for name, missing in lacking.items():
        if (missing := missing & usable).any():
            gaps[f"no {name}"] = missing
            usable &= ~missing
    return usable & ~np.isnan(measured.values), gaps


def _worded(table: Table, readings: LongTable, gaps: dict[str, Flags]) -> str:
    return "; ".join(
        f"{counted(table.count(rows), readings.noun)} with {what} ({table.name_rows(np.unique(readings.rows[rows]))})"
        for what, rows in gaps.items()
    )


def _axis(column: Column) -> Quantity:
    direction = {"positive": "down"} if column.role == "depth" else {}
    return replace(column.quantity, attributes={**direction, **column.attributes})


def _announce(dataset: Dataset, total: int, options: ReadOptions) -> None:
    points, timeline = dataset.variables[0], dataset.timeline
    roles = [f"{axis} = {dataset.columns[axis]}" for axis in "xyz" if axis in dataset.columns]
    roles.append(f"value = {', '.join(dataset.columns['value'])}")
    if points.sigmas is not None:
        roles.append(f"sigma = {options.sigma_column or f'{options.sigma_number:g} throughout'}")
    count = counted(total, "point")
    if timeline is not None:
        roles.append(f"time = {dataset.columns['time']}")
        count += f" in {counted(len(timeline), 'step')}, {timeline.labels[0]} to {timeline.labels[-1]}"
    where = crs_label(points.crs) if points.crs else "no CRS: taken as they stand (see --src-crs)"
    log.info("%s: %s; %s; %s", points.source, count, ", ".join(roles), "a curve" if points.dims == 1 else where)
