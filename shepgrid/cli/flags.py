"""Every flag, declared once. Defaults and checks are in `shepgrid.options`, which the Python API shares."""

from collections.abc import Callable
from typing import Any

import click

from shepgrid.cli.command import Option
from shepgrid.options import CHOICES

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


source = click.argument("source", metavar="INPUT", type=click.Path(allow_dash=True, readable=False))

columns = _group(
    "Columns (by name, or by number from 1)",
    _flag("--x", metavar="COLUMN", help="East coordinate."),
    _flag("--y", metavar="COLUMN", help="North coordinate."),
    _flag("--z", metavar="COLUMN", help="Height or depth; makes the fit 3D."),
    _flag("--value", metavar="COLUMN", help="The measurement."),
    _flag("--id", metavar="COLUMN", help="Station identifier."),
)

reading = _group(
    "Reading",
    _flag("--src-crs", metavar="CRS", help="The points' CRS. Columns named like lon/lat mean EPSG:4326."),
    _flag("--dims", help="Dimensions of the fit. Default: 2, or 3 with --z, or 1 if there is one coordinate."),
    _flag("--duplicates", help="What to do with points that share a position. Default: mean."),
)

bounds = _group(
    "Bounds",
    _flag("--positive", is_flag=True, help="Never below zero; the same as --lower 0."),
    _flag("--lower", metavar="BOUND", help="A number, or 'data' for the least value."),
    _flag("--upper", metavar="BOUND", help="A number, or 'data' for the greatest value."),
    _flag("--out-of-bounds", help="What to do with data outside the bounds. Default: error."),
)

grid = _group(
    "Grid",
    _flag("--res", metavar="SIZE", help="Cell size, in the output CRS's units or with a unit: 500m, 1km, 0.05deg."),
    _flag("--extent", nargs=4, type=float, metavar="W S E N", help="Outer edges, in the output CRS."),
    _flag("--size", nargs=2, type=int, metavar="NX NY", help="Columns and rows; in 1D, one number."),
    _flag("--like", metavar="RASTER", type=click.Path(readable=False), help="Use this raster's grid and CRS."),
    _flag("--dst-crs", metavar="CRS", help="The output's CRS. Default: the input's."),
    _flag("--range", nargs=2, type=float, metavar="A B", help="The ends of a 1D curve."),
)

method = _group(
    "Method",
    _flag("--method", help="Default: mqs."),
    _flag("--nq", type=int, metavar="N", help="Neighbours that each station's function is fitted to."),
    _flag("--nw", type=int, metavar="N", help="Neighbours that each station's influence reaches."),
    _flag("--radii", help="For mqs: radii for each station, or the same for all. Default: renka."),
    _flag("--z-scale", type=float, metavar="NUMBER", help="Horizontal units (metres for lon/lat) to one unit of z."),
)

_overwrite = _flag("--overwrite/--no-overwrite", default=True, help="Whether to replace an older output. Default: yes.")

grid_output = _group(
    "Output",
    _flag(
        "-o", "--output", required=True, type=click.Path(readable=False), help="A .tif or .nc; in 1D also .csv or -."
    ),
    _flag("--dtype", help="Default: float32; for CSV, float64."),
    _flag("--nodata", type=float, metavar="NUMBER", help="The value of empty cells. Default: NaN."),
    _flag("--co", multiple=True, metavar="KEY=VALUE", help="A creation option, such as COMPRESS=NONE. Repeats."),
    _overwrite,
)

table_output = _group(
    "Output",
    _flag("--at", required=True, metavar="POINTS", type=click.Path(readable=False), help="Where to estimate."),
    _flag("-o", "--output", default="-", type=click.Path(readable=False), help="A .csv. Default: standard output."),
    _overwrite,
)

running = _group(
    "Running",
    _flag("--threads", type=int, metavar="N", help="Default: one for each core."),
    _flag("--json", "as_json", is_flag=True, help="Print the result as one JSON object."),
    _flag("-q", "--quiet", is_flag=True, help="Print only errors."),
    _flag("-v", "--verbose", is_flag=True, help="Print more detail."),
)
