"""Gridded files: `raster` reads bounds, terrain, templates and masks by window, and `pictures` one field to draw.

`bands` has the cells of every format but NetCDF, and `mesh` those of a model with only 2D lon and lat.
"""
