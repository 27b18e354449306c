"""The command line: a thin layer over `commands`, which it imports only when they run, so that --help is instant.

`process` starts it. Each command's module lists its `flags`, `command` turns them into a request, and `console` prints.
"""

import click

from shepgrid._version import __version__
from shepgrid.cli.average import average
from shepgrid.cli.check import check
from shepgrid.cli.contour import contour
from shepgrid.cli.fill import fill
from shepgrid.cli.info import info
from shepgrid.cli.interpolate import interpolate
from shepgrid.cli.plot import plot
from shepgrid.cli.sample import sample
from shepgrid.cli.validate import validate


@click.group(
    commands=[interpolate, sample, average, validate, check, fill, info, plot, contour],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="shepgrid", message="%(prog)s %(version)s")
def main() -> None:
    """Grid scattered measurements with a smooth surface that passes through them and cannot leave its bounds.

    \b
        shepgrid interpolate stations.csv --positive -o rain.tif
    """
