"""The flags that say how a picture looks."""

from typing import Any

import click

from shepgrid.cli import flags
from shepgrid.paths import file_and_part


def _step(_context: click.Context, _flag: click.Parameter, given: Any) -> float | str | None:
    try:
        return given if given in (None, "auto") else float(given)
    except ValueError:
        raise click.BadParameter(f"{given!r} is not a number. Put --contours after the file's name.") from None


style = flags._group(
    "Map",
    flags._flag(
        "--contours",
        is_flag=False,
        flag_value="auto",
        callback=_step,
        metavar="[STEP]",
        help="Labelled contours, STEP apart. Default: round values.",
    ),
    flags._flag("--shade", is_flag=True, help="Light the field as relief."),
    flags._flag("--outline", metavar="VECTOR_FILE", type=flags._FILE, help="Polygons or lines to draw on top."),
    flags._flag("--cmap", metavar="NAME", help="A matplotlib colour map. Default: one that suits the quantity."),
    flags._flag("--clim", nargs=2, type=float, metavar="LOW HIGH", help="The ends of a linear colour scale."),
)

validation = flags._group(
    "Validation",
    flags._flag("--plot", metavar="IMAGE", type=flags._FILE, help="Draw the estimates and residuals to this .png."),
)


def input_files() -> list[str]:
    outline = click.get_current_context().params["outline"]
    return [*flags.input_files(), *([str(file_and_part(outline)[0])] if outline else [])]
