"""Gridded files: `raster` reads bounds, terrain, covariates, templates and masks, and `pictures` one field to draw.

`bands` has the cells of every format but NetCDF, and `mesh` those of a model with only 2D lon and lat. `sampling`
interpolates between cells a window at a time, and `stamps` reads the times of bands.
"""
