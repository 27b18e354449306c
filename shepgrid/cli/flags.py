"""Every flag, declared once. Defaults and checks are in `shepgrid.options`, which the Python API shares."""

from collections.abc import Callable
from typing import Any

import click

from shepgrid.cli.command import Option
from shepgrid.errors import UsageError
from shepgrid.options.checks import CHOICES, several
from shepgrid.options.output import parse_contours

Decorator = Callable[[Any], Any]


def _flag(*names: str, **settings: Any) -> tuple[tuple[str, ...], dict[str, Any]]:
    if choices := CHOICES.get(names[0].lstrip("-").replace("-", "_")):
        settings["type"] = click.Choice(choices)
    return names, settings


def _group(heading: str, *flags: tuple[tuple[str, ...], dict[str, Any]]) -> Decorator:
    def decorate(command: Any) -> Any:
        for names, settings in reversed(flags):
            command = click.option(*names, cls=Option, heading=heading, **settings)(command)
        return command

    return decorate


source = click.argument(
    "source", metavar="INPUT...", nargs=-1, required=True, type=click.Path(allow_dash=True, readable=False)
)
grid_source = click.argument("source", metavar="GRID", type=click.Path(readable=False))

_FILE = click.Path(readable=False)

columns = _group(
    "Columns (by name, or by number from 1)",
    _flag("--x", metavar="COLUMN", help="East coordinate."),
    _flag("--y", metavar="COLUMN", help="North coordinate."),
    _flag("--z", metavar="COLUMN", help="Height or depth; makes the fit 3D."),
    _flag("--value", multiple=True, metavar="COLUMN", help="The measurement. Repeats."),
    _flag("--time", metavar="COLUMN", help="Date or time; makes a series. 'none' pools all rows."),
    _flag("--id", metavar="COLUMN", help="Station identifier."),
    _flag("--gradient", nargs=2, metavar="DX DY", help="For --method triangle: measured derivatives."),
)

reading = _group(
    "Reading",
    _flag("--stations", metavar="FILE", type=_FILE, help="The stations' coordinates, if INPUT has only their ids."),
    _flag("--date", metavar="WHEN", help="Only these steps: 2020-02-09, 2020-02, or 2020-02-01/2020-02-14."),
    _flag("--src-crs", metavar="CRS", help="The points' CRS, or 'none'. Columns named like lon/lat mean EPSG:4326."),
    _flag("--dims", help="Default: 2; 3 with --z, --dem or --levels; 1 if there is one coordinate."),
    _flag("--dem", metavar="RASTER", type=_FILE, help="Fit in 3D, and evaluate on this terrain."),
    _flag("--missing", multiple=True, metavar="CODE", help="What marks a gap, such as -9999. Repeats."),
    _flag("--trace", type=float, metavar="NUMBER", help="What a trace amount, T, stands for. Default: 0."),
    _flag("--below-limit", help="What a non-detect such as <0.5 stands for; 'censored' keeps it as a limit."),
    _flag(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Only these rows. Repeats; one column's are alternatives.",
    ),
    _flag("--exclude", metavar="FLAGS", type=_FILE, help="Leave out the readings in this table of id, start and end."),
    _flag("--round-time", metavar="PERIOD", help="Round time stamps, such as to 1h or 10min."),
    _flag("--bin", metavar="SIZE", help="Reduce the points to their mean in each square of this size, such as 1m."),
    _flag("--duplicates", help="What to do with points that share a position. Default: mean."),
    _flag("--skip-rows", type=int, metavar="N", help="Leave out the first N lines of a text file or a sheet."),
    _flag("--skip-unlisted", is_flag=True, help="Leave out the readings of stations that --stations does not list."),
    _flag("--delimiter", metavar="CHAR", help="Between fields: a character, 'tab' or 'space'."),
    _flag("--decimal", help="The decimal mark."),
    _flag("--encoding", metavar="NAME", help="Of a text file, such as cp1250."),
    _flag("--date-format", metavar="FORMAT", help="Such as %d/%m/%Y; or 'excel', 'unix', 'decimal' (years)."),
    _flag("--layer", metavar="NAME", help="A GeoPackage's layer, a workbook's sheet or a NetCDF group."),
    _flag("--units", multiple=True, metavar="TEXT", help="The values' units. Once, or once for each --value."),
    _flag("--angle", is_flag=True, help="The values are directions in degrees, so 359 is next to 0."),
)

covariates = _group(
    "Covariates",
    _flag(
        "--covariate",
        "covariates",
        multiple=True,
        metavar="RASTER",
        type=_FILE,
        help="A field that the values may follow, such as radar. Repeats.",
    ),
    _flag(
        "--background", metavar="RASTER", type=_FILE, help="An estimate of the same quantity, for the data to correct."
    ),
)

_barrier = _flag(
    "--barrier",
    "barriers",
    multiple=True,
    metavar="FILE",
    type=_FILE,
    help="Lines such as faults, or polygons such as land, at which the surface may jump. Repeats.",
)

barriers = _group("Lines", _barrier)

lines = _group(
    "Lines",
    _barrier,
    _flag(
        "--breakline",
        "breaklines",
        multiple=True,
        nargs=2,
        metavar="FILE NUMBER|FIELD",
        type=(_FILE, str),
        help="Lines or outlines along which the value is known: a number, a field, or z for their heights. Repeats.",
    ),
)

noise = _group(
    "Noisy data",
    _flag("--smooth", is_flag=True, help="Estimate the field beneath the noise, and do not pass through the data."),
    _flag("--sigma", metavar="COLUMN|NUMBER", help="The measurements' standard deviation. Implies --smooth."),
)

uncertainty = _group(
    "Uncertainty",
    _flag("--std", is_flag=True, help="Add the standard deviation."),
    _flag("--percentile", multiple=True, type=float, metavar="P", help="Add this percentile, such as 95. Repeats."),
    _flag("--above", multiple=True, type=float, metavar="VALUE", help="Add the chance of exceeding this. Repeats."),
    _flag("--members", type=int, metavar="N", help="Add this many equally likely fields, as rough as the real one."),
    _flag("--seed", type=int, metavar="N", help="Another number gives other members. Default: 0."),
)

bounds = _group(
    "Bounds and constraints",
    _flag("--positive", is_flag=True, help="Never below zero."),
    _flag("--lower", metavar="BOUND", help="A number, a raster, or 'data' for the least value."),
    _flag("--upper", metavar="BOUND", help="A number, a raster, or 'data' for the greatest value."),
    _flag("--log", is_flag=True, help="Grid the logarithm, for values that span orders of magnitude."),
    _flag("--ordered", is_flag=True, help="The values, given from the lowest to the highest, never cross."),
    _flag("--sum", type=float, metavar="TOTAL", help="The values are parts that add up to this, such as 100."),
    _flag("--strict", is_flag=True, help="Keep off a bound wherever the data are off it."),
    _flag("--out-of-bounds", help="What to do with data outside the bounds. Default: error."),
)

grid = _group(
    "Grid",
    _flag("--res", metavar="SIZE", help="Cell size, in the output CRS's units or with a unit: 500m, 1km, 0.05deg, 1h."),
    _flag("--extent", nargs=4, type=float, metavar="W S E N", help="Outer edges, in the output CRS."),
    _flag("--size", nargs=2, type=int, metavar="NX NY", help="Columns and rows; in 1D, one number."),
    _flag("--like", metavar="RASTER", type=_FILE, help="Use this raster's grid and CRS."),
    _flag("--dst-crs", metavar="CRS", help="The output's CRS. Default: the input's."),
    _flag("--levels", metavar="LIST", help="Heights or depths of a volume: 10,50,100 or START:STOP:STEP."),
    _flag("--range", nargs=2, type=float, metavar="A B", help="The ends of a 1D curve."),
)

masks = _group(
    "Masks",
    _flag("--mask", metavar="FILE", type=_FILE, help="Keep what is in these polygons, or where this raster is not 0."),
    _flag("--max-distance", metavar="LENGTH", help="Keep what is this near a station, such as 50km."),
    _flag("--hull", is_flag=True, help="Keep what is in the stations' convex hull."),
)

method = _group(
    "Method",
    _flag("--method", help="Default: adaptive."),
    _flag("--damping", metavar="auto|NUMBER", help="For adaptive: how much of a reading is noise. Default: auto."),
    _flag("--z-scale", metavar="auto|NUMBER", help="Horizontal units (metres for lon/lat) to one of z. Default: auto."),
    _flag(
        "--lapse-rate",
        metavar="auto|NUMBER",
        help="For adaptive: the change of every --value for each unit of z, such as -0.0065; 0 is none. Default: auto.",
    ),
    _flag("--nq", type=int, metavar="N", help="Neighbours that each local function is fitted to."),
    _flag("--nw", type=int, metavar="N", help="Neighbours that each station's influence reaches."),
    _flag("--radii", help="For mqs and isotropic: radii for each station, or the same for all. Default: renka."),
)

_overwrite = _flag("--overwrite/--no-overwrite", default=True, help="Whether to replace an older output. Default: yes.")

grid_output = _group(
    "Output",
    _flag(
        "-o",
        "--output",
        required=True,
        type=_FILE,
        help="A .tif, .nc or .asc; in 1D also .csv or -. {time} or {time:%Y%m%d} in it gives a file for each step.",
    ),
    _flag("--dtype", help="Default: float32; for CSV, float64."),
    _flag("--nodata", type=float, metavar="NUMBER", help="The value of empty cells. Default: NaN; in .asc, -9999."),
    _flag("--co", multiple=True, metavar="KEY=VALUE", help="A creation option, such as COMPRESS=NONE. Repeats."),
    _flag("--cog", is_flag=True, help="Write a cloud-optimised GeoTIFF."),
    _flag(
        "--plot",
        metavar="IMAGE",
        type=_FILE,
        help="Also draw the first field, with the stations; or all steps, to a .gif.",
    ),
    _overwrite,
)

picture = _group(
    "Picture",
    _flag("-o", "--output", required=True, type=_FILE, help="A .png, .pdf or .svg; for a series also .gif."),
    _flag("--points", metavar="INPUT", type=_FILE, help="Stations to draw on top."),
    _flag("--level", type=float, metavar="Z", help="Which level of a volume."),
    _flag("--band", type=int, metavar="N", help="Which field, counted from 1."),
    _overwrite,
)


def _step_or_levels(_context: click.Context, _flag: click.Parameter, given: str | None) -> object:
    try:
        return None if given is None else parse_contours(given)
    except ValueError:
        fix = "Give a step, or levels such as 5,50,500, and put --contours after the file's name."
        raise click.BadParameter(f"{given.strip() if given else ''!r} is not a number. {fix}") from None


def _contours(purpose: str) -> tuple[tuple[str, ...], dict[str, Any]]:
    return _flag(
        "--contours",
        is_flag=False,
        flag_value="auto",
        callback=_step_or_levels,
        metavar="[STEP|A,B,C]",
        help=f"{purpose} STEP apart, or at these levels; one level is '5,'. Default: round values.",
    )


contour_output = _group(
    "Output",
    _flag("-o", "--output", required=True, type=_FILE, help="A .gpkg, .shp, .geojson or .dxf."),
    _contours("Lines"),
    _overwrite,
)

field = _group(
    "Field",
    _flag("--value", multiple=True, metavar="NAME", help="Which variable or layer, such as rain_std."),
    _flag("--date", metavar="WHEN", help="Which step of a series."),
    _flag("--level", type=float, metavar="Z", help="Which level of a volume."),
    _flag("--band", type=int, metavar="N", help="Which field, counted from 1."),
    _flag("--missing", multiple=True, metavar="CODE", help="What marks a void, if the file does not say. Repeats."),
)

map_style = _group(
    "Map",
    _contours("Labelled contours,"),
    _flag("--shade", is_flag=True, help="Light the field as relief."),
    _flag("--outline", metavar="VECTOR_FILE", type=_FILE, help="Polygons or lines to draw on top."),
    _flag("--cmap", metavar="NAME", help="A matplotlib colour map. Default: one that suits the quantity."),
    _flag("--clim", nargs=2, type=float, metavar="LOW HIGH", help="The ends of a linear colour scale."),
)

areas = _group(
    "Areas and output",
    _flag("--over", required=True, metavar="POLYGONS", type=_FILE, help="A shapefile, GeoPackage, GeoJSON or KML."),
    _flag("--by", metavar="FIELD", help="Name them by this field. Those that share a name are one area."),
    _flag("--totals", is_flag=True, help="Add each polygon's area, and the surface's integral over it."),
    _flag("--share-above", multiple=True, type=float, metavar="VALUE", help="Add the share of it above this. Repeats."),
    _flag("-o", "--output", default="-", type=_FILE, help="A .csv. Default: standard output."),
    _overwrite,
)

table_output = _group(
    "Output",
    _flag("--at", required=True, metavar="POINTS|LINES", type=_FILE, help="Where to estimate."),
    _flag("--step", metavar="LENGTH", help="Between the places along each line, in INPUT's units or as 50m or 1km."),
    _flag("--levels", metavar="LIST", help="Heights or depths of a vertical slice: 10,50,100 or START:STOP:STEP."),
    _flag(
        "-o", "--output", default="-", type=_FILE, help="A .csv, or a .nc for a model grid. Default: standard output."
    ),
    _flag("--plot", metavar="IMAGE", type=_FILE, help="Draw the sections to this .png, .pdf or .svg."),
    _overwrite,
)

series_output = _group(
    "Output", _flag("-o", "--output", default="-", type=_FILE, help="A .csv. Default: standard output."), _overwrite
)

validation = _group(
    "Validation",
    _flag("--folds", type=int, metavar="K", help="Default: leave each station out; past 1,000 of them, 10 folds."),
    _flag("--group", metavar="COLUMN", help="Hold out together the rows with one label: a line, a cruise or a well."),
    _flag("--against", metavar="POINTS", type=_FILE, help="Score these held-out points instead."),
    _flag("--residuals", metavar="FILE", type=_FILE, help="Write every point's residual to this .csv."),
    _overwrite,
    _flag("--plot", metavar="IMAGE", type=_FILE, help="Draw the estimates and residuals to this .png."),
)

faults = _group(
    "Output",
    _flag("-o", "--output", type=_FILE, help="Write a row for each fault to this .csv, or to - for standard output."),
    _flag("--plot", metavar="IMAGE", type=_FILE, help="Draw the stations against time to this .png."),
    _overwrite,
)

plain_bounds = _group(
    "Bounds",
    _flag("--positive", is_flag=True, help="Flag readings below zero."),
    _flag("--lower", metavar="BOUND", help="Flag readings below this number or raster."),
    _flag("--upper", metavar="BOUND", help="Flag readings above this number or raster."),
)

scheduler = _group("Running", _flag("--scheduler", metavar="ADDRESS", help="Compute on this dask.distributed cluster."))

running = _group(
    "Running",
    _flag("--threads", type=int, metavar="N", help="Default: one for each core."),
    _flag("--json", "as_json", is_flag=True, help="Print the result as one JSON object."),
    _flag("-q", "--quiet", is_flag=True, help="Print only errors."),
    _flag("-v", "--verbose", is_flag=True, help="Print more detail."),
)

_INPUT_FILES = "source", "stations", "exclude", "at", "against", "over", "like", "dem", "mask", "lower", "upper"
_OVERLAID_FILES = "covariates", "background", "barriers"
_DRAWN_FILES = "points", "outline"


def input_files() -> list[str]:
    """Everything on the command line that may name a file to read."""
    from shepgrid.readers.tables.several.listing import files_under

    parameters = click.get_current_context().params
    given = [name for key in _INPUT_FILES + _OVERLAID_FILES + _DRAWN_FILES for name in several(parameters.get(key))]
    given += [name for name, _ in parameters.get("breaklines", ())]
    if given.count("-") > 1:
        raise UsageError("Only one input can be standard input. Name a file for the others.")
    return [str(path) for name in given if name for path in files_under(name)]


def check_table_output(output: str, as_json: bool, overwrite: bool) -> None:
    from shepgrid.writers.rows import check_table_destination

    if as_json and output == "-":
        raise UsageError("--json and the table cannot share standard output. Name a file with -o.")
    check_table_destination(output, input_files(), overwrite)
