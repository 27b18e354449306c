from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path

import click

from shepgrid.cli import flags
from shepgrid.cli.command import Command
from shepgrid.cli.console import print_json, progress
from shepgrid.errors import UsageError
from shepgrid.options import Request


@click.command(cls=Command, short_help="Grid points to GeoTIFF or NetCDF.")
@flags.source
@flags.grid_output
@flags.map_style
@flags.bounds
@flags.covariates
@flags.lines
@flags.uncertainty
@flags.noise
@flags.grid
@flags.masks
@flags.columns
@flags.reading
@flags.method
@flags.scheduler
@flags.running
def interpolate(source: tuple[str, ...], output: str, plot: str | None, as_json: bool, request: Request) -> None:
    """Grid the points in INPUT, which is a table, a NetCDF, vector or lidar file, or - for standard input.
    Several files, or a folder, are read as one.

    \b
        shepgrid interpolate stations.csv --positive -o rain.tif
        shepgrid interpolate humidity.csv --lower 0 --upper 100 --res 1km -o rh.nc
        shepgrid interpolate stations.csv --positive --percentile 5 --percentile 95 --above 50 -o rain.nc
        shepgrid interpolate temperature.csv --dem elevation.tif -o tmax.tif
        shepgrid interpolate gauges.csv --positive --background radar.nc -o merged.nc
        shepgrid interpolate wells.csv --value benzene --log --below-limit censored -o plume.tif
        shepgrid interpolate picks.csv --value base --value top --ordered --upper dem.tif -o strata.nc
        shepgrid interpolate daily.csv --stations stations.csv --positive -o year.nc
        shepgrid interpolate daily.csv --positive --like dem.tif --no-overwrite -o 'grids/rain_{time}.asc'
    """
    from shepgrid.writers.destination import check_destination, replacing
    from shepgrid.writers.formats import writer_for
    from shepgrid.writers.step_names import names_steps

    write = writer_for(output)
    if plot is None and request.plot.map_flags:
        raise UsageError(f"{request.plot.map_flags[0]} is for a picture. Name one with --plot, such as --plot map.png.")
    if names_steps(output):
        _write_a_file_for_each_step(source, output, plot, as_json, request)
        return
    if output != "-":
        check_destination(output, flags.input_files(), request.output.overwrite)
    elif as_json or plot is not None:
        raise UsageError(f"{'--json' if as_json else '--plot'} needs the curve in a file. Name one with -o.")
    drawing = None
    if plot is not None:
        from shepgrid.commands.plot import Drawing

        drawing = Drawing(plot, request.plot)
        check_destination(plot, [*flags.input_files(), output], request.output.overwrite)
    context = click.get_current_context()
    if context.params["dtype"] is None and (output == "-" or output.lower().endswith(".csv")):
        request = replace(request, output=replace(request.output, dtype="float64"))

    from shepgrid.commands.interpolate import Job

    job = Job(source, request, context.meta["command"])
    if drawing is not None:
        drawing.check_result(job.layout, job.inputs.dataset)
        drawing.lines = job.inputs.outlines
    with nullcontext(Path("-")) if output == "-" else replacing(output) as path, closing(job.tiles()) as tiles:
        write(path, job.layout, progress(tiles, job.tile_count, "tile"))
        if drawing is not None:
            drawing.draw_result(path, output, job.layout, job.inputs.dataset)
    if as_json:
        print_json({"output": output, **job.summary()})


def _write_a_file_for_each_step(
    source: tuple[str, ...], output: str, plot: str | None, as_json: bool, request: Request
) -> None:
    from shepgrid.commands.interpolate import Job
    from shepgrid.commands.step_files.plan import plan_files
    from shepgrid.commands.step_files.writing import write_steps
    from shepgrid.writers.step_names import names_steps

    inputs, drawing = flags.input_files(), None
    if plot is not None:
        from shepgrid.commands.plot import Drawing

        drawing = Drawing(plot, request.plot)
        if drawing.is_animated or not names_steps(plot):
            raise UsageError("With a file for each step, --plot draws each. Name it as in --plot 'map_{time}.png'.")
    job = Job(source, request, click.get_current_context().meta["command"])
    if drawing is not None:
        drawing.check_result(job.layout, job.inputs.dataset)
    plan = plan_files(job, output, plot, inputs)
    write_steps(job, plan, progress)
    if as_json:
        files = {"written": [file.name for file in plan.due], "existing": plan.existing}
        print_json({"output": output, **job.summary(), **files})
