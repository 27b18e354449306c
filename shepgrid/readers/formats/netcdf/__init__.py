"""Points in NetCDF.

`classic` checks that the file is whole, `ragged` relates its dimensions, and `reader` makes the columns.
"""

from shepgrid.readers.formats.netcdf.reader import read

__all__ = ["read"]
