import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json
from shepgrid.options import Request


@click.command(cls=Command, short_help="Draw a grid as a map, or a curve.")
@flags.grid_source
@flags.picture
@flags.map_style
@flags.barriers
@flags.columns
@flags.reading
@flags.running
def plot(source: str, output: str, as_json: bool, request: Request) -> None:
    """Draw GRID: a GeoTIFF, a NetCDF or a CSV curve. Of several fields, choose one with --value, --date and --level,
    or with --band. The other column and reading flags are for --points.

    \b
        shepgrid plot rain.tif --points stations.csv -o rain.png
        shepgrid plot year.nc --date 2020-02-09 -o day.png
        shepgrid plot rain.tif --contours 10 --outline basins.shp -o isohyets.pdf
        shepgrid plot year.nc --date 2020-02 -o february.gif
    """
    from shepgrid.commands.plot import plot_file
    from shepgrid.writers.destination import check_destination

    check_destination(output, flags.input_files(), request.output.overwrite)
    picture = plot_file(source, output, request)
    if as_json:
        print_json({"output": output, "variable": picture.name, "time": picture.time, "level": picture.level})
