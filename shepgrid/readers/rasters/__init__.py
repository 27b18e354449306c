"""Gridded files: `raster` reads bounds, terrain, covariates, templates and masks, and `pictures` one field to draw.

`bands` has the cells of the formats that GDAL reads, with `grib` for its messages. `odim` has those of a radar, and
`mesh` those of a model with only 2D lon and lat. `voids` finds the codes for gaps that a file does not declare,
`sampling` interpolates between cells a window at a time, and `stamps` reads the times of bands.
"""
