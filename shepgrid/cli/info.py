from collections.abc import Iterator
from typing import Any

import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json, print_lines
from shepgrid.errors import listed
from shepgrid.options import Request


@click.command(cls=Command, short_help="Show how a file is understood.")
@flags.source
@flags.columns
@flags.reading
@flags.covariates
@flags.grid
@flags.running
def info(source: tuple[str, ...], as_json: bool, request: Request) -> None:
    """Show the columns, CRS, counts, ranges and skipped rows of INPUT, and the grid that it would get.

    \b
        shepgrid info stations.csv
    """
    from shepgrid.commands.info import describe_input

    description = describe_input(source, request)
    if as_json:
        print_json(description)
    else:
        print_lines(f"{label:<10}{text}" for label, text in _report(description))


def _report(found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    columns = found["columns"]
    yield "File", found["source"]
    yield "Columns", listed(found["available_columns"], most=25)
    yield "Points", f"{found['points']:,} at {found['stations']:,} positions"
    yield "CRS", "none" if found["crs"] is None else f"{found['crs'][:60]} ({found['crs_name']})"
    for axis, (low, high) in found["ranges"].items():
        yield axis, f"{columns[axis]}: {low:.10g} to {high:.10g}"
    for name, values in found["values"].items():
        span = f"{values['min']:.8g} to {values['max']:.8g} {values['units'] or ''}".rstrip()
        yield "Value", f"{name}: {span}; {values['zeros']:,} of {values['points']:,} are 0"
    if found["period"]:
        yield "Time", f"{columns['time']}: {found['steps']:,} steps, {' to '.join(found['period'])}"
    if columns["id"]:
        yield "Id", columns["id"]
    yield "Skipped", "; ".join(f"{what}: {count:,}" for what, count in found["skipped"].items()) or "nothing"
    yield "Grid", found["grid"]["description"]
