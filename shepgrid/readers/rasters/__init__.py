"""Gridded files: `raster` reads bounds, terrain, templates and masks by window, and `pictures` one field to draw."""
