import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json, progress
from shepgrid.options import Request


@click.command(cls=Command, short_help="Write a grid's contour lines, for a GIS or CAD.")
@flags.grid_source
@flags.contour_output
@flags.field
@flags.barriers
@flags.running
def contour(source: str, output: str, as_json: bool, request: Request) -> None:
    """Trace the contours of GRID, in its own CRS. Each line has a field `level`, or in DXF that elevation.

    \b
        shepgrid contour rain.tif -o isohyets.gpkg
        shepgrid contour year.nc --date 2020-02-09 --contours 5,50,500 -o day.geojson
        shepgrid contour horizon.tif --contours 10 --barrier faults.shp -o contours.dxf
    """
    from shepgrid.writers.lines.formats import check_lines_destination

    check_lines_destination(output, flags.input_files(), request.output.overwrite)

    from shepgrid.commands.contour import contour_file

    summary = contour_file(source, output, request, click.get_current_context().meta["command"], progress)
    if as_json:
        print_json({"output": output, **summary})
