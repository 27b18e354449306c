import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json, progress
from shepgrid.options import Request


@click.command(cls=Command, short_help="Average the surface over polygons, such as catchments.")
@flags.source
@flags.areas
@flags.bounds
@flags.covariates
@flags.lines
@flags.uncertainty
@flags.noise
@flags.masks
@flags.columns
@flags.reading
@flags.method
@flags.scheduler
@flags.running
def average(source: tuple[str, ...], output: str, as_json: bool, request: Request) -> None:
    """Fit the points in INPUT, and write the surface's `mean` over each polygon, for every step.

    `covered` is the share of the polygon that had a value. With --method nearest it is the Thiessen mean.

    \b
        shepgrid average stations.csv --positive --over basins.shp --by name
        shepgrid average daily.csv --stations stations.csv --positive --over basins.shp --by name -o areal.csv
        shepgrid average stations.csv --positive --over basins.shp --percentile 5 --percentile 95 --totals
    """
    from shepgrid.writers.rows import save_rows

    flags.check_table_output(output, as_json, request.output.overwrite)

    from shepgrid.commands.average import average_surface

    result = average_surface(source, request, progress)
    save_rows(output, result.header, result.rows)
    if as_json:
        print_json({"output": output, **result.summary})
