"""The Python interface. Its `keywords` mirror the command line's flags, and `staging` lets objects stand for files.

`clocks` makes numbers of an `Interpolator`'s dates, and `periods` keeps what a staged array's steps cover.
"""

from shepgrid.api.faults import check
from shepgrid.api.filling import fill
from shepgrid.api.grids import interpolate
from shepgrid.api.interpolator import Interpolator
from shepgrid.api.tables import average, sample, validate

__all__ = ["Interpolator", "average", "check", "fill", "interpolate", "sample", "validate"]
