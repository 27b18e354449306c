import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command, Option
from shepgrid.cli.console import print_json, progress
from shepgrid.errors import UsageError
from shepgrid.options import Request

_FILE = click.Path(readable=False)


def _flag(*names: str, **settings: object) -> flags.Decorator:
    return click.option(*names, cls=Option, heading="Areas and output", **settings)


@click.command(cls=Command, short_help="Average the surface over polygons, such as catchments.")
@flags.source
@_flag("--over", required=True, metavar="POLYGONS", type=_FILE, help="A shapefile, GeoPackage, GeoJSON or KML.")
@_flag("--by", metavar="FIELD", help="Name them by this field. Those that share a name are one area.")
@_flag("-o", "--output", default="-", type=_FILE, help="A .csv. Default: standard output.")
@_flag("--overwrite/--no-overwrite", default=True, help="Whether to replace an older output. Default: yes.")
@flags.bounds
@flags.covariates
@flags.noise
@flags.masks
@flags.columns
@flags.reading
@flags.method
@flags.scheduler
@flags.running
def average(source: str, output: str, as_json: bool, request: Request) -> None:
    """Fit the points in INPUT, and write the surface's `mean` over each polygon, for every step.

    `covered` is the share of the polygon that had a value. With --method nearest it is the Thiessen mean.

    \b
        shepgrid average stations.csv --positive --over basins.shp --by name
        shepgrid average daily.csv --stations stations.csv --positive --over basins.shp --by name -o areal.csv
    """
    from shepgrid.writers.rows import check_table_destination, save_rows

    if as_json and output == "-":
        raise UsageError("--json and the table cannot share standard output. Name a file with -o.")
    check_table_destination(output, flags.input_files(), request.output.overwrite)

    from shepgrid.commands.average import average_surface

    result = average_surface(source, request, progress)
    save_rows(output, result.header, result.rows)
    if as_json:
        print_json({"output": output, **result.summary})
