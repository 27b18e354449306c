"""NetCDF, by the CF conventions.

Points and grids share the decoding: `values` unpacks a variable, `roles` says what it is, `mappings` places it on a
map, and `times` dates it. `classic` checks that the file is whole, and `opening` that it leads to no other. For
points, `ragged` relates the dimensions, `quality` reads the flags and `reader` makes the columns. `grids` reads a
gridded variable by window.
"""
