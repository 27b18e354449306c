"""--bin: one point for each square, at the mean position and value.

`squares` says which square a point is in, `slots` gives each square a number, and `sums` adds up what falls in it.
`means` makes points of that, and `reading` feeds it from a stream or from memory.
"""

from shepgrid.gridding.binning.reading import binned, read_binned

__all__ = ["binned", "read_binned"]
