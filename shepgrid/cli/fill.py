import logging
from collections.abc import Iterator
from typing import Any

import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json, print_lines, progress
from shepgrid.errors import counted
from shepgrid.options import Request

log = logging.getLogger(__name__)

_MOST_LISTED = 20


@click.command(cls=Command, short_help="Fill the gaps in each station's record.")
@flags.source
@flags.series_output
@flags.bounds
@flags.covariates
@flags.lines
@flags.noise
@flags.masks
@flags.columns
@flags.reading
@flags.method
@flags.running
def fill(source: tuple[str, ...], output: str, as_json: bool, request: Request) -> None:
    """Write the series in INPUT with a row for each station and step. A gap is estimated from the station's own
    relation to its neighbours, or from the step's map where its record is short, and is marked in a column `filled`.
    No reading changes. Each station's error is measured on readings that were hidden.

    \b
        shepgrid fill daily.csv --stations stations.csv --positive -o complete.csv
        shepgrid fill temperature.csv --value tmin --value tmax --ordered --z elev -o complete.csv --json
    """
    flags.check_table_output(output, as_json, request.output.overwrite)

    from shepgrid.commands.fill import fill_gaps
    from shepgrid.writers.station_series import save_series

    result = fill_gaps(source, request, progress)
    stations = zip(*result.stations.values(), strict=True)
    save_series(output, result.header, stations, result.times, list(result.tables.values()))
    if as_json:
        print_json({"output": output, **result.summary})
    elif output != "-":
        print_lines(_report(result.summary))
    else:
        for line in _report(result.summary):
            log.info("%s", line)


def _report(summary: dict[str, Any]) -> Iterator[str]:
    for name, own in summary["variables"].items():
        blank = f", left {own['unfilled']:,} blank" * bool(own["unfilled"])
        yield f"{name}: kept {counted(own['readings'], 'reading')}, filled {counted(own['filled'], 'gap')}{blank}"
        if own["rmse"] is not None:
            rmse = f"{own['rmse']:.4g} {own['errors_in'] or ''}".rstrip()
            over_map = "" if own["rmse_over_map"] is None else f", {own['rmse_over_map']:.2f} times the map's"
            yield f"  RMSE {rmse} at hidden readings{over_map}"
        stations = sorted(own["stations"], key=lambda each: -(each["rmse"] or 0))
        most = len(stations) if log.isEnabledFor(logging.DEBUG) else _MOST_LISTED
        keys = ["id", "readings", "filled", "rmse", "map_share"]
        cells = [keys, *([_cell(each[key]) for key in keys] for each in stations[:most])]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for row in cells:
            yield "  " + "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
        if others := len(stations[most:]):
            yield f"  and {counted(others, 'station')} with smaller errors (see -v or --json)"


def _cell(item: object) -> str:
    return f"{item:.3g}" if isinstance(item, float) else "" if item is None else str(item)
