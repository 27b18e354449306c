import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json
from shepgrid.errors import UsageError
from shepgrid.options import Request


@click.command(cls=Command, short_help="Estimate the surface at given points.")
@flags.source
@flags.table_output
@flags.bounds
@flags.masks
@flags.columns
@flags.reading
@flags.method
@flags.running
def sample(source: str, at: str, output: str, as_json: bool, request: Request) -> None:
    """Fit the points in INPUT, and write the rows of --at with a column `estimate` added.

    \b
        shepgrid sample stations.csv --positive --at towns.csv -o towns_rain.csv
    """
    from shepgrid.writers.rows import check_table_destination, save_rows

    if as_json and output == "-":
        raise UsageError("--json and the table cannot share standard output. Name a file with -o.")
    check_table_destination(output, flags.input_files(), request.output.overwrite)

    from shepgrid.commands.sample import sample_table

    result = sample_table(source, at, request)
    save_rows(output, result.header, result.rows)
    if as_json:
        print_json({"output": output, **result.summary})
