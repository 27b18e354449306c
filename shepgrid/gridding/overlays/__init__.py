"""Files that are laid over the points and the cells.

`bounding`, `terrain`, `masks` and `covariates` see their rasters through `overlay`. `matching` finds a raster's step
for each of the data's, `lags` tells when that is a step off, and `rims` carries a covariate a little way into its
voids. `polygons` serves a mask and `average` alike.
"""
