"""One module a format. Writers store tiles as they come, and know nothing of methods.

`formats` picks the writer, which is told the `layout` and writes to a temporary `destination`. `netcdf` and
`dataarray` share `cf` and `grid_mapping`. `rows` writes tables, `lines` contours, and `plot` images.
"""
