"""LAS and LAZ, through laspy. The `reader` picks the points, once `integrity` has checked the file's own counts.

`frames` finds their CRS.
"""

from shepgrid.readers.formats.lidar.reader import blocks, read, tile_blocks

__all__ = ["blocks", "read", "tile_blocks"]
