"""What the user asked for, as frozen values that check themselves.

The command line and the Python functions each build one `Request`. It holds a group of options for each stage of a run,
and a layer takes only the group that it needs.
"""

from shepgrid.options.areas import AreaOptions
from shepgrid.options.barriers import BarrierOptions
from shepgrid.options.bounds import BoundOption, BoundOptions
from shepgrid.options.fitting import FitOptions
from shepgrid.options.grid import GridOptions, MaskOptions
from shepgrid.options.output import OutputOptions, PlotOptions, ValidationOptions
from shepgrid.options.reading import ColumnKey, CrsOption, Levels, ReadOptions, Source
from shepgrid.options.request import Request
from shepgrid.options.running import RunOptions
from shepgrid.options.uncertainty import Statistic, UncertaintyOptions

__all__ = [
    "AreaOptions",
    "BarrierOptions",
    "BoundOption",
    "BoundOptions",
    "ColumnKey",
    "CrsOption",
    "FitOptions",
    "GridOptions",
    "Levels",
    "MaskOptions",
    "OutputOptions",
    "PlotOptions",
    "ReadOptions",
    "Request",
    "RunOptions",
    "Source",
    "Statistic",
    "UncertaintyOptions",
    "ValidationOptions",
]
