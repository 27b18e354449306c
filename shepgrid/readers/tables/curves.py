"""The axis of a 1D curve."""

from shepgrid.options import ReadOptions
from shepgrid.readers.table import Column, Table


def curve_axis(table: Table, column: Column, options: ReadOptions) -> Column:
    """The column, ready to be read as numbers."""
    return column
