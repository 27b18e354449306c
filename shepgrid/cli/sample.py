from contextlib import closing
from dataclasses import replace

import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json, progress
from shepgrid.errors import UsageError
from shepgrid.options import Request


@click.command(cls=Command, short_help="Estimate the surface at points, or along lines.")
@flags.source
@flags.table_output
@flags.bounds
@flags.covariates
@flags.lines
@flags.uncertainty
@flags.noise
@flags.masks
@flags.columns
@flags.reading
@flags.method
@flags.running
def sample(source: tuple[str, ...], at: str, output: str, plot: str | None, as_json: bool, request: Request) -> None:
    """Fit the points in INPUT, and write the rows of --at with a column `estimate` added.
    With --step, --at has lines, and each gives a section: rows along it, with their `distance`.

    \b
        shepgrid sample stations.csv --positive --at towns.csv -o towns_rain.csv
        shepgrid sample stations.csv --positive --at towns.csv --std --above 50 -o towns_risk.csv
        shepgrid sample stations.csv --positive --at model_grid.nc -o model_rain.nc
        shepgrid sample picks.csv --value base --value top --ordered --at lines.shp --step 25m --plot strata.png
        shepgrid sample casts.csv --z depth --at track.gpkg --step 5km --levels 0:500:10 -o slice.csv
    """
    from shepgrid.writers.destination import check_destination, replacing, together
    from shepgrid.writers.rows import save_rows

    if plot is not None and request.grid.step is None:
        raise UsageError("--plot draws sections. Give lines to --at, with --step LENGTH.")
    if output.lower().endswith(".nc") and request.grid.step is None:
        _sample_mesh(source, at, output, as_json, request)
        return
    flags.check_table_output(output, as_json, request.output.overwrite)
    if plot is not None:
        from shepgrid.writers.plot.images import image_format, save_sections

        file_format = image_format(plot, may_move=False)
        check_destination(plot, flags.input_files(), request.output.overwrite)

    from shepgrid.commands.sample import sample_table

    result = sample_table(source, at, request, is_drawn=plot is not None)
    with together():
        if plot is not None and result.sketch is not None:  # first, since standard output cannot be taken back
            with replacing(plot) as path:
                save_sections(path, file_format, result.sketch.panels())
        save_rows(output, result.header, result.rows)
    if as_json:
        print_json({"output": output, **result.summary})


def _sample_mesh(source: tuple[str, ...], at: str, output: str, as_json: bool, request: Request) -> None:
    from shepgrid.commands.interpolate import Job
    from shepgrid.commands.sample import check_no_levels
    from shepgrid.readers.rasters.mesh import read_mesh
    from shepgrid.writers.destination import check_destination, replacing
    from shepgrid.writers.netcdf import write

    check_no_levels(request)
    check_destination(output, flags.input_files(), request.output.overwrite)
    if (mesh := read_mesh(at, "--at")) is None:
        raise UsageError(
            f"{output}: tables are written as CSV, and --at {at} is no model grid with 2D lon and lat. "
            "End the name in .csv, or give a raster to `shepgrid interpolate --like`."
        )
    request = replace(request, output=replace(request.output, dtype="float64"))
    job = Job(source, request, click.get_current_context().meta["command"], mesh)
    with replacing(output) as path, closing(job.tiles()) as tiles:
        write(path, job.layout, progress(tiles, job.tile_count, "tile"))
    if as_json:
        print_json({"output": output, "rows": mesh.lon.size * job.layout.step_count, **job.summary()})
